"""A *batch*: a round of few shots under known noise, put together one shot at a time.

The amplitude is sin²(φ/2). The hit rate of a deep power repeats in φ, so wrong angles (*rivals*)
can fit the counts. With few shots, many distinct powers rule out more rivals than a few repeated
ones. A batch is scored without simulating it. For a true angle φ and a rival ψ, both from the
posterior so far,

    overlap = cos²((t(φ) − t(ψ))/2)   for one shot, where t = 2·arcsin √(hit rate)
    weight  = the product of the overlaps of all shots (the squared Bhattacharyya overlap)
    farness = x²/(1 + x²)             where x = (φ − ψ)/(near · σ)

σ is the deviation that the batch should leave, and `near` a constant of `BatchPolicy`. The score is
the log odds of the farness, averaged over ψ by weight and then over φ. Lower is better.

Budgets here are in queries. A shot at power m takes 2m+1 of them, which is its *order*.
It keeps the share exp(−decay·order) of its signal, its *visibility*. The posterior holds that
`decay`, and the Fisher `information` on φ of the shots so far. See "Method" in docs/adaptive.md.
"""

import math
from dataclasses import dataclass

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.known_noise.angle_posterior import AngleGrid
from qfusion.inference.sampling import scatter_evenly
from qfusion.planning.cost import Budget
from qfusion.planning.powers.outlook import EXTENT_QUANTILES, measure_extent


@dataclass(frozen=True)
class BatchPolicy:
    """`tools/tune_policy.py --batches` scores these values against their neighbours."""

    near: float = 4
    """A rival counts as far beyond this many of the standard deviations that the batch leaves."""
    thrift: float = 0.8
    """A shot's gain is divided by its price to this power. Deep shots pay only together."""


POLICY = BatchPolicy()
# A budget that buys more shots than this of the deepest power is better shared out by `allocate`.
MOST_DEEP_SHOTS = 32
# A batch narrows the main peak about as this share of its budget would at its deepest power.
STEEP_SHARE = 0.42
# Besides m = 0 and the four deepest powers, up to this many are on offer.
SCATTERED_POWERS = 48
# The numbers of angles φ and ψ.
TRUE_ANGLES = EXTENT_QUANTILES
FEWEST_RIVALS = 128
MOST_RIVALS = 1024
# After the first filling, the least useful shots of these shares of the budget are chosen anew.
REVISIONS = (0.3, 0.2, 0.3, 0.15)


def has_few_shots(posterior: AngleGrid, deepest: int, budget: Budget) -> bool:
    """Say whether a budget suits a batch.

    It does if it buys few deep shots, and shallow ones are much cheaper. That is not so where
    shots are limited, or where the least price of a shot is high.
    """
    if budget.unit != "queries":
        return False
    order = 2 * _deepest_useful_power(posterior, deepest, budget.amount) + 1
    return budget.least_per_shot < order / 4 and budget.amount <= MOST_DEEP_SHOTS * order


def predict_angle_deviation(posterior: AngleGrid, deepest: int, queries: float) -> float:
    """Return the standard deviation of φ on its own peak, after a batch of so many queries."""
    order = 2 * _deepest_useful_power(posterior, deepest, queries) + 1
    # A shot has the Fisher information (order · visibility)², and costs `order` queries.
    added_information = order * math.exp(-2 * posterior.decay * order) * queries * STEEP_SHARE
    return 1 / math.sqrt(posterior.information + added_information + 1)


def choose_batch(
    posterior: AngleGrid, deepest: int, budget: Budget, policy: BatchPolicy = POLICY
) -> dict[int, int]:
    """Return the shots of each power. It fills the budget greedily, and then revises that."""
    powers = _list_candidates(_deepest_useful_power(posterior, deepest, budget.amount))
    search = _BatchSearch(posterior, powers, budget, policy)
    best = search.fill(np.zeros(len(powers), dtype=np.int64))
    for share in REVISIONS:
        revised = search.fill(search.thin(best, share))
        best = min(best, revised, key=search.score)
    return {m: shots for m, shots in zip(powers.tolist(), best.tolist(), strict=True) if shots}


def _deepest_useful_power(posterior: AngleGrid, deepest: int, queries: float) -> int:
    """Return the deepest power that a batch may use, given the cap `deepest`."""
    takes_a_quarter_of_budget = queries / 8
    # The information for each query, order · exp(−2 · decay · order), peaks near this power.
    tells_most_per_query = 1 / (4 * posterior.decay + 1e-12)
    return int(min(deepest, takes_a_quarter_of_budget, tells_most_per_query))


def _list_candidates(deepest: int) -> Integers:
    """Return the powers on offer, ascending."""
    # An exponent of 1 would spread them evenly in ln m. A smaller one favours the deep powers.
    scattered_powers = np.rint((deepest + 1) ** (scatter_evenly(SCATTERED_POWERS) ** 0.6)) - 1
    deepest_four = range(max(deepest - 3, 0), deepest + 1)
    return np.unique([0, *scattered_powers, *deepest_four]).astype(np.int64)


class _BatchSearch:
    """Scores batches, and adds or removes their shots. A batch is the shots of each power.

    The large arrays are in single precision, for speed.
    """

    def __init__(
        self, posterior: AngleGrid, powers: Integers, budget: Budget, policy: BatchPolicy
    ) -> None:
        orders = 2 * powers + 1
        self.prices = budget.price_shots(orders)
        self.queries = budget.amount
        self.thrift = policy.thrift

        deviation = predict_angle_deviation(posterior, powers[-1], budget.amount)
        true_angles = posterior.sample_angles(TRUE_ANGLES)
        # The rivals lie a little less than one deviation apart.
        rival_count = 1.2 * measure_extent(true_angles) / deviation
        rivals = posterior.sample_angles(int(np.clip(rival_count, FEWEST_RIVALS, MOST_RIVALS)))

        def stabilise(angles: Floats) -> Floats:
            """Return t, with the shape (power, angle)."""
            return np.arccos(1 - 2 * posterior.predict_rates(angles, orders).T).astype(
                "f4", order="C"
            )

        # Shape (φ, power, ψ). The overlap is kept just above 0, so that it can be divided out.
        t_difference = stabilise(true_angles).T[..., None] - stabilise(rivals)
        self.overlap = (1.0002 + np.cos(t_difference)) / 2.0002
        self.log_overlap = np.log(self.overlap)

        # The farness and 1 − farness, with the shape (φ, ψ, 2).
        x_squared = ((true_angles[:, None] - rivals) / (policy.near * deviation)) ** 2
        numerators = np.stack([x_squared, np.ones_like(x_squared)], axis=2)
        self.far_and_near = (numerators / (1 + x_squared)[..., None]).astype("f4")

    def score(self, shots: Integers) -> float:
        return float(_log_odds_of_far(self._weigh_rivals(shots).sum(axis=1)))

    def fill(self, shots: Integers) -> Integers:
        """Return a copy with the best shots for their price added, until none is affordable."""
        shots = shots.copy()
        weights = self._weigh_rivals(shots)
        while True:
            is_affordable = self.prices <= self.queries - shots @ self.prices
            if not is_affordable.any():
                return shots
            score_now = _log_odds_of_far(weights.sum(axis=1))
            scores_with_one_more = _log_odds_of_far(self.overlap @ weights)
            gains = (score_now - scores_with_one_more) / self.prices**self.thrift
            gains = _round_relative(gains, gains[is_affordable])
            best = np.argmax(np.where(is_affordable, gains, -np.inf))
            shots[best] += 1
            weights *= self.overlap[:, best, :, None]

    def thin(self, shots: Integers, share: float) -> Integers:
        """Return a copy without its least useful shots, so that `share` of the budget is free."""
        shots = shots.copy()
        while shots @ self.prices > (1 - share) * self.queries:
            weights = self._weigh_rivals(shots)
            used = np.flatnonzero(shots)
            score_now = _log_odds_of_far(weights.sum(axis=1))
            scores_with_one_fewer = _log_odds_of_far((1 / self.overlap[:, used]) @ weights)
            losses = (scores_with_one_fewer - score_now) / self.prices[used]
            worst = used[np.argmin(_round_relative(losses, losses))]
            shots[worst] -= 1
        return shots

    def _weigh_rivals(self, shots: Integers) -> Floats:
        """Return the far and the near part of each rival's weight, with the shape (φ, ψ, 2)."""
        log_weights = shots.astype("f4") @ self.log_overlap
        log_weights -= log_weights.max(axis=1, keepdims=True)
        return np.asarray(np.exp(np.maximum(log_weights, -40))[..., None] * self.far_and_near)


def _log_odds_of_far(summed_weights: Floats) -> Floats:
    """Return the score, from far and near weights that are summed over ψ: shape (φ, …, 2)."""
    far_share = summed_weights[..., 0] / summed_weights.sum(axis=-1)
    mean_share = far_share.mean(axis=0, dtype=float).clip(1e-9, 1 - 1e-9)
    return np.asarray(np.log(mean_share / (1 - mean_share)).round(4))


def _round_relative(values: Floats, reference: Floats) -> Floats:
    """Return the values as shares of the largest reference, to two decimals.

    This keeps the last bits, which differ between processors, from changing a choice.
    """
    return np.asarray((values / abs(reference).max().clip(1e-9)).round(2))
