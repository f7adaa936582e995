"""Every method of estimating the amplitude along a sweep, compared on equal terms.

A method is a variant of the circuits, a schedule of Grover powers m, and an estimator.
docs/noise.md#results defines each one. All draw fresh shots from exact hit rates.

A *variant* is a way to compile. `standard` follows the config, `tuned` has every option at its
best, `shortcut` also reflects one qubit only, and `twirled` is `tuned` with Pauli twirling.
A *plan* is the schedule that suits a variant's predicted visibility, which is the share of the
signal that survives the noise. Names in capitals, such as PLANS, are those of the package `tables`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qfusion.arrays import Floats, round_for_sampling
from qfusion.inference.fusion import fuse
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.known_noise.amplitude_posterior import (
    estimate_with_known_noise,
    stack_log_rates,
    stack_outcomes,
)
from qfusion.inference.point_estimates import Amplitudes
from qfusion.inference.sampling import normalise_logs
from qfusion.planning.schedules import Schedule, apportion
from qfusion.store.keys import Keys, seed_for
from qfusion.studies.amplitude.baseline import ResponseLine, fit_response_line
from qfusion.studies.amplitude.fused_sets import summarise_errors
from qfusion.studies.amplitude.spectra import is_band_limited
from qfusion.studies.amplitude.tables import THESIS, TWIRLED

# The oracle sees the exact curves at this many values of t.
ORACLE_POINTS = 4096
# It works on about this many estimates at a time, which bounds its memory.
ORACLE_BLOCK = 256


class MethodScore(NamedTuple):
    summary: dict[str, Any]
    """The method's row of ACCURACY."""
    estimates: pd.DataFrame
    """Its rows of ACCURACY_ESTIMATES."""


@dataclass(frozen=True)
class Trial:
    """The comparison on one device, noise and width.

    Counts and estimates have a row for each repeat and point, one whole sweep after another.
    """

    rates: Mapping[str, pd.DataFrame]
    """Each variant's exact hit rates, with a row for each point and a column for each power."""
    plans: Mapping[str, pd.DataFrame]
    """The rows of PLANS, for each variant but `standard`."""
    truth: Floats
    """The true amplitude at each point."""
    keys: Keys
    """The device, day, width, problem and noise. With `seed`, they fix the shots."""
    seed: int
    shots: int
    """The shots of one estimate, over all its powers."""
    repeats: int
    floor: float
    """The hit rate of a fully mixed state."""
    level: float
    """The share of the intervals that should hold the truth."""
    twirled: bool
    """Whether the circuits of all variants are twirled."""

    def score_methods(self) -> Iterator[MethodScore]:
        """Score the methods on the standard circuits, then the planned ones, then the baseline."""
        powers = tuple(self.rates["standard"].columns)
        even = Schedule(powers, apportion(self.shots, [1] * len(powers)))
        direct = _schedule_power_zero(self.shots)
        yield self._score("direct", direct, self._fuse("standard", direct, "ideal"))
        yield self._score("ideal", even, self._fuse("standard", even, "ideal"))
        yield self._score("shared", even, self._fuse("standard", even, "shared"))
        # The oracle needs the curves between the points, which only a band-limited sweep gives.
        if self.keys["problem"] == THESIS and is_band_limited(self.rates["standard"].to_numpy()):
            yield self._score("oracle", even, self._estimate_as_oracle(even))

        # The baseline runs at equal shots, and at the queries of the even and of the best schedule.
        baseline_budgets = {self.shots, even.queries}
        best_variant = TWIRLED if TWIRLED in self.plans else "tuned"
        for variant in self.plans:
            schedule, estimates = self._follow_plan(variant)
            if variant == best_variant:
                baseline_budgets.add(schedule.queries)
                yield self._score("best", schedule, estimates)
            else:
                yield self._score(variant, schedule, estimates)
        for budget in sorted(baseline_budgets):
            yield self._score_baseline(budget)

    def _follow_plan(self, variant: str) -> tuple[Schedule, Amplitudes]:
        """Estimate by a variant's plan. A plan that keeps to m = 0 has nothing to fuse."""
        plan = self.plans[variant]
        used = plan[plan["shots"] > 0]
        schedule = Schedule(tuple(used["m"]), tuple(used["shots"]))
        if schedule.powers == (0,):
            return schedule, self._rescale(variant, schedule)
        return schedule, self._fuse(variant, schedule, "shared", used["visibility"].to_numpy())

    def _score_baseline(self, shots: int) -> MethodScore:
        """Score m = 0 alone on the tuned circuits, twirled or not, whichever does better."""
        schedule = _schedule_power_zero(shots)
        scores = [
            self._score("direct_rescaled", schedule, self._rescale(variant, schedule))
            for variant in ("tuned", TWIRLED)
            if variant in self.plans
        ]
        return min(scores, key=lambda score: score.summary["mse"])

    def _draw_counts(self, variant: str, schedule: Schedule) -> HitCounts:
        """Draw all repeats. Estimators with the same variant and schedule get the same counts."""
        keys = self.keys | {"variant": variant, "schedule": _format_schedule(schedule)}
        rng = np.random.default_rng(seed_for(self.seed, "accuracy", keys))
        rates = np.tile(self.rates[variant][list(schedule.powers)], (self.repeats, 1))
        shots = np.broadcast_to(schedule.shots, rates.shape)
        hits = rng.binomial(shots, round_for_sampling(rates))
        return HitCounts(np.array(schedule.powers), shots.astype(float), hits.astype(float))

    def _fuse(
        self, variant: str, schedule: Schedule, model: str, visibility: Floats | None = None
    ) -> Amplitudes:
        # Only `shared` learns from a whole sweep, and so must see each repeat alone.
        part_count = self.repeats if model == "shared" else 1
        is_twirled = self.twirled or variant == TWIRLED
        fusions = [
            fuse(
                schedule.powers,
                schedule.shots,
                hits,
                model=model,
                floor=self.floor,
                level=self.level,
                visibility=visibility,
                twirled=is_twirled and model != "ideal",
            )
            for hits in np.split(self._draw_counts(variant, schedule).hits, part_count)
        ]
        return Amplitudes(
            amplitude=np.concatenate([fusion.amplitude for fusion in fusions]),
            low=np.concatenate([fusion.low for fusion in fusions]),
            high=np.concatenate([fusion.high for fusion in fusions]),
        )

    def _rescale(self, variant: str, schedule: Schedule) -> Amplitudes:
        """Estimate from m = 0, corrected by the response of the very model that made the shots."""
        rates = self.rates[variant][0].to_numpy()
        signal = self.truth - self.floor
        line = fit_response_line(rates, signal)
        if line is None:
            # A single amplitude gives no slope, so the calibration's prediction stands in.
            visibility = self.plans[variant]["visibility"].iloc[0]
            baseline = float(np.mean(rates - visibility * signal))
            line = ResponseLine(baseline, visibility)
        counts = self._draw_counts(variant, schedule)
        visibilities = np.array([line.visibility])
        return estimate_with_known_noise(
            counts, line.baseline, visibilities, self.floor, self.level
        )

    def _estimate_as_oracle(self, schedule: Schedule) -> Amplitudes:
        """Return the posterior mean under the exact noisy curves, with a prior that is flat in t.

        No estimator has a lower MSE. It gives no interval.
        """
        curves = np.column_stack([self.truth, self.rates["standard"][list(schedule.powers)]])
        # Padding the spectrum with zeros interpolates the curves exactly.
        size = max(ORACLE_POINTS, len(self.truth))
        dense_curves = np.fft.irfft(np.fft.rfft(curves, axis=0), size, axis=0) * size / len(curves)
        dense_truth = dense_curves[:, 0]
        dense_rates = dense_curves[:, 1:]

        counts = self._draw_counts("standard", schedule)
        # Hits and misses times these logarithms give log-likelihoods, shaped (estimate, t).
        logarithms = stack_log_rates(dense_rates, counts).T
        blocks = np.array_split(stack_outcomes(counts), len(counts) // ORACLE_BLOCK + 1)
        means = np.concatenate(
            [normalise_logs(block @ logarithms) @ dense_truth for block in blocks]
        )
        no_end = np.full_like(means, np.nan)
        return Amplitudes(amplitude=means, low=no_end, high=no_end)

    def _score(self, method: str, schedule: Schedule, estimates: Amplitudes) -> MethodScore:
        labels = {"method": method, "shots": sum(schedule.shots)}
        cost = {"queries": schedule.queries, "schedule": _format_schedule(schedule)}
        repeat, point = np.divmod(np.arange(len(estimates.amplitude)), len(self.truth))
        places = {"repeat": repeat, "point": point, "truth": self.truth[point]}
        return MethodScore(
            summary=labels | cost | summarise_errors(estimates, self.truth),
            estimates=pd.DataFrame(estimates._asdict() | places | labels),
        )


def _schedule_power_zero(shots: int) -> Schedule:
    return Schedule(powers=(0,), shots=(shots,))


def _format_schedule(schedule: Schedule) -> str:
    """Write the shots of each power, as in `0:300 1:300`."""
    pairs = zip(schedule.powers, schedule.shots, strict=True)
    return " ".join(f"{m}:{shots}" for m, shots in pairs)
