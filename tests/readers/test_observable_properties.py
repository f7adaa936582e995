"""Random observables come back exactly from every form, and a damaged text is never misread.

The independent readings below leave the work to Python's own parser, its `csv` module and PyYAML.
"""

import csv
import json
import re
from collections import Counter
from contextlib import suppress
from random import Random
from types import SimpleNamespace

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from qfusion.errors import InputError
from qfusion.readers.observables.observable import read_observable

WIDTH = 3
IDENTITY = "I" * WIDTH
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
INSERTED = "IXZ017.,;:+-*ej()[]{}' \n"


@st.composite
def observables(draw):
    """Two to five terms of one random scale, with all the digits of a float."""
    scale = 10.0 ** draw(st.sampled_from([0, 0, 0, -3, 4, -290, 290]))
    sizes = st.floats(0.01, 100) | st.integers(1, 9).map(float) | st.just(1.125)
    values = st.builds(lambda sign, size: sign * size * scale, st.sampled_from((1, -1)), sizes)
    labels = st.text("IXYZ", min_size=WIDTH, max_size=WIDTH)
    return draw(st.dictionaries(labels, values, min_size=2, max_size=5))


def factors(label, pattern="{1}{0}", gap=" ", identity="I"):
    """Write a label by its qubits. `pattern` takes a qubit and its letter."""
    pairs = [pair for pair in enumerate(label[::-1]) if pair[1] != "I"]
    return gap.join(pattern.format(*pair) for pair in pairs) or identity


def join(gap, write_term, around="{}"):
    """Return a writer that joins the terms, and puts them into the braces of `around`."""
    return lambda terms: around.replace(
        "{}", gap.join(write_term(label, value) for label, value in terms.items())
    )


class Polynomial:
    """A sum of products of letters, for Python's own arithmetic."""

    def __init__(self, terms):
        self.terms = terms

    def __add__(self, other):
        return Polynomial(self.terms + to_polynomial(other).terms)

    def __mul__(self, other):
        other = to_polynomial(other)
        return Polynomial([(a + b, x * y) for a, x in self.terms for b, y in other.terms])

    def __neg__(self):
        return self * -1

    def __pos__(self):
        return self

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


def to_polynomial(value):
    return value if isinstance(value, Polynomial) else Polynomial([((), value)])


def read_as_python(text):
    """Rewrite a sum as a Python expression, and evaluate it."""
    text = re.sub(rf"\((-?{NUMBER}), ?(-?{NUMBER})\)", r"(\1+\2j)", text)
    text = re.sub(r"(?<=[\d.])i", "j", text).replace("@", "*")
    text = re.sub(rf"(?<![\w.])(?<!e[-+])({NUMBER})([-+]{NUMBER}j)", r"(\1\2)", text)
    text = re.sub(r"([IXYZ])(?:\( *q\((\d+)\) *\)|\( *(\d+) *\))", r"\1\2\3", text)
    text = re.sub(r"\[\s*\]|\(\s*\)", "I", text).replace("[", "(").replace("]", ")")
    text = re.sub(r"(?<=\d) *,(?= *[IXYZ])", " ", text)
    code = ""
    depth = 0
    for gap, word in re.findall(rf"(\s*)([IXYZ]\d+|[IXYZ]+|{NUMBER}j?|\S)", text):
        if code[-1:] == ")" and word not in "+-*)":
            code += "+" if "\n" in gap and depth == 0 else "*"
        depth += (word == "(") - (word == ")")
        if word[0] in "IXYZ":
            code += f"letters({word!r})"
        else:
            code += f"complex({word!r})" if re.match(NUMBER, word) else word
    found = eval(code, {"letters": lambda word: Polynomial([((word,), 1)])})
    return [(to_dense(words), value) for words, value in to_polynomial(found).terms]


def to_dense(words):
    words = [word for word in words if word != "I"]
    if len(words) == 1 and words[0].isalpha():
        return words[0]
    letters = {int(word[1:]): word[0] for word in words}
    assert len(letters) == len(words)
    assert max(letters, default=0) < WIDTH
    return "".join(letters.get(qubit, "I") for qubit in reversed(range(WIDTH)))


def to_pair(label, number):
    """Read one label and one number, each from its own cell."""
    if isinstance(number, dict):
        number = [number["real"], number.get("imag", 0)]
    if isinstance(number, list):
        number = complex(*map(float, number))
    if isinstance(number, str):
        number = number.strip("'").replace(",", ".").replace(" ", "")
    ((dense, _),) = read_as_python(label.strip("'") or "I")
    return dense, complex(number)


def read_cells(delimiter, label_column, number_column, header_rows=0):
    def read(text):
        rows = [row for row in csv.reader(text.split("\n"), delimiter=delimiter) if any(row)]
        return [to_pair(row[label_column], row[number_column]) for row in rows[header_rows:]]

    return read


def read_words(text):
    words = re.split(r"[\s:]+", text.strip())
    return [to_pair(*pair) for pair in zip(words[::2], words[1::2], strict=True)]


def read_loaded(list_pairs=list):
    def read(text):
        text = text.replace('":- ', '": -')
        return [to_pair(*pair) for pair in list_pairs(yaml.load(text, yaml.BaseLoader))]

    return read


def read_by_eval(text):
    names = {"np": SimpleNamespace(complex128=complex), "SparsePauliOp": SparsePauliOp}
    found = eval(text, names)
    pairs = found.to_list() if isinstance(found, SparsePauliOp) else found
    return [to_pair(*pair) for pair in pairs]


def read_sparse_list(text):
    return SparsePauliOp.from_sparse_list(eval(text), WIDTH).to_list()


def read_sparse_observable(text):
    width, body = re.search(r"(\d+) qubits: (.*)>", text, re.DOTALL).groups()
    pairs = read_as_python(body.replace("_", ""))
    return [(label.rjust(int(width), "I"), value) for label, value in pairs]


def read_tket(text):
    entries = re.findall(r"(\([^()]*\)): ([^,}]*)", text)
    return [to_pair(re.sub(r"[q\[\]]", "", label), number) for label, number in entries]


def read_cirq_repr(text):
    cirq = SimpleNamespace(PauliSum=dict, LinearDict=dict, LineQubit=int, X="X", Y="Y", Z="Z")
    found = eval(re.sub(r"(?<=\()0(?=\d\))|(?<= |\-)0+(?=\d)", "", text), {"cirq": cirq})
    return [(to_dense([f"{p}{q}" for q, p in label]), value) for label, value in found.items()]


def reverse(read):
    return lambda text: [(label[::-1], value) for label, value in read(text)]


def write_tket_term(label, value):
    return f"({factors(label, '{1}q[{0}]', ', ', '')}): {value}"


def write_cirq_term(label, value):
    pairs = factors(label, "(cirq.LineQubit({0}), cirq.{1})", ", ", "")
    return f"frozenset({'{' + pairs + '}' if pairs else ''}): {value}"


def write_aqua(terms):
    records = [{"label": label, "coeff": {"real": value}} for label, value in terms.items()]
    return json.dumps({"paulis": records})


def write_symmer(terms):
    pairs = {label[::-1]: [value, 0.0] for label, value in terms.items()}
    return json.dumps({"hamiltonian": pairs, "data": {}})


def write_indexed_table(terms):
    rows = [f"{row},{value},{label}" for row, (label, value) in enumerate(terms.items())]
    return "\n".join([",coeff,pauli", *rows])


def to_operator(terms):
    return SparsePauliOp.from_list(terms.items())


# The writer and the independent reader of each form. p is a term's label, and c its coefficient.
FORMS = {
    "dense": (join(" + ", lambda p, c: f"{c}*{p}"), read_as_python),
    "opflow": (join("\n", lambda p, c: f"{'-' if c < 0 else '+'} {abs(c)} * {p}"), read_as_python),
    "numbered": (join("\n", lambda p, c: f"{c} {factors(p, gap=', ')}"), read_as_python),
    "OpenFermion": (join(" +\n", lambda p, c: f"{c} [{factors(p, identity='')}]"), read_as_python),
    "PennyLane": (
        join(" + ", lambda p, c: f"{c} * ({factors(p, '{1}({0})', ' @ ', 'I(0)')})"),
        read_as_python,
    ),
    "old PennyLane": (join("\n+ ", lambda p, c: f"({c}) [{factors(p)}]"), read_as_python),
    "Cirq": (join("+", lambda p, c: f"{c}*{factors(p, '{1}(q({0}))', '*')}"), read_as_python),
    "pyQuil": (join(" + ", lambda p, c: f"{complex(c)}*{factors(p, gap='*')}"), read_as_python),
    "CUDA-Q": (join(" + ", lambda p, c: f"({c}+0i) * {factors(p, gap='')}"), read_as_python),
    "C++": (join(" + ", lambda p, c: f"({c},0) {factors(p)}"), read_as_python),
    "old CUDA-Q": (join("\n", lambda p, c: f"[{c}+0j] {p[::-1]}"), reverse(read_as_python)),
    "pytket": (join(", ", write_tket_term, "{{}}"), read_tket),
    "Cirq's repr": (
        join(", ", write_cirq_term, "cirq.PauliSum(cirq.LinearDict({{}}))"),
        read_cirq_repr,
    ),
    "SparseObservable": (
        lambda terms: repr(SparseObservable(to_operator(terms))),
        read_sparse_observable,
    ),
    "SparsePauliOp": (
        lambda terms: f"SparsePauliOp({list(terms)}, coeffs={list(terms.values())})",
        read_by_eval,
    ),
    "to_list": (join(", ", lambda p, c: f"('{p}', np.complex128({c}+0j))", "[{}]"), read_by_eval),
    "sparse list": (
        lambda terms: str(SparseObservable(to_operator(terms)).to_sparse_list()),
        read_sparse_list,
    ),
    "one line": (join("\n", lambda p, c: f"{p} {c}"), read_words),
    "two lines": (join("\n", lambda p, c: f"{p}\n{c}"), read_words),
    "CSV": (join("\n", lambda p, c: f"{p},{c}"), read_cells(",", 0, 1)),
    "indexed CSV": (write_indexed_table, read_cells(",", 2, 1, header_rows=1)),
    "decimal comma": (
        join("\n", lambda p, c: f"{factors(p)};{c}".replace(".", ",")),
        read_cells(";", 0, 1),
    ),
    "JSON": (json.dumps, read_loaded(dict.items)),
    "YAML": (yaml.dump, read_words),
    "YAML pairs": (lambda terms: yaml.dump(list(map(list, terms.items()))), read_loaded()),
    "Aqua": (write_aqua, read_loaded(lambda data: map(dict.values, *data.values()))),
    "Symmer": (write_symmer, reverse(read_loaded(lambda data: data["hamiltonian"].items()))),
}


def add_up(pairs):
    sums = Counter()
    for label, value in pairs:
        sums[label] += complex(value).real
    return sums


def agree(found, expected):
    """Compare two sums, but for terms that are too small to be kept."""
    largest = max((abs(value) for label, value in expected.items() if label.strip("I")), default=0)
    return all(
        found.get(label, 0) == pytest.approx(expected.get(label, 0), rel=1e-9, abs=2e-10 * largest)
        for label in {*found, *expected}
    )


def is_misread(form, terms, damaged):
    """Tell whether the text gives neither the original terms nor the independent reading."""
    try:
        found = read_observable(damaged, WIDTH).terms
    except InputError:
        return False
    if agree(found, terms):
        return False
    # Damage may turn another form into a sum.
    for read in (FORMS[form][1], read_as_python):
        with suppress(Exception):
            return not agree(found, add_up(read(damaged)))
    return True


@settings(max_examples=30)
@given(observables())
def test_every_form_gives_the_terms_back_exactly(terms):
    for write, _ in FORMS.values():
        assert read_observable(write(terms), WIDTH).terms == {IDENTITY: 0} | terms, write(terms)


@settings(max_examples=40)
@given(observables(), st.integers(0, 2**32))
def test_a_damaged_text_is_refused_or_read_as_it_now_stands(terms, seed):
    random = Random(seed)
    for form, (write, _) in FORMS.items():
        text = write(terms)
        position = random.randrange(len(text))
        start, end = text[:position], text[position:]
        for damaged in (start + end[1:], start + random.choice(INSERTED) + end):
            assert not is_misread(form, terms, damaged), damaged
