"""One amplitude from Grover power m = 0 alone: the baselines that fusion is measured against.

There are three methods. `raw` takes the share of hits, `corrected` undoes the readout errors, and
`expert` also twirls and uses zero-noise extrapolation.

To *twirl* is to run random, equivalent versions of a circuit, so that coherent errors average out.
The last two methods take their intervals from a bootstrap, which draws the counts again from their
own shares. `suite.py` simulates the distributions, and docs/glossary.md defines the other terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from qfusion.arrays import Floats, Integers
from qfusion.execution.simulation.probabilities import draw_counts
from qfusion.mitigation.extrapolation import extrapolate_from_fold

DIRECT_METHODS = ("raw", "corrected", "expert")
# The share of the shots that goes to each of the two readout circuits.
READOUT_SHARE = 0.05
# The share of the other shots that goes to the folded circuit. Extrapolation weighs the plain and
# the folded one as 3/2 and −1/2, and its variance is least with shots in that proportion.
FOLD_SHARE = 1 / 4
# The bootstrap's resamples of each experiment.
RESAMPLES = 400
# The correction divides by a qubit's readout contrast, which few shots may measure as 0.
LEAST_CONTRAST = 0.02


class _ReadoutRates(NamedTuple):
    """How often each qubit reads 1 if it is 0, and if it is 1. Both are shaped (sample, qubit)."""

    if_zero: Floats
    if_one: Floats


@dataclass(frozen=True)
class Direct:
    """The exact distributions of one problem on one device, from which each method draws shots.

    A distribution has a probability for each outcome of the objective qubits. Bit k of an outcome's
    index is the value of objective qubit k. Each method returns [amplitude, low, high].

    An array with a *sample* axis holds the experiment itself first, and then its resamples.
    """

    good: Sequence[int]
    """The value of each objective qubit in the good outcome."""
    plain: Floats
    """The distribution of the state preparation A, as it is compiled."""
    twirled: tuple[Floats, Floats]
    """Those of A and of its fold A·A†·A, with their gates and readout twirled."""
    readouts: tuple[Floats, Floats]
    """Those after preparing all qubits in 0, and all in 1."""
    rng: np.random.Generator

    def estimate(self, method: str, shots: int, level: float) -> list[float]:
        """Run one of the DIRECT_METHODS on fresh shots. The result is clipped to [0, 1]."""
        estimators = {
            "raw": self.estimate_raw,
            "corrected": self.estimate_corrected,
            "expert": self.estimate_as_expert,
        }
        return np.clip(estimators[method](shots, level), 0, 1).tolist()

    def estimate_raw(self, shots: int, level: float) -> list[float]:
        """Return the share of hits, with Wilson's interval.

        For h hits in n shots, its ends are (h + z²/2 ± z·√(h(1 − h/n) + z²/4)) / (n + z²), where z
        is the normal quantile that leaves (1 − level)/2 above it.
        """
        good_outcome = sum(bit << qubit for qubit, bit in enumerate(self.good))
        hits = self._draw_counts(self.plain, shots)[good_outcome]
        z = ndtri((1 + level) / 2)
        centre = hits + z**2 / 2
        reach = z * np.sqrt(hits * (1 - hits / shots) + z**2 / 4)
        return [hits / shots, (centre - reach) / (shots + z**2), (centre + reach) / (shots + z**2)]

    def estimate_corrected(self, shots: int, level: float) -> list[float]:
        """Measure each qubit's readout errors with a part of the shots, and undo them."""
        readout_shots, circuit_shots = _split_shots(shots)
        readout = self._measure_readout(readout_shots)
        shares = self._sample_shares(self.plain, circuit_shots)
        return _summarise_bootstrap(self._undo_readout(shares, readout), level)

    def estimate_as_expert(self, shots: int, level: float) -> list[float]:
        """Twirl, undo the readout errors, and extrapolate from A and its fold to no noise."""
        readout_shots, circuit_shots = _split_shots(shots)
        readout = self._measure_readout(readout_shots)
        # A twirled readout errs at the mean of its two rates, whichever value it reads.
        misread = (readout.if_zero + 1 - readout.if_one) / 2
        twirled_readout = _ReadoutRates(if_zero=misread, if_one=1 - misread)

        folded_shots = max(int(FOLD_SHARE * circuit_shots), 1)
        unfolded_shots = max(circuit_shots - folded_shots, 1)
        unfolded, folded = self.twirled
        once = self._undo_readout(self._sample_shares(unfolded, unfolded_shots), twirled_readout)
        thrice = self._undo_readout(self._sample_shares(folded, folded_shots), twirled_readout)
        floor = 0.5 ** len(self.good)
        return _summarise_bootstrap(extrapolate_from_fold(once, thrice, floor), level)

    @property
    def _outcome_bits(self) -> Integers:
        """The value of each qubit in each outcome, shaped (outcome, qubit)."""
        outcomes = np.arange(len(self.plain))
        return np.asarray((outcomes[:, None] >> np.arange(len(self.good))) & 1)

    def _draw_counts(self, distribution: Floats, shots: int) -> Integers:
        return draw_counts(distribution[None], shots, self.rng)[0]

    def _sample_shares(self, distribution: Floats, shots: int) -> Floats:
        """Run one experiment, and return the shares of its outcomes, shaped (sample, outcome)."""
        shares = self._draw_counts(distribution, shots) / shots
        resampled_shares = self.rng.multinomial(shots, shares, RESAMPLES) / shots
        return np.vstack([shares, resampled_shares])

    def _measure_readout(self, shots: int) -> _ReadoutRates:
        all_zero, all_one = self.readouts
        return _ReadoutRates(
            if_zero=self._sample_shares(all_zero, shots) @ self._outcome_bits,
            if_one=self._sample_shares(all_one, shots) @ self._outcome_bits,
        )

    def _undo_readout(self, shares: Floats, readout: _ReadoutRates) -> Floats:
        """Return each sample's share of the good outcome, as it was before the readout.

        If a qubit reads b, then (b − if_zero) / (if_one − if_zero) is an unbiased estimate of its
        value. The qubits are taken to err independently, so their estimates multiply.
        """
        contrast = (readout.if_one - readout.if_zero).clip(LEAST_CONTRAST)
        # This has the shape (sample, outcome, qubit).
        values = (self._outcome_bits - readout.if_zero[:, None]) / contrast[:, None]
        good_weights = np.where(self.good, values, 1 - values).prod(axis=2)
        return np.asarray(np.sum(shares * good_weights, axis=1))


def _split_shots(shots: int) -> tuple[int, int]:
    """Return the shots of each of the two readout circuits, and those that remain for A."""
    readout_shots = max(int(READOUT_SHARE * shots), 1)
    return readout_shots, max(shots - 2 * readout_shots, 1)


def _summarise_bootstrap(samples: Floats, level: float) -> list[float]:
    """Return the experiment's own value, and the central interval of its resamples."""
    low, high = np.quantile(samples[1:], [(1 - level) / 2, (1 + level) / 2])
    return [samples[0], low, high]
