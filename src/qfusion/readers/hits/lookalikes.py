"""Notice one label that was typed in two ways, which would split its experiment in two.

Two labels *look alike* if they differ only in case, in the width of their characters or in a final
full stop, or if they are one number, as "0.5" and "0,50" are. hit_files.py defines a *label*.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qfusion.readers.hits.hit_cells import to_count, to_label, to_number
from qfusion.readers.sheets import Sheet


class _Spelling(NamedTuple):
    label: Any
    first_row: int
    places: set[tuple[Any, ...]]
    """The narrower labels and the power of each of its rows."""


def check_lookalikes(sheet: Sheet, label_columns: Sequence[int], power_column: int) -> list[str]:
    """Return a remark on each column with labels that look alike, or raise InputError.

    Such labels are refused if their rows would fit together as one, since no power comes twice.
    `label_columns` run from the widest group to the narrowest.
    """
    remarks = []
    for depth, column in enumerate(label_columns):
        labels = {to_label(cells[column]) for cells in sheet.rows}
        if len(set(map(_simplify, labels))) == len(labels):
            continue
        pairs = list(_pair_spellings(sheet, label_columns, depth, power_column))
        for first, second in pairs:
            if first.places.isdisjoint(second.places):
                raise sheet.make_error(
                    second.first_row,
                    f"{sheet.columns[column]:.60} is {second.label!r:.40} here and "
                    f"{first.label!r:.40} above. Write them alike if they are one, and else give "
                    "them clearly different names",
                )
        remarks += [
            f"{sheet.path}: kept {first.label!r:.40} and {second.label!r:.40} apart, although "
            "they look alike"
            for first, second in pairs[:1]
        ]
    return remarks


def _pair_spellings(
    sheet: Sheet, label_columns: Sequence[int], depth: int, power_column: int
) -> Iterator[tuple[_Spelling, _Spelling]]:
    """Yield the lookalikes in `label_columns[depth]` whose rows share all wider labels."""
    groups: dict[tuple[Any, ...], dict[Any, _Spelling]] = defaultdict(dict)
    for row, cells in enumerate(sheet.rows):
        labels = [to_label(cells[column]) for column in label_columns]
        label = labels[depth]
        spellings = groups[*labels[:depth], _simplify(label)]
        spelling = spellings.setdefault(label, _Spelling(label, first_row=row, places=set()))
        spelling.places.add((*labels[depth + 1 :], to_count(cells[power_column])))
    for spellings in groups.values():
        first, *others = spellings.values()
        yield from ((first, other) for other in others)


def _simplify(label: Any) -> str | float | None:
    if label is None:
        return None
    text = unicodedata.normalize("NFKC", str(label)).casefold().removesuffix(".")
    number = to_number(text)
    # A float cannot tell long serial numbers apart.
    return text if number is None or abs(number) >= 2**53 else number
