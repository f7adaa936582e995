"""Read the printouts of other tools that are no plain sums, or that have qubit 0 leftmost.

Each reader returns None for text that is not in its tool's form. `place` names the input in
messages, and written_terms.py defines what is returned.
"""

import re
from typing import Any

from qiskit.quantum_info import SparseObservable

from qfusion.errors import InputError
from qfusion.readers.observables.coefficients import REAL, parse_coefficient
from qfusion.readers.observables.pauli_labels import parse_label, parse_qubit
from qfusion.readers.observables.qiskit_operators import read_qiskit_operator
from qfusion.readers.observables.sum_grammar import parse_sum
from qfusion.readers.observables.written_terms import WrittenSum, WrittenTerm

_COMPLEX = rf"-?{REAL}[-+]{REAL}j"
# The docstring of each reader below shows a sample of what its patterns match.
_CUDAQ_TERM = re.compile(rf"\[(?P<number>{_COMPLEX})\] (?P<label>[IXYZ]++)\s*+")
_SYMMER_TERM = re.compile(rf"(?P<number>{_COMPLEX}) (?P<label>[IXYZ]++)(?: \+\s*\n\s*+(?=.)|$)")
# Only three decimals in both parts, and a plus at the line's end, tell Symmer's from a plain sum.
_SYMMER_START = re.compile(r"-?\d+\.\d{3}[-+]\d+\.\d{3}j [IXYZ]++ \+ *\n")
_CIRQ_DENSE = re.compile(
    r"cirq\.(?:Mutable)?DensePauliString\('(?P<label>[IXYZ]*)', coefficient=(?P<number>.*)\)"
)
_CIRQ_SUM = re.compile(r"cirq\.PauliSum\(cirq\.LinearDict\(\{(.*)\}\)\)", re.DOTALL)
_CIRQ_TERM = re.compile(r"frozenset\((?:\{(?P<label>[^{}]*+)\})?\): (?P<number>[^,]++)(?:,\s*|$)")
_CIRQ_FACTOR = re.compile(r"\((cirq\.\w+\([^()]*+\)), cirq\.([XYZ])\)(?:,\s*|$)")
# Matches `{(Zq` and `{(): 1, (Zq`, but not OpenFermion's `{((0, 'Z'),)`.
_TKET_START = re.compile(r"\{\s*(?:\(\): [^,]*+,\s*)?\([IXYZ][a-z]")
_TKET_TERM = re.compile(r"\s*(?P<label>\([^()]*+\)): (?P<number>[^,]++)(?:,|$)")
_SPARSE_OBSERVABLE = re.compile(
    r"<SparseObservable(?: with (\d{1,9}) terms?|\.Term) on (\d{1,5}) qubits?: (.*)>", re.DOTALL
)
_SPARSE_TERM = re.compile(
    r"(?P<number>\([^()]*+\))\((?P<label>(?:[XYZ01+\-rl]_\d{1,5}(?:\s+|(?=\))))*+)\)(?:\s+\+\s+|$)"
)
_SUMMED_OP = re.compile(r"([^\n]* \* )?(?:Abelian)?SummedOp\(\[\n(.*)\n\]\)", re.DOTALL)


def read_printout(text: str, place: str) -> WrittenSum | None:
    """Return the terms of text in one of these forms, or None."""
    for reader in (_read_leftmost, _read_cirq_sum, _read_tket, _read_sparse, _read_summed_op):
        if (written := reader(text, place)) is not None:
            return written
    return None


def convert_foreign_object(source: Any, place: str) -> Any:
    """Return another tool's operator as text or plain data with all its digits.

    Anything else is returned as it is.
    """
    kind = type(source)
    match kind.__module__.split(".")[0], kind.__name__:
        case "openfermion", "QubitOperator":
            return source.terms
        case "pennylane", _ if getattr(source, "pauli_rep", None) is not None:
            return str(source.pauli_rep)
        case "cirq", name if "Pauli" in name:
            return repr(source)
        case "pytket", "QubitPauliOperator":
            return [(str(label), value) for label, value in source.get_dict().items()]
        case ("pytket", "QubitPauliString") | ("pyquil", "PauliSum" | "PauliTerm"):
            return str(source)
        case "pandas", "Series":
            return list(source.items())
        case "pandas", "DataFrame":
            return source.to_dict("split")
        case (("cudaq" | "symmer") as tool, name):
            raise InputError(
                f"{place}: is a {name} of {tool}, whose printout rounds its coefficients; give "
                "str() of it if that is enough, or else a coefficient for each Pauli label"
            )
    return source


def _match_all(pattern: re.Pattern[str], text: str, place: str) -> list[re.Match[str]]:
    """Return matches that follow each other to the end of the text, or refuse what is left."""
    matches = []
    position = 0
    while position < len(text):
        match = pattern.match(text, position)
        if not match:
            rest = text[position : position + 60]
            raise InputError(f"{place}: cannot read {rest!r}; is the printout whole?")
        matches.append(match)
        position = match.end()
    return matches


def _convert_matches(matches: list[re.Match[str]], place: str) -> list[WrittenTerm]:
    return [
        WrittenTerm(
            parse_label(match["label"], place),
            parse_coefficient(match["number"], f"{place}, term {match['label']:.40}"),
            place,
        )
        for match in matches
    ]


def _read_leftmost(text: str, place: str) -> WrittenSum | None:
    """Read the dense labels that have qubit 0 leftmost.

    CUDA-Q 0.9:  [0.5+0j] ZZI
    Symmer:      0.500+0.000j ZZI +
    Cirq:        cirq.DensePauliString('ZZI', coefficient=(0.5+0j))
    """
    if _CUDAQ_TERM.match(text):
        pattern = _CUDAQ_TERM
    elif _SYMMER_START.search(text):
        pattern = _SYMMER_TERM
    elif _CIRQ_DENSE.match(text):
        pattern = _CIRQ_DENSE
    else:
        return None
    return WrittenSum(_convert_matches(_match_all(pattern, text, place), place), qubit0="left")


def _read_cirq_sum(text: str, place: str) -> WrittenSum | None:
    """Read `cirq.PauliSum(cirq.LinearDict({frozenset({(cirq.LineQubit(0), cirq.Z)}): 0.5}))`."""
    whole = _CIRQ_SUM.fullmatch(text)
    if not whole:
        return None
    terms = []
    for term in _match_all(_CIRQ_TERM, whole[1], place):
        factors = _match_all(_CIRQ_FACTOR, term["label"] or "", place)
        label = tuple((parse_qubit(factor[1]), factor[2]) for factor in factors)
        terms.append(WrittenTerm(label or "", parse_coefficient(term["number"], place), place))
    return WrittenSum(terms)


def _read_tket(text: str, place: str) -> WrittenSum | None:
    """Read `{(Zq[0], Zq[1]): 0.500000000000000, (): 1.50000000000000}`."""
    if not _TKET_START.match(text) or not text.endswith("}"):
        return None
    return WrittenSum(_convert_matches(_match_all(_TKET_TERM, text[1:-1], place), place))


def _read_sparse(text: str, place: str) -> WrittenSum | None:
    """Read `<SparseObservable with 1 term on 3 qubits: (0.5+0j)(Z_1 +_0)>`."""
    whole = _SPARSE_OBSERVABLE.fullmatch(text)
    if not whole:
        return None
    count_text, width_text, terms_text = whole.groups()
    # A lone `SparseObservable.Term` states no count, and a sum without terms is printed as 0.0.
    stated_count = int(count_text or 1)
    width = int(width_text)
    entries = []
    for term in _match_all(_SPARSE_TERM, "" if terms_text == "0.0" else terms_text, place):
        factors = term["label"].split()
        qubits = [int(factor[2:]) for factor in factors]
        if len(set(qubits)) < len(qubits) or max(qubits, default=-1) >= width:
            raise InputError(f"{place}: {term['label']:.40} is no term on {width} qubits")
        letters = "".join(factor[0] for factor in factors)
        entries.append((letters, qubits, parse_coefficient(term["number"], place)))
    if len(entries) != stated_count:
        raise InputError(f"{place}: shows {len(entries)} of its {stated_count} terms")
    return read_qiskit_operator(SparseObservable.from_sparse_list(entries, width), place)


def _read_summed_op(text: str, place: str) -> WrittenSum | None:
    """Read qiskit.opflow's `2.0 * SummedOp([...])` as the sum `2.0 * (...)`.

    The factor is optional. Each term has a line of its own, and commas stand between them.
    """
    whole = _SUMMED_OP.fullmatch(text)
    if not whole:
        return None
    summands = whole[2].replace(",\n", " +\n")
    return WrittenSum(parse_sum(f"{whole[1] or ''}(\n{summands})", place), qubit0="right")
