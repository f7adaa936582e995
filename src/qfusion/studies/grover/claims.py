"""The paper's claims, judged on this run's tables."""

import math
from collections.abc import Iterator

import pandas as pd

from qfusion.studies.verdicts import RESTS_ON, Claim, mean_of, where

ASSUMED = f"{RESTS_ON} assumed gate and readout errors."
PAPER_SHOTS = 16 * 8192


def claims(
    overall: pd.DataFrame, pairs: pd.DataFrame, bias: pd.DataFrame, torino: pd.DataFrame
) -> Iterator[Claim]:
    paper = {"construction": "paper", "qubits": 4}
    ideal = where(overall, backend="ideal", **paper)
    spread = 0.5 * math.sqrt(1 / PAPER_SHOTS + 1 / mean_of(ideal, "shots"))
    note = "That is 3 standard errors; theory gives 121/256. Noiseless simulation."
    claim = Claim("Success on the simulator", "Section 4.5", "published", 0.4739)
    yield claim.within(mean_of(ideal, "success"), 3 * spread, note)
    two = where(pairs, backend="ideal", qubits=4)
    claim = Claim("Success for two solutions", "Section 5.1.1", "published", 0.7812)
    spread = math.sqrt(claim.published * (1 - claim.published) / mean_of(two, "shots"))
    misses = (two["success"].astype(float) - claim.published).abs()
    yield claim.judged(
        mean_of(two, "success"),
        misses.max() <= 4 * spread,
        f"Rule: each of the {len(two)} oracles is within {4 * spread:.2g}, or 4 standard errors. "
        f"The worst is off by {misses.max():.2g}, and ours is their mean. Noiseless simulation.",
    )

    device = {"backend": "ibmqx5", **paper}
    found = mean_of(overall, "success", **device)
    why = f"A dead device would give 0.0625, so nearness to 0.0662 confirms nothing. {ASSUMED}"
    yield Claim("Success on ibmqx5", "Section 4.6", "published", 0.0662).untestable(found, why)
    text = "The marked state comes up more often than chance on ibmqx5, as the ratio"
    yield Claim(text, "Section 4.6", "derived", 0.0662 * 16).untestable(found * 16, ASSUMED)
    leans = where(bias, **device)
    lean, error = (mean_of(leans, name, qubit=0) for name in ("bias", "bias_error"))
    others = leans.loc[leans["qubit"] != 0, "bias"].astype(float).abs().max()
    text = "Even states are more frequent on ibmqx5, as P(qubit 0 reads 0) − 1/2"
    yield Claim(text, "Section 4.6", "derived", 0).judged(
        lean,
        lean > max(3 * error, others),
        "Rule: above 0 by 3 standard errors, and above every other qubit's bias. "
        f"The largest of those is {others:.2g}. {ASSUMED}",
    )

    for (backend, qubits), rows in overall[overall["backend"] != "ideal"].groupby(
        ["backend", "qubits"]
    ):
        ours, theirs = (where(rows, construction=name) for name in ("tuned", "paper"))
        text = (
            f"Success of the tuned circuit on {backend}, {qubits} qubits, beside the paper's "
            "construction there"
        )
        yield Claim(text, "docs/grover.md", "own", mean_of(theirs, "success")).judged(
            mean_of(ours, "success"),
            mean_of(ours, "low") > mean_of(theirs, "high"),
            "Rule: the 95% intervals lie apart. Both figures are ours, at one optimisation level, "
            f"from: {rows['origin'].iloc[0]}." + f" {ASSUMED}" * (backend == "ibmqx5"),
            win="improved",
        )
    text = "Success of 3 iterations on ibm_torino, over 4 optimisation levels"
    claim = Claim(
        text, "xthecapx/qiskit-qward, S4-1", "third_party", mean_of(torino, "hardware_success")
    )
    note = "The published figure is hardware in 2026, ours an earlier snapshot's noise model."
    yield claim.within(mean_of(torino, "success"), 0.05, note)
