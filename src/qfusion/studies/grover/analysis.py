"""Turn the counts of Grover's search into the study's tables, which tables.py defines.

There are two series of searches (docs/grover.md). `oracles` runs one iteration for every marked
state, and gives the tables `maps`, `overall` and `bias`. `iterations` varies the number of
iterations, and gives `best`. Both give rows of `success`.

Below, `searches` is the table `grover/searches`, and `counts` holds each circuit's counts by name.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from qfusion.circuits.problem.measuring import readout_name
from qfusion.inference.binomial import clopper_pearson
from qfusion.mitigation.readout import Counts, build_per_qubit_matrices, correct_per_qubit

# More iterations count as better only if they raise the success by more than these margins.
THEORY_MARGIN = 1e-9
PREDICTION_MARGIN = 0.01


def summarise_hits(hits: int, shots: int, chance: float) -> dict[str, float]:
    """Return the success rate, its 95% interval, and a test against guessing.

    `chance` is the success of guessing, and the p-value is that of at least `hits` by guessing.
    """
    low, high = clopper_pearson(hits, shots, 0.05)
    return {
        "shots": shots,
        "success": hits / shots,
        "low": low,
        "high": high,
        "chance": chance,
        # bdtrc(k, n, p) is the binomial probability of more than k.
        "p_value": bdtrc(hits - 1, shots, chance),
    }


def tabulate_success(searches: pd.DataFrame, counts: Mapping[str, Counts]) -> pd.DataFrame:
    """Add to each search how often it found a marked state, raw and with readout errors undone."""
    rows = []
    for search in searches.to_dict("records"):
        outcomes = counts[search["circuit"]]
        marked = search["marked"].split("+")
        read_qubits = search["read_from"].split("-")
        width = len(read_qubits)

        hits = sum(outcomes.get(state, 0) for state in marked)
        shots = sum(outcomes.values())
        summary = summarise_hits(int(hits), int(shots), chance=len(marked) / 2**width)

        matrices = build_per_qubit_matrices(
            counts[readout_name(read_qubits, "0" * width)],
            counts[readout_name(read_qubits, "1" * width)],
        )
        probabilities = correct_per_qubit(outcomes, matrices)
        mitigated = sum(probabilities.get(state, 0) for state in marked)
        rows.append(search | summary | {"mitigated": mitigated})
    return pd.DataFrame(rows)


def tabulate_maps(searches: pd.DataFrame, counts: Mapping[str, Counts]) -> pd.DataFrame:
    """Return the cells of the heat maps: the count of each outcome, for each marked state."""
    oracles = searches[searches["series"] == "oracles"]
    states = sorted(set(oracles["marked"]))
    cells = []
    for search in oracles.itertuples():
        outcomes = counts[search.circuit]
        shots = sum(outcomes.values())
        # Without noise, all unmarked states are equally likely.
        unmarked_share = (1 - search.theory) / (len(states) - 1)
        for state in states:
            noiseless_share = search.theory if state == search.marked else unmarked_share
            count = outcomes.get(state, 0)
            cells.append(
                {
                    "construction": search.construction,
                    "marked": search.marked,
                    "measured": state,
                    "count": count,
                    "from_theory": count - noiseless_share * shots,
                }
            )
    # A width without the series `oracles` has no cells, but its table still needs the columns.
    columns = ["construction", "marked", "measured", "count", "from_theory"]
    table = pd.DataFrame(cells, columns=columns)
    mean_over_oracles = table.groupby(["construction", "measured"])["count"].transform("mean")
    return table.assign(from_mean=table["count"] - mean_over_oracles)


def pool_oracles(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield each construction's success over all oracles together, from the table `maps`."""
    for construction, cells in table.groupby("construction"):
        hits = cells.loc[cells["marked"] == cells["measured"], "count"].sum()
        summary = summarise_hits(hits, cells["count"].sum(), chance=1 / cells["marked"].nunique())
        yield {"construction": construction} | summary


def measure_bias(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield each qubit's P(0) − 1/2 over all oracles, from the table `maps`.

    Every state is marked once, so without noise the bias is 0.
    """
    for construction, cells in table.groupby("construction"):
        shots = cells["count"].sum()
        width = len(cells["measured"].iloc[0])
        for qubit in range(width):
            reads_zero = cells["measured"].str[-1 - qubit] == "0"
            yield {
                "construction": construction,
                "qubit": qubit,
                "bias": cells.loc[reads_zero, "count"].sum() / shots - 0.5,
                # A share's standard error is largest at 1/2.
                "bias_error": 0.5 / np.sqrt(shots),
            }


def find_best_iterations(success: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield the best number of iterations in theory, as predicted and as measured."""
    series = success[success["series"] == "iterations"]
    for (construction, solutions), rows in series.groupby(["construction", "solutions"]):
        rows = rows.sort_values("iterations")
        # Entry k of each array is the success of k iterations. None at all is guessing.
        chance = rows["chance"].iloc[0]
        theory = np.array([chance, *rows["theory"]])
        predicted = np.array([chance, *rows["predicted"]])
        measured = np.array([chance, *rows["success"]])

        # Two standard errors of a share are at most 1/√shots.
        measured_best = _find_first_near_best(measured, margin=rows["shots"].min() ** -0.5)
        yield {
            "construction": construction,
            "solutions": solutions,
            "theory": _find_first_near_best(theory, THEORY_MARGIN),
            "predicted": _find_first_near_best(predicted, PREDICTION_MARGIN),
            "measured": measured_best,
            "success": measured[measured_best],
        }


def _find_first_near_best(values: np.ndarray, margin: float) -> int:
    """Return the first index whose value is within `margin` of the largest."""
    return int(np.argmax(values >= values.max() - margin))
