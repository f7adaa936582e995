"""Compare the methods of training, and prepare the trained circuits that take shots.

training.py defines the methods `app01` to `app04`, and the settings. All methods train from the
same random *starts*, so they are compared start by start. A *quantity* is `cost`, where lower is
better, or `ratio` (correct over incorrect shots), where higher is better.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit
from scipy.special import stdtrit

from qfusion.devices.calibration import Calibration
from qfusion.studies.classifier.networks import Network

# A baseline up to this size is 0 but for rounding, so no change can be relative to it.
NEGLIGIBLE_BASELINE = 1e-12


def compare_paired(values: pd.Series, baseline: pd.Series) -> dict[str, float]:
    """Compare two series that are indexed by start.

    Returns:
        `value`, the mean of `values`; `change`, their mean difference from `baseline` over the
        mean of `baseline`; and `low` and `high`, the 95% interval of that change by Student's t.
    """
    if baseline.mean() > NEGLIGIBLE_BASELINE:
        changes = (values - baseline) / baseline.mean()
    else:
        changes = pd.Series(np.nan, index=values.index)
    half_width = _student_95(len(changes)) * changes.std() / np.sqrt(len(changes))
    return {
        "value": values.mean(),
        "change": changes.mean(),
        "low": changes.mean() - half_width,
        "high": changes.mean() + half_width,
    }


def compute_gains(rows: pd.DataFrame, quantity: str) -> pd.Series:
    """Return for each start by how many per cent app03 beats app02, as the paper counts it.

    That is app03's ratio over app02's, or app02's cost over app03's, less 1.
    """
    means = rows.pivot_table(values=quantity, index="start", columns="method")
    if quantity == "ratio":
        return 100 * (means["app03"] / means["app02"] - 1)
    return 100 * (means["app02"] / means["app03"] - 1)


def prediction_interval(gains: pd.Series) -> tuple[float, float]:
    """Return the interval that holds the gain of one more start 95% of the time, in per cent.

    It assumes that log(1 + gain/100) is normal over the starts.
    """
    logs = np.log1p(gains / 100)
    half_width = _student_95(len(gains)) * logs.std() * np.sqrt(1 + 1 / len(gains))
    return 100 * np.expm1(logs.mean() - half_width), 100 * np.expm1(logs.mean() + half_width)


def _student_95(sample_count: int) -> float:
    """Return Student's t for a two-sided 95% interval from this many samples."""
    return stdtrit(sample_count - 1, 0.975)


def compare_with_noiseless(daily: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Compare each method with app02 on the tested days. Yield rows of `classifier/comparison`."""
    tested = daily[daily["tested"] == 1]
    for (setting, origin), rows in tested.groupby(["setting", "origin"]):
        for quantity in ("cost", "ratio"):
            means = rows.pivot_table(values=quantity, index="start", columns="method")
            for method in means.columns:
                yield {
                    "setting": setting,
                    "method": method,
                    "quantity": quantity,
                    "origin": origin,
                    **compare_paired(means[method], baseline=means["app02"]),
                }


def bind_trained_circuits(
    net: Network, device: Calibration, trained: pd.DataFrame, training: pd.DataFrame
) -> tuple[list[QuantumCircuit], list[dict[str, Any]]]:
    """Return a circuit for each test input and chosen result, and the rows of `classifier/runs`.

    The chosen results are every method in the setting `held_out`, and app01 in `in_sample`, which
    is trained on the history's last day itself. All come from the same start.
    """
    start = _choose_start(training)
    is_chosen = (trained["setting"] == "held_out") | (trained["method"] == "app01")
    chosen = trained[is_chosen & (trained["start"] == start)]
    compiled = net.compile(device)

    circuits = []
    rows = []
    for result in chosen.itertuples():
        weights = np.array(result.angles.split(), dtype=float)
        values_by_input = net.fill_parameters(net.inputs[net.held_out], weights)
        for index, values in zip(net.held_out.tolist(), values_by_input, strict=True):
            binding = dict(zip(net.parameters, values, strict=True))
            circuit = compiled.assign_parameters(binding, strict=False)
            circuit.name = f"{result.setting} {result.method} {index}"
            circuits.append(circuit)
            rows.append(
                {
                    "circuit": circuit.name,
                    "setting": result.setting,
                    "method": result.method,
                    "start": start,
                    "input": index,
                    "label": int(net.labels[index]),
                }
            )
    return circuits, rows


def _choose_start(training: pd.DataFrame) -> int:
    """Choose the start whose training ended best over all methods. No test result plays a part."""
    is_last_step = training["iteration"] == training["iteration"].max()
    final = training[is_last_step & (training["setting"] == "held_out")]
    # The costs are rounded so that ties are not broken by the last bits.
    return int(final.groupby("start")["cost"].mean().round(6).idxmin())
