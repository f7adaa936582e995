"""Builds a short phase oracle for the good values, and finds the values that an oracle marks.

A *phase oracle* negates the good basis states, and keeps the others. A *truth table* on n qubits
has 2^n entries: entry v says whether the value v is good, where bit i of v is qubit i.
For example, [0, 1, 0, 0] marks the value 1, in which qubit 0 is 1 and qubit 1 is 0.
An `Event` names some qubits of a circuit, and says which of their values are good.

An oracle is built in two kinds of form, and the shortest is kept:

- A *product* is a condition that some qubits have certain values. If the table is the exclusive or
  of some products, one multi-controlled Z for each is an oracle.
- A *parity* is the exclusive or of some qubits. One Z rotation for each parity makes any oracle.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qfusion.arrays import Booleans, Integers
from qfusion.circuits.compile.angles import canonicalise_angles
from qfusion.circuits.compile.compilation import elementary
from qfusion.circuits.problem.amplification import build_sign_flip
from qfusion.errors import InputError
from qfusion.inference.events import Event

# A predicate is asked about every value of its qubits.
MAX_PREDICATE_QUBITS = 16
# The limit on an oracle's two-qubit gates. Any predicate of 12 qubits fits.
MAX_ORACLE_GATES = 2**12
# With more products than this, the network of parities is shorter.
MAX_PRODUCTS = 64
# Amplitudes are compared to this, which canonical angles and matrices leave room for.
TOLERANCE = 1e-6

Product = dict[int, int]
"""The value, 0 or 1, that each of some qubits must have."""


def build_phase_oracle(
    event: Event, width: int, given: QuantumCircuit | None = None
) -> QuantumCircuit:
    """Return the oracle with the fewest two-qubit gates, on a circuit of `width` qubits.

    It is in elementary gates, and right up to a global phase. `given` is the user's own oracle for
    the event. It competes with ours, and lifts the limit of MAX_ORACLE_GATES.
    """
    size = len(event.qubits)
    candidates = []
    for form in _build_forms(event.holds(np.arange(2**size))):
        placed = QuantumCircuit(width).compose(form, event.qubits)
        candidates.append(canonicalise_angles(elementary(placed)))
    if given is not None:
        candidates.append(given)
    best = min(candidates, key=QuantumCircuit.num_nonlocal_gates, default=None)
    if best is None or (given is None and best.num_nonlocal_gates() > MAX_ORACLE_GATES):
        raise InputError(
            f"the predicate on {size} qubits needs an oracle of more than {MAX_ORACLE_GATES:,} "
            "two-qubit gates, which is the limit. Give a shorter circuit for it as oracle="
        )
    return best


def _count_qubits(table: Booleans) -> int:
    return len(table).bit_length() - 1


def _build_forms(table: Booleans) -> Iterator[QuantumCircuit]:
    """Yield an oracle in each form that is not plainly too long. Their order breaks ties."""
    coefficients = _walsh_transform(table)
    if np.count_nonzero(coefficients) <= MAX_ORACLE_GATES:
        yield _build_from_parities(coefficients, _count_qubits(table))
    # To negate the bad values instead changes only the global phase.
    for products in (
        list(_split_into_products(table)),
        list(_split_into_products(~table)),
        list(_find_monomials(table)),
    ):
        if len(products) <= MAX_PRODUCTS:
            yield _build_from_products(products, _count_qubits(table))


def _walsh_transform(table: Booleans) -> Integers:
    """Return W[s] = Σ_v table[v]·(−1)^(s·v), where s·v is the parity of the bits `s & v`."""
    size = _count_qubits(table)
    cube = table.astype(np.int64).reshape((2,) * size)
    for axis in range(size):
        at_zero = cube.take(0, axis)
        at_one = cube.take(1, axis)
        cube = np.stack([at_zero + at_one, at_zero - at_one], axis)
    return cube.ravel()


def _build_from_parities(coefficients: Integers, size: int) -> QuantumCircuit:
    """Build exp(iπ·table) as a rotation rz(−2π·W[s]/2^n) of each parity s whose W[s] is not 0.

    The Walsh `coefficients` W give table[v] = Σ_s W[s]·(−1)^(s·v)/2^n, on n = `size` qubits. An
    rz(α) on the parity s gives v the phase exp(−iα·(−1)^(s·v)/2). The term s = 0 is a global phase.

    CX gates gather a parity on its highest qubit, `top`. The sets of lower qubits come in Gray
    order, in which each differs from the last by one qubit, and so takes one CX.
    """
    circuit = QuantumCircuit(size)
    for top in range(size):
        # This is the bit mask of the lower qubits that have been added to `top`.
        gathered = 0
        for number in range(2**top):
            lower = number ^ (number >> 1)
            coefficient = coefficients[2**top + lower]
            if coefficient != 0:
                _add_qubits(circuit, gathered ^ lower, top)
                gathered = lower
                circuit.rz(-2 * math.pi * coefficient / 2**size, top)
        # Adding them once more restores `top`.
        _add_qubits(circuit, gathered, top)
    return circuit


def _add_qubits(circuit: QuantumCircuit, mask: int, target: int) -> None:
    """Append a CX onto the target from each qubit in a bit mask."""
    for qubit in _list_set_bits(mask):
        circuit.cx(qubit, target)


def _list_set_bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if (mask >> bit) & 1]


def _split_into_products(table: Booleans) -> Iterator[Product]:
    """Yield disjoint products that cover the good values, by splitting on the highest qubit.

    A comparison with a constant gives at most one product for each qubit.
    """
    if table.all():
        yield {}
    elif table.any():
        top = _count_qubits(table) - 1
        at_zero, at_one = np.split(table, 2)
        if (at_zero == at_one).all():
            yield from _split_into_products(at_zero)
        else:
            for value, half in enumerate((at_zero, at_one)):
                for product in _split_into_products(half):
                    yield product | {top: value}


def _find_monomials(table: Booleans) -> Iterator[Product]:
    """Yield the algebraic normal form: products of ones, whose exclusive or is the table."""
    # This is the Möbius transform. It works in place, since `halves` is a view.
    has_monomial = table.copy()
    for qubit in range(_count_qubits(table)):
        halves = has_monomial.reshape(-1, 2, 2**qubit)
        halves[:, 1] ^= halves[:, 0]
    for mask in np.flatnonzero(has_monomial).tolist():
        yield dict.fromkeys(_list_set_bits(mask), 1)


def _build_from_products(products: Sequence[Product], size: int) -> QuantumCircuit:
    circuit = QuantumCircuit(size)
    for product in products:
        # An empty product holds for every value, so it is only a global phase.
        if product:
            flip = build_sign_flip(size, qubits=list(product), values=list(product.values()))
            circuit.compose(flip, inplace=True)
    return circuit


def find_marked_values(oracle: QuantumCircuit, inputs: Sequence[int]) -> Booleans:
    """Return the truth table of an oracle on its `inputs`. Its other qubits start at 0.

    Raise `InputError` unless it multiplies each value by +1 or −1.
    """
    values = np.arange(2 ** len(inputs))
    bits = (values[:, None] >> np.arange(len(inputs))) & 1
    # This is the index of each value in the statevector of all the oracle's qubits.
    places = bits @ (1 << np.array(inputs, dtype=int))
    # One simulation tests all values. Their amplitudes all differ in size and have irregular
    # phases, so only a diagonal operator leaves the size of each as it is.
    before = np.zeros(2**oracle.num_qubits, dtype=complex)
    before[places] = (1 + values / len(values)) * np.exp(1j * np.sqrt(values + 2.0) ** 3)
    # Qiskit 2.4 puts a global phase on the array that it is given, so it gets a copy.
    phases = Statevector(before.copy()).evolve(oracle).data[places] / before[places]
    # If the phases are ±1 times a global one, their squares are all the same number of size 1.
    # The tiny term avoids a division by zero.
    common_square = phases[0] ** 2 / abs(phases[0] ** 2 + 1e-300)
    if not np.allclose(phases**2, common_square, rtol=0, atol=TOLERANCE):
        raise InputError(
            "the oracle is no phase oracle: it must negate some basis states, keep the others, and "
            "return its work qubits to 0. If it flips a qubit for good states, append it to the "
            "circuit, with that qubit at 0, and make that qubit the objective"
        )
    if abs(phases[0].imag) > TOLERANCE:
        raise InputError(
            f"the oracle has a global phase of {np.angle(phases[0]):.6g}, so it does not say which "
            "states are the good ones. Take that from its global_phase, so that they get −1"
        )
    return np.asarray(phases.real < 0)
