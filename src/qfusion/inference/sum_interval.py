"""The interval of a sum of Pauli terms, from their own intervals and how their errors correlate.

Each term is measured as an amplitude a, and adds weight·(1 − 2a) to the sum. Let d be the distances
from what the terms add to their own ends on one side, and R the correlation matrix of their errors.
On that side the sum's interval then reaches √(d·R·d). This follows Zou and Donner, "Construction of
confidence limits about effect measures: a general approach".

Errors correlate in two ways: terms read the same shots, and their biases may point the same way.
With the `bias` of an `Addend` and the `pull` of a `Reading`, two different terms i and j have

    R_ij = bias_i·bias_j + Σ sign(weight_i·weight_j)·pull_i·pull_j·(correlation of their hits),

where the sum is over the circuits that both read.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers


class Reading(NamedTuple):
    """What one circuit gave one term. All terms list its outcomes in the same order."""

    pull: float
    """How far one standard error of the circuit's hit rate moves the term's amplitude, as a share
    of that amplitude's standard deviation."""
    counts: Integers
    """The shots that gave each outcome."""
    is_hit: Booleans
    """Whether the term counts each outcome as a hit."""


@dataclass(frozen=True)
class Addend:
    """One term of the sum. `low` and `high` are the ends of the interval of its amplitude."""

    weight: float
    amplitude: float
    low: float
    high: float
    bias: float
    """The share of its standard deviation that more shots would not remove."""
    readings: Mapping[str, Reading]
    """Its reading of each circuit, by the circuit's name."""

    @property
    def ends(self) -> tuple[float, float, float]:
        """What it adds to the sum, and the least and the most that it may add."""
        value = self.weight * (1 - 2 * self.amplitude)
        at_low = self.weight * (1 - 2 * self.low)
        at_high = self.weight * (1 - 2 * self.high)
        return value, min(at_low, at_high), max(at_low, at_high)


def sum_addends(addends: Sequence[Addend]) -> tuple[float, float, float]:
    """Return the sum, and the low and high ends of its interval."""
    values, lows, highs = np.array([addend.ends for addend in addends]).T
    weights = np.array([addend.weight for addend in addends])
    biases = np.array([addend.bias for addend in addends])

    # All biases are taken to point the same way, which gives the widest interval.
    correlation = (_correlate_shot_noise(addends) + np.outer(biases, biases)).clip(-1, 1)
    np.fill_diagonal(correlation, 1)

    total = float(values.sum())
    low = total - _measure_reach(values, lows, weights, correlation)
    high = total + _measure_reach(values, highs, weights, correlation)
    return total, low, high


def _measure_reach(values: Floats, ends: Floats, weights: Floats, correlation: Floats) -> float:
    """Return √(d·R·d) for the side of the interval on which the terms have these `ends`."""
    distances = abs(ends - values)
    # No estimate lies beyond ±weight. So all terms that are truly at that limit err the same way,
    # and those whose intervals reach it are taken as fully correlated.
    is_at_limit = np.isclose(abs(ends), abs(weights), rtol=1e-9, atol=0)
    side_correlation = np.where(np.outer(is_at_limit, is_at_limit), 1, correlation)
    # Dividing by a power of two changes no digit, and keeps the squares from overflowing.
    _, exponent = np.frexp(distances.max())
    distances = np.ldexp(distances, -exponent)
    squared_reach = float(distances @ side_correlation @ distances)
    return float(np.ldexp(np.sqrt(max(squared_reach, 0)), exponent))


def _correlate_shot_noise(addends: Sequence[Addend]) -> Floats:
    """Return the part of R that comes from terms reading the same shots: (term, term)."""
    readers_by_circuit: dict[str, list[int]] = {}
    for index, addend in enumerate(addends):
        for circuit in addend.readings:
            readers_by_circuit.setdefault(circuit, []).append(index)

    correlation = np.zeros((len(addends), len(addends)))
    for circuit, indices in readers_by_circuit.items():
        readers = [addends[index] for index in indices]
        correlation[np.ix_(indices, indices)] += _correlate_in_circuit(readers, circuit)
    return correlation


def _correlate_in_circuit(readers: Sequence[Addend], circuit: str) -> Floats:
    """Return what the shots of one circuit add to R, for the terms that read it.

    For two terms, that is the correlation of their hits over the shots, times both of their pulls.
    """
    readings = [addend.readings[circuit] for addend in readers]
    shots = readings[0].counts.sum()
    chances = readings[0].counts / shots  # (outcome,)
    hits = np.array([reading.is_hit for reading in readings], dtype=float)  # (term, outcome)
    centred_hits = hits - (hits @ chances)[:, None]
    hit_deviations = np.sqrt(centred_hits**2 @ chances + 1e-12)

    # A higher amplitude lowers what a term of positive weight adds.
    pulls = [-np.sign(addend.weight) * addend.readings[circuit].pull for addend in readers]
    effects = centred_hits * (pulls / hit_deviations)[:, None]
    covariance = (effects * chances) @ effects.T

    # A negative correlation is shrunk by two standard errors, so that no errors seem to cancel
    # entirely.
    shrinkage = max(1 - 2 / np.sqrt(shots), 0)
    return np.where(covariance < 0, shrinkage * covariance, covariance)
