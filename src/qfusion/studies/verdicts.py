"""Claims, the rules that judge them, and the selection of the rows that they are judged on."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from pandas import DataFrame

Kind = Literal["published", "derived", "third_party", "own"]
# The kinds that are the paper's own. Only these count toward what is reproduced.
PAPERS_OWN = ("published", "derived")
# It starts the last sentence of a note whose verdict hangs on something assumed or guessed.
RESTS_ON = "Rests on"


@dataclass(frozen=True)
class Claim:
    claim: str
    source: str
    kind: Kind
    published: float
    measured: float = math.nan
    verdict: str = "not_testable"
    note: str = "This run does not measure it."

    def judged(
        self,
        measured: float,
        holds: bool,
        note: str,
        win: str = "reproduced",
        loss: str = "differs",
    ) -> "Claim":
        """With a rule that came out as `holds`. Without a measurement it stays not testable."""
        if math.isnan(measured):
            return self
        verdict = win if holds else loss
        return Claim(self.claim, self.source, self.kind, self.published, measured, verdict, note)

    def within(self, measured: float, tolerance: float, note: str) -> "Claim":
        """Reproduced if the two figures lie within `tolerance` of each other."""
        holds = abs(measured - self.published) <= tolerance
        return self.judged(measured, holds, f"Rule: within {tolerance:.2g}. {note}")

    def untestable(self, measured: float, why: str) -> "Claim":
        """Our figure is shown, but no outcome of it could confirm the claim."""
        return self.judged(measured, False, why, loss="not_testable")


def where(frame: "DataFrame", **labels: object) -> "DataFrame":
    """The rows that have these labels. A name that is no column raises KeyError."""
    for column, value in labels.items():
        if column not in frame:
            raise KeyError(
                f"no column {column}; the table has {', '.join(map(str, frame.columns))}"
            )
        frame = frame[frame[column] == value]
    return frame


def mean_of(frame: "DataFrame", column: str, **labels: object) -> float:
    """The mean over the matching rows; NaN if there are none."""
    return float(where(frame, **labels)[column].astype(float).mean())
