"""Refit the constants of the noise prior, and write src/qfusion/inference/prior.json.

The data are the training parts of the simulated corpus, and the public hardware runs.

- The shape of the noise maximises the posterior density of the true amplitudes.
- `coherent` is the least value at which 95% intervals hold the truth COVERAGE of the time,
  on average over the families of problems and the hardware.
- `twirled_coherent` is measured on the corpus's exact hit rates.
"""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import MISSING, fields, replace
from functools import lru_cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from hardware_series import DATA, Sweep, hardware_sweeps
from noise_corpus import POWERS, TRAINING, corpus
from scipy.special import logsumexp

from qfusion.inference import prior
from qfusion.inference.decay import separate
from qfusion.inference.decay.hypotheses import STRENGTHS, Hypotheses, build_hypotheses
from qfusion.inference.decay.point import PointModel, Terms
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.prior import FITTED, Constants, Prior
from qfusion.inference.sampling import thin_out

NAMES = [field.name for field in fields(Constants) if field.default is MISSING]
SHAPE = [name for name in NAMES if not name.endswith("coherent")]
# More than the 95% that is promised: the margin is for problems and devices unlike these.
COVERAGE = 0.971
# The two ends of what users spend on a circuit, if they mind a small error at all.
SHOTS = (1000, 10_000)
# The amplitude is what matters. The counts' own probability settles what that leaves open.
COUNTS_WEIGHT = 0.1
TERMS = 60


class Series(NamedTuple):
    family: str
    weight: float
    counts: HitCounts
    floor: float
    twirled: bool
    amplitude: float


def training_series(sweeps: Sequence[Sweep]) -> list[Series]:
    """Hardware weighs as much as untwirled simulation, and each of its sources the same."""
    rng, found = np.random.default_rng(0), []
    for each in (each for recipe in TRAINING for each in corpus(recipe)):
        for kind in ("coherent", "twirled")[: 1 + ("twirled" in each.rates)]:
            for shots in SHOTS:
                hits = rng.binomial(shots, each.rates[kind].round(10))[None]
                counts = HitCounts(POWERS, np.full(hits.shape, float(shots)), hits.astype(float))
                found.append(
                    Series(each.family, 1, counts, each.floor, kind == "twirled", each.amplitude)
                )
    total = len(SHOTS) * sum(recipe.size for recipe in TRAINING)
    sources = [sweep.source for sweep in sweeps for _ in sweep.amplitudes]
    for sweep in sweeps:
        weight = total / len(set(sources)) / sources.count(sweep.source)
        counts = HitCounts(sweep.powers, sweep.shots.astype(float), sweep.hits.astype(float))
        for row, amplitude in enumerate(sweep.amplitudes):
            found.append(
                Series("hardware", weight, counts[row : row + 1], sweep.floor, False, amplitude)
            )
    return found


def fit(series: Sequence[Series], constants: Constants, rounds: int) -> Constants:
    constants = replace(constants, twirled_coherent=_twirled_allowance())
    # An allowance is tested hardest where there is least shot noise to hide behind.
    untwirled = [s for s in series if not s.twirled and s.counts.shots.max() > min(SHOTS)]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        mapped = partial(pool.map, chunksize=16)
        for _ in range(rounds):
            constants = shape_step(series, shape_step(series, constants, mapped), mapped)
            constants = _least_allowance(untwirled, constants, mapped)
            print({name: getattr(constants, name) for name in NAMES}, file=sys.stderr)
    return constants


def shape_step(series: Sequence[Series], constants: Constants, mapped: Callable) -> Constants:
    """One step in the constants' logarithms, by the method of Berndt, Hall, Hall and Hausman."""
    nudged = [replace(constants, **{name: getattr(constants, name) * 1.0001}) for name in SHAPE]
    scores = np.array(list(mapped(partial(_log_likelihoods, [constants, *nudged]), series)))
    slopes = np.vstack(np.moveaxis(scores[:, 1:] - scores[:, :1], 2, 0)) / 1e-4
    weights = np.outer([COUNTS_WEIGHT, 1], [each.weight for each in series]).ravel()
    # The added curvature and the limit damp the steps of constants that the data hardly fix.
    curvature = (slopes.T * weights) @ slopes + 40 * np.eye(len(SHAPE))
    # Whole steps overshoot, since hardware series weigh far more than they are many.
    steps = np.exp(np.linalg.solve(curvature, weights @ slopes).clip(-0.3, 0.3) / 3)
    values = {n: _short(getattr(constants, n) * step) for n, step in zip(SHAPE, steps, strict=True)}
    return replace(constants, **values)


def _log_likelihoods(trials: Sequence[Constants], series: Series) -> list[tuple[float, float]]:
    """ln p(counts | true amplitude) and ln p(true amplitude | counts), for each trial."""

    def at_truth(terms: Terms) -> np.ndarray:
        score = (series.amplitude - terms.mean) / terms.deviation
        return terms.log_weight - score**2 / 2 - np.log(terms.deviation)

    def terms_at(model: PointModel, places: np.ndarray) -> Terms:
        hypothesis, strength, cell = places
        return model.evaluate_terms(counts, hypothesis, strength[:, None], cell)

    counts = series.counts
    noises = [_hypotheses(c, tuple(counts.powers), series.floor, series.twirled) for c in trials]
    model = PointModel(counts, noises[0], series.floor)
    # The sum is over the cells near the truth, and then over the terms that carry its weight.
    cells = np.argsort(np.abs(model.angles - np.arccos(1 - 2 * series.amplitude)))[:11]
    places = np.reshape(np.meshgrid(range(1, len(model.noise.mean)), STRENGTHS, cells), (3, -1))
    places = places[:, np.argsort(-at_truth(terms_at(model, places)))[:TERMS]]
    # The sum over all amplitudes is estimated from a sample of the posterior's terms.
    whole = model.sample_posterior(counts)
    picked, share = thin_out(whole.chances_if_noisy, TERMS)
    places, found = np.hstack([places, np.array(whole[:3])[:, picked]]), []
    boost = whole.log_weight[picked] - terms_at(model, places).log_weight[TERMS:] - np.log(share)
    for noise in noises:
        terms = terms_at(PointModel(counts, noise, series.floor), places)
        joint = logsumexp(at_truth(terms)[:TERMS])
        found.append((joint, joint - logsumexp(terms.log_weight[TERMS:] + boost)))
    return found


@lru_cache(maxsize=256)
def _hypotheses(c: Constants, powers: tuple[int, ...], floor: float, twirled: bool) -> Hypotheses:
    return build_hypotheses(np.array(powers), Prior(floor, twirled=twirled, constants=c))


def _least_allowance(series: Sequence[Series], constants: Constants, mapped: Callable) -> Constants:
    """Coverage moves in jumps, so the value is read off a line through several trials."""
    trials, coverages = constants.coherent * np.geomspace(2 / 3, 3 / 2, 6), []
    for trial in trials:
        held = list(mapped(partial(_holds, replace(constants, coherent=trial)), series))
        coverages.append(pd.Series(held).groupby([each.family for each in series]).mean().mean())
    slope, intercept = np.polyfit(np.log(trials), coverages, 1)
    value = np.exp((COVERAGE - intercept) / max(slope, 1e-3))
    return replace(constants, coherent=_short(np.clip(value, trials[0], trials[-1])))


def _twirled_allowance() -> float:
    """From exact rates: the shift of θ that twirling leaves, over √(1 − e^−κ).

    It is the root mean square, weighted by the information on θ.
    """
    orders, decays, squares, weights = 2 * POWERS + 1, np.geomspace(0.005, 4, 200), [], []
    for each in (each for recipe in TRAINING for each in corpus(recipe) if "twirled" in each.rates):
        phases, kept = (
            orders * np.arcsin(np.sqrt(each.amplitude)),
            np.exp(-np.outer(decays, POWERS)),
        )
        curves = each.floor + kept * (np.sin(phases) ** 2 - each.floor)
        best = np.argmin(((curves - each.rates["incoherent"]) ** 2).sum(axis=1))
        slopes = kept[best] * orders * np.sin(2 * phases)
        change = each.rates["twirled"] - each.rates["incoherent"]
        shift = slopes @ change / (slopes @ slopes)
        # Part of that is the scatter of a finite number of twirls, which has its own constant.
        scatter = np.sum((change - shift * slopes) ** 2) / (len(POWERS) - 1) / (slopes @ slopes)
        squares.append((shift**2 - scatter) / -np.expm1(-decays[best]))
        weights.append(slopes @ slopes)
    return _short(np.sqrt(np.average(squares, weights=weights)))


def _holds(constants: Constants, series: Series) -> bool:
    own = Prior(series.floor, twirled=series.twirled, constants=constants)
    found, _ = separate.estimate_separately(series.counts, own, 0.95)
    return bool(found.low[0] <= series.amplitude <= found.high[0])


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public data")
    parser.add_argument("--rounds", type=int, default=4)
    args = parser.parse_args()
    found = fit(training_series(hardware_sweeps(args.data)), FITTED, args.rounds)
    text = json.dumps({name: getattr(found, name) for name in NAMES}, indent=2)
    Path(prior.__file__).with_suffix(".json").write_text(text + "\n")


if __name__ == "__main__":
    main()
