import gzip
import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from hypothesis import given, settings
from hypothesis import strategies as st

from qfusion.errors import InputError
from qfusion.readers.hits.hit_files import read_hits

CLEAN = "m,shots,hits\n0,1000,730\n1,100,13\n2,100,100\n"
FRAME = pd.read_csv(io.StringIO(CLEAN))


def saved(tmp_path, content):
    path = tmp_path / "my hits.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(CLEAN.encode()),
        "sep=;\nM ; Shots;HITS;note\n0;1 000;730;é\n\n1;100,0;13;\n2;100;100;\n;;;\n".encode(
            "cp1252"
        ),
        'My run,,\n\nm,shots,hits\n0,"1,000",730\n# a remark\n1,1e2,13\n2,100,100',
        "hits m shots\n700 0 900\n13   1 100\n100 2 100\n30 0 100\n",
        FRAME.to_csv(),
        FRAME.to_parquet(),
        FRAME.to_json(orient="records", lines=True),
        json.dumps(FRAME.to_dict("list")),
        *(FRAME.to_json(orient=o) for o in ("records", "columns", "index", "split", "table")),
    ],
    ids=range(15),
)
def test_files_as_people_save_them(tmp_path, content):
    (experiment,) = read_hits(saved(tmp_path, content))
    assert experiment.counts.powers.tolist() == [0, 1, 2]
    assert experiment.counts.shots.tolist() == [[1000, 100, 100]]
    assert experiment.counts.hits.tolist() == [[730, 13, 100]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("m,shots,hits\n", "no rows"),
        ("m,shots\n0,1\n", "no column hits"),
        ("m,shots,hits\n0,10,3\n1,10,11\n", "row 2 (line 3): hits is 11, above its 10 shots"),
        ("m,shots,hits\n0,10,-3\n", "row 1 (line 2): hits is -3"),
        ("m,shots,hits\n0,10,2.5\n", "row 1 (line 2): hits is 2.5"),
        ("m,shots,hits\n0,,2\n", "row 1 (line 2): shots is missing"),
        ("m,shots,hits\n0,10,2\n1,10\n", "row 2 (line 3): 2 cells under 3"),
        ("m;shots;hits\n0;1.000;2\n", "may or may not mark thousands"),
        ("m,shots,hits,floor\n0,9,2,0.5\n1,9,2,0.25\n", "row 2 (line 3): floor is 0.25"),
        ("m,shots,hits,experiment\n0,9,2,a\n0,9,2,\n", "row 2 (line 3): experiment is blank"),
        ("m,shots,hits,experiment\n0,9,2,\n1,9,2,a\n", "row 1 (line 2): experiment is blank"),
        ("m,shots,hits\n,count,%\n0,100,20\n", "row 1 (line 2): hits is given in %"),
        ('[{"m": 0, "shots": 5, "hits": true}]', "row 1: hits is True"),
        ('[{"m": 0, "shots": 5, "hits": 1, "hits": 2}]', "comes twice"),
        (b"PAR1 and no more", "not a readable Parquet"),
    ],
)
def test_bad_files_are_refused_by_row(tmp_path, capsys, content, message):
    path = saved(tmp_path, content)
    error = cli(capsys, "fuse", path, status=2).err
    assert message in error
    assert str(path) in error


@settings(max_examples=200)
@given(
    st.binary(max_size=12) | st.text('m,;"01\n[]{}: ', max_size=12).map(str.encode),
    st.integers(0, 45),
)
def test_damage_gives_counts_or_a_message(tmp_path, junk, place):
    clean = CLEAN.encode()
    try:
        found = read_hits(saved(tmp_path, clean[:place] + junk + clean[place:]))
    except InputError:
        return
    assert all((each.counts.hits <= each.counts.shots).all() for each in found)


def test_each_experiment_gets_the_model_that_suits_it(tmp_path, capsys):
    rng, rows = np.random.default_rng(0), []
    runs = {"=clean": (1, [0.3]), "noisy": (0.8, [0.3]), "sweep": (0.8, np.linspace(0.05, 0.95, 9))}
    for name, (fade, amplitudes) in runs.items():
        for point, a in enumerate(amplitudes):
            for m in range(5):
                rate = 0.5 + fade ** (m + 1) * (np.sin((2 * m + 1) * np.arcsin(a**0.5)) ** 2 - 0.5)
                rows.append((name, point, m, 2000, rng.binomial(2000, rate)))
    path = tmp_path / "hits.parquet"
    pd.DataFrame(rows, columns=["experiment", "point", "m", "shots", "hits"]).to_parquet(path)
    # These counts have no coherent error, so none is allowed for.
    found = pd.DataFrame(json.loads(cli(capsys, "fuse", path, "--twirled", "--format", "json").out))
    assert list(found) == ["experiment", "point", "amplitude", "low", "high", "model", "fit"]
    assert list(found["model"]) == ["ideal", "decay", *["shared"] * 9]
    np.testing.assert_allclose(found["amplitude"], [0.3, 0.3, *runs["sweep"][1]], atol=0.01)
    assert "\n'=clean,0," in cli(capsys, "fuse", path, "--format", "csv").out


GROUPS = {"a": [(0, 100, 30), (1, 90, 80)], "b": [(0, 100, 70), (1, 90, 9)]}
ROWS = "a,0,100,30\n,1,90,80\nb,0,100,70\n,1,90,9\n"


@pytest.mark.parametrize(
    "text",
    [
        "experiment,m,shots,hits\n" + ROWS,
        "experiment,m,shots,hits\n,(iterations),[count],shots\n" + ROWS,
        "experiment,m,shots,hits\n-,-,-,-\n" + ROWS,
        "Setting,,Result,\nexperiment,m,shots,hits\n" + ROWS,
        "Setting,,Result,\nexperiment,m,shots,hits\n,,count,count\n" + ROWS,
        "experiment,Grover,Total,Good\n,power,shots,counts\n" + ROWS,
        "experiment,m,Counts,\n,,shots,hits\n" + ROWS,
        ",m=0,,m=1,\nexperiment,shots,hits,shots,hits\na,100,30,90,80\nb,100,70,90,9\n",
        ",hits,hits,shots,shots\nm,0,1,0,1\nexperiment,,,,\na,30,80,100,90\nb,70,9,100,90\n",
    ],
)
def test_tables_laid_out_for_print(tmp_path, text):
    (path := tmp_path / "hits.csv").write_text(text)
    found = {
        each.name: list(zip(each.counts.powers, *each.counts.shots, *each.counts.hits, strict=True))
        for each in read_hits(path)
    }
    assert found == GROUPS
