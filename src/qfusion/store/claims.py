"""A paper's claims beside our measurements, with verdicts that follow from stated rules."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qfusion.store.schema import Table, real, text

if TYPE_CHECKING:
    from pandas import DataFrame


def claims_table(study: str) -> Table:
    return Table(
        f"{study}/claims",
        "The paper's figures beside ours.",
        (),
        {
            "study": text("The study's name"),
            "claim": text("What is compared"),
            "published": real("The paper's figure; 1 or 0 for a claim that is true or false"),
            "measured": real("Our figure; empty if this run cannot give it"),
            "verdict": text("`reproduced`, `differs`, `improved` or `not_testable`"),
            "note": text("The rule behind the verdict, and the origin of our figure"),
        },
        index=("claim",),
        sampled=True,
        # A note repeats figures in words; the figures themselves are compared.
        tolerances={"note": math.inf},
    )


@dataclass(frozen=True)
class Claim:
    claim: str
    published: float
    measured: float
    verdict: str
    note: str


def judged(
    claim: str,
    published: float,
    measured: float,
    holds: bool,
    note: str,
    *,
    win: str = "reproduced",
    loss: str = "differs",
) -> Claim:
    """A claim whose rule came out as `holds`; without a measurement it is not testable."""
    if math.isnan(measured):
        return Claim(claim, published, measured, "not_testable", "This run does not measure it.")
    return Claim(claim, published, measured, win if holds else loss, note)


def within(claim: str, published: float, measured: float, tolerance: float, note: str) -> Claim:
    """Reproduced if the two figures lie within `tolerance` of each other."""
    holds = abs(measured - published) <= tolerance
    return judged(claim, published, measured, holds, f"Rule: within {tolerance:.2g}. {note}")


def where(frame: "DataFrame", **labels: object) -> "DataFrame":
    """The rows that have these labels, in whichever of the columns the table has."""
    for column, value in labels.items():
        if column in frame:
            frame = frame[frame[column] == value]
    return frame


def mean_of(frame: "DataFrame", column: str, **labels: object) -> float:
    """The mean over the matching rows; NaN if there are none."""
    return float(where(frame, **labels)[column].astype(float).mean())
