"""Matching the rows of two tables, and comparing their values within tolerances.

A table's *keys*, such as `backend`, are the columns in its files' paths. A *partition* is its rows
with one value of each key. Its *labels*, listed in `index`, are the columns that tell those apart.
Two numbers agree if |old − new| ≤ tolerance + RELATIVE · min(|old|, |new|). Whole numbers get no
relative allowance. "Values" in docs/diff.md gives the rules.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype, is_numeric_dtype

from qfusion.pipeline.comparison.differences import VALUES, Difference, write_keys
from qfusion.store.reference import DIGITS

RELATIVE = 1e-6
# The tolerance of a column for which neither its table nor the user gives one.
ABSOLUTE = 1e-9


@dataclass(frozen=True)
class Pairs:
    """The rows of one table on both sides, matched by their keys and labels."""

    table: str
    keys: Sequence[str]
    index: Sequence[str]
    rows: pd.DataFrame
    """Apart from keys and labels, the old side's columns end in ` a` and the new side's in ` b`.

    The column `side` says who has a row: `both`, `left_only` (old) or `right_only` (new).
    `twin` counts 0, 1, … over a side's rows with equal keys and labels, so that each has at most
    one partner. Keys and labels are texts. With the key `backend` and the label `m`:

        backend  m  twin  hits a  hits b  side
        ideal    0  0     510     498     both
        ideal    1  0     NaN     730     right_only
    """

    @property
    def matched(self) -> pd.DataFrame:
        """The rows that both sides have."""
        return self.rows[self.rows["side"] == "both"]

    @property
    def columns(self) -> list[str]:
        """The columns that are neither keys nor labels."""
        return [name.removesuffix(" a") for name in self.rows if name.endswith(" a")]

    def write_label(self, row: pd.Series) -> str:
        return write_keys(self.index, row[list(self.index)])


def _write_label(value: object) -> str:
    if isinstance(value, float) and value % 1:
        # With fewer digits than a reference has, its numbers would be rounded twice.
        return f"{value:.{DIGITS}g}"
    return str(value).removesuffix(".0")


def write_as_labels(column: pd.Series) -> pd.Series:
    """Write text that is the same for 3 and 3.0, and for a number that a CSV file has rounded."""
    codes, distinct = pd.factorize(column)
    texts = [_write_label(value) for value in distinct]
    # An empty cell has the code -1.
    return pd.Series(np.array([*texts, ""], dtype=object)[codes], index=column.index)


def match_rows(
    table: str, old: pd.DataFrame, new: pd.DataFrame, keys: Sequence[str], index: Sequence[str]
) -> Pairs:
    """Join two sides' rows by their keys and labels, and keep those without a partner too."""
    identifiers = [*keys, *index]
    join_columns = [*identifiers, "twin"]
    sides = []
    for rows, suffix in ((old, " a"), (new, " b")):
        values = rows.drop(columns=identifiers).add_suffix(suffix)
        rows = values.assign(**{name: write_as_labels(rows[name]) for name in identifiers}, twin=0)
        if rows.duplicated(join_columns).any():
            # Twins are numbered in the order of their values, so the order in a file has no effect.
            # The constant `twin` stands in where there is no other column to sort or group by.
            rows = rows.sort_values(sorted(values.columns) or "twin")
            rows["twin"] = rows.groupby(join_columns).cumcount()
        sides.append(rows)
    merged = sides[0].merge(sides[1], on=join_columns, how="outer", indicator="side")
    return Pairs(table, keys, index, merged)


def guess_index(old: pd.DataFrame, new: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Choose the labels of a table that qfusion does not know.

    Columns that have a float type on either side are taken for measured values, even if they hold
    only whole numbers. All others, such as texts and integers, are the labels.
    """
    return [
        name for name in columns if not (is_float_dtype(old[name]) or is_float_dtype(new[name]))
    ]


def split_by_partition(
    rows: pd.DataFrame, keys: Sequence[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the rows of each partition, after its keys as a text such as `backend=ideal m=0`."""
    if keys:
        for values, group in rows.groupby(list(keys)):
            yield write_keys(keys, values), group
    elif len(rows):
        yield "", rows


def find_unmatched(pairs: Pairs) -> Iterator[Difference]:
    """Report how many rows of each partition only one side has."""
    for side, kind in (("left_only", "rows removed"), ("right_only", "rows added")):
        for partition, rows in split_by_partition(
            pairs.rows[pairs.rows["side"] == side], pairs.keys
        ):
            detail = str(len(rows))
            if example := pairs.write_label(rows.iloc[0]):
                detail += f", such as {example}"
            yield Difference(kind, pairs.table, partition, detail=detail)


def find_changed(pairs: Pairs, tolerances: Mapping[str, float]) -> Iterator[Difference]:
    """Compare the columns in `tolerances`, each with that allowance beyond the relative one."""
    matched = pairs.matched
    for column, tolerance in tolerances.items():
        if tolerance == np.inf:
            continue
        sizes = _measure_changes(matched[f"{column} a"], matched[f"{column} b"], tolerance)
        changed = matched.loc[sizes.index]
        for partition, rows in split_by_partition(changed, pairs.keys):
            worst = rows.loc[sizes[rows.index].idxmax()]
            change = f"{write_value(worst[f'{column} a'])} → {write_value(worst[f'{column} b'])}"
            if label := pairs.write_label(worst):
                detail = f"{len(rows)} changed; most at {label}: {change}"
            elif len(rows) > 1:
                detail = f"{len(rows)} changed; most: {change}"
            else:
                detail = change
            yield Difference(VALUES, pairs.table, partition, column, detail)


def _measure_changes(old: pd.Series, new: pd.Series, tolerance: float) -> pd.Series:
    """Return the size of the change in each row that has changed by more than is allowed.

    A changed text has the size 0, and a number against an empty cell has an infinite size.
    """
    if not (is_numeric_dtype(old) and is_numeric_dtype(new)):
        has_changed = write_as_labels(old) != write_as_labels(new)
        return pd.Series(0.0, index=old.index)[has_changed]
    old = old.astype(float)
    new = new.astype(float)
    sizes = (old - new).abs()
    # Counts are exact, however large.
    has_fraction = (old % 1 != 0) | (new % 1 != 0)
    relative = (RELATIVE * np.minimum(old.abs(), new.abs())).where(has_fraction, 0)
    is_same = (sizes <= tolerance + relative) | (old == new) | (old.isna() & new.isna())
    return sizes.fillna(np.inf)[~is_same]


def write_value(value: Any) -> str:
    if pd.isna(value) or value == "":
        return "empty"
    if isinstance(value, float):
        return f"{value:.8g}"
    return f"{value!s:.80}"
