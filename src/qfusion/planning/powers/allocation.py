"""Sharing a budget among powers, for the least expected squared error of the amplitude.

The amplitude is a = sin²(φ/2). The Fisher information alone would put every shot on one power,
whose curve repeats, so that other angles (*rival peaks*) fit its counts as well as the true one.
An allocation is therefore scored by its *risk*. For a true angle φ and any other angle ψ,

    D(φ, ψ) = Σ over the powers of  shots · −ln(√(p(φ)·p(ψ)) + √((1 − p(φ))·(1 − p(ψ))))
    risk    = Σ over φ of  the mean of (cos φ − cos ψ)² over ψ, with weights exp(−D(φ, ψ))

where p is a power's hit rate, and D is the Bhattacharyya distance between the two angles' counts.
Near φ the weights have four times the variance of the Cramér–Rao bound. Far from it they are close
to the chance of each rival peak. If the noise must be learned from the same counts, the variance
that this costs is added. outlook.py gives that variance, the candidate powers and the angles.
"""

import numpy as np

from qfusion.arrays import Booleans, Floats, Integers
from qfusion.inference.response import swing
from qfusion.planning.powers.outlook import LARGEST_GRID, Outlook
from qfusion.planning.schedules import apportion

# The scale of every estimate rests on m = 0, so a first round gives it this share of the shots.
ANCHOR = 0.1
# A circuit is not worth running for less than this share of the shots.
SLIVER = 0.02
# The test of fit needs four powers. A first round with unknown noise gives each two slivers.
TESTED_POWERS = 4
# The grid of angles ψ has at least this many points, and at least this many for each unit of the
# deepest power's order 2m+1.
SMALLEST_GRID = 256
POINTS_PER_ORDER = 6


def allocate(outlook: Outlook, prices: Floats, budget: int, largest_share: float = 1) -> Integers:
    """Return whole shots for each power of the outlook, where one shot costs its entry of `prices`.

    They cost the budget, or less if no power fits in what is left. No power above 0 gets more than
    `largest_share` of the budget.

    It searches twice: first among all powers, and then among those that got enough shots to keep.
    """
    risk = _Risk(outlook, prices, budget)
    least = _least_shares_of_shots(outlook)
    most = np.where(outlook.powers == 0, 1, largest_share)

    all_powers = np.full(len(prices), True)
    shots = _minimise_risk(risk, all_powers, least, most) * budget / prices
    # Powers with a sliver of the shots, or under half a shot, are dropped. The largest never is.
    fewest_shots = min(max(SLIVER * shots.sum(), 0.5), shots.max())
    is_kept = (least > 0) | (shots >= fewest_shots)
    shots = _minimise_risk(risk, is_kept, least, most).round(4) * budget / prices

    if (prices == 1).all():
        return np.array(apportion(budget, shots.tolist()))
    # Rounded shares often give whole shots, and a last bit must not take one away.
    whole_shots = np.floor((shots * budget / (shots @ prices)).round(6)).astype(np.int64)
    # What is left buys one more shot of each power, from the deepest down. The rest goes to m = 0.
    for index in np.flatnonzero(is_kept)[::-1]:
        spare_shots = (budget - whole_shots @ prices) // prices[index]
        whole_shots[index] += spare_shots if outlook.powers[index] == 0 else min(spare_shots, 1)
    return whole_shots


def _least_shares_of_shots(outlook: Outlook) -> Floats:
    """Return the share of the shots that each power must get. Only a first round has any."""
    least = np.zeros(len(outlook.powers))
    if outlook.angles is None:
        if outlook.unknown_noise is not None:
            least[:TESTED_POWERS] = 2 * SLIVER
        least[outlook.powers == 0] = ANCHOR
    return least


class _Risk:
    """The module's risk, as a function of each power's share of one budget."""

    def __init__(self, outlook: Outlook, prices: Floats, budget: int) -> None:
        self.outlook = outlook
        self.with_known_noise = outlook.with_unknown_noise(None)
        self.prices = prices
        self.affordable_shots = budget / prices

        # The grid covers only this share of the angles from 0 to π.
        covered = outlook.extent / np.pi
        # The most Fisher information that a unit of the budget buys, scaled to the grid's span.
        sharpness = np.max((outlook.orders * outlook.visibility) ** 2 / prices) * covered**2
        # The grid must resolve the sharpest peak. Past its limit the shares are those of a smaller
        # budget, which is safe: more shots only make rival peaks rarer.
        scored_budget = min(budget, (LARGEST_GRID / 2) ** 2 / max(sharpness, 1e-9))
        grid_size = max(
            2 * np.sqrt(scored_budget * sharpness),
            POINTS_PER_ORDER * outlook.orders[-1] * covered,
            SMALLEST_GRID,
        )
        grid = outlook.quantiles(int(grid_size))
        true_angles = outlook.true_angles

        overlap = _root_chances(outlook, true_angles) @ _root_chances(outlook, grid).swapaxes(1, 2)
        distance_per_shot = -np.log(overlap.clip(1e-9)).reshape(len(prices), -1)
        # D if one power got the whole budget. Shape (power, φ × ψ).
        self.distance = distance_per_shot * (scored_budget / prices[:, None])
        # Shape (φ, ψ).
        self.loss = (np.cos(true_angles)[:, None] - np.cos(grid)) ** 2

    def evaluate(self, shares: Floats) -> tuple[float, Floats]:
        """Return the logarithm of the risk, and its gradient by the shares."""
        distance = (shares @ self.distance).reshape(self.loss.shape)
        # The cap keeps the exponentials from underflowing, which is slow.
        weights = np.exp(-np.minimum(distance - distance.min(axis=1, keepdims=True), 200))
        weights /= weights.sum(axis=1, keepdims=True)
        mean_loss = (weights * self.loss).sum(axis=1, keepdims=True)
        risk = mean_loss.sum() + 1e-300
        gradient = self.distance @ (weights * (mean_loss - self.loss)).ravel()

        if self.outlook.unknown_noise is not None:
            # A variance of φ adds sin²φ times as much to that of cos φ, and the risk counts it
            # four times.
            scale = 4 * np.sin(self.outlook.true_angles) ** 2
            shots = shares * self.affordable_shots
            learning = self.outlook.variances(shots)
            knowing = self.with_known_noise.variances(shots)
            risk += max(scale @ (learning.variance - knowing.variance), 0)
            gradient += scale @ (learning.gradient - knowing.gradient) * self.affordable_shots
        return np.log(risk), gradient / risk


def _root_chances(outlook: Outlook, angles: Floats) -> Floats:
    """Return √p and √(1 − p) for the hit rates p, with the shape (power, angle, 2)."""
    wave = swing(np.outer(outlook.orders, angles), outlook.floor)
    rates = outlook.floor + outlook.visibility[:, None] * wave
    return np.asarray(np.sqrt(np.stack([rates, 1 - rates], axis=2).clip(0, 1)))


def _minimise_risk(risk: _Risk, is_kept: Booleans, least: Floats, most: Floats) -> Floats:
    """Return each power's best share of the budget. Powers that are not kept get 0.

    A power gets at least the share `least` of the shots, and at most `most` of the budget.
    """
    # It is slow to import, and most runs plan without it.
    from scipy.optimize import minimize

    # The search runs over the kept powers alone. `shares @ embed` puts zeros in for the others.
    embed = np.eye(len(is_kept))[is_kept]
    kept_count = is_kept.sum()

    def objective(shares: Floats) -> tuple[float, Floats]:
        log_risk, gradient = risk.evaluate(shares.clip(0) @ embed)
        return log_risk, gradient[is_kept]

    constraints = [{"type": "eq", "fun": lambda shares: shares.sum() - 1, "jac": np.ones_like}]
    # A row of `surplus` times the shares is a power's shots less its least share of all shots.
    shots_per_unit = 1 / risk.prices
    surplus = (np.diag(shots_per_unit) - np.outer(least, shots_per_unit))[least > 0] @ embed.T
    if len(surplus) > 0:
        constraints.append(
            {"type": "ineq", "fun": lambda shares: surplus @ shares, "jac": lambda _: surplus}
        )

    is_first_round = risk.outlook.angles is None
    solution = minimize(
        objective,
        np.full(kept_count, 1 / kept_count),
        jac=True,
        method="SLSQP",
        bounds=[(0, largest_share) for largest_share in most[is_kept]],
        constraints=constraints,
        options={"ftol": 1e-7 if is_first_round else 1e-3, "maxiter": 80},
    )
    return np.asarray(solution.x.clip(0) @ embed)
