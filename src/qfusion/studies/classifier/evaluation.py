"""Comparing the methods, and running the trained circuits with shots."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit
from scipy.special import stdtrit

from qfusion.devices.calibration import Calibration
from qfusion.studies.classifier.networks import Network


def paired(values: pd.Series, baseline: pd.Series) -> dict[str, float]:
    """The relative change of the mean, with its 95% interval. Both are indexed by start."""
    change = (values - baseline) / baseline.mean() if baseline.mean() > 1e-12 else values * np.nan
    reach = stdtrit(len(change) - 1, 0.975) * change.std() / np.sqrt(len(change))
    return {
        "value": values.mean(),
        "change": change.mean(),
        "low": change.mean() - reach,
        "high": change.mean() + reach,
    }


def gains(rows: pd.DataFrame, quantity: str) -> pd.Series:
    """For each start, by how many per cent app03 is better than app02, as the paper counts it."""
    means = rows.pivot_table(quantity, "start", "method")
    better, worse = ("app03", "app02") if quantity == "ratio" else ("app02", "app03")
    return 100 * (means[better] / means[worse] - 1)


def prediction_interval(found: pd.Series) -> tuple[float, float]:
    """Holds the gain of one more start 95% of the time, if the ratios' logarithms are normal."""
    logs, count = np.log1p(found / 100), len(found)
    reach = stdtrit(count - 1, 0.975) * logs.std() * np.sqrt(1 + 1 / count)
    return 100 * np.expm1(logs.mean() - reach), 100 * np.expm1(logs.mean() + reach)


def comparison(daily: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for (setting, origin), rows in daily[daily["tested"] == 1].groupby(["setting", "origin"]):
        for quantity in ("cost", "ratio"):
            means = rows.pivot_table(quantity, "start", "method")
            for method in means:
                labels = {
                    "setting": setting,
                    "method": method,
                    "quantity": quantity,
                    "origin": origin,
                }
                yield labels | paired(means[method], means["app02"])


def final_circuits(
    net: Network, device: Calibration, trained: pd.DataFrame, training: pd.DataFrame
) -> tuple[list[QuantumCircuit], list[dict[str, Any]]]:
    """Every held-out method, and app01 as trained on the last day itself, on the test inputs.

    All use the start whose training ended best on average; no test result picks it.
    """
    ending = training[
        (training["iteration"] == training["iteration"].max()) & (training["setting"] == "held_out")
    ]
    start = int(ending.groupby("start")["cost"].mean().round(6).idxmin())
    chosen = trained.query("start == @start and (setting == 'held_out' or method == 'app01')")
    compiled, circuits, rows = net.compiled(device), [], []
    for run in chosen.itertuples():
        weights = np.array(run.angles.split(), dtype=float)
        for number, values in zip(
            net.held_out.tolist(), net.values(net.inputs[net.held_out], weights), strict=True
        ):
            circuits.append(
                compiled.assign_parameters(
                    dict(zip(net.parameters, values, strict=True)), strict=False
                )
            )
            circuits[-1].name = name = f"{run.setting} {run.method} {number}"
            labels = {"circuit": name, "setting": run.setting, "method": run.method, "start": start}
            rows.append(labels | {"input": number, "label": int(net.labels[number])})
    return circuits, rows
