"""Reading observables, turning their terms into amplitudes, and adding those up."""

import json
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp
from scipy.optimize import minimize
from scipy.special import ndtri

from qfusion.circuits.problem import paulis
from qfusion.inference.sum_interval import Addend, Reading, sum_addends
from qfusion.planning.references.sum_shares import ErrorLaw, deviation_of, share_budget
from qfusion.readers.observables.observable import read_observable

WANTED = {"III": 1.5, "XII": -1.0, "IZZ": 0.5}
OPERATOR = SparsePauliOp.from_list(WANTED.items())
sums = st.dictionaries(
    st.text("IXYZ", min_size=3, max_size=3).filter(lambda label: label != "III"),
    st.builds(lambda sign, size: sign * size / 16, st.sampled_from((-1, 1)), st.integers(1, 32)),
    min_size=1,
    max_size=20,
)


@pytest.mark.parametrize(
    "given",
    [
        OPERATOR,
        SparseObservable(OPERATOR),
        OPERATOR + SparsePauliOp(["YYY", "YYY"], [1j, -1j]),
        list(WANTED.items()),
        "0.5*IZZ - XII + 1.5",
        "−XII + .25 IZZ + 2.5e-1·IZZ+1.5*III",
        "0.5 Z0 Z1 - X2 + 1.5",
        "(1.5+0j) [] +\n(0.5+0j) [Z0 Z1] +\n-1.0 [X2]",
        "# energy\n0.5 IZZ\n-1 XII\n\n1.5 III\n",
        "pauli,coefficient\r\nIZZ,0.5\r\nXII,-1\r\nIII,1.5\r\n",
        'sep=;\n"Term";"Wert"\n"IZZ";0,5\nXII;-1\nIII;1,5\n;\n',
        "coefficient\tlabel\n0.5\tIZZ\n-1\tXII\n1.5\tIII",
        "My model\nterm,,weight,remark\nIZZ,,0.5,a link\nXII,,-1,\nIII,,1.5,",
        "IZZ: 0.5\nXII: -1e0\nIII: 1.5",
        json.dumps(WANTED, indent="\t"),
        json.dumps(list(WANTED.items())),
        repr(OPERATOR),
        str(OPERATOR.to_list()),
    ],
)
def test_every_form_reads_the_same(given, tmp_path):
    assert read_observable(given, 3).terms == WANTED
    if isinstance(given, str):
        (path := tmp_path / "an observable").write_bytes(given.encode("utf-16"))
        assert read_observable(str(path), 3).terms == WANTED


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (SparsePauliOp("XY", 1j), "not Hermitian: XY"),
        ("ZZ + XYZ", "labels have 2 and 3 letters"),
        ("ZZ XX", "cannot read 'XX'"),
        ("ZZ\n0.5 * QQ", "line 2: cannot read"),
        ("ZZ,0.5\nXX,(1.25)", "line 2, column 2: .1.25. may be a negative number"),
        ("zz,0.5\nXX,1", "line 1"),
        ("ZZ,NaN\nXX,1", "line 1"),
        ("Z0 X0", "names a qubit twice"),
        ("Z7", "acts on qubit 7"),
        ({"ZZ": float("nan")}, "not a finite number"),
        ({"zz": 1}, "no Pauli label"),
        ({}, "no terms"),
        (np.eye(4), "give a SparsePauliOp"),
        ("missing.json", "missing.json: No such file"),
        (SparseObservable("0" * 12), "projects on more than 9"),
        (
            {f"{n:06o}".translate(str.maketrans("01234567", "IXYZIXYZ")): 1 for n in range(2**17)},
            "limit is 1,000",
        ),
    ],
)
def test_bad_observables_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        read_observable(given, 2)


@given(sums)
def test_written_terms_read_back(terms):
    assert read_observable(paulis.format_terms(terms), 3).terms == pytest.approx(
        terms | {"III": 0}, 1e-3
    )


@given(st.text("IXYZ01.,;*+-e[]() \n:j{}'", max_size=14))
def test_any_text_is_read_or_refused(text):
    try:
        found = read_observable(text, 2)
    except ValueError as error:
        assert type(error).__name__ == "InputError"  # noqa: PT017
    else:
        assert np.isfinite(list(found.terms.values())).all()


@given(sums)
def test_each_set_of_terms_is_one_reflection(terms):
    sets = paulis.group_anticommuting_terms(terms)
    assert sorted(item for each in sets for item in each.items()) == sorted(terms.items())
    for own in sets:
        problem = paulis.make_anticommuting_problem(QuantumCircuit(3), own)
        z = SparsePauliOp.from_sparse_list([("Z", problem.objective, paulis.norm(own))], 3)
        turn = Operator(problem.preparation).data
        wanted = SparsePauliOp.from_list(own.items()).to_matrix()
        assert turn.conj().T @ z.to_matrix() @ turn == pytest.approx(wanted, abs=1e-7)


@given(sums)
def test_terms_that_are_measured_together_become_parities(terms):
    groups = paulis.group_commuting_terms(terms)
    assert sorted(item for each in groups for item in each.items()) == sorted(terms.items())
    for own in groups:
        assert all(Pauli(a).commutes(Pauli(b)) for a, b in combinations(own, 2))
        circuit = paulis.make_commuting_problem(QuantumCircuit(3), own).preparation
        for label in own:
            parity = label.replace("X", "Z").replace("Y", "Z")
            assert Pauli(label).evolve(circuit, frame="s") == Pauli(parity)


def test_shots_are_shared_for_the_least_error():
    laws = [
        ErrorLaw(9, 0, 0, 0),
        ErrorLaw(1, 0, 0, 0),
        ErrorLaw(4, 0, 900, 0),
        ErrorLaw(0, 0, 0, 50),
    ]
    shares = share_budget(laws, 1000)
    best = minimize(
        lambda x: 1e4 * deviation_of(laws, x),
        np.full(4, 250.0),
        bounds=[(law.fewest, None) for law in laws],
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1000},
        tol=1e-12,
    )
    assert shares == pytest.approx(best.x, abs=1)


def addend(weight=1.0, bias=0.0, hits=None, amplitude=0.5, low=0.49):
    readings = {"c": Reading(1.0, np.full(4, 2500), np.array(hits, bool))} if hits else {}
    return Addend(weight, amplitude, low, amplitude + 0.01, bias, readings)


@pytest.mark.parametrize(
    ("terms", "reach"),
    [
        ([addend(3), addend(-4)], 5),
        ([addend(3, bias=1), addend(-4, bias=1)], 7),
        ([addend(hits=[1, 1, 0, 0]), addend(hits=[1, 0, 1, 0])], 2**0.5),
        ([addend(hits=[1, 1, 0, 0]), addend(hits=[1, 1, 0, 0])], 2),
        ([addend(hits=[1, 1, 0, 0]), addend(-1.0, hits=[0, 0, 1, 1])], 2),
        ([addend(hits=[1, 1, 0, 0]), addend(hits=[0, 0, 1, 1])], 0.2),
    ],
)
def test_errors_add_as_their_correlations_say(terms, reach):
    assert sum_addends(terms) == pytest.approx((0, -0.02 * reach, 0.02 * reach))


def test_terms_at_their_bound_leave_the_truth_inside():
    _, _, high = sum_addends([addend(amplitude=1 / ndtri(0.975) / 100, low=0.0)] * 30)
    assert high == pytest.approx(30)
