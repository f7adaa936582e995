"""Reads the raw counts of a round: it pools each circuit's twirls, and decides what is a hit.

A circuit is run as several *twirls*: equivalent random versions, each of which reads some of its
bits inverted. The table under "Circuits" in docs/references.md says what a hit is for each role.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Booleans, Integers
from qfusion.engine.records.record import Planned, Round
from qfusion.errors import InputError
from qfusion.execution.tasks import group_by, pool_counts
from qfusion.inference.events import ODD, Event
from qfusion.inference.shapes import READOUT
from qfusion.planning.schedules import TWIRLS


class Outcome(NamedTuple):
    """The pooled counts of all twirls of one circuit.

    The three arrays have an entry for each bit string that came up, with the flips undone.
    """

    circuit: Planned
    """The first twirl. Its role, power, site and bits are those of all the others."""
    counts: Integers
    """How often each bit string came up."""
    is_hit: Booleans
    """Whether each bit string is a hit."""
    crossings: Integers
    """How many bits of each string would turn a hit into a miss, or back, if they were flipped."""
    imbalance: float
    """How unequally the twirls shared the shots: Σ (a twirl's shots − the mean of its set)²."""

    @property
    def shots(self) -> int:
        return int(self.counts.sum())

    @property
    def hits(self) -> int:
        return int(self.counts @ self.is_hit)


def read_outcomes(round_: Round, good: Event) -> Iterator[Outcome]:
    """Yield the outcome of each circuit of a finished round. `good` is the user's good outcome."""
    counts_by_name = round_.counts
    for twirls in group_by(round_.circuits, lambda circuit: circuit.template).values():
        twirl_counts = [counts_by_name[twirl.name] for twirl in twirls]
        _check_bit_strings(twirls, twirl_counts)
        flip_masks = [int(twirl.flips, 2) for twirl in twirls]
        counts = pool_counts(flip_masks, twirl_counts)
        readings = np.array([int(bit_string, 2) for bit_string in counts])
        is_hit, crossings = _judge_readings(readings, twirls[0], good)
        yield Outcome(
            circuit=twirls[0],
            counts=np.array(list(counts.values())),
            is_hit=is_hit,
            crossings=crossings,
            imbalance=_measure_imbalance(twirls, twirl_counts),
        )


def reads_parity(circuit: Planned, good: Event) -> bool:
    """Tell whether the circuit is the readout reference of a run that asks only for a parity."""
    return circuit.role == READOUT and good.accepted == ODD


def _check_bit_strings(
    twirls: Sequence[Planned], twirl_counts: Sequence[Mapping[str, int]]
) -> None:
    """Refuse counts that are empty, or whose bit strings have the wrong length."""
    for twirl, counts in zip(twirls, twirl_counts, strict=True):
        bit_count = len(twirl.bits)
        if not counts or any(len(bit_string) != bit_count for bit_string in counts):
            raise InputError(f"the counts of {twirl.name} do not have its {bit_count} bits")


def _judge_readings(readings: Integers, circuit: Planned, good: Event) -> tuple[Booleans, Integers]:
    """Return `is_hit` and `crossings` for a circuit's bit strings, which are given as integers."""
    if reads_parity(circuit, good):
        # The qubits were left in 0, so the parity was read correctly if it is even.
        values = _extract_values(readings, circuit, good)
        return ~good.holds(values), good.crossings(values)
    hit = good
    if circuit.shape.counts_zeros:
        hit = Event(qubits=circuit.bits, good=[0] * len(circuit.bits))
    values = _extract_values(readings, circuit, hit)
    return hit.holds(values), hit.crossings(values)


def _extract_values(readings: Integers, circuit: Planned, event: Event) -> Integers:
    """Keep only the bits of the event's qubits in each reading, with its first qubit lowest."""
    positions = np.array([list(circuit.bits).index(qubit) for qubit in event.qubits])
    bits = (readings[:, None] >> positions) & 1
    place_values = 1 << np.arange(len(positions))
    return bits @ place_values


def _measure_imbalance(
    twirls: Sequence[Planned], twirl_counts: Sequence[Mapping[str, int]]
) -> float:
    """Return `Outcome.imbalance`. Twirls come in sets of TWIRLS; one not run has 0 shots."""
    instances = [twirl.instance for twirl in twirls]
    shots = [sum(counts.values()) for counts in twirl_counts]
    set_count = max(instances) // TWIRLS + 1
    shots_by_instance = np.bincount(instances, weights=shots, minlength=TWIRLS * set_count)
    variance_by_set = shots_by_instance.reshape(set_count, TWIRLS).var(axis=1)
    return float(TWIRLS * variance_by_set.sum())
