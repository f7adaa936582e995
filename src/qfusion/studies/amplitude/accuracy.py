"""Every method of estimating the amplitude, on equal terms. docs/noise.md defines them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qfusion.arrays import Floats, for_drawing
from qfusion.inference.fusion import fuse
from qfusion.inference.hit_counts import HitCounts
from qfusion.inference.known_noise.amplitude_posterior import given_noise, log_rates, outcomes
from qfusion.inference.response import Amplitudes, normalised
from qfusion.planning.schedules import Schedule, apportion
from qfusion.store.keys import Keys, seed_for
from qfusion.studies.amplitude.baseline import fitted_response
from qfusion.studies.amplitude.fused_sets import error_summary
from qfusion.studies.amplitude.tables import THESIS, TWIRLED

# The oracle sees the exact curves at this many values of t.
ORACLE_POINTS = 4096


@dataclass(frozen=True)
class Trial:
    """Fresh shots from exact hit rates. `rates[variant]` has a row a point and a column a power."""

    rates: Mapping[str, pd.DataFrame]
    plans: Mapping[str, pd.DataFrame]
    truth: Floats
    keys: Keys
    seed: int
    shots: int
    repeats: int
    floor: float
    level: float
    twirled: bool

    def methods(self) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
        """Each method's row of errors, and the estimates behind it."""
        powers = tuple(self.rates["standard"].columns)
        even = Schedule(powers, apportion(self.shots, [1] * len(powers)))
        direct = Schedule((0,), (self.shots,))
        yield self._scored("direct", direct, self._fused("standard", direct, "ideal"))
        yield self._scored("ideal", even, self._fused("standard", even, "ideal"))
        yield self._scored("shared", even, self._fused("standard", even, "shared"))
        # The oracle needs the curves between the points, which only a band-limited sweep gives.
        top = np.fft.rfft(self.rates["standard"], axis=0)[-1]
        if self.keys["problem"] == THESIS and np.abs(top).max() < 1e-9:
            yield self._scored("oracle", even, self._oracle(even))
        budgets = {self.shots, even.queries}
        best_variant = TWIRLED if TWIRLED in self.plans else "tuned"
        for variant, plan in self.plans.items():
            used = plan[plan["shots"] > 0]
            planned = Schedule(tuple(used["m"]), tuple(used["shots"]))
            if planned.powers == (0,):
                found = self._rescaled(variant, planned)
            else:
                found = self._fused(variant, planned, "shared", used["visibility"].to_numpy())
            if variant == best_variant:
                budgets.add(planned.queries)
            yield self._scored("best" if variant == best_variant else variant, planned, found)
        for budget in sorted(budgets):
            yield self._score_baseline(Schedule((0,), (budget,)))

    def _score_baseline(self, alone: Schedule) -> tuple[dict[str, Any], pd.DataFrame]:
        """Score m = 0 alone on the tuned circuits, twirled or not, whichever does better."""
        variants = [variant for variant in ("tuned", TWIRLED) if variant in self.plans]
        scored = [
            self._scored("direct_rescaled", alone, self._rescaled(variant, alone))
            for variant in variants
        ]
        return min(scored, key=lambda row_and_estimates: row_and_estimates[0]["mse"])

    def _draw(self, variant: str, schedule: Schedule) -> HitCounts:
        """The same variant and schedule give the same counts, so estimators meet on equal ones."""
        keys = self.keys | {"variant": variant, "schedule": _written(schedule)}
        rng = np.random.default_rng(seed_for(self.seed, "accuracy", keys))
        rates = np.tile(self.rates[variant][list(schedule.powers)], (self.repeats, 1))
        shots = np.broadcast_to(schedule.shots, rates.shape)
        hits = rng.binomial(shots, for_drawing(rates))
        return HitCounts(np.array(schedule.powers), shots.astype(float), hits.astype(float))

    def _fused(
        self, variant: str, schedule: Schedule, model: str, visibility: Floats | None = None
    ) -> Amplitudes:
        options: dict[str, Any] = {
            "floor": self.floor,
            "level": self.level,
            "visibility": visibility,
            "twirled": self.twirled or variant == TWIRLED,
        }
        # Only `shared` learns from a sweep, and so must see each repeat alone.
        parts = self.repeats if model == "shared" else 1
        sweeps = np.split(self._draw(variant, schedule).hits, parts)
        found = [fuse(*schedule, hits, model=model, **options) for hits in sweeps]
        return Amplitudes(*np.hstack([(f.amplitude, f.low, f.high) for f in found]))

    def _rescaled(self, variant: str, schedule: Schedule) -> Amplitudes:
        """m = 0, with the offset and visibility of the very noise model that made the shots."""
        rates, signal = self.rates[variant][0].to_numpy(), self.truth - self.floor
        predicted = self.plans[variant]["visibility"].iloc[0]
        offset = float(np.mean(rates - predicted * signal))
        baseline, visibility = fitted_response(rates, signal) or (offset, predicted)
        counts = self._draw(variant, schedule)
        return given_noise(counts, baseline, np.array([visibility]), self.floor, self.level)

    def _oracle(self, schedule: Schedule) -> Amplitudes:
        """The posterior mean under the exact noisy curves: no estimator has a lower MSE."""
        size = max(ORACLE_POINTS, len(self.truth))
        curves = np.column_stack([self.truth, self.rates["standard"][list(schedule.powers)]])
        dense = np.fft.irfft(np.fft.rfft(curves, axis=0), size, axis=0) * size / len(curves)
        counts = self._draw("standard", schedule)
        table = log_rates(dense[:, 1:], counts).T
        blocks = np.array_split(outcomes(counts), len(counts) // 256 + 1)
        mean = np.concatenate([normalised(block @ table) @ dense[:, 0] for block in blocks])
        return Amplitudes(mean, mean * np.nan, mean * np.nan)

    def _scored(
        self, method: str, schedule: Schedule, found: Amplitudes
    ) -> tuple[dict[str, Any], pd.DataFrame]:
        labels = {"method": method, "shots": sum(schedule.shots)}
        repeat, point = np.divmod(np.arange(len(found.amplitude)), len(self.truth))
        places = {"repeat": repeat, "point": point, "truth": self.truth[point]}
        cost = {"queries": schedule.queries, "schedule": _written(schedule)}
        estimates = pd.DataFrame(found._asdict() | places | labels)
        return labels | cost | error_summary(found, self.truth), estimates


def _written(schedule: Schedule) -> str:
    return " ".join(f"{m}:{shots}" for m, shots in zip(*schedule, strict=True))
