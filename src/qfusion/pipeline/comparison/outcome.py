"""What a comparison is asked to do, and what it finds."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from qfusion.pipeline.comparison.differences import Difference
from qfusion.pipeline.comparison.moves import Move


class Between(NamedTuple):
    """The option --between: one value of a key on the old side, against another on the new."""

    key: str
    old: str
    new: str


@dataclass(frozen=True)
class DiffOptions:
    level: float | None = None
    """The false-alarm level of the statistical mode. None compares values."""
    between: Between | None = None
    tolerances: Mapping[str, float] = field(default_factory=dict)
    """The absolute allowance of each column that the user names. `*` is every column."""


@dataclass
class Comparison:
    """All that is found about two sides. docs/diff.md explains each kind of finding."""

    faults: list[Difference] = field(default_factory=list)
    """Why a side cannot be trusted, whatever it holds."""
    scenarios: list[Difference] = field(default_factory=list)
    """The scenarios that only one side has."""
    questions: list[Difference] = field(default_factory=list)
    """The questions that were added, removed or changed."""
    decisions: list[Difference] = field(default_factory=list)
    """The changed decisions and verdicts."""
    others: list[Difference] = field(default_factory=list)
    """All other differences, the earliest stage first."""
    earliest: Difference | None = None
    """It names the table of the earliest stage that differs."""
    provenance: list[Difference] = field(default_factory=list)
    """The changes of settings, code and versions that may explain the differences."""
    moves: list[Move] = field(default_factory=list)
    """The sizes of the differences in real numbers, the largest first."""

    doubtful: list[Difference] = field(default_factory=list)
    """The changed decisions and verdicts that shot noise may explain. They are no difference."""
    table_count: int = 0
    test_count: int = 0
    unchecked: dict[str, list[str]] = field(default_factory=dict)
    """In the statistical mode, the columns of each table that no test covers."""
    unrecorded: list[str] = field(default_factory=list)
    """The tables that the reference lacks, although a new one would hold them."""
    too_large: list[str] = field(default_factory=list)
    """The other tables that the reference lacks."""
    renamed: Counter[str] = field(default_factory=Counter)
    """For each KEY=X,Y, the partitions that lack a partner only because that key differs."""

    @property
    def differences(self) -> list[Difference]:
        """All differences, with those that matter most first."""
        return [*self.scenarios, *self.questions, *self.decisions, *self.others]

    @property
    def has_passed(self) -> bool:
        return not (self.faults or self.differences)

    def list_rows(self) -> list[Difference]:
        """List the rows of the formats for programs."""
        earliest = [self.earliest] if self.earliest else []
        return [*self.faults, *earliest, *self.differences, *self.provenance]
