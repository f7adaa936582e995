"""Text that may hold other terms than it seems to is refused, and its clear twin is read."""

import pytest

from qfusion.errors import InputError
from qfusion.readers.observables import written_terms
from qfusion.readers.observables.observable import read_observable

BODIES = ["2*ZZ - XX", "ZZ 2\nXX -1", "ZZ,2\nXX,-1", "term,c\nZZ,2\nXX,-1", "{'ZZ': 2, 'XX': -1}"]


def read(text):
    return {label: value for label, value in read_observable(text, 2).terms.items() if value}


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(
    "line",
    [
        "E_nuc = 0.71 Ha",
        "E0=-1Ha",
        "Vnn = 7e-1",
        "Energy 0.71 A.U.",
        "Nuclear repulsion: 0.71 Ha",
        "Nuclear repulsion, 0.71 Ha",
        "Kernabstossung 0,71 Hartree",
        "H2 at 0.735 A, plus 0.71 Ha",
        "Ground state at -1.1 Ha",
        "Ground state at 1.1 Ha",
    ],
)
def test_a_number_above_the_terms_is_not_skipped(line, body):
    with pytest.raises(InputError, match="line 1"):
        read(f"{line}\n{body}")


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(
    "title",
    [
        "H2 at 0.735 A",
        "# E_nuc = 0.71 Ha",
        "LiH in STO-3G on 4 qubits",
        "H2 in 6-31G on 2024-05-01",
        "Table 2: a 2D lattice",
        "Score with constraints on 2 qubits",
    ],
)
def test_a_clear_title_is_skipped(title, body):
    assert read(f"{title}\n{body}") == {"ZZ": 2, "XX": -1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("level,label,coeff\n0,ZZ,1\n1,ZZ,2", "'level' tells its rows apart"),
        ("n,label,coeff\n0,Z0 X1,1\n1,X1 Z0,2", "'n' tells its rows apart"),
        *(
            (f"label,coeff,{name}\nZZ,1,0.7\nXX,2,0.7", "may change the terms")
            for name in ("E_nuc", "ecore", "energyShift", "scale")
        ),
        ("1 ZZ +\n2 XX +\n", "cut short"),
        ("1 ZZ \\\n+ 2 XX \\\n", "cut short"),
        ("['XI', 'ZZ']", "give a SparsePauliOp"),
        ("2*3+1j - 2j + ZZ", "one number or two terms"),
        ("1+2j*1j + ZZ", "one number or two terms"),
        ("[Z0*2]", "cannot read"),
        ("[Z0/2]", "cannot read"),
        ("ZZ;(2,0)\nXX;1", "may be a negative number"),
        ("ZZ\t(2,0)\nXX\t0,5", "may be a negative number"),
        ("2\n1 Z0 Z1\n3 X0\n4 X1", "count the terms or qubits"),
        ("2\n1 X0 \n3 [Z0 Z1]\n4 X1", "count the terms or qubits"),
    ],
)
def test_a_doubt_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("index,label,coeff\n0,ZZ,1\n1,ZZ,2", {"ZZ": 3}),
        (",label,coeff\n0,ZZ,1\n1,ZZ,2", {"ZZ": 3}),
        ("level,label,coeff\n0,ZZ,1\n1,XX,2", {"ZZ": 1, "XX": 2}),
        ("label,coeff,score\nZZ,1,7\nXX,2,7", {"ZZ": 1, "XX": 2}),
        ("constraints = 2 ZZ", {"ZZ": 2}),
        ("2*(3+1j) - 2j + 0.5+0j*ZZ", {"II": 6, "ZZ": 0.5}),
        ("2 [Z0\nX1]", {"XZ": 2}),
        ("ZZ\t(2,0)\nXX\t0.5", {"ZZ": 2, "XX": 0.5}),
        ("5\n1 Z0 Z1\n3 X0", {"II": 5, "ZZ": 1, "IX": 3}),
    ],
)
def test_its_clear_twin_is_read(text, terms):
    assert read(text) == terms


def test_too_many_symbols_are_not_called_terms(monkeypatch):
    monkeypatch.setattr(written_terms, "MAX_WRITTEN_PARTS", 10)
    with pytest.raises(InputError, match="more than 10 numbers, labels and operators"):
        read("1*" * 10 + "ZZ")


@pytest.mark.parametrize("text", ["- 0.5*ZZ\n- 0.3*XX\n", "- ZZ\n- XI\n", "terms:\n  - 0.5 ZZ\n"])
def test_the_dash_of_a_yaml_list_is_no_minus_sign(tmp_path, text):
    (tmp_path / "h.yaml").write_text(text)
    with pytest.raises(InputError, match="the dash may begin an item"):
        read(tmp_path / "h.yaml")


def test_in_a_text_file_it_is_one(tmp_path):
    (tmp_path / "h.txt").write_text("- 0.5*ZZ\n- 0.3*XX\n")
    assert read(tmp_path / "h.txt") == {"ZZ": -0.5, "XX": -0.3}


def test_a_label_from_two_sources_is_refused():
    assert read("label,coeff,source\nZZ,1,paper\nXX,2,thesis") == {"ZZ": 1, "XX": 2}
    with pytest.raises(InputError, match="'source' tells its rows apart"):
        read("label,coeff,source\nZZ,1,H2\nZZ,2,LiH")


def test_a_last_column_of_zeros_needs_no_header():
    assert read("ZZ,1,0\nXI,2,0\nIZ,3,0") == {"ZZ": 1, "XI": 2, "IZ": 3}
    with pytest.raises(InputError):
        read("ZZ,1,5\nXI,2,0\nIZ,3,0")
