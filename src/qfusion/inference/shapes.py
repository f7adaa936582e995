"""The kinds of circuit that one estimate may run. See "Circuits" in docs/references.md.

All are made of the same pulses. A is the state preparation, which gives a good outcome with the
chance a = sin²θ. The Grover iteration Q runs the oracle S_x, then A†, the reflection S_0 about
|0…0⟩, and A. A circuit's *role* is one of the strings below, which records store.
"""

from typing import NamedTuple

POWER = "power"
"""Q^m A. Without noise it is good with the chance sin²((2m+1)θ)."""
ORACLE_OFF = "oracle_off"
"""The same without S_x. Without noise it is good with the chance a, at every m."""
ECHO = "echo"
"""m iterations that stop before the last S_0. All qubits read 0 with the chance cos²(2mθ)."""
ECHO_OFF = "echo_off"
"""An echo without S_x. Without noise all qubits read 0."""
FOLD = "fold"
"""A·A†·A, which has the outcomes of A."""
READOUT = "readout"
"""The objective qubits, left in |0⟩."""
ROUND_TRIP = "mirror"
"""Q^m A and then its inverse, which only records of format 1 hold."""


class Shape(NamedTuple):
    """One circuit: its role, and its number m of iterations."""

    role: str
    power: int = 0

    @property
    def queries(self) -> int:
        """The calls of A or its inverse in one shot."""
        if self.role == READOUT:
            return 0
        if self.role == FOLD:
            return 3
        if self.role in (ECHO, ECHO_OFF):
            return 2 * self.power
        if self.role == ROUND_TRIP:
            return 2 * (2 * self.power + 1)
        return 2 * self.power + 1

    @property
    def counts_zeros(self) -> bool:
        """Whether its hit is the outcome 0…0, and not the good one."""
        return self.role in (ECHO, ECHO_OFF, READOUT, ROUND_TRIP)

    @property
    def has_reflection(self) -> bool:
        """Whether it holds an S_0. An echo lacks that of its last iteration."""
        if self.role in (ECHO, ECHO_OFF):
            return self.power > 1
        return self.power > 0

    def __str__(self) -> str:
        """Name the circuit for users, to whom an echo with the oracle off is a "mirror"."""
        name = {ECHO_OFF: "mirror", ORACLE_OFF: "oracle off"}.get(self.role, self.role)
        return name if self.role in (FOLD, READOUT) else f"{name} m = {self.power}"
