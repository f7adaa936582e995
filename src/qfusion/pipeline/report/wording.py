"""A finding, and the phrases in which findings give their numbers and their sources."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from qfusion.devices.layers import HARDWARE, IMPORTED, NONE
from qfusion.pipeline.report.markup import Html, render_link
from qfusion.store.plotting import describe_data_source
from qfusion.studies.verdicts import join_words

COSTS = (
    "MSE is the mean squared error in ⟨Z⟩. A shot makes 2m+1 queries, or calls of the state "
    "preparation."
)


@dataclass(frozen=True)
class Finding:
    """A few sentences whose every number and verdict is computed from the run's tables."""

    statement: str
    source: str = ""
    """Where the data come from, and what they cost."""
    support: str = ""
    """Further sentences, for which the headline has no room."""
    detail: str = ""
    """Still further sentences, for which only the topic's own section has room."""
    topic: str = ""
    anchor: str = ""
    """The id of the report's section on the topic."""

    def write_briefly(self) -> str:
        """Write the finding for the terminal."""
        text = f"{self.topic}. {self.statement}" if self.topic else self.statement
        return f"{text}\n  {self.source}" if self.source else text

    def render_summary(self, with_topic: bool) -> Html:
        """Render the finding for the report's opening, where its topic links to its section."""
        link = render_link(self.anchor, f"{self.topic}.") + " " if with_topic else ""
        return self._render(link, [self.statement, self.support])

    def render(self) -> Html:
        """Render the whole finding."""
        return self._render("", [self.statement, self.support, self.detail])

    def _render(self, lead: Html, sentences: Iterable[str]) -> Html:
        text = escape(" ".join(filter(None, sentences)))
        source = f"<small>{escape(self.source)}</small>" if self.source else ""
        return f'<p class="finding">{lead}{text}{source}</p>'


def name_device(row: Mapping[str, Any]) -> str:
    """Name the device of a row within a sentence, and call it simulated if it is."""
    if row["noise"] == NONE:
        return "the noiseless simulator"
    if row["noise"] in (HARDWARE, IMPORTED):
        return f"{row['backend']} ({row['origin']})"
    return f"simulated {row['backend']}"


def describe_source(row: Mapping[str, Any]) -> str:
    """Say where the data of a row come from, and call them simulated if they are."""
    if row["noise"] in (NONE, HARDWARE, IMPORTED):
        return describe_data_source(row)
    return f"Simulated: {describe_data_source(row)}"


def round_to_two_digits(value: float) -> float:
    """Round so that a mean such as 0.925 does not go up or down by its last bit."""
    steady = float(f"{value:.10g}")
    return float(f"{steady:.2g}")


def format_number(value: float) -> str:
    """Write a number to two digits, and a large one without an exponent."""
    return f"{round_to_two_digits(value):,.10g}"


def format_range(values: Iterable[float]) -> str:
    """Write "0.1 to 0.5", or one number if the least and the largest read alike."""
    ordered = sorted(values)
    return _join_ends(format_number(ordered[0]), format_number(ordered[-1]))


def format_shares(shares: Iterable[float]) -> str:
    """Write "91% to 98%", or one share if the least and the largest read alike."""
    ordered = sorted(shares)
    return _join_ends(f"{ordered[0]:.0%}", f"{ordered[-1]:.0%}")


def _join_ends(least: str, largest: str) -> str:
    return least if least == largest else f"{least} to {largest}"


def format_widths(widths: Iterable[int]) -> str:
    """Write "1 qubit", "2, 3 and 5 qubits" or "2 to 5 qubits"."""
    ordered = sorted(set(widths))
    if ordered == [1]:
        return "1 qubit"
    has_no_gap = ordered[-1] - ordered[0] == len(ordered) - 1
    if has_no_gap and len(ordered) > 2:
        return f"{ordered[0]} to {ordered[-1]} qubits"
    return f"{join_words([str(width) for width in ordered])} qubits"


def format_count(count: int, noun: str, most_shown: int | None = None) -> str:
    """Write "1 row", "12 rows" or "900 rows, of which 400 are shown"."""
    text = f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
    if most_shown is not None and count > most_shown:
        text += f", of which {most_shown} are shown"
    return text
