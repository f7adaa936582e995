"""The paper's claims, judged on this run's tables."""

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from qfusion.studies.classifier.evaluation import gains, paired, prediction_interval
from qfusion.studies.classifier.tables import PAPER_STEPS
from qfusion.studies.verdicts import RESTS_ON, Claim, where

TTN, IRIS = ("ttn1", "ttn2"), ("iris4", "iris6")
RATIO = "app03's ratio of correct to incorrect outputs is above app02's by, in %"
COST = "app02's cost is above app03's by, in %"
GAINS = (
    (Claim(f"Parity, TTN: {RATIO}", "Section V.A", "published", 21.91), TTN, "ratio"),
    (Claim(f"Iris: {RATIO}", "Section V.B", "published", 42.5), IRIS, "ratio"),
    (Claim(f"Parity, 1-layer TTN: {COST}", "Section V.A", "published", 23.53), TTN[:1], "cost"),
    (Claim(f"Iris, 6 layers: {COST}", "Section V.B", "published", 21.7), IRIS[1:], "cost"),
)


# The mean ratios of the paper's Figure 11.
SAME_DAY, OTHER_DAY, NOISELESS, MEAN_DAY = 4.92, 4.02, 3.45, 4.31
# Each sets a method's column, and its published mean, against app01 on another day.
ORDERINGS = (
    ("app01's ratio on its own day over that on another", "app01", "same_day", SAME_DAY),
    ("on another day, app03's ratio over app01's", "app03", "other_days", MEAN_DAY),
    ("on another day, app02's ratio over app01's", "app02", "other_days", NOISELESS),
)


def claims(
    convergence: pd.DataFrame,
    trained: pd.DataFrame,
    other_days: pd.DataFrame,
    mappings: pd.DataFrame,
    learning_rate: float,
) -> Iterator[Claim]:
    guessed = f"{RESTS_ON} a guessed circuit and learning rate ({learning_rate:g})."
    for claim in (*_gains(convergence), *_orderings(other_days), _on_any_mapping(mappings)):
        yield (
            claim if math.isnan(claim.measured) else replace(claim, note=f"{claim.note} {guessed}")
        )
    yield from _noiseless(trained)


def _orderings(rows: pd.DataFrame) -> Iterator[Claim]:
    for text, method, column, published in ORDERINGS:
        claim = Claim(
            f"Parity, 1-layer TTN: {text}", "Section V.A", "derived", published / OTHER_DAY
        )
        if rows.empty:
            yield claim
            continue
        ours, app01 = (
            where(rows, method=name).groupby("start")[own].mean()
            for name, own in ((method, column), ("app01", "other_days"))
        )
        found = paired(ours, app01)
        low, high, is_above = 1 + found["low"], 1 + found["high"], claim.published > 1
        note = (
            f"Rule: the ordering alone, so our 95% interval, {low:.5f} to {high:.5f}, must lie "
            f"{'above' if is_above else 'below'} 1. Our mean ratios are {ours.mean():.2f} and "
            f"{app01.mean():.2f}, over {len(ours)} starts and {rows['day'].nunique()} days; the "
            f"paper's are {published} and {OTHER_DAY}, from hardware. Noise model of "
            f"{rows['backend'].iloc[0]}."
        )
        yield claim.judged(1 + found["change"], low > 1 if is_above else high < 1, note)


def _on_any_mapping(rows: pd.DataFrame) -> Claim:
    text = f"Iris, 6 layers, on the mapping that gains most: {COST}"
    claim = replace(GAINS[-1][0], claim=text, source="Figure 13c")
    if (rows := where(rows, steps=PAPER_STEPS)).empty:
        return claim
    found = {link: gains(own, "cost") for link, own in rows.groupby("link")}
    ends = list(map(prediction_interval, found.values()))
    note = (
        "Rule: inside the 95% prediction interval of any mapping, since the paper does not say "
        "which it used. Our medians by link are "
        f"{', '.join(f'{link}: {own.median():.1f}' for link, own in found.items())}. Noise model "
        f"of {rows['backend'].iloc[0]}."
    )
    holds = any(low <= claim.published <= high for low, high in ends)
    return claim.judged(max(own.median() for own in found.values()), holds, note)


def _gains(convergence: pd.DataFrame) -> Iterator[Claim]:
    for claim, networks, quantity in GAINS:
        rows = convergence[convergence["network"].isin(networks)]
        if set(where(rows, steps=PAPER_STEPS)["network"]) != set(networks):
            yield claim
            continue
        found, last = gains(where(rows, steps=PAPER_STEPS), quantity), rows["steps"].max()
        low, high = prediction_interval(found)
        note = (
            f"Rule: inside our 95% prediction interval for one start, {low:.0f} to {high:.0f}. "
            f"Ours is the median of {len(found)} starts after {PAPER_STEPS} steps of SGD. After "
            f"{last} it is {gains(where(rows, steps=last), quantity).median():.1f}. Noise model of "
            f"{rows['backend'].iloc[0]}"
            + "; the paper's figure is from hardware"
            * (quantity == "ratio")
        )
        yield claim.judged(found.median(), low <= claim.published <= high, f"{note}.")


def _noiseless(trained: pd.DataFrame) -> Iterator[Claim]:
    noiseless = where(trained, method="app02", setting="held_out")
    for name, least, rows in (
        ("parity", 1.0, noiseless[~noiseless["network"].isin(IRIS)]),
        ("held-out iris samples", 0.98, noiseless[noiseless["network"].isin(IRIS)]),
    ):
        accuracy = rows["noiseless_accuracy"].astype(float).mean() if len(rows) else math.nan
        note = f"Rule: at least {least:g}, over all starts and networks. Noiseless simulation."
        claim = Claim(
            f"Noiseless training classifies {name}, as its accuracy",
            "docs/classifier.md",
            "own",
            least,
        )
        yield claim.judged(accuracy, accuracy >= least, note)
