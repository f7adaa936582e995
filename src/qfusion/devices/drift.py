"""How calibrations vary from day to day: measuring that, imitating it, and averaging over it.

Values drift by *kind*: the errors of a one-qubit `pulse`, a two-qubit `link` and a `readout`, and
the times `t1` and `t2`. Lengths, frequencies and couplings do not drift. See "Histories" in
docs/devices.md.
"""

import datetime as dt
import math
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist, correlation, fmean, quantiles, stdev
from typing import NamedTuple

from qfusion.devices.calibration import Calibration, Key, Qubits


class Drift(NamedTuple):
    """How the logarithm of a value wanders."""

    spread: float
    """Its standard deviation."""
    memory: float
    """Its correlation with that of the day before."""


# `measure_drift` gives these for the 313 days of ibmq_manila in
# quantumcomputing-lab/reliability-code (CC0).
DRIFT = {
    "pulse": Drift(spread=0.35, memory=0.46),
    "link": Drift(spread=0.27, memory=0.46),
    "t1": Drift(spread=0.25, memory=0.25),
    "t2": Drift(spread=0.19, memory=0.25),
    "readout": Drift(spread=0.35, memory=0.41),
}
# The classifier study repeats a paper whose history had this many days.
SYNTHETIC_DAYS = 43
# No value drifts above this, so no working part comes to look dead.
HIGHEST_DRIFTED = 0.5

# The days that `on_day` makes up.
DAYS = (
    "usual",  # As calibrated.
    "tripled",  # All errors are three times as large.
    "dephased",  # No T2 is above SHORT_T2 seconds.
    "bad_qubits",  # About BAD_SHARE of the qubits, and their links, have ten times the errors.
)
SHORT_T2 = 20e-6
BAD_SHARE = 0.15
# No such day raises an error above this.
WORST_ERROR = 0.4


def _kind_of(key: Key) -> str | None:
    """Return a value's kind, or None if it does not drift."""
    name, qubits = key
    if name in ("t1", "t2"):
        return name
    if name == "readout_error" or name.startswith("prob_meas"):
        return "readout"
    if name.endswith("_error"):
        return "link" if len(qubits) == 2 else "pulse"
    return None


def measure_drift(days: Sequence[Calibration]) -> dict[str, Drift]:
    """Return the drift of each kind, as the mean over its qubits or links.

    `days` must be in the order of their dates, since neighbours count as a day apart.
    """
    drifts_by_kind = defaultdict(list)
    for key in days[0].values:
        name, _ = key
        kind = _kind_of(key)
        # A readout counts once, by its mean error and not by its two rates.
        if kind is None or name.startswith("prob"):
            continue
        values = [day.values.get(key, 0) for day in days]
        # Days on which the value is missing or the part is dead are left out.
        logs = [math.log(value) for value in values if 0 < value < 1]
        if len(set(logs)) > 2:
            drifts_by_kind[kind].append(Drift(stdev(logs), correlation(logs[1:], logs[:-1])))
    return {
        kind: Drift(spread=fmean(d.spread for d in drifts), memory=fmean(d.memory for d in drifts))
        for kind, drifts in drifts_by_kind.items()
    }


def synthesise_history(
    base: Calibration, seed: int, count: int = SYNTHETIC_DAYS
) -> list[Calibration]:
    """Return `count` made-up days that end on the base's date.

    A day's value is the base's times exp(offset), where each offset follows its kind's DRIFT.
    """
    rng = random.Random(seed)
    last_date = dt.date.fromisoformat(base.date)
    # Values of one kind on the same qubits are a group, with one offset. So a qubit's pulses drift
    # together, and so do both directions of a link.
    group_of: dict[Key, tuple[str, Qubits]] = {}
    for name, qubits in sorted(base.values):
        kind = _kind_of((name, qubits))
        if kind is not None:
            group_of[name, qubits] = (kind, tuple(sorted(qubits)))
    offsets: dict[tuple[str, Qubits], float] = {}

    days = []
    for days_back in reversed(range(count)):
        for group in dict.fromkeys(group_of.values()):
            kind, _ = group
            offsets[group] = _draw_offset(DRIFT[kind], offsets.get(group), rng)
        values = dict(base.values)
        for key, group in group_of.items():
            # An error of 1 marks a dead part, which stays dead.
            if values[key] < 1:
                drifted = min(values[key] * math.exp(offsets[group]), HIGHEST_DRIFTED)
                values[key] = float(f"{drifted:.6g}")
        date = (last_date - dt.timedelta(days_back)).isoformat()
        days.append(Calibration(f"synthetic_{base.backend}", date, values, origin="synthetic"))
    return days


def _draw_offset(drift: Drift, yesterday: float | None, rng: random.Random) -> float:
    """Draw today's offset as memory·yesterday + spread·√(1 − memory²)·z, with z standard normal.

    The first day's is spread·z, so the offset has the standard deviation `spread` on all days.
    """
    if yesterday is None:
        return NormalDist(0, drift.spread).inv_cdf(rng.random())
    change = NormalDist(0, drift.spread * math.sqrt(1 - drift.memory**2)).inv_cdf(rng.random())
    return drift.memory * yesterday + change


def average_days(days: Sequence[Calibration]) -> Calibration:
    """Return the last day, with each value replaced by its mean over the days without outliers."""
    means = {
        key: _mean_without_outliers([day.values[key] for day in days if key in day.values])
        for key in days[-1].values
    }
    return replace(days[-1], values=means, notes={})


def _mean_without_outliers(values: list[float]) -> float:
    """Average the values that lie within 1.5 interquartile ranges of the quartiles."""
    if len(values) == 1:
        return fmean(values)
    low, _, high = quantiles(values, method="inclusive")
    margin = 1.5 * (high - low)
    return fmean(value for value in values if low - margin <= value <= high + margin)


def on_day(base: Calibration, day: str, seed: int) -> Calibration:
    """Return what a device is really like on one of the made-up DAYS, given its calibration."""
    rng = random.Random(seed)
    bad_qubits = {qubit for qubit in range(base.num_qubits) if rng.random() < BAD_SHARE}
    values = dict(base.values)
    for key, value in base.values.items():
        _, qubits = key
        kind = _kind_of(key)
        is_working_error = kind in ("pulse", "link", "readout") and value < 1
        if day == "dephased" and kind == "t2":
            values[key] = min(value, SHORT_T2)
        elif day == "tripled" and is_working_error:
            values[key] = _worsen(value, factor=3)
        elif day == "bad_qubits" and is_working_error and not bad_qubits.isdisjoint(qubits):
            values[key] = _worsen(value, factor=10)
    return replace(base, values=values)


def _worsen(error: float, factor: int) -> float:
    return min(error * factor, max(error, WORST_ERROR))
