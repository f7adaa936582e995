"""Claims, the rules that judge them, and the selection of the rows that they are judged on.

docs/glossary.md explains the kinds of claim and the verdicts.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from qfusion.devices.calibration import Calibration
from qfusion.devices.unstated import TYPICAL, UNSTATED

if TYPE_CHECKING:
    from pandas import DataFrame

Kind = Literal["published", "derived", "third_party", "own"]
# The kinds that are the paper's own. Only these count toward what is reproduced.
PAPERS_OWN = ("published", "derived")
NOT_TESTABLE = "not_testable"
# It starts the last sentence of a note whose verdict hangs on something assumed or guessed.
RESTS_ON = "Rests on"
SYNTHETIC_HISTORY = "a synthetic history"

# A calibration has one of these notes on a value that no reported value stands behind.
# Its other notes mark what was worked out from reported values, such as the median of the others.
_GUESS_NOTES = (
    "assumed in the description",
    "assumed: a typical length",
    "assumed: no decay, as no T1 is given",
    "assumed: equal to T1",
    UNSTATED,
    TYPICAL,
)
_GATES = ("sx", "x", "cx", "cz", "ecr")
# The properties that set the size of a device's errors, under the words that a note uses for them.
_ERROR_SOURCES = {
    "gate errors": {f"{gate}_error" for gate in _GATES},
    "readout errors": {"readout_error"},
    "gate lengths": {f"{gate}_length" for gate in _GATES},
    "coherence times": {"t1", "t2"},
}
# With these parts of a `noise` key, the config sets the size of an error, and no calibration does.
_ASSUMED_LAYERS = {
    "none": "a simulation without noise",
    "over_rotation": "an assumed over-rotation",
    "zz": "an assumed ZZ coupling",
    "slow_dephasing": "assumed slow dephasing",
}


@dataclass(frozen=True)
class Claim:
    """A stated figure, and once it is judged, our figure, the verdict and the rule behind it."""

    claim: str
    """What is claimed, in words."""
    source: str
    """Where it is stated: a section or figure of the paper, or a page of ours."""
    kind: Kind
    published: float
    """The stated figure."""
    measured: float = math.nan
    """Our figure."""
    verdict: str = NOT_TESTABLE
    note: str = "This run does not measure it."

    def judged(
        self,
        measured: float,
        holds: bool,
        note: str,
        win: str = "reproduced",
        loss: str = "differs",
    ) -> "Claim":
        """Return the claim with our figure, and the verdict `win` if its rule holds, else `loss`.

        If `measured` is NaN, the claim stays not testable.
        """
        if math.isnan(measured):
            return self
        return replace(self, measured=measured, verdict=win if holds else loss, note=note)

    def within(self, measured: float, tolerance: float, note: str) -> "Claim":
        """Judge the claim reproduced if the two figures lie within `tolerance` of each other."""
        holds = abs(measured - self.published) <= tolerance
        return self.judged(measured, holds, f"Rule: within {tolerance:.2g}. {note}")

    def untestable(self, measured: float, why: str) -> "Claim":
        """Show our figure, although no outcome of it could confirm the claim."""
        return self.judged(measured, False, why, loss=NOT_TESTABLE)

    def resting_on(self, *assumptions: str) -> "Claim":
        """Make a judged claim not testable if our figure rests on any assumption.

        An assumption is a noun phrase, such as "a guessed circuit".
        Our figure stays, and the note gains whether it met the rule and what it rests on.
        Without assumptions, or without a figure, the claim is returned as it is.
        """
        if not assumptions or math.isnan(self.measured):
            return self
        sentences = [self.note]
        if self.verdict == "differs":
            sentences.append("Our figure misses the rule.")
        elif self.verdict != NOT_TESTABLE:
            sentences.append("Our figure meets the rule.")
        sentences.append(f"{RESTS_ON} {join_words(assumptions)}.")
        return replace(self, verdict=NOT_TESTABLE, note=" ".join(sentences))


def list_assumptions(rows: "DataFrame", calibrations: Iterable[Calibration]) -> list[str]:
    """List what is assumed about the devices and the noise behind these rows of a table.

    The rows name their devices in the column `backend`, and may have the column `noise`.
    The list is empty if all the errors come from the devices' own reports.
    """
    backends = set(rows["backend"])
    assumptions = []
    for calibration in calibrations:
        if calibration.backend not in backends:
            continue
        if calibration.origin == "synthetic":
            assumptions.append(SYNTHETIC_HISTORY)
        # `notes` maps a property's name and its qubits to a remark on where the value came from.
        guessed = {name for (name, _), note in calibration.notes.items() if note in _GUESS_NOTES}
        sources = [words for words, names in _ERROR_SOURCES.items() if names & guessed]
        if sources:
            assumptions.append(f"the assumed {join_words(sources)} of {calibration.backend}")
    assumptions += list_assumed_noise(rows)
    return list(dict.fromkeys(assumptions))


def list_assumed_noise(rows: "DataFrame") -> list[str]:
    """List the noise behind these rows whose size the config sets, and no calibration does."""
    # A `noise` key joins the names of its layers, or kinds of noise, by "+".
    layers = {layer for label in set(rows.get("noise", ())) for layer in label.split("+")}
    return [words for layer, words in _ASSUMED_LAYERS.items() if layer in layers]


def join_words(phrases: Sequence[str]) -> str:
    """Join one or more phrases as in "a, b and c"."""
    *others, last = phrases
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


def where(frame: "DataFrame", **labels: object) -> "DataFrame":
    """Select the rows that have these labels. A name that is no column raises KeyError."""
    for column, value in labels.items():
        if column not in frame:
            raise KeyError(
                f"no column {column}; the table has {', '.join(map(str, frame.columns))}"
            )
        frame = frame[frame[column] == value]
    return frame


def mean_of(frame: "DataFrame", column: str, **labels: object) -> float:
    """Return a column's mean over the rows that have these labels, or NaN if there are none."""
    return float(where(frame, **labels)[column].astype(float).mean())
