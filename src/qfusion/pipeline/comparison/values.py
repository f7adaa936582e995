"""Matching the rows of two tables, and comparing their values within tolerances.

A table's *keys* name its partitions, and its `index`, or *labels*, tell a partition's rows apart.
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
    labels = [*keys, *index]
    sides = []
    for rows, suffix in ((old, " a"), (new, " b")):
        values = rows.drop(columns=labels).add_suffix(suffix)
        # `twin` numbers the rows that have the same labels.
        rows = values.assign(**{name: write_as_labels(rows[name]) for name in labels}, twin=0)
        if rows.duplicated([*labels, "twin"]).any():
            # Rows with equal labels are paired in the order of their values.
            rows = rows.sort_values(sorted(values) or "twin")
            rows["twin"] = rows.groupby([*labels, "twin"]).cumcount()
        sides.append(rows)
    merged = sides[0].merge(sides[1], on=[*labels, "twin"], how="outer", indicator="side")
    return Pairs(table, keys, index, merged)


def guess_index(old: pd.DataFrame, new: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Take the columns without fractions as the labels of a table that qfusion does not know."""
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
    """Return the size of the change in each row that has changed by more than is allowed."""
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
