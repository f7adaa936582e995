"""A race of amplitude estimators, by error against queries. All of them draw on the same circuits.

A *track* is one amplitude sin²θ on one device, and an *entrant* is an estimator. In a *trial*, an
entrant gets a `Runner` that runs the track's circuits and counts their cost. A shot at Grover
power m makes 2m+1 *queries* of the state preparation.

`suite.py` makes the problems and their circuits, and docs/glossary.md defines the other terms.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from qfusion.arrays import Integers, round_for_sampling
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.engine.inputs.exact import hit_rates
from qfusion.inference.response import fit_decay
from qfusion.planning.adaptive import adapt
from qfusion.studies.amplitude import tanaka
from qfusion.studies.amplitude.chebae import run_chebae
from qfusion.studies.amplitude.fused_sets import holds_truth
from qfusion.studies.amplitude.suite import Case, make_suite_problem

# The suite's families of problems that make the tracks on a noisy device.
FAMILIES = ("expectation", "european_call")
# The queries that a trial aims at.
BUDGETS = (1000, 4000, 16_000, 64_000)
# A trial is given up beyond this many times its budget of queries, or beyond this many calls.
MOST_OVERSPENDING = 30
MOST_CALLS = 5000
# Circuits with less predicted visibility are not simulated. They give the hits of a mixed state.
LEAST_VISIBILITY = 0.02
# A device of at most this many qubits is a noisy one, and keeps a signal only on narrow problems.
SMALL_DEVICE_QUBITS = 5
# A perfect device gets this many times the trials of a noisy one.
IDEAL_TRIAL_FACTOR = 4
# ChebAE's paper fits its cost at 95% as about 4.5/ε oracle calls, each of two queries.
CHEBAE_QUERIES_TIMES_EPSILON = 9


class EndlessError(Exception):
    """A trial has cost too much, and is given up."""


@dataclass(frozen=True)
class Track:
    truth: float
    """The true amplitude."""
    floor: float
    """The hit rate of a fully mixed state."""
    rate: Callable[[int], float]
    """Gives the exact hit rate at a power."""
    noisy: bool
    decay: float = 0
    """The κ of the visibility exp(−κm), as the calibration predicts it."""


@dataclass
class Runner:
    """Runs the circuits of one trial, and counts what they cost."""

    track: Track
    budget: int
    rng: np.random.Generator
    queries: int = 0
    calls: int = 0

    def coins(self, degree: int, shots: int) -> int:
        """Toss the coins of a Chebyshev degree, as `chebae.py` defines them, and return the heads.

        Those of degree 2m+1 are the hits of power m. Only a perfect device has even degrees.
        """
        self.queries += degree * shots
        self.calls += 1
        if self.queries > MOST_OVERSPENDING * self.budget or self.calls > MOST_CALLS:
            raise EndlessError
        if degree % 2 == 1:
            rate = self.track.rate(degree // 2)
        else:
            theta = math.asin(math.sqrt(self.track.truth))
            rate = math.cos(degree * theta) ** 2
        return int(self.rng.binomial(shots, round_for_sampling(rate)))

    def __call__(self, powers: Integers, shots: Integers) -> list[int]:
        """Return the hits of each power."""
        return [
            self.coins(2 * int(m) + 1, int(power_shots))
            for m, power_shots in zip(powers, shots, strict=True)
        ]


Entrant = Callable[[Runner], tuple[float, float, float]]
"""An entrant aims at the runner's budget. It returns the amplitude, and its 95% interval's ends."""


def make_tracks(calibration: Calibration, layers: Layers, seed: int, trials: int) -> list[Track]:
    """Return a track for each trial on one device.

    On a perfect device, sin θ is spread evenly over (0.1, 0.9). On a noisy one, the problems of
    FAMILIES take turns.
    """
    if calibration.is_ideal:
        count = IDEAL_TRIAL_FACTOR * trials
        sines = 0.1 + 0.8 * (np.arange(count) + 0.5) / count
        return [make_perfect_track(sine**2) for sine in sines]

    qubits = 3 if calibration.room <= SMALL_DEVICE_QUBITS else 4
    # A track takes only exact rates from its case. The runner draws the shots.
    unused_rng = np.random.default_rng(0)
    tracks = []
    for family in FAMILIES:
        problem = make_suite_problem(family, qubits, seed)
        tracks.append(make_device_track(Case(problem, calibration, layers, seed, unused_rng)))
    return [tracks[trial % len(tracks)] for trial in range(trials)]


def make_perfect_track(truth: float) -> Track:
    theta = math.asin(math.sqrt(truth))
    return Track(truth, floor=0.5, rate=lambda m: math.sin((2 * m + 1) * theta) ** 2, noisy=False)


def make_device_track(case: Case) -> Track:
    """Make a track from the compiled and twirled circuits that `qfusion.estimate` would run."""
    experiment = case.experiment
    prediction = case.powers.prediction
    _, decay = fit_decay(prediction.powers, prediction.visibility)

    @cache
    def simulate_rate(m: int) -> float:
        if m > 0 and case.powers.visibility(np.array([m]))[0] < LEAST_VISIBILITY:
            return case.problem.floor
        instances, _, measured_qubits = experiment.twirl_circuit(
            experiment.compiler.circuit(m), round_number=0
        )
        simulation = case.simulator.simulate(instances)
        probabilities = simulation.undo_flips(np.asarray(simulation.probabilities))
        # The outcomes are in the order of the measured bits, and not in that of the qubits.
        objective_bits = tuple(measured_qubits.index(qubit) for qubit in case.problem.objective)
        problem_as_read = replace(case.problem, objective=objective_bits)
        return float(hit_rates(problem_as_read, instances.template, probabilities).mean())

    return Track(case.truth, floor=case.problem.floor, rate=simulate_rate, noisy=True, decay=decay)


def estimate_by_qfusion(runner: Runner) -> tuple[float, float, float]:
    """Run `qfusion.adapt`. A device gets few rounds, since there each round is a wait."""
    options: dict[str, Any]
    if runner.track.noisy:
        options = {"rounds": 4, "twirled": True, "floor": runner.track.floor}
    else:
        options = {"rounds": 100, "model": "ideal", "max_power": 2048}
    estimate = adapt(runner, queries=runner.budget, **options)
    return estimate.amplitude, estimate.low, estimate.high


def estimate_by_sampling(runner: Runner) -> tuple[float, float, float]:
    """Spend the whole budget at m = 0, and give the share of hits with a normal interval."""
    share = runner.coins(1, runner.budget) / runner.budget
    reach = ndtri(0.975) * math.sqrt(share * (1 - share) / runner.budget)
    return share, share - reach, share + reach


def estimate_by_chebae(runner: Runner) -> tuple[float, float, float]:
    """Run ChebAE to the precision that should cost about the budget."""
    epsilon = CHEBAE_QUERIES_TIMES_EPSILON / runner.budget
    low, high = run_chebae(runner.coins, epsilon, delta=0.05, odd_only=runner.track.noisy)
    # Its interval is for sin θ.
    return ((low + high) / 2) ** 2, low**2, high**2


def estimate_by_tanaka(runner: Runner) -> tuple[float, float, float]:
    """Run Tanaka's method. Its depth follows from the calibration, which no other is told."""
    powers, shots = tanaka.choose_schedule(runner.budget, runner.track.decay)
    hits = np.array(runner(powers, shots))
    return tanaka.estimate_with_decay(powers, shots, hits, runner.track.floor, level=0.95)


ENTRANTS: Mapping[str, Entrant] = {
    "qfusion": estimate_by_qfusion,
    "direct": estimate_by_sampling,
    "chebae": estimate_by_chebae,
    "tanaka": estimate_by_tanaka,
}


def race(
    tracks: Sequence[Track], entrants: Mapping[str, Entrant], rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """Yield a row of RIVALS for each entrant and budget, from one trial on each track."""
    for method, entrant in entrants.items():
        for budget in BUDGETS:
            finished = _run_trials(entrant, tracks, budget, rng)
            errors = (finished["amplitude"] - finished["truth"]).abs()
            holds = holds_truth(finished["low"], finished["high"], finished["truth"])
            yield {
                "method": method,
                "budget": budget,
                "trials": len(tracks),
                "unfinished": len(tracks) - len(finished),
                "queries": finished["queries"].mean(),
                "median_error": errors.median(),
                "error_95": errors.quantile(0.95),
                "coverage": holds.mean(),
            }


def _run_trials(
    entrant: Entrant, tracks: Sequence[Track], budget: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Run a trial on each track, and return a row for each one that was not given up."""
    rows = []
    for track in tracks:
        runner = Runner(track, budget, rng)
        try:
            amplitude, low, high = entrant(runner)
        except EndlessError:
            continue
        rows.append((amplitude, low, high, track.truth, runner.queries))
    return pd.DataFrame(rows, columns=["amplitude", "low", "high", "truth", "queries"], dtype=float)
