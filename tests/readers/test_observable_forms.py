"""Each form of an observable gives its terms, and what has two readings is refused.

observable_printouts.json holds what each tool wrote for `WANTED`, with its version.
"""

import json
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from helpers import shared
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp, Statevector

from qfusion.errors import InputError
from qfusion.readers.observables.observable import read_observable

WANTED = {"III": 1.5, "XII": -0.25, "IYZ": 0.5, "IZI": 0.125}
OPERATOR = SparsePauliOp.from_list(WANTED.items())
FRAME = pd.DataFrame(WANTED.items(), columns=["pauli", "coeff"])
PRINTOUTS = json.loads(Path(__file__).with_name("observable_printouts.json").read_text())
ORIENTS = ("records", "columns", "index", "split", "table", "values")


def read(given, width=2, **options):
    """Return the terms that are not zero."""
    terms = read_observable(given, width, **options).terms
    return {label: value for label, value in terms.items() if value}


@pytest.mark.parametrize("sample", PRINTOUTS, ids=lambda sample: sample["tool"] + sample["call"])
def test_what_a_tool_printed(sample):
    assert read(sample["text"], 3) == WANTED
    assert read(f"# made today\nOur model\n\n{sample['text']}\n".replace("\n", "\r\n"), 3) == WANTED


@pytest.mark.parametrize(
    "given",
    [
        repr(SparseObservable(OPERATOR)),
        str(OPERATOR.to_sparse_list()),
        str(list(zip(OPERATOR.paulis, OPERATOR.coeffs, strict=True))),
        "\n".join(map(str, OPERATOR.to_list())),
        f"H = SparsePauliOp.from_list({OPERATOR.to_list()})",
        FRAME,
        pd.Series(WANTED),
        FRAME.to_csv(),
        FRAME.to_csv(header=False),
        FRAME.to_csv(sep=";", decimal=","),
        FRAME.to_csv(sep="\t"),
        FRAME.assign(unit="Ha", distance=0.74, err=[1, 2, 3, 4]).to_csv(),
        FRAME.assign(imag=0.0).to_csv(index=False),
        FRAME.to_json(orient="records", lines=True),
        FRAME.set_index("pauli").to_json(),
        FRAME.set_index("pauli").to_json(orient="index"),
        FRAME.set_index("pauli").to_json(orient="split"),
        *(FRAME.to_json(orient=orient) for orient in ORIENTS),
        pd.DataFrame(OPERATOR.to_list()).to_csv(),
        pd.DataFrame(OPERATOR.to_list()).to_json(),
        pd.DataFrame([WANTED]).to_csv(),
        pd.Series(WANTED).to_csv(),
        pd.Series(WANTED).to_json(orient="split"),
        yaml.dump(OPERATOR.to_list()),
        yaml.dump([[value, label] for label, value in WANTED.items()]),
        yaml.dump({"name": "model", "terms": FRAME.to_dict("records")}),
        yaml.dump({"hamiltonian": WANTED}),
        yaml.dump(FRAME.to_dict("list")),
        yaml.dump([{label: value} for label, value in WANTED.items()]),
        "| term | weight |\n|---|--:|\n| III | 1.5 |\n| XII | -.25 |\n| IYZ | .5 |\n| IZI | .125 |",
        "1.5\nIII\n-0.25\nXII\n0.5\nIYZ\n0.125\nIZI",
        "constant 1.5\nX2 -0.25\nZ0 Y1 0.5\nZ1 0.125",
        "H = 3/2 - X_2/4 + \\\n (Z_{0} Y_{1} + Z1/4)\n * 0.5",
        "1.5 - 0.25 XII + 0.5 Z0 Y1 +\n0.125 Z1",
        "1.5 III +\n-0.25 XII +\n0.5 IYZ +\n0.125 IZI\n",
    ],
    ids=lambda given: repr(given)[:40],
)
def test_a_form_gives_the_same_terms(given):
    assert read(given, 3) == WANTED


def test_workbooks_and_parquet(tmp_path):
    FRAME.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=0)
    FRAME.to_parquet(tmp_path / "a.parquet")
    assert read(tmp_path / "a.xlsx", 3) == read(tmp_path / "a.parquet", 3) == WANTED
    book = openpyxl.Workbook()
    for row in (["A model"], ["ZZ", 0.5], ["ZZ", 0.5], ["XX", -1]):
        book.active.append(row)
    book.save(tmp_path / "b.xlsx")
    assert read(tmp_path / "b.xlsx") == {"ZZ": 1, "XX": -1}
    book.active.append(["YY", "=1/0"])
    book.save(tmp_path / "b.xlsx")
    with pytest.raises(InputError, match="line 5, column 2: the coefficient is empty"):
        read(tmp_path / "b.xlsx")


@pytest.mark.parametrize(
    ("given", "terms"),
    [
        ("ZI\n-2\nXX\n0.25", {"ZI": -2, "XX": 0.25}),
        (",weight,term\n0,7,ZI\n1,4,XX", {"ZI": 7, "XX": 4}),
        ("term,c,unit\nconstant,-3.5,eV\nXX,2,eV", {"II": -3.5, "XX": 2}),
        ("- - ZI\n  - 010", {"ZI": 10}),
        ("2*ZI - 0.25 *\nXX", {"ZI": 2, "XX": -0.25}),
        ("X0*X1 -2", {"XX": 1, "II": -2}),
        ("ZZ -2\nXX -3", {"ZZ": -2, "XX": -3}),
        ("(2.375,0) Z1 - (1,0) X0", {"ZI": 2.375, "IX": -1}),
        ("2 I - ZZ", {"II": 2, "ZZ": -1}),
        ("Two spins\n-2 * ZZ\n+ XX", {"ZZ": -2, "XX": 1}),
        ("2 Y0, Z1 + 3 X1", {"ZY": 2, "XI": 3}),
        ("-0.5+0j ZZ + XX", {"ZZ": -0.5, "XX": 1}),
        ("ZZ;1,125\nXX;2", {"ZZ": 1.125, "XX": 2}),
        ("ZZ,0.5,a link\nXX,2", {"ZZ": 0.5, "XX": 2}),
        ("ZZ,1\n#XX,2\nYY,3 # kept", {"ZZ": 1, "YY": 3}),
        ("(Z0 + X0) * (2 - Z1)", {"IZ": 2, "IX": 2, "ZZ": -1, "ZX": -1}),
        (PauliList(["XI", "-ZZ"]), {"XI": 1, "ZZ": -1}),
        (repr(PauliList(["XI", "-ZZ"])), {"XI": 1, "ZZ": -1}),
        (repr(Pauli("-XI")), {"XI": -1}),
        (repr(SparseObservable("1X")), {"IX": 0.5, "ZX": -0.5}),
        ("2", {"II": 2}),
        ("1", {"II": 1}),
        ("11.0", {"II": 11}),
    ],
)
def test_what_looks_like_another_form(given, terms):
    assert read(given) == terms


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("c,term\n1,ZZ\n#DIV/0!,XX", "line 3, column 'c': the coefficient is #DIV/0!"),
        ("1,ZZ\n#N/A,XX", "line 2, column 1: the coefficient is #N/A"),
        ("1;ZZ\n#####;XX", "line 2, column 1"),
        ("term;weight;std\nZZ;;0.1", "line 2, column 'weight': the coefficient is empty"),
        ("term\tweight\tstd\nZZ\t\t0.1", "line 2, column 'weight': the coefficient is empty"),
        ("ZZ,\nXX,", "no column of coefficients"),
        (",term,err\n0,ZZ,0.1\n1,XX,0.1", "no column of coefficients"),
        ("term,c\nZZ,1\n,2", "line 3, column 'term': is empty"),
        ("term,c\nZZ,1\nTotal,1", "'Total' is no Pauli label"),
        ("r,term,c\n0.7,ZZ,1\n0.8,ZZ,2", "column 'r' tells its rows apart"),
        ("term,c,unit\nZZ,1,Ha\nXX,2,eV", "column 'unit' tells its rows apart"),
        ("term,qubits,c\nZX,1 0,1", "column 'qubits' may change the terms"),
        ("term,a,b\nZZ,1,2", "column 'a' and column 'b' may both"),
        ("0,5,ZZ\n1,5,XX", "may both hold"),
        ("term,c\nZZ,0,5\nXX,1,5", "line 2: 3 cells under 2 column names"),
        ("term,re,im\nZZ,1,2", "not Hermitian"),
        ("ZZ;1,125\nXX;0.5", "1,125 may stand for thousands"),
        ("1,125 ZZ", "1,125 may stand for thousands"),
        ("weight\n1\n2", "no Pauli labels"),
        ("term\nZZ\nXX", "no coefficients"),
        ("Nuclear repulsion 0.7 Ha\nZZ,1", "line 1"),
        ("term,c\nZZ,1\nterm,c\nZZ,2", "line 3: starts a second table"),
        ("3\n1 ZZ\n2 XX\n4 YY", "line 1: 3 may be a constant, or count the terms"),
        ("[]", "has no terms"),
        ("ZZ -0.5", "has two readings"),
        ("ZZ\n-0.5", "may be a constant or the coefficient"),
        ("ZZ\n-1\nXX\n-2\nYY", "may be a constant or the coefficient"),
        ("ZZ + 0.3\nXX", "line 2: may start a term or go on"),
        ("X0 + 2 Z0\nZ1", "line 2: may start a term or go on"),
        ("2 Z0,\nX1", "line 2: may start a term or go on"),
        ("-- ZZ\n  - 2\n- - XX\n  - 3", "give a SparsePauliOp"),
        ("0.5 [Z0] +\n0.5 [X1] +", "cut short"),
        ("2 (ZZ + XX", "never closed"),
        ("1 2 ZZ", "cannot read '2 ZZ'"),
        ("2 ZZ (3)", "cannot read"),
        ("Z0 + X", "X does not have a letter for each"),
        ("1e-999 ZZ", "not a finite number"),
        ("1e300 * 1e300 * ZZ", "not a finite number"),
        ("(" * 99 + "ZZ" + ")" * 99, "brackets more than 50 deep"),
        ('{"terms": {"ZZ": 1}, "offset": 2}', "keys 'terms', 'offset'"),
        ('{"H2": {"ZZ": 1}, "LiH": {"ZZ": 2}}', "column 'H2' and column 'LiH' may both"),
        ('{"ZZ": 1, "ZZ": 2}', "comes twice"),
        ('{"ZZ": 1, "XX"', "not valid JSON"),
        ("SparsePauliOp(['ZZ', ..., 'XX'], coeffs=[1, ..., 2])", "leaves terms out"),
        ("<SparseObservable with 2 terms on 2 qubits: (1+0j)(Z_0)>", "shows 1 of its 2 terms"),
        ("Z(q(0, 1))", r"the qubit q\(0, 1\) is none of the circuit's"),
        ("0.5 * Z('a')", "the qubit '?a'? is none of the circuit's"),
        (["ZZ", "XX"], "term 1"),
        ({"11": 1}, "give projectors as a SparseObservable"),
        *((word, "a number or a projector") for word in ("11", "0+", "010", "-1", "rl")),
    ],
)
def test_a_refusal_names_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        read(given)


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "list"])
def test_two_molecules_are_refused_in_any_layout(orient):
    frame = FRAME.assign(molecule=["A", "A", "B", "B"])
    with pytest.raises(InputError, match="column 'molecule' tells its rows apart"):
        read(frame.to_dict("list") if orient == "list" else frame.to_json(orient=orient), 3)


def test_qubit_0_may_be_leftmost():
    assert read("2 ZI - XY + 1", qubit0="left") == {"IZ": 2, "YX": -1, "II": 1}
    assert read("[2+0j] ZI", qubit0="left") == read("[2+0j] ZI") == {"IZ": 2}
    for given in (OPERATOR, repr(OPERATOR), repr(SparseObservable(OPERATOR)), "Z0 + 2 III"):
        with pytest.raises(InputError, match="leave out qubit0"):
            read(given, 3, qubit0="left")
    with pytest.raises(InputError, match="qubit0 is 'first'"):
        read("ZI", qubit0="first")


def test_which_forms_are_numbered():
    for given in ("Z0", "Z(0)", "(Zq[0])", "[('Z', [0], 1)]", {"Z0": 1}):
        assert read_observable(given, 2) == ({"IZ": 1, "II": 0}, True)
    for given in ("IZ", SparseObservable("IZ"), repr(SparseObservable("IZ"))):
        assert read_observable(given, 5) == ({"IZ": 1, "II": 0}, False)


def test_named_qubits_are_found_in_their_registers():
    registers = {"flag": [0], "q": [1, 2]}
    for given in ("{(Zq[0], Xflag[0]): 2}", "2*Z(q_0)*X(flag)", "2 Z(q[0]) X(flag[0])"):
        assert read(given, 3, registers=registers) == {"IZX": 2}
    for name in ("q[2]", "anc[0]"):
        with pytest.raises(InputError, match=r"whose registers are flag\[1\], q\[2\]"):
            read(f"Z{name}", 3, registers=registers)


def test_objects_of_cirq_and_pytket_keep_their_digits():
    cirq = pytest.importorskip("cirq")
    pytket = pytest.importorskip("pytket")
    from pytket.pauli import Pauli as TketPauli
    from pytket.pauli import QubitPauliString
    from pytket.utils import QubitPauliOperator

    qubits = cirq.LineQubit.range(2)
    dense = cirq.DensePauliString("ZX", coefficient=1 / 3)
    string = QubitPauliString([pytket.Qubit(0), pytket.Qubit(1)], [TketPauli.Z, TketPauli.X])
    for given in (
        dense,
        dense.on(*qubits),
        cirq.PauliSum.wrap(dense.on(*qubits)),
        QubitPauliOperator({string: 1 / 3}),
    ):
        assert read(given) == {"XZ": 1 / 3}


@pytest.mark.parametrize(
    "terms",
    [
        {"Z": 1.2345678901234567e-300, "X": -3e-301},
        {"Z": 1e300, "X": 1e300, "I": 1e-300},
        {"I": 9192631770.123457, "Z": 1e-30},
    ],
)
def test_coefficients_keep_their_digits_at_any_scale(terms):
    text = " + ".join(f"{value!r} * {label}" for label, value in terms.items())
    operator = SparsePauliOp.from_list(terms.items())
    for given in (terms, text, operator, SparseObservable(operator)):
        assert read(given, 1) == terms


def test_last_bits_change_no_order():
    assert list(read({"ZZ": np.nextafter(0.3, 1), "XX": 0.3})) == ["XX", "ZZ"]


def test_the_limit_is_on_terms_and_not_on_bytes(tmp_path):
    labels = ["I" * qubit + "Z" + "I" * (1199 - qubit) for qubit in range(1001)]
    (path := tmp_path / "wide.csv").write_text("".join(f"{label},0.5\n" for label in labels[1:]))
    assert path.stat().st_size > 2**20
    assert len(read(path)) == 1000
    with pytest.raises(InputError, match="has 1,001 Pauli terms; the limit is 1,000"):
        read(dict.fromkeys(labels, 1))
    start = time.process_time()
    with pytest.raises(InputError, match="more than 100,000 terms"):
        read("0.5 [X0 Z1] +\n" * 300_000)
    assert time.process_time() - start < 2


@pytest.mark.parametrize(
    ("name", "right"),
    {
        "two_line_terms.txt": -1.125,
        "index_column.csv": 5,
        "named_constant.csv": -0.55,
        "dumped_pairs.yaml": 0.2,
        "wrapped_sum.txt": 0.8,
        "sum_like_a_row.txt": 0.5,
        "cpp_pairs_thousandfold.txt": 3.125,
        "spreadsheet_error.csv": "line 3, column 'coeff'",
        "empty_coefficient.csv": "line 2, column 'coeff'",
        "two_molecules.csv": "column 'molecule'",
        "bare_identity.txt": 1.0,
        "title_above_sum.txt": -0.75,
        "imaginary_unit_i.txt": -0.75,
        "commas_between_factors.txt": 0.25,
        "pennylane.txt": 0.55,
        "pytket_print.txt": 0.7,
        "aqua_paulis.json": 0.25,
        "nested_real_imag.json": -0.25,
    }.items(),
)
def test_a_shared_case_on_a_bell_pair(name, right):
    path = shared(f"cases/observables/{name}")
    if isinstance(right, str):
        with pytest.raises(InputError, match=right):
            read(path)
        return
    bell = QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    operator = SparsePauliOp.from_list(read(path).items())
    assert Statevector(bell).expectation_value(operator) == pytest.approx(right)
