"""Intervals of one amplitude, on problems, devices and hardware that the prior never saw."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from fit_noise_prior import fit, training_series
from hardware_series import DATA, Sweep, hardware_sweeps
from noise_corpus import HELD_OUT, POWERS, corpus
from timing import Row

from qfusion import fuse
from qfusion.inference.choice import choose_model
from qfusion.inference.decay import noisy, separate
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.prior import FITTED, Constants, Prior

SHOTS, DRAWS = (100, 1000, 10_000), 2
WIDEST = {"incoherent": 0.04, "coherent": 0.04, "twirled": 0.012}


def scored(counts: HitCounts, prior: Prior, truth: np.ndarray, model: str = "decay") -> np.ndarray:
    """For each row: whether it holds the truth, its width, whether it is `good`, and its error."""
    (amplitude, low, high), verdict = (
        separate.estimate_separately(counts, prior, 0.95)
        if model == "decay"
        else noisy.estimate_sweep(counts, prior, 0.95, np.full(len(counts), np.nan))
    )
    held = (low <= truth) & (truth <= high)
    return np.column_stack([held, high - low, verdict == "good", np.abs(amplitude - truth)])


def simulated(constants: Constants, kind: str, shots: int) -> np.ndarray:
    rng, rows = np.random.default_rng(shots), []
    for each in corpus(HELD_OUT):
        hits = rng.binomial(shots, each.rates[kind].round(10), (DRAWS, len(POWERS))).astype(float)
        prior = Prior(each.floor, twirled=kind == "twirled", constants=constants)
        rows.append(scored(HitCounts(POWERS, 0 * hits + shots, hits), prior, each.amplitude))
    return np.vstack(rows)


def on_hardware(constants: Constants, sweep: Sweep, model: str = "decay") -> np.ndarray:
    """The same columns, and the error of the hit rate at m = 0."""
    counts = HitCounts(sweep.powers, sweep.shots.astype(float), sweep.hits.astype(float))
    direct = np.abs(sweep.hits[:, 0] / sweep.shots[:, 0] - sweep.amplitudes)
    found = scored(counts, Prior(sweep.floor, constants=constants), sweep.amplitudes, model)
    return np.column_stack([found, direct])


def simulated_rows(constants: Constants = FITTED) -> Iterator[Row]:
    corpus(HELD_OUT)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for kind, widest in WIDEST.items():
            found = list(pool.map(partial(simulated, constants, kind), SHOTS))
            held = [each[:, 0].mean() for each in found]
            width, good = np.median(found[1][:, 1]), found[1][:, 2].mean()
            missed = min(held) < 0.93 or width > widest or good < 0.5
            yield Row(
                f"Held-out simulations, {kind}",
                "coverage " + ", ".join(f"{share:.1%}" for share in held),
                "",
                f"median width {width:.4f}, {good:.0%} `good`" + " (missed)" * int(missed),
                f"93%; {widest}; 50%",
            )


def hardware_row(task: str, found: np.ndarray) -> Row:
    held, width, good, error, direct = found.T
    misled = int(np.sum(good * (1 - held)))
    missed = held.mean() < 0.92 or misled or np.median(width) > 0.05 or error.mean() > direct.mean()
    return Row(
        task,
        f"{held.sum():.0f} of {len(held)} hold the truth; mean error {error.mean():.4f}",
        f"mean error {direct.mean():.4f}, m = 0 alone",
        f"median width {np.median(width):.4f}, {misled} wrong and `good`"
        + " (missed)" * int(missed),
        "92%; 0.05; none; no larger",
    )


def measure() -> Iterator[Row]:
    yield from simulated_rows()
    rng, ratios = np.random.default_rng(0), []
    for amplitude in (0.001, 0.002, 0.005, 0.01):
        rates = np.sin(np.arcsin(amplitude**0.5) * np.array([1, 3, 5])) ** 2
        shots = int(np.ceil(10 / rates.sum()))
        found = fuse([0, 1, 2], shots, rng.binomial(shots, rates, (400, 3)), model="decay")
        ratios.append(found.amplitude.mean() / amplitude)
    yield Row(
        "Noiseless a = 0.001, 0.002, 0.005 and 0.01, with 10 hits expected at m = 0, 1, 2",
        "mean estimate over truth: " + ", ".join(f"{ratio:.2f}" for ratio in ratios),
        "",
        "missed" * int(np.abs(np.array(ratios) - 1).max() > 0.2),
        "within 20%",
    )
    if not DATA.exists():
        print(f"The hardware row needs the public runs in {DATA}.")
        return
    sweeps, by_default, alone = hardware_sweeps(), [], []
    for source in dict.fromkeys(sweep.source for sweep in sweeps):
        others = training_series([sweep for sweep in sweeps if sweep.source != source])
        constants = fit(others, FITTED, rounds=1)
        for sweep in (sweep for sweep in sweeps if sweep.source == source):
            model = choose_model(len(sweep.hits), noiseless=False)
            by_default.append(on_hardware(constants, sweep, model))
            alone.append(on_hardware(constants, sweep))
    yield hardware_row("Hardware, by the default model", np.vstack(by_default))
    yield hardware_row("Hardware, each series alone by `decay`", np.vstack(alone))
