"""The paper's claims, judged on this run's tables."""

import math
from collections.abc import Iterator

import pandas as pd

from qfusion.store.claims import Claim, judged, mean_of, where, within

ASSUMED = "Noise model of ibmqx5 with assumed gate and readout errors, against hardware in 2018."
PAPER_SHOTS = 16 * 8192


def claims(
    overall: pd.DataFrame, success: pd.DataFrame, bias: pd.DataFrame, torino: pd.DataFrame
) -> Iterator[Claim]:
    paper = {"construction": "paper", "qubits": 4}
    ideal = where(overall, backend="ideal", **paper)
    spread = 0.5 * math.sqrt(1 / PAPER_SHOTS + 1 / mean_of(ideal, "shots"))
    note = "That is 3 standard errors; theory gives 121/256. Noiseless simulation."
    yield within("Success on the simulator", 0.4739, mean_of(ideal, "success"), 3 * spread, note)
    two = where(success, backend="ideal", solutions=2, iterations=1, **paper)
    spread = 0.42 / math.sqrt(mean_of(two, "shots"))
    yield within(
        "Success for two solutions",
        0.7812,
        mean_of(two, "success"),
        3 * spread,
        "That is 3 standard errors. Noiseless simulation.",
    )

    device = {"backend": "ibmqx5", **paper}
    found = mean_of(overall, "success", **device)
    yield within("Success on ibmqx5", 0.0662, found, 0.01, ASSUMED)
    p_value = mean_of(overall, "p_value", **device)
    yield judged(
        "The marked state comes up more often than chance on ibmqx5, as the ratio",
        0.0662 * 16,
        found * 16,
        p_value < 0.01,
        f"Rule: p < 0.01; p is {p_value:.2g}. {ASSUMED}",
    )
    lean, error = (mean_of(bias, name, qubit=0, **device) for name in ("bias", "bias_error"))
    yield judged(
        "Even states are more frequent on ibmqx5, as P(qubit 0 reads 0) − 1/2",
        0,
        lean,
        lean > 3 * error,
        f"Rule: above 0 by 3 standard errors. {ASSUMED}",
    )

    for (backend, qubits), rows in overall[overall["backend"] != "ideal"].groupby(
        ["backend", "qubits"]
    ):
        ours, theirs = (where(rows, construction=name) for name in ("tuned", "paper"))
        yield judged(
            f"Success of the tuned circuit on {backend}, {qubits} qubits, beside the "
            "paper's construction there",
            mean_of(theirs, "success"),
            mean_of(ours, "success"),
            mean_of(ours, "low") > mean_of(theirs, "high"),
            "Rule: the 95% intervals lie apart. Both figures are ours, from: "
            f"{rows['origin'].iloc[0]}.",
            win="improved",
        )
    real, modelled = mean_of(torino, "hardware_success"), mean_of(torino, "success")
    note = "The published figure is hardware in 2026, ours an earlier snapshot's noise model."
    yield within(
        "Success of 3 iterations on ibm_torino, over 4 optimisation levels",
        real,
        modelled,
        0.05,
        note,
    )
