"""What further shots would tell of the angle, in a run that also measures its noise.

The amplitude is sin²(φ/2). A *shape* is a kind of circuit: a power or a reference. A *point* is one
possible truth: φ, followed by the fields of `ChannelNoise`. A shape's *value* is 2·arcsin √p for
its hit rate p, so that N shots measure it with the variance 1/N.

Near each point the values are linear in φ and the noise. That gives the variance of φ on its own
peak, with the noise integrated out. To it is added the chance of each *rival*, a distant angle with
much the same values, times its squared distance. See "The plan" in docs/references.md.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.inference.angle_grids import even_angles
from qfusion.inference.references.measured import Posterior
from qfusion.inference.references.measured_model import Linear, MeasuredModel
from qfusion.inference.shapes import Shape
from qfusion.planning.angle_errors import AngleVariances, amplitude_deviation

# The risk is the mean of the variance to this power, so that a few hard angles do not rule it.
EMPHASIS = 0.5
# Plans take the prior of the noise to be this much wider than it is, and so lean on references.
CAUTION = 2
# The model's values depend slightly on the number of shots. A forecast takes this many.
TYPICAL_SHOTS = 300.0
# In telling peaks apart, the value of a circuit that has lost all signal is known this well.
LOST_VALUE_DEVIATION = 0.08
# The bounds on the number of rivals, which lie evenly from 0 to π.
FEWEST_RIVALS = 64
MOST_RIVALS = 1024
# A posterior is represented by this many points.
POSTERIOR_POINTS = 16


class _MainPeak(NamedTuple):
    variance: Floats
    """The variance of φ on its own peak: (point,)."""
    gains: Floats
    """How far a change in a shape's value moves φ, for each of its shots: (point, shape)."""


class _Rivals(NamedTuple):
    distance: Floats
    """The Bhattacharyya distance from the point that one shot adds: (point, rival, shape)."""
    penalty: Floats
    """What a rival adds to the variance of φ while nothing rules it out: (point, rival)."""
    doubt: Floats
    """The variance of a value that the unknown noise leaves: (point, shape)."""


class Forecast:
    """What further shots would tell if the truth were one of some points. It is never changed.

    Args:
        model: How the values depend on φ and the noise.
        shapes: The shapes on offer. Every array of shots has one entry for each.
        points: Equally likely truths, one in each row.
        spent: The shots so far.
        caution: The factor by which the prior of the noise is widened.
    """

    def __init__(
        self,
        model: MeasuredModel,
        shapes: Sequence[Shape],
        points: Floats,
        spent: Floats,
        caution: float = CAUTION,
    ) -> None:
        self.model = model
        self.shapes = shapes
        self.points = points
        self.spent = spent
        self.caution = caution
        self._angles = points[:, 0]
        self._typical_shots = np.full(len(shapes), TYPICAL_SHOTS)

    def variances(self, shots: Floats, *, one_peak: bool = False) -> AngleVariances:
        """Return the variance of φ at each point after these further shots.

        Unless `one_peak`, each rival adds penalty·exp(−Σ distance·w). The sum runs over the shapes,
        whose N shots count as w = N / (1 + N·doubt).
        """
        total_shots = self.spent + shots
        variance, gains = self._solve_main_peak(total_shots)
        gradient = -(gains**2)
        if one_peak:
            return AngleVariances(variance, gradient)

        distance, penalty, doubt = self._rivals
        damping = 1 / (1 + total_shots * doubt)
        total_distance = distance @ (total_shots * damping)[..., None]
        from_rivals = penalty * np.exp(-np.minimum(total_distance, 60))[..., 0]
        return AngleVariances(
            variance=variance + from_rivals.sum(axis=1),
            gradient=gradient - (from_rivals[:, None] @ distance)[:, 0] * damping**2,
        )

    def risk(self, shots: Floats) -> float:
        """Return the score of these further shots, which a plan makes as low as it can."""
        return float(np.mean(self.variances(shots).variance ** EMPHASIS))

    def deviation(self, shots: Floats, *, one_peak: bool) -> float:
        """Return the root-mean-square error of the amplitude after these further shots."""
        return amplitude_deviation(self._angles, self.variances(shots, one_peak=one_peak).variance)

    def bias(self, shots: Floats) -> float:
        """Return the part of the main peak's `deviation` that is not shot noise."""
        total_shots = self.spent + shots
        variance, gains = self._solve_main_peak(total_shots)
        from_shots = gains**2 @ total_shots
        return amplitude_deviation(self._angles, (variance - from_shots).clip(0))

    def influence(self) -> tuple[Floats, float]:
        """Split the error that the shots so far leave by its sources, as shares of φ's deviation.

        Returns:
            How far one standard error of each shape moves φ, and the part that is not shot noise.
        """
        variance, gains = self._solve_main_peak(self.spent)
        pulls = gains * np.sqrt(self.spent / variance[:, None])
        unexplained = (1 - (pulls**2).sum(axis=1)).clip(0)
        return pulls.mean(axis=0), float(np.sqrt(unexplained.mean()))

    def _solve_main_peak(self, total_shots: Floats) -> _MainPeak:
        """Solve the linear model at every point.

        N shots count as w = N / (1 + N·scatter). The unknowns then have the precision matrix
        P = 1 + loads·diag(w)·loadsᵀ. φ is the first, so its variance is (P⁻¹)₀₀ + blur².

        `scatter` is the variance of a value that more shots do not remove: (point, shape). With
        g = (P⁻¹·loads)₀ / (1 + N·scatter) as the gains, a further shot lowers the variance by g².
        """
        damping = 1 / (1 + total_shots * self._linear.scatter)
        is_used = total_shots > 0
        used_loads = self._loads[..., is_used]
        effective_shots = (total_shots * damping)[:, None, is_used]
        information = (used_loads * effective_shots) @ used_loads.swapaxes(1, 2)
        identity = np.eye(self._loads.shape[1])
        # The first column of P⁻¹, with the shape (point, unknown, 1).
        covariance = np.linalg.solve(information + identity, identity[None, :, :1])
        return _MainPeak(
            variance=covariance[:, 0, 0] + self._blur**2,
            gains=(covariance.swapaxes(1, 2) @ self._loads)[:, 0] * damping,
        )

    @cached_property
    def _linear(self) -> Linear:
        return self.model.linearise(self.points, self.shapes, self._typical_shots)

    @cached_property
    def _loads(self) -> Floats:
        """What one prior deviation of each unknown adds to each value: (point, unknown, shape).

        The prior deviation of φ is taken as 1.
        """
        noise_deviations = self.caution * np.array(self.model.constants.deviations)
        return np.asarray(self._linear.slopes * np.append(1, noise_deviations)[:, None])

    @cached_property
    def _blur(self) -> Floats:
        """The deviation of φ from coherent errors, which no count shows: (point,)."""
        return self.model.predict_blur(self.points, self.shapes)

    @cached_property
    def _rivals(self) -> _Rivals:
        # The curve of the deepest power has about `order` peaks, each about 2/order wide.
        order = 2 * max(shape.power for shape in self.shapes) + 1
        rivals = even_angles(min(max(4 * order, FEWEST_RIVALS), MOST_RIVALS))
        gaps = self._values_at(rivals) - self._linear.values[:, None]
        offsets = abs(self.points[:, :1] - rivals)
        squared_errors = np.where(offsets > 2 / order, offsets**2, 0)
        return _Rivals(
            # Two normals with the variance 1/N, a gap apart, have the distance N·gap²/8.
            distance=gaps**2 / 8,
            # The rivals that lie on one peak share its penalty.
            penalty=squared_errors * max(order, 16) / len(rivals),
            doubt=LOST_VALUE_DEVIATION**2 * self.model.predict_lost_share(self.points, self.shapes),
        )

    def _values_at(self, angles: Floats) -> Floats:
        """Return the values at other angles under each point's noise: (point, angle, shape)."""
        # Most points share their noise with others, so each distinct noise is evaluated once.
        noises, noise_of_point = np.unique(self.points[:, 1:].round(6), axis=0, return_inverse=True)
        rows = np.column_stack([np.tile(angles, len(noises)), noises.repeat(len(angles), axis=0)])
        values = self.model.predict_values(rows, self.shapes, self._typical_shots)
        return np.asarray(values.reshape(len(noises), len(angles), -1)[noise_of_point])


def forecast_at(posterior: Posterior) -> Forecast:
    """Return the forecast for more shots of the shapes that a posterior has seen."""
    observed = posterior.observed
    points = posterior.draw_points(POSTERIOR_POINTS)
    return Forecast(posterior.model, observed.shapes, points, observed.shots, caution=1)
