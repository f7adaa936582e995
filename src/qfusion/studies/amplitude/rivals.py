"""A race of estimators, by error against queries. All of them draw on the same circuits."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from qfusion.arrays import Integers, for_drawing
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.engine.inputs.problems import hit_rates
from qfusion.inference.response import decay_of
from qfusion.planning.adaptive import adapt
from qfusion.studies.amplitude import tanaka
from qfusion.studies.amplitude.chebae import chebae
from qfusion.studies.amplitude.fused_sets import holds_truth
from qfusion.studies.amplitude.suite import Case, suite_problem

FAMILIES = ("expectation", "european_call")
BUDGETS = (1000, 4000, 16_000, 64_000)
# A run that has made this many times its budget of queries, or this many calls, did not end.
PATIENCE, MOST_CALLS = 30, 5000
# Circuits with less predicted visibility are not simulated. They give the hits of a mixed state.
DEAD = 0.02


class EndlessError(Exception):
    """The run is given up."""


@dataclass(frozen=True)
class Track:
    """One amplitude, and the hit rate of each power."""

    truth: float
    floor: float
    rate: Callable[[int], float]
    noisy: bool
    decay: float = 0
    """The κ that the calibration predicts."""


@dataclass
class Runner:
    """Runs the circuits of one trial, and counts what they cost."""

    track: Track
    budget: int
    rng: np.random.Generator
    queries: int = 0
    calls: int = 0

    def coins(self, degree: int, shots: int) -> int:
        """Of Chebyshev degree 2m+1, the hits of power m. Only a perfect device has even ones."""
        self.queries, self.calls = self.queries + degree * shots, self.calls + 1
        if self.queries > PATIENCE * self.budget or self.calls > MOST_CALLS:
            raise EndlessError
        if degree % 2:
            rate = self.track.rate(degree // 2)
        else:
            rate = math.cos(degree * math.asin(math.sqrt(self.track.truth))) ** 2
        return int(self.rng.binomial(shots, for_drawing(rate)))

    def __call__(self, powers: Integers, shots: Integers) -> list[int]:
        return [self.coins(2 * int(m) + 1, int(n)) for m, n in zip(powers, shots, strict=True)]


Entrant = Callable[[Runner], tuple[float, float, float]]
"""Aims at the runner's budget, and gives the amplitude with its 95% interval."""


def perfect_track(truth: float) -> Track:
    angle = math.asin(math.sqrt(truth))
    return Track(truth, 0.5, lambda m: math.sin((2 * m + 1) * angle) ** 2, noisy=False)


def device_track(case: Case) -> Track:
    """With the compiled, twirled circuits of `qfusion.estimate`."""

    decay = decay_of(*case.powers.prediction[:2])[1]

    @cache
    def rate(m: int) -> float:
        if m and case.powers.visibility(np.array([m]))[0] < DEAD:
            return case.problem.floor
        instances, _, bits = case.experiment.twirl_circuit(case.experiment.compiler.circuit(m), 0)
        run = case.simulator.simulate(instances)
        exact = run.unflipped(np.asarray(run.probabilities))
        as_read = replace(case.problem, objective=tuple(map(bits.index, case.problem.objective)))
        return float(hit_rates(as_read, instances.template, exact).mean())

    return Track(case.truth, case.problem.floor, rate, noisy=True, decay=decay)


def ours(runner: Runner) -> tuple[float, float, float]:
    """Four rounds on a device, where each is a wait. Without noise, as many as it likes."""
    options: dict[str, Any] = {"rounds": 4, "twirled": True, "floor": runner.track.floor}
    if not runner.track.noisy:
        options = {"rounds": 100, "model": "ideal", "max_power": 2048}
    found = adapt(runner, queries=runner.budget, **options)
    return found.amplitude, found.low, found.high


def direct(runner: Runner) -> tuple[float, float, float]:
    share = runner.coins(1, runner.budget) / runner.budget
    reach = ndtri(0.975) * math.sqrt(share * (1 - share) / runner.budget)
    return share, share - reach, share + reach


def chebyshev(runner: Runner) -> tuple[float, float, float]:
    # The paper's fit of its cost at 95% is about 4.5/ε oracle calls, each of two queries.
    low, high = chebae(runner.coins, 9 / runner.budget, 0.05, odd_only=runner.track.noisy)
    return ((low + high) / 2) ** 2, low**2, high**2


def with_decay(runner: Runner) -> tuple[float, float, float]:
    """Its depth follows from the calibration, which the others are not told."""
    powers, shots = tanaka.schedule(runner.budget, runner.track.decay)
    return tanaka.tanaka(powers, shots, np.array(runner(powers, shots)), runner.track.floor, 0.95)


ENTRANTS: Mapping[str, Entrant] = {
    "qfusion": ours,
    "direct": direct,
    "chebae": chebyshev,
    "tanaka": with_decay,
}


def race(
    tracks: Sequence[Track], entrants: Mapping[str, Entrant], rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """One trial on each track. Errors are of the runs that ended."""
    for method, entrant in entrants.items():
        for budget in BUDGETS:
            trials = []
            for track in tracks:
                runner = Runner(track, budget, rng)
                try:
                    trials.append((*entrant(runner), track.truth, runner.queries))
                except EndlessError:
                    continue
            runs = pd.DataFrame(
                trials, columns=["amplitude", "low", "high", "truth", "queries"], dtype=float
            )
            errors = (runs["amplitude"] - runs["truth"]).abs()
            yield {
                "method": method,
                "budget": budget,
                "trials": len(tracks),
                "unfinished": len(tracks) - len(runs),
                "queries": runs["queries"].mean(),
                "median_error": errors.median(),
                "error_95": errors.quantile(0.95),
                "coverage": holds_truth(runs["low"], runs["high"], runs["truth"]).mean(),
            }


def tracks_on(calibration: Calibration, layers: Layers, seed: int, trials: int) -> list[Track]:
    """On a perfect device, four times the trials, with sin θ spread evenly over (0.1, 0.9)."""
    if calibration.is_ideal:
        sines = 0.1 + 0.8 * (np.arange(4 * trials) + 0.5) / (4 * trials)
        return [perfect_track(sine**2) for sine in sines]
    # A small device is a noisy one, and keeps a signal only on fewer qubits.
    qubits, unused = 3 + (calibration.room > 5), np.random.default_rng(0)
    problems = [suite_problem(family, qubits, seed) for family in FAMILIES]
    distinct = [device_track(Case(each, calibration, layers, seed, unused)) for each in problems]
    return [distinct[trial % len(distinct)] for trial in range(trials)]
