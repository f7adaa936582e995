"""Refit inference/references/measured.json on the corpus of channel_corpus.py, in two minutes.

The true amplitudes are given, and each experiment's noise is fitted. The prior's means and
deviations then follow by MacKay's fixed point, weighted as for Student's t so that a few odd
problems do not set them.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
from channel_corpus import Experiment, corpus

from qfusion.inference.binomial import stabilise_rates
from qfusion.inference.references import measured
from qfusion.inference.references.channel import ChannelNoise
from qfusion.inference.references.measured_model import ChannelConstants, MeasuredModel

PASSES, FREEDOM = 12, 4
# The exact rates count as this many shots, far more than a run gives one circuit.
SHOTS = 4e6
# The corpus cannot tell what devices users have. These span errors from a tenth of the typical to
# over ten times it, and readout errors from 0.1% to 15%, within two deviations.
BROAD = {"loss": (0.0, 1.3), "misread": (-3.8, 1.3)}
# Student's t with 4 degrees of freedom has this times its scale as its standard deviation.
SPREAD = 2**0.5


def fitted(
    each: Experiment, constants: ChannelConstants, point: np.ndarray, steps: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The point; how well each unknown is determined, from 0 to 1; and the squared residuals, their
    degrees of freedom, and the pull on φ over the root of the loss with its information."""
    model, shapes = MeasuredModel(each.structure, True, constants), list(each.rates)
    shots, prior = np.full(len(shapes), SHOTS), np.array(constants.deviations)
    seen = stabilise_rates(np.array(list(each.rates.values())) * shots, shots)
    for _ in range(steps):
        (values,), (slopes,), (scatter,) = model.linearise(point[None], shapes, shots)
        loads, variance = slopes[1:] * prior[:, None], scatter + 1 / SHOTS
        covariance = np.linalg.inv(loads / variance @ loads.T + np.eye(len(prior)))
        pull = loads / variance @ (seen - values) - (point[1:] - constants.means) / prior
        step = prior * (covariance @ pull)
        point = point + np.append(0, step / max(1, abs(step).max() / 0.7))
    determined, left = 1 - np.diag(covariance), seen - values - (step / prior) @ loads
    turn = np.linalg.solve(loads.T @ loads + np.diag(variance), slopes[0])
    scale = model.predict_blur(point[None], shapes)[0] / constants.blur
    shift = (slopes[0] @ (left / variance)) / (slopes[0] @ turn + 1e-9) / scale
    sums = [(left**2 / variance).sum(), len(shapes) - determined.sum(), shift]
    return point, determined, np.array([*sums, (slopes[0] @ turn) * scale**2])


def refitted(experiments: list[Experiment]) -> ChannelConstants:
    start = np.array([BROAD.get(name, (0, 0.4)) for name in ChannelNoise._fields])
    constants = ChannelConstants(*start.T, scatter=0.01, blur=1)
    points = [np.append(2 * np.arcsin(e.amplitude**0.5), start[:, 0]) for e in experiments]
    for number in range(PASSES):
        fits = (
            fitted(each, constants, point, 2 if number else 10)
            for each, point in zip(experiments, points, strict=True)
        )
        points, determined, sums = map(np.array, zip(*fits, strict=True))
        apart, scale = points[:, 1:] - constants.means, np.array(constants.deviations)
        weights = (FREEDOM + 1) / (FREEDOM + apart**2 / (scale**2 * determined + 1e-12))
        means = constants.means + (weights * apart).sum(0) / (weights * determined).sum(0)
        deviations = np.sqrt((weights * apart**2).sum(0) / determined.sum(0))
        scatter = constants.scatter * np.median(sums[:, 0] / sums[:, 1].clip(0.1)) ** 0.5
        constants = replace(constants, means=means, deviations=deviations, scatter=scatter)
    # What pulls φ away where the rates fix it best, within which 95% of them lie.
    sharp = sums[:, 3] >= np.median(sums[:, 3])
    blur = np.quantile(abs(sums[sharp, 2]), 0.95) / 1.96
    return ChannelConstants(constants.means, SPREAD * constants.deviations, SPREAD * scatter, blur)


def main() -> None:
    found = refitted(corpus())
    pairs = zip(found.means, found.deviations, strict=True)
    stored = {
        name: BROAD.get(name, [round(mean, 3), float(f"{deviation:.3g}")])
        for name, (mean, deviation) in zip(ChannelNoise._fields, pairs, strict=True)
    } | {name: float(f"{getattr(found, name):.3g}") for name in ("scatter", "blur")}
    lines = ",\n".join(f'  "{name}": {json.dumps(value)}' for name, value in stored.items())
    Path(measured.__file__).with_suffix(".json").write_text(f"{{\n{lines}\n}}\n")
    print(lines)


if __name__ == "__main__":
    main()
