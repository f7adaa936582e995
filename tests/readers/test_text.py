"""A user's file gives the same text in every encoding that it may have been saved in."""

import random
import subprocess
import sys
from pathlib import Path

import pytest

from qfusion.errors import InputError
from qfusion.readers.text import decode

PATH = Path("file.txt")
WIDE_ENCODINGS = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
ROW_COUNTS = (1, 2, 5, 40, 400)
SEEDS = range(8)


def make_hits(rng, row_count):
    title = rng.choice(["", "", "# Mesuré à 15 °mK\n", "Expérience n° 3\n", "Échantillon\n"])
    header = rng.choice(["note", "durée (µs)", "± error", "angle (°)", "qualité"])
    rows = [
        f"{m},1000,{rng.randrange(1000)},{rng.choice(['', '', '3', 'é', '±2'])}\n"
        for m in range(row_count)
    ]
    return f"{title}m,shots,hits,{header}\n" + "".join(rows)


def make_calibration(rng, row_count):
    headers = ["T1 (µs)", "T2 (µs)", "± T1", "Phase (°)", "Fréquence (GHz)", "Readout error"]
    rows = [["Qubit", *rng.sample(headers, 3)]]
    for qubit in range(row_count):
        rows.append([f"Q{qubit}", *(f"{rng.uniform(0, 200):.3f}" for _ in range(3))])
    delimiter = rng.choice(",;\t")
    return "".join(delimiter.join(row) + "\n" for row in rows)


def make_observable(rng, row_count, minus="−"):
    times = rng.choice(["·", " · ", "*", " "])
    terms = [
        f"{rng.choice([minus, '+'])}{rng.random():.2f}{times}{''.join(rng.choices('IXYZ', k=2))}"
        for _ in range(row_count)
    ]
    return rng.choice([" ", "\n"]).join(terms) + rng.choice(["", "\n"])


def make_western_observable(rng, row_count):
    """Windows-1252 has no minus sign other than the hyphen."""
    return make_observable(rng, row_count, minus="-")


def make_qasm(rng, row_count):
    comments = ["", "", " // préparation de l'état", " // Größe", " // rotación de 90°"]
    gates = [f"ry({rng.random():.4f}) q[0];{rng.choice(comments)}\n" for _ in range(row_count)]
    author = rng.choice(["", "// Écrit par Zoë\n"])
    return f'{author}OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[1];\n' + "".join(gates)


def make_texts(make_text):
    return [make_text(random.Random(seed), count) for count in ROW_COUNTS for seed in SEEDS]


@pytest.mark.parametrize("make_text", [make_hits, make_calibration, make_observable, make_qasm])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", *WIDE_ENCODINGS])
def test_unicode_is_read_without_a_warning(make_text, mark, encoding, caplog):
    for text in make_texts(make_text):
        assert decode((mark + text).encode(encoding), PATH) == text
    assert not caplog.records


@pytest.mark.parametrize(
    "make_text", [make_hits, make_calibration, make_western_observable, make_qasm]
)
def test_windows_1252_is_read_with_a_warning(make_text, caplog):
    for text in make_texts(make_text):
        caplog.clear()
        assert decode(text.encode("cp1252"), PATH) == text
        expected = [] if text.isascii() else ["file.txt: not UTF-8; read as Windows-1252"]
        assert caplog.messages == expected


def test_windows_1252_keeps_the_signs_that_latin_1_lacks():
    text = "“Run” – 5 €\nm,shots,hits\n"
    assert decode(text.encode("cp1252"), PATH) == text


def test_a_comment_in_another_code_page_does_not_spoil_the_data():
    """The ü of code page 850 is a byte that Windows-1252 leaves undefined."""
    text = decode("# Müller\nm,shots,hits\n0,10,3\n".encode("cp850"), PATH)
    assert text.endswith("ller\nm,shots,hits\n0,10,3\n")


def test_an_encoding_that_a_comment_names_is_ignored():
    text = "# coding: latin-1\nQubit,T1 (µs)\n"
    assert decode(text.encode(), PATH) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_only_accent_may_stand_at_the_end_of_a_long_file(encoding):
    text = "0,100,3\n" * 200_000 + "# mesuré\n"
    assert decode(text.encode(encoding), PATH) == text


def test_line_ends_and_the_end_of_file_mark_are_normalised():
    assert decode(b"m,hits\r\n0,1\r1,2\n\x1a", PATH) == "m,hits\n0,1\n1,2\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        (b"\xff\xfe", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01", "not a text file"),
        (b"\0" * 64, "not a text file"),
        (b"PK\x03\x04", "a workbook or an archive"),
    ],
)
def test_what_is_no_text_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        decode(content, PATH)


def test_the_detector_is_not_imported_before_a_file_is_read():
    """The Snakefile imports the module for every job."""
    code = "import sys, qfusion.readers.text; sys.exit('chardet' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
