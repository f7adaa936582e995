"""The paper's claims, judged on this run's tables."""

from collections.abc import Iterator

import pandas as pd

from qfusion.store.claims import Claim, judged, mean_of, where

PARTS = {
    "one_qubit_error": "One-qubit gates",
    "two_qubit_error": "Two-qubit gates",
    "measurement_error": "Measurement",
    "time_error": "Time (T1, T2)",
}
CIRCULAR = "A noise model built from the same calibration is a weaker test than hardware."


def claims(budgets: pd.DataFrame, points: pd.DataFrame, held_out: pd.DataFrame) -> Iterator[Claim]:
    points, budgets = (frame[frame["backend"] != "ideal"] for frame in (points, budgets))
    is_fidelity = points["quantity"] == "fidelity"
    origin = f"From: {', '.join(points['origin'].unique())}. " + CIRCULAR * (
        "noise model" in set(points["origin"])
    )
    for claim, published, rows in (
        (
            "Share of raw results within the bound",
            0.99,
            where(points[~is_fidelity], mitigation="raw"),
        ),
        (
            "Share of raw fidelities above 1 − total error",
            0.9,
            where(points[is_fidelity], mitigation="raw"),
        ),
        (
            "Share of mitigated results within the bound without measurement",
            0.99,
            where(points[~is_fidelity], mitigation="full"),
        ),
    ):
        share = mean_of(rows, "within")
        yield judged(
            claim,
            published,
            share,
            share >= published,
            f"Rule: at least as high; {len(rows)} points. {origin}",
        )

    means = budgets[list(PARTS)].astype(float).mean()
    lead = means["time_error"] / means.drop("time_error").max()
    note = "Rule: above 1. " + ", ".join(
        f"{PARTS[part]} {mean:.3f}" for part, mean in means.items()
    )
    yield judged(
        "Time is the largest source of error, as its mean over the next largest",
        1,
        lead,
        lead > 1,
        f"{note}.",
    )

    paper, tighter = (
        (held_out[name] - held_out["success"]).abs().mean() for name in ("paper", "tighter")
    )
    yield judged(
        "Mean absolute error of the tighter estimate over that of the paper's product",
        1,
        tighter / paper if paper > 1e-9 else float("nan"),
        tighter <= paper / 2,
        f"Rule: at most 0.5. {tighter:.3f} against {paper:.3f}, on {len(held_out)} "
        f"held-out cases. {CIRCULAR}",
        win="improved",
    )
