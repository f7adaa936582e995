"""Which outcomes of the objective qubits are good.

A *value* is one outcome as a number: the bits of the objective qubits, with the first qubit lowest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qfusion.arrays import Booleans, Integers

ODD = "odd"
"""The `accepted` of an event whose good values are those with an odd number of ones."""


@dataclass(frozen=True)
class Event:
    """A set of good outcomes. A single one is given by `good`, and several by `accepted`.

    For the qubits (3, 5), `good=(1, 0)` is the value 1: qubit 3 reads 1, and qubit 5 reads 0.
    `accepted="e"` is binary 1110, and so accepts the values 1, 2 and 3.
    """

    qubits: Sequence[int]
    good: Sequence[int]
    """The bit of each qubit in the one good outcome; empty if there are several."""
    accepted: str | None = None
    """None, or ODD, or a hexadecimal number whose bit v says whether the value v is good."""

    def holds(self, values: Integers) -> Booleans:
        """Tell whether each of `values` is good."""
        if self.accepted is None:
            good_value = sum(bit << place for place, bit in enumerate(self.good))
            return np.asarray(values == good_value)
        if self.accepted == ODD:
            return np.asarray(np.bitwise_count(values) % 2 == 1)
        return np.asarray(_decode_table(self.accepted, len(self.qubits))[values])

    def crossings(self, values: Integers) -> Integers:
        """Count, for each value, the bits whose flip would turn it from good to bad or back."""
        single_bits = 1 << np.arange(len(self.qubits))
        neighbours = values[:, None] ^ single_bits  # (value, bit)
        is_crossing = self.holds(neighbours) != self.holds(values)[:, None]
        return np.asarray(is_crossing.sum(axis=1))

    @property
    def floor(self) -> float:
        """The chance of a good outcome in a fully mixed state."""
        if self.accepted is None:
            return 0.5 ** len(self.qubits)
        if self.accepted == ODD:
            return 0.5
        return float(_decode_table(self.accepted, len(self.qubits)).mean())


def build_event(qubits: Sequence[int], table: Booleans) -> Event:
    """Build the event in which the value v is good if `table[v]` is true.

    Qubits that never decide this are left out, but one is always kept.
    """
    # Axis i of the cube is the bit of qubits[i].
    cube = table.reshape((2,) * len(qubits)).T
    kept_qubits = list(qubits)
    for axis in reversed(range(len(qubits))):
        is_irrelevant = (cube.take(0, axis) == cube.take(1, axis)).all()
        if is_irrelevant and len(kept_qubits) > 1:
            cube = np.asarray(cube.take(0, axis))
            del kept_qubits[axis]

    if cube.sum() == 1:
        (good_bits,) = np.argwhere(cube).tolist()
        return Event(tuple(kept_qubits), good=tuple(good_bits))
    return Event(tuple(kept_qubits), good=(), accepted=_encode_table(cube.T.ravel()))


def _encode_table(table: Booleans) -> str:
    """Return the hexadecimal number whose bit v is `table[v]`."""
    digits = "".join("1" if is_good else "0" for is_good in reversed(table.tolist()))
    return f"{int(digits, 2):x}"


@lru_cache(maxsize=32)
def _decode_table(accepted: str, qubit_count: int) -> Booleans:
    """Undo `_encode_table`. The array is shared between callers, so it must not be changed."""
    digits = f"{int(accepted, 16):0{2**qubit_count}b}"
    return np.array(list(digits[::-1])) == "1"
