"""The decisions and verdicts that have changed, one by one.

A *decision* says whether a question's answer lies `above` or `below` its threshold. A *verdict* is
any other conclusion of a study, such as `reproduced`. A changed one of either kind is a *flip*.
In the matched rows, the old side's columns end in ` a`, and the new side's in ` b`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from qfusion.pipeline.comparison.differences import Difference, write_keys
from qfusion.pipeline.comparison.moves import USUAL_LEVEL
from qfusion.pipeline.comparison.values import (
    Pairs,
    split_by_partition,
    write_as_labels,
    write_value,
)
from qfusion.studies.amplitude.tables import VERDICT
from qfusion.studies.questions.tables import ANSWERS

DECISION = "decision"


@dataclass(frozen=True)
class Flip:
    difference: Difference
    chance: float = 1.0
    """A bound on the chance that shot noise alone gives it."""
    question: str = ""
    """The key of the question that it answers, such as `name=risk`."""


def list_verdict_columns(table: str) -> tuple[str, ...]:
    """List the columns in which a table states a conclusion of its study."""
    if table == ANSWERS.name:
        return (DECISION, "fit")
    if table == VERDICT.name:
        return ("verdict", "queries_verdict")
    return ("verdict",) if table.endswith("/claims") else ()


def find_flips(pairs: Pairs, column: str) -> Iterator[Flip]:
    """Find the rows whose decision or verdict in one column has changed."""
    matched = pairs.matched
    has_changed = write_as_labels(matched[f"{column} a"]) != write_as_labels(matched[f"{column} b"])
    kind = "decision changed" if column == DECISION else "verdict changed"
    for partition, rows in split_by_partition(matched[has_changed], pairs.keys):
        for _, row in rows.iterrows():
            detail = f"{write_value(row[f'{column} a'])} → {write_value(row[f'{column} b'])}"
            if label := pairs.write_label(row):
                detail = f"{label}: {detail}"
            yield Flip(
                Difference(kind, pairs.table, partition, column, detail),
                chance=_bound_chance(row) if column == DECISION else 1.0,
                question=write_keys(["name"], [row.get("name", "")]),
            )


def _bound_chance(row: pd.Series) -> float:
    """Bound the chance that two runs of one question decide it as this row's two sides do.

    Opposite decisions are likeliest if the truth lies on the threshold. One interval must then miss
    it from above and the other from below, in either order. An interval misses on one given side
    with the chance (1 − level) / 2, so the bound is twice the product of the two sides' chances.
    """
    if {row[f"{DECISION} a"], row[f"{DECISION} b"]} != {"above", "below"}:
        return 1.0
    old_tail = (1 - row.get("level a", USUAL_LEVEL)) / 2
    new_tail = (1 - row.get("level b", USUAL_LEVEL)) / 2
    return float(2 * old_tail * new_tail)
