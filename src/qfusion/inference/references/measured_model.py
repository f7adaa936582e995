"""What the noise channel predicts for some circuits, and how far to trust it.

channel.py gives the hit rate of each `Shape` of circuit. This module adds the priors of the
channel's unknowns, its derivatives, and the errors that it leaves out. "The map" in
docs/references.md lists the fitted numbers.

A *point* is one guess at everything that is unknown: the angle φ = 2θ, followed by the fields of
`ChannelNoise`. An array of `points` has the shape (point, unknown). Hit rates are predicted as
z = 2·arcsin √p, in which N shots have the variance 1/N.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from qfusion.arrays import Floats
from qfusion.inference.binomial import stabilise_rates
from qfusion.inference.prior import FITTED as DECAY_CONSTANTS
from qfusion.inference.references.channel import ChannelNoise, Structure, hit_rates, losses
from qfusion.inference.shapes import POWER, Shape

# The places of φ and of the noise in a point.
ANGLE = 0
NOISE = slice(1, None)
# Derivatives are forward differences over this step.
DIFFERENCE_STEP = 1e-6
# Even a circuit without gates has the scatter of one that loses this share of its shots.
LEAST_LOST_SHARE = 0.02
# The priors were fitted on twirled circuits, so others borrow from the model of docs/model.md.
# That shifts φ by 2·coherent, adds half that variance for A, and triples both one time in six. A
# normal of twice its size has the same 95% interval.
UNTWIRLED_BLUR = 4 * DECAY_CONSTANTS.coherent


@dataclass(frozen=True)
class ChannelConstants:
    """The numbers that tools/fit_channel_prior.py fits, and stores in measured.json."""

    means: Sequence[float]
    """The mean of the normal prior of each field of `ChannelNoise`."""
    deviations: Sequence[float]
    """The standard deviation of each of those priors."""
    scatter: float
    """The channel's own error in z, for a circuit that has lost all of its shots. It grows as the
    root of the share that is lost."""
    blur: float
    """The error of φ that no count shows, over the root of the share that an iteration loses."""


def _load_constants() -> ChannelConstants:
    """Read a mean and a deviation for each unknown, and two plain numbers.

    The file has the form {"loss": [0.0, 1.3], …, "scatter": 0.0013, "blur": 0.0024}.
    """
    stored = json.loads(Path(__file__).with_name("measured.json").read_bytes())
    priors = [stored[name] for name in ChannelNoise._fields]
    return ChannelConstants(
        means=[mean for mean, _ in priors],
        deviations=[deviation for _, deviation in priors],
        scatter=stored["scatter"],
        blur=stored["blur"],
    )


FITTED = _load_constants()


class Linear(NamedTuple):
    """The model near some points, to first order."""

    values: Floats
    """z at each point: (point, shape)."""
    slopes: Floats
    """The derivatives of z: (point, unknown, shape)."""
    scatter: Floats
    """The variance of z that more shots do not remove: (point, shape)."""


@dataclass(frozen=True)
class MeasuredModel:
    """The channel of one compiled problem. Wherever it takes `shots`, they are (shape,)."""

    structure: Structure
    twirled: bool = True
    constants: ChannelConstants = FITTED

    def predict_values(self, points: Floats, shapes: Sequence[Shape], shots: Floats) -> Floats:
        """Return the z that the expected hits of each circuit would give: (point, shape)."""
        rates = hit_rates(points[:, ANGLE], points[:, NOISE], shapes, self.structure)
        return stabilise_rates(rates * shots, shots)

    def linearise(self, points: Floats, shapes: Sequence[Shape], shots: Floats) -> Linear:
        point_count, unknown_count = points.shape
        # Each point is evaluated as it is, and then once with each unknown nudged.
        nudges = DIFFERENCE_STEP * np.eye(unknown_count + 1, unknown_count, k=-1)
        trials = (points[:, None] + nudges).reshape(-1, unknown_count)
        trial_values = self.predict_values(trials, shapes, shots)
        trial_values = trial_values.reshape(point_count, len(nudges), -1)

        values = trial_values[:, 0]
        return Linear(
            values=values,
            slopes=(trial_values[:, 1:] - values[:, None]) / DIFFERENCE_STEP,
            scatter=self._predict_scatter(points, shapes, values),
        )

    def predict_lost_share(self, points: Floats, shapes: Sequence[Shape]) -> Floats:
        """Return the share of shots that meet an error in their gates: (point, shape)."""
        return np.asarray(-np.expm1(-losses(points[:, NOISE], shapes, self.structure)))

    def predict_blur(self, points: Floats, shapes: Sequence[Shape]) -> Floats:
        """Return the standard deviation of φ that coherent errors leave: (point,).

        It grows with the loss of the part that the circuits repeat: an iteration, or only A.
        """
        is_amplified = any(shape.has_reflection for shape in shapes)
        repeated_part = Shape(POWER, 1) if is_amplified else Shape(POWER, 0)
        size = self.constants.blur if self.twirled else UNTWIRLED_BLUR
        return np.asarray(size * np.sqrt(self.predict_lost_share(points, [repeated_part])[:, 0]))

    def _predict_scatter(self, points: Floats, shapes: Sequence[Shape], values: Floats) -> Floats:
        """Return `Linear.scatter`, a variance. `values` is the predicted z: (point, shape)."""
        lost_share = self.predict_lost_share(points, shapes)
        scatter = self.constants.scatter**2 * lost_share.clip(LEAST_LOST_SHARE)
        if self.twirled:
            return scatter

        # Without twirls, coherent errors add up in step, and so grow with the loss itself.
        # Their size is borrowed from the constant `scatter` of docs/model.md.
        coherent_error = 2 * DECAY_CONSTANTS.scatter * lost_share
        # And a readout errs more on one value than on the other. That is allowed to move z by the
        # error of one qubit over sin z, which is capped near hit rates of 0 and 1.
        twice_qubit_error = expit(ChannelNoise(*points[:, NOISE].T).misread)
        readout_error = twice_qubit_error[:, None] / np.sin(values).clip(0.1) / 2
        return np.asarray(scatter + coherent_error**2 + readout_error**2)
