"""The claims of Alam, Ash-Saki and Ghosh, judged on this run's tables.

The paper's ratios are from hardware, and its costs from its own simulation of 43 days.
Our circuits and learning rate are guesses, so none of these claims is testable on any history.

The methods train on one day's noise (app01), without noise (app02) or on the mean day (app03). A
*ratio* is correct over incorrect shots, and a *start* is one set of random initial weights.
docs/classifier.md lists the claims, and tables.py defines the tables that they are judged on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from qfusion.devices.calibration import Calibration
from qfusion.studies.classifier.evaluation import compare_paired, compute_gains, prediction_interval
from qfusion.studies.classifier.tables import PAPER_STEPS
from qfusion.studies.verdicts import Claim, list_assumptions, mean_of, where

DOCS = "docs/classifier.md"
TTN = ("ttn1", "ttn2")
IRIS = ("iris4", "iris6")
RATIO_TEXT = "app03's ratio of correct to incorrect outputs is above app02's by, in %"
COST_TEXT = "app02's cost is above app03's by, in %"
# The paper's gain in cost on iris with 6 layers, in per cent.
IRIS_COST_GAIN = 21.7
# The mean ratio of app01 on another day than that of its training, in the paper's Figure 11.
APP01_OTHER_DAY = 4.02


@dataclass(frozen=True)
class Gain:
    """The paper's gain of app03 over app02, in one quantity and over some networks."""

    claim: Claim
    networks: tuple[str, ...]
    quantity: str


@dataclass(frozen=True)
class Ordering:
    """A mean ratio of the paper's Figure 11, to be set against that of app01 on another day."""

    text: str
    method: str
    column: str
    """The column of the table `classifier/other_days` that holds our ratio."""
    published_ratio: float


GAINS = (
    Gain(Claim(f"Parity, TTN: {RATIO_TEXT}", "Section V.A", "published", 21.91), TTN, "ratio"),
    Gain(Claim(f"Iris: {RATIO_TEXT}", "Section V.B", "published", 42.5), IRIS, "ratio"),
    Gain(
        Claim(f"Parity, 1-layer TTN: {COST_TEXT}", "Section V.A", "published", 23.53),
        ("ttn1",),
        "cost",
    ),
    Gain(
        Claim(f"Iris, 6 layers: {COST_TEXT}", "Section V.B", "published", IRIS_COST_GAIN),
        ("iris6",),
        "cost",
    ),
)
ORDERINGS = (
    Ordering("app01's ratio on its own day over that on another", "app01", "same_day", 4.92),
    Ordering("on another day, app03's ratio over app01's", "app03", "other_days", 4.31),
    Ordering("on another day, app02's ratio over app01's", "app02", "other_days", 3.45),
)


def judge_claims(
    convergence: pd.DataFrame,
    trained: pd.DataFrame,
    other_days: pd.DataFrame,
    mappings: pd.DataFrame,
    history: Sequence[Calibration],
    learning_rate: float,
) -> Iterator[Claim]:
    """Judge every claim. `history` and `learning_rate` are those of the training with SGD."""
    assumptions = [
        "a guessed circuit",
        f"a guessed learning rate ({learning_rate:g})",
        *list_assumptions(convergence, history),
    ]
    for gain in GAINS:
        yield _judge_gain(gain, convergence).resting_on(*assumptions)
    for ordering in ORDERINGS:
        yield _judge_ordering(ordering, other_days).resting_on(*assumptions)
    yield _judge_any_mapping(mappings).resting_on(*assumptions)
    yield from _judge_noiseless_training(trained)


def _describe_origin(rows: pd.DataFrame) -> str:
    """Say which simulation the rows come from."""
    first = rows.iloc[0]
    return f"Ours is from a {first['origin']} of {first['backend']}."


def _judge_gain(gain: Gain, convergence: pd.DataFrame) -> Claim:
    """Judge whether one of our starts could have given the gain of the paper's single run."""
    rows = convergence[convergence["network"].isin(gain.networks)]
    as_in_paper = where(rows, steps=PAPER_STEPS)
    if set(as_in_paper["network"]) != set(gain.networks):
        return gain.claim
    start_gains = compute_gains(as_in_paper, gain.quantity)
    low, high = prediction_interval(start_gains)
    last_step = rows["steps"].max()
    last_gains = compute_gains(where(rows, steps=last_step), gain.quantity)
    paper_origin = "hardware" if gain.quantity == "ratio" else "its own simulation"
    note = (
        f"Rule: inside our 95% prediction interval for one start, {low:.0f} to {high:.0f}. "
        f"Ours is the median of {len(start_gains)} starts after {PAPER_STEPS} steps of SGD. "
        f"After {last_step} it is {last_gains.median():.1f}. "
        f"The paper's figure is from {paper_origin}. {_describe_origin(rows)}"
    )
    return gain.claim.judged(start_gains.median(), low <= gain.claim.published <= high, note)


def _judge_ordering(ordering: Ordering, other_days: pd.DataFrame) -> Claim:
    """Judge whether a ratio lies on the same side of app01's on another day as in the paper."""
    published = ordering.published_ratio / APP01_OTHER_DAY
    claim = Claim(f"Parity, 1-layer TTN: {ordering.text}", "Section V.A", "derived", published)
    if other_days.empty:
        return claim
    ratios = where(other_days, method=ordering.method).groupby("start")[ordering.column].mean()
    baseline = where(other_days, method="app01").groupby("start")["other_days"].mean()
    comparison = compare_paired(ratios, baseline)
    low = 1 + comparison["low"]
    high = 1 + comparison["high"]
    if published > 1:
        side = "above"
        holds = low > 1
    else:
        side = "below"
        holds = high < 1
    note = (
        f"Rule: the ordering alone, so our 95% interval, {low:.5f} to {high:.5f}, must lie "
        f"{side} 1. Our mean ratios are {ratios.mean():.2f} and {baseline.mean():.2f}, "
        f"over {len(ratios)} starts and {other_days['day'].nunique()} days; the paper's are "
        f"{ordering.published_ratio} and {APP01_OTHER_DAY}, from hardware. "
        f"{_describe_origin(other_days)}"
    )
    return claim.judged(1 + comparison["change"], holds, note)


def _judge_any_mapping(mappings: pd.DataFrame) -> Claim:
    """Judge whether any link gives the paper's cost gain on iris.

    The paper states that gain once and names no link, so this second reading is ours.
    """
    text = f"Iris, 6 layers, on the mapping that gains most: {COST_TEXT}"
    claim = Claim(text, DOCS, "own", IRIS_COST_GAIN)
    as_in_paper = where(mappings, steps=PAPER_STEPS)
    if as_in_paper.empty:
        return claim
    link_gains = {link: compute_gains(rows, "cost") for link, rows in as_in_paper.groupby("link")}
    medians = {link: start_gains.median() for link, start_gains in link_gains.items()}
    intervals = map(prediction_interval, link_gains.values())
    holds = any(low <= claim.published <= high for low, high in intervals)
    listed = ", ".join(f"{link}: {median:.1f}" for link, median in medians.items())
    note = (
        "Rule: inside the 95% prediction interval of any mapping, since the paper does not say "
        f"which it used. Our medians by link are {listed}. {_describe_origin(as_in_paper)}"
    )
    return claim.judged(max(medians.values()), holds, note)


def _judge_noiseless_training(trained: pd.DataFrame) -> Iterator[Claim]:
    """Judge whether our circuits can learn their tasks at all."""
    noiseless = where(trained, method="app02", setting="held_out")
    is_iris = noiseless["network"].isin(IRIS)
    for task, least, rows in (
        ("parity", 1.0, noiseless[~is_iris]),
        ("held-out iris samples", 0.98, noiseless[is_iris]),
    ):
        claim = Claim(f"Noiseless training classifies {task}, as its accuracy", DOCS, "own", least)
        accuracy = mean_of(rows, "noiseless_accuracy")
        note = f"Rule: at least {least:g}, over all starts and networks. Noiseless simulation."
        yield claim.judged(accuracy, accuracy >= least, note)
