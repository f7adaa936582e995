"""The paper's claims, judged on this run's tables."""

from collections.abc import Iterator

import pandas as pd

from qfusion.inference.binomial import clopper_pearson
from qfusion.studies.budget.analysis import is_informative
from qfusion.studies.verdicts import Claim, mean_of, where

PARTS = {
    "one_qubit_error": "One-qubit gates",
    "two_qubit_error": "Two-qubit gates",
    "measurement_error": "Measurement",
    "time_error": "Time (T1, T2)",
}
CIRCULAR = "A noise model built from the same calibration is a weaker test than hardware."


def claims(budgets: pd.DataFrame, points: pd.DataFrame, held_out: pd.DataFrame) -> Iterator[Claim]:
    points, budgets = (frame[frame["backend"] != "ideal"] for frame in (points, budgets))
    yield from _bounds(points)
    means = budgets[list(PARTS)].astype(float).mean()
    lead = means["time_error"] / means.drop("time_error").max()
    note = "Rule: above 1. " + ", ".join(
        f"{PARTS[part]} {mean:.3f}" for part, mean in means.items()
    )
    text = "Time is the largest source of error, as its mean over the next largest"
    yield Claim(text, "Figure 5", "derived", 1).judged(lead, lead > 1, f"{note}.")
    yield from _estimate(held_out)


def _bounds(points: pd.DataFrame) -> Iterator[Claim]:
    origins = ", ".join(points["origin"].unique())
    origin = f"From: {origins}. " + CIRCULAR * ("noise model" in origins)
    results, fidelities = (
        points[(points["quantity"] == "fidelity") == flag] for flag in (False, True)
    )
    for claim, rows in (
        (
            Claim("Share of raw results within the bound", "Section VI", "published", 0.99),
            where(results, mitigation="raw"),
        ),
        (
            Claim("Share of raw fidelities above 1 − total error", "Section IV", "published", 0.9),
            where(fidelities, mitigation="raw"),
        ),
        (
            Claim(
                "Share of mitigated results within the bound without measurement",
                "Section V",
                "derived",
                0.99,
            ),
            where(results, mitigation="full"),
        ),
    ):
        telling = rows.loc[
            [is_informative(r.workload, r.quantity, r.bound) for r in rows.itertuples()]
        ]
        share = mean_of(telling, "within")
        holds, rule = share >= claim.published, "at least as high"
        if claim.source == "Section IV":
            low, high = clopper_pearson(int(telling["within"].sum()), len(telling), 0.01)
            holds = low <= claim.published <= high
            rule = f'inside our 99% interval, {low:.3f} to {high:.3f}, as "up to 90%" is no floor'
        yield claim.judged(
            share,
            holds,
            f"Rule: {rule}, among the {len(telling)} of {len(rows)} bounds that a fully "
            f"depolarised device would fail. Among all it is {mean_of(rows, 'within'):.3f}. "
            f"{origin}",
        )


def _estimate(held_out: pd.DataFrame) -> Iterator[Claim]:
    errors = {
        name: (held_out[name] - held_out["success"]).astype(float)
        for name in ("paper", "esp", "tighter")
    }
    ours, cases = errors["tighter"].abs().mean(), f"on {len(held_out)} held-out cases. {CIRCULAR}"
    for name, rival, most in (
        ("paper", "the paper's product", 0.5),
        ("esp", "the estimated success probability", 0.9),
    ):
        theirs = errors[name].abs().mean()
        text = f"Mean absolute error of the tighter estimate over that of {rival}"
        yield Claim(text, "docs/budget.md", "own", most).judged(
            ours / theirs if theirs > 1e-9 else float("nan"),
            ours <= most * theirs,
            f"Rule: at most {most}. {ours:.3f} against {theirs:.3f}, {cases}",
            win="improved",
        )
    held = held_out["success"].between(held_out["low"] - 1e-9, held_out["high"] + 1e-9).mean()
    text = "Share of the tighter estimate's 95% intervals that hold the exact success"
    yield Claim(text, "docs/budget.md", "own", 0.9).judged(
        held,
        held >= 0.9,
        f"Rule: at least 0.9. The estimate itself is no bound: it is too high for "
        f"{(errors['tighter'] > 0).mean():.0%}, {cases}",
        win="improved",
    )
