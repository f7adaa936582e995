"""Predicts how long a simulation takes, to choose a method and to refuse what is hopeless.

The *exact* method (`blocks.py`) evolves 4^n numbers for each instance of a twirled circuit on n
qubits. The *sampled* method (`trajectories.py`) evolves up to 2^n amplitudes for each shot.
Predictions come from the constants below and never from a clock, so every machine chooses alike.
"""

from collections.abc import Iterable
from typing import NamedTuple

from qfusion.errors import InputError

MAX_SIMULATED_QUBITS = 24
MAX_SECONDS = 6 * 3600
# Up to this width the exact method is always taken. It is never slow, and serves any later shots.
ALWAYS_EXACT = 7
# Beyond this width the exact method is not taken for a noisy circuit, unless a caller asks for it.
WIDEST_EXACT = 10
# Without noise, Aer's state vectors are quicker than the exact method beyond this many qubits.
WIDEST_PURE = 6
BYTES_PER_AMPLITUDE = 16

# Seconds on one core, for each two-qubit gate. `benchmarks/run simulation` prints the predicted
# times beside the measured ones.
SECONDS_TO_SET_UP = 2e-4
SECONDS_PER_EXACT_NUMBER = 3e-9
SECONDS_PER_SAMPLED_INSTANCE = 4e-5
SECONDS_PER_SAMPLED_AMPLITUDE = 3e-9


class Size(NamedTuple):
    """What the time to simulate one twirled circuit depends on."""

    width: int
    """The qubits that it uses."""
    gates: int
    """Its two-qubit gates."""
    instances: int
    shots: int
    """The shots of all instances together."""

    @property
    def exact_seconds(self) -> float:
        for_numbers = SECONDS_PER_EXACT_NUMBER * self.instances * 4.0**self.width
        return self.gates * (SECONDS_TO_SET_UP + for_numbers)

    @property
    def sampled_seconds(self) -> float:
        for_instances = SECONDS_PER_SAMPLED_INSTANCE * self.instances
        for_amplitudes = SECONDS_PER_SAMPLED_AMPLITUDE * self.shots * 2.0**self.width
        return self.gates * (SECONDS_TO_SET_UP + (for_instances + for_amplitudes))


def is_exact_preferred(width: int, instances: int, shots: int) -> bool:
    # Both times are proportional to the gates, so any number of them will do.
    size = Size(width=width, gates=1, instances=instances, shots=shots)
    return width <= ALWAYS_EXACT or size.exact_seconds < size.sampled_seconds


def check_width(width: int) -> None:
    if width > MAX_SIMULATED_QUBITS:
        gigabytes = 2.0**width * BYTES_PER_AMPLITUDE / 1e9
        raise InputError(
            f"the compiled circuit uses {width} qubits; at most {MAX_SIMULATED_QUBITS} "
            f"can be simulated. One state of it would take {gigabytes:.2g} GB"
        )


def predict_round_seconds(sizes: Iterable[Size]) -> float:
    """Predict the time for a round's circuits. Raise InputError if it is too wide or too long."""
    sizes = list(sizes)
    widest = max(size.width for size in sizes)
    check_width(widest)
    seconds = sum(min(size.exact_seconds, size.sampled_seconds) for size in sizes)
    if seconds > MAX_SECONDS:
        raise InputError(
            f"simulating this round on {widest} qubits would take about {seconds / 3600:,.0f} "
            f"hours; the limit is {MAX_SECONDS // 3600}. Ask for fewer shots, or pass a simulator "
            "of your own as sampler="
        )
    return seconds
