"""Measures how well the twirls of each circuit agree, which shows results in a wrong order.

A circuit runs as several *twirls*, which are random versions of one *template*. Each reads some of
its bits inverted. Once those *flips* are undone, all twirls must show the same ⟨Z⟩ on each bit,
which is its share of zeros less that of ones. Results in a wrong order have the wrong flips undone,
and disagree.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

# In a wrong order about 1/16 of the twirls' signal agrees. Coherent errors that leave any signal
# take far less than the 40% that this allows.
GOOD_AGREEMENT = 0.6
# Below this, the twirls hardly agree at all.
LEAST_AGREEMENT = 0.3
# The test needs this mean squared ⟨Z⟩, and this many standard errors of it.
WEAKEST_SIGNAL = 0.05
SURE = 10


class TwirlCounts(NamedTuple):
    """The counts of one twirl, as they were read."""

    flips: str
    """1 for each bit that it reads inverted, written as an outcome is."""
    counts: Mapping[str, int]


def measure_agreement(templates: Iterable[Sequence[TwirlCounts]]) -> float | None:
    """Return the mean product of two twirls' ⟨Z⟩ over the mean square of one twirl's.

    Both means are over all bits and templates. The ratio is 1 if the twirls agree and about 0 if
    their signs are random. It is None if there is too little signal to tell.
    """
    products = 0.0
    squares = 0.0
    variance_of_squares = 0.0
    value_count = 0
    for twirls in templates:
        # Both arrays have a row for each twirl, and `z` has a column for each bit.
        shots = np.array([[sum(twirl.counts.values())] for twirl in twirls])
        have_different_flips = len({twirl.flips for twirl in twirls}) > 1
        if not have_different_flips or shots.min() <= 1:
            continue
        z = np.array([_sum_signs(twirl) for twirl in twirls]) / shots
        # (Σz)² − Σz² is the sum over all ordered pairs of different twirls.
        products += np.sum(z.sum(axis=0) ** 2 - (z**2).sum(axis=0)) / (len(twirls) - 1)
        # This estimates ⟨Z⟩² without the bias that shot noise gives to z².
        squares += np.sum((shots * z**2 - 1) / (shots - 1))
        # Without any signal, each of those estimates has a variance of about 2/shots².
        variance_of_squares += z.shape[1] * np.sum(2 / shots**2.0)
        value_count += z.size
    is_testable = squares > max(WEAKEST_SIGNAL * value_count, SURE * variance_of_squares**0.5)
    return float(products / squares) if is_testable else None


def _sum_signs(twirl: TwirlCounts) -> list[int]:
    """Return the zeros less the ones of each bit, with the twirl's flips undone."""
    return [
        sum(shots if outcome[place] == flip else -shots for outcome, shots in twirl.counts.items())
        for place, flip in enumerate(twirl.flips)
    ]
