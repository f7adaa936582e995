"""The kinds of circuit that one estimate may run. All are made of the same pulses."""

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
    role: str
    power: int = 0

    @property
    def queries(self) -> int:
        """Calls of A or its inverse in one shot."""
        order = 2 * self.power + 1
        special = {ECHO: order - 1, ECHO_OFF: order - 1, FOLD: 3, READOUT: 0, ROUND_TRIP: 2 * order}
        return special.get(self.role, order)

    @property
    def counts_zeros(self) -> bool:
        """Whether its hit is the outcome 0…0, and not the good one."""
        return self.role in (ECHO, ECHO_OFF, READOUT, ROUND_TRIP)

    @property
    def has_reflection(self) -> bool:
        """Whether it holds an S_0."""
        return self.power > (self.role in (ECHO, ECHO_OFF))

    def __str__(self) -> str:
        name = {ECHO_OFF: "mirror", ORACLE_OFF: "oracle off"}.get(self.role, self.role)
        return name if self.role in (FOLD, READOUT) else f"{name} m = {self.power}"
