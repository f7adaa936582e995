"""The interval of a sum, from those of its terms and the correlations of their errors.

Each side is the root of d·R·d, for the terms' distances d to their own ends on that side. Zou and
Donner, "Construction of confidence limits about effect measures: a general approach".
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers


class Reading(NamedTuple):
    """What one circuit gave a term."""

    pull: float
    """How far one standard error of its hit rate moves the amplitude, over the whole deviation."""
    counts: Integers
    """Of each of its outcomes, in an order that all terms share."""
    is_hit: Booleans


@dataclass(frozen=True)
class Addend:
    """It adds weight·(1 − 2a) to the sum, for its amplitude a."""

    weight: float
    amplitude: float
    low: float
    high: float
    bias: float
    """The part of its deviation that more shots would not remove, over the whole."""
    readings: Mapping[str, Reading]

    @property
    def ends(self) -> tuple[float, float, float]:
        """What it adds, and the least and the most that it may."""
        value, *ends = (self.weight * (1 - 2 * a) for a in (self.amplitude, self.low, self.high))
        return value, min(ends), max(ends)


def summed(addends: Sequence[Addend]) -> tuple[float, float, float]:
    """The sum, and the ends of its interval. Biases are taken to point the same way."""
    values, lows, highs = np.array([each.ends for each in addends]).T
    biases, weights = np.array([(each.bias, each.weight) for each in addends]).T
    correlation = (_by_shots(addends) + np.outer(biases, biases)).clip(-1, 1)
    np.fill_diagonal(correlation, 1)
    reach = []
    for ends in (lows, highs):
        # An estimate never lies beyond ±1, so all terms that are truly there err the same way.
        pinned, distances = np.isclose(abs(ends), abs(weights), 1e-9, 0), abs(ends - values)
        own = np.where(np.outer(pinned, pinned), 1, correlation)
        reach.append(np.sqrt(max(distances @ own @ distances, 0)))
    value = float(values.sum())
    return value, float(value - reach[0]), float(value + reach[1])


def _by_shots(addends: Sequence[Addend]) -> Floats:
    """The correlation of terms that read the same shots."""
    readers: dict[str, list[int]] = {}
    for number, each in enumerate(addends):
        for circuit in each.readings:
            readers.setdefault(circuit, []).append(number)
    found = np.zeros((len(addends),) * 2)
    for circuit, numbers in readers.items():
        own = [addends[number].readings[circuit] for number in numbers]
        shots = own[0].counts.sum()
        chances, hits = own[0].counts / shots, np.array([each.is_hit for each in own], dtype=float)
        centred = hits - (hits @ chances)[:, None]
        scales = [-np.sign(addends[n].weight) * e.pull for n, e in zip(numbers, own, strict=True)]
        centred *= (scales / np.sqrt(centred**2 @ chances + 1e-12))[:, None]
        # Less two standard errors of a correlation, so that no errors seem to cancel entirely.
        sure = max(1 - 2 / np.sqrt(shots), 0)
        covariance = (centred * chances) @ centred.T
        found[np.ix_(numbers, numbers)] += np.where(covariance < 0, sure, 1) * covariance
    return found
