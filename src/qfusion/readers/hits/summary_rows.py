"""Find the rows of a table of hits that only summarise other rows, and so are no experiment.

    experiment, m, shots, hits
    monday,     0, 100,   31
    monday,     1, 100,   90
    Total,      1, 200,   121

A *summary* is a total, a subtotal, a mean or the like. Its *parts* are the rows that it stands for.
Its *mark* is a word of summary_words.py in any column, or an m that is no number. A *series* is the
rows that share their labels and their mark. A *label* names a device, an experiment or a point.
A row's *power* is its m. A *namesake* has a summary's mark, but proves to be data.

| A series with | whose numbers              | is                          |
| a mark        | are sums or means of parts | left out, with a remark     |
| a mark        | could be a summary's       | refused                     |
| a mark        | are unlike any summary's   | read as data, with a remark |
| no mark       | are sums or means of parts | refused                     |
| no mark       | may be means by chance     | read as data, with a remark |
"""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from qfusion.errors import InputError
from qfusion.readers.hits.hit_cells import to_count, to_label
from qfusion.readers.hits.hit_columns import REQUIRED_ROLES, RoleColumns
from qfusion.readers.hits.summary_words import is_sum_label, is_summary_label, is_summary_word
from qfusion.readers.sheets import Sheet

# A remark names at most this many rows.
MOST_NAMED_ROWS = 5
# Real experiments match the means of others by chance. These are the odds against such a chance
# from which rows without a mark get a remark, and a refusal.
ODDS_TO_REMARK = 10
ODDS_TO_REFUSE = 5000
# A real name has two letters in a row, and no digit. So "run 3" and "c" never label a mean.
_NAME = re.compile(r"\D*[^\W\d_]{2}\D*")


class _Row(NamedTuple):
    """A row of the long table. A cell that holds no number is NaN."""

    position: int
    labels: tuple[Any, ...]
    mark: str
    """It is empty for a row without one."""
    power: float
    shots: float
    hits: float


@dataclass(slots=True)
class _Parts:
    """The sums and the ranges of some rows."""

    count: int = 0
    powers: float = 0
    shots: float = 0
    hits: float = 0
    first_power: float = 0
    has_one_power: bool = True
    fewest_hits: float = math.inf
    most_hits: float = -math.inf

    def add(self, row: _Row) -> None:
        if not self.count:
            self.first_power = row.power
        elif row.power != self.first_power:
            self.has_one_power = False
        self.count += 1
        self.powers += row.power
        self.shots += row.shots
        self.hits += row.hits
        self.fewest_hits = min(self.fewest_hits, row.hits)
        self.most_hits = max(self.most_hits, row.hits)

    def has_sum(self, row: _Row) -> bool:
        """Tell whether a row holds the sums. It may leave its shots blank."""
        return row.hits == self.hits and (row.shots == self.shots or math.isnan(row.shots))

    def has_mean(self, row: _Row) -> bool:
        """Tell whether a row holds the means, which it may have rounded."""
        has_hits = _rounds_to(self.hits / self.count, row.hits)
        has_shots = _rounds_to(self.shots / self.count, row.shots) or math.isnan(row.shots)
        return has_hits and has_shots

    def may_have_summary(self, row: _Row) -> bool:
        """Tell whether a row could be an outdated total, a median, an extreme or a count."""
        has_one_sum = row.shots == self.shots or row.hits == self.hits
        is_comparable = self.has_one_power and not is_sum_label(row.mark)
        is_within = is_comparable and self.fewest_hits <= row.hits <= self.most_hits
        is_count = row.shots == row.hits == self.count
        return self.count > 1 and (has_one_sum or is_within or is_count)


def remove_summaries(
    sheet: Sheet, roles: RoleColumns, label_columns: Sequence[int]
) -> tuple[Sheet, list[str]]:
    """Return a long table without its summaries, and the remarks for the user.

    `label_columns` run from the widest group to the narrowest. A row that may or may not be a
    summary raises InputError.
    """
    rows = list(_parse_rows(sheet, roles, label_columns))
    summaries, namesakes = _judge_marked_rows(sheet, rows)
    left_out = {row.position for row in summaries}
    kept = [row for row in rows if row.position not in left_out]
    # From here on, a mark that has proved to be a real name is a label like any other.
    data = [
        row._replace(mark="") if row.mark else row
        for row in kept
        if not math.isnan(row.power + row.shots + row.hits)
    ]
    _check_no_unmarked_total(sheet, data)
    doubtful = _find_unmarked_means(sheet, data)

    remarks = []
    if doubtful:
        remarks.append(
            f"{sheet.path}: read {_name_rows(sheet, doubtful)} as data, although the numbers "
            "match the means of other rows. Delete such a row if it is a mean"
        )
    if namesakes:
        remarks.append(
            f"{sheet.path}: read {_name_rows(sheet, namesakes)} as data, since the numbers are no "
            "total or mean of other rows"
        )
    if summaries:
        remarks.append(
            f"{sheet.path}: left out {_name_rows(sheet, summaries)}, as a total or mean of other "
            "rows. --keep-totals reads all rows as data"
        )
        sheet = replace(
            sheet,
            rows=[sheet.rows[row.position] for row in kept],
            origins=[sheet.find_file_row(row.position) for row in kept],
        )
    return sheet, remarks


def _parse_rows(sheet: Sheet, roles: RoleColumns, label_columns: Sequence[int]) -> Iterator[_Row]:
    count_columns = [roles[role][0] for role in REQUIRED_ROLES]
    power_column = roles["m"][0]
    phrase_columns = [*label_columns, power_column]
    # Other columns may hold notes, in which only the bare word is a mark.
    word_columns = [
        column
        for column in range(len(sheet.columns))
        if column not in (*phrase_columns, *count_columns)
    ]
    # A word that stands in every row, such as "all" under "qubits", singles out none.
    phrase_columns = [column for column in phrase_columns if _varies(sheet, column)]
    word_columns = [column for column in word_columns if _varies(sheet, column)]

    for position, cells in enumerate(sheet.rows):
        numbers = (to_count(cells[column]) for column in count_columns)
        power, shots, hits = (math.nan if number is None else number for number in numbers)
        marks = [text for text in _list_texts(cells, phrase_columns) if is_summary_label(text)]
        marks += [text for text in _list_texts(cells, word_columns) if is_summary_word(text)]
        if math.isnan(power):
            marks.append(str(to_label(cells[power_column]) or "no m"))
        yield _Row(
            position=position,
            labels=tuple(to_label(cells[column]) for column in label_columns),
            mark=marks[0] if marks else "",
            power=power,
            shots=shots,
            hits=hits,
        )


def _varies(sheet: Sheet, column: int) -> bool:
    return any(cells[column] != sheet.rows[0][column] for cells in sheet.rows)


def _list_texts(cells: Sequence[Any], columns: Iterable[int]) -> list[str]:
    return [cells[column] for column in columns if isinstance(cells[column], str)]


def _judge_marked_rows(sheet: Sheet, rows: list[_Row]) -> tuple[list[_Row], list[_Row]]:
    """Return the marked rows that are summaries, and those that are namesakes.

    A row is *certain* if it holds the sums or means of some parts, and *possible* if it is certain
    or resembles a summary. A series is judged as a whole, by the first branch below that fits.
    If every row has a mark, there are no parts, and all rows are data.
    """
    marked = [row for row in rows if row.mark]
    if len(marked) in (0, len(rows)):
        return [], []
    certain = set()
    possible = set()
    for row, parts in _pair_with_parts(rows, {row.position for row in marked}):
        if is_summary_label(row.mark):
            is_summary = parts.has_sum(row) or parts.has_mean(row)
        else:
            # This row may be data whose m was forgotten, so only a real sum is proof.
            is_summary = parts.count > 1 and parts.has_sum(row)
        if is_summary:
            certain.add(row.position)
        if is_summary or parts.may_have_summary(row):
            possible.add(row.position)

    has_several_powers = _count_powers(row for row in rows if not row.mark) > 1
    summaries = []
    namesakes = []
    for series in _split_into_series(marked):
        positions = {row.position for row in series}
        # An experiment with a single power would be odd among those with several.
        is_odd = has_several_powers and _count_powers(series) == 1
        if positions <= certain:
            summaries += series
        elif not is_summary_label(series[0].mark):
            # Its m is no number, which the caller reports.
            continue
        elif positions <= possible or is_odd:
            row = next(row for row in series if row.position not in certain)
            cause = f"{row.mark!r:.40} suggests a summary, but it is no total or mean of other rows"
            raise _make_refusal(sheet, row, cause)
        else:
            namesakes += series
    return summaries, namesakes


def _check_no_unmarked_total(sheet: Sheet, rows: list[_Row]) -> None:
    """Refuse rows that hold sums beyond chance, under a label that we do not know or under none.

    One sum among the rows of an experiment is not enough: with 100, 100 and 200 shots at one
    power, the last hits often equal the first two together. So a series is refused only if

    - a row's m, shots and hits are all sums, and its parts do not all have that m, or
    - it has several powers, and at each of them a row that is the sum of parts at that power, or
    - each of its rows is a sum.

    Sums without any hits prove nothing, and are let through.
    """
    # This spares most tables the search: a sum has at least twice the shots of its smallest part.
    fewest_shots = min((row.shots for row in rows), default=0)
    suspects = {row.position for row in rows if row.shots and row.shots >= 2 * fewest_shots}
    cause = "its shots and hits are the sums of other rows"
    sums = set()
    sums_at_one_power = set()
    for row, parts in _pair_with_parts(rows, suspects):
        if parts.count > 1 and parts.has_sum(row):
            sums.add(row.position)
            if parts.has_one_power and row.power == parts.first_power:
                sums_at_one_power.add(row.position)
            elif row.power == parts.powers and row.hits:
                # A spreadsheet has added up every column, m too.
                raise _make_refusal(sheet, row, cause)

    for series in _split_into_series(rows):
        totals_by_power = [row for row in series if row.position in sums_at_one_power]
        if _count_powers(totals_by_power) == _count_powers(series) > 1:
            totals = totals_by_power
        elif all(row.position in sums for row in series):
            totals = series
        else:
            continue
        if any(row.hits for row in totals):
            raise _make_refusal(sheet, totals[0], cause)


def _find_unmarked_means(sheet: Sheet, rows: list[_Row]) -> list[_Row]:
    """Return the rows that may hold means under an unknown label, or refuse them if that is likely.

    A row's *odds* against matching a mean by chance are about the range of its parts' hits.
    Those of a series are the product over its rows, and so 0 if any row is no mean at its power.
    A series of one row is also refused if it is the mean of rows at several powers, in m too.
    """
    suspects = {row.position for row in rows if _has_name(row)}
    odds_at_one_power: dict[int, float] = {}
    means_of_powers = set()
    for row, parts in _pair_with_parts(rows, suspects):
        if parts.has_mean(row) and _rounds_to(parts.powers / parts.count, row.power):
            if parts.has_one_power:
                odds = parts.most_hits - parts.fewest_hits + 1
                odds_at_one_power[row.position] = max(odds, odds_at_one_power.get(row.position, 0))
            else:
                means_of_powers.add(row.position)

    doubtful = []
    for series in _split_into_series(rows):
        odds = math.prod(odds_at_one_power.get(row.position, 0) for row in series)
        is_lone_mean = len(series) == 1 and series[0].position in means_of_powers
        if odds >= ODDS_TO_REFUSE or is_lone_mean:
            raise _make_refusal(sheet, series[0], "its numbers are the means of other rows")
        if odds >= ODDS_TO_REMARK:
            doubtful += series
    return doubtful


def _pair_with_parts(rows: list[_Row], suspects: set[int]) -> Iterator[tuple[_Row, _Parts]]:
    """Yield each row whose position is in `suspects` with each set of rows that it may summarise.

    Those are the unmarked rows of one group (`_list_groups`) above it, or those below it. A marked
    row may also stand amid its parts, as in a sorted table, so it gets each whole group as well.
    Use each pair at once, since later rows are added to its parts.
    """
    if not suspects:
        return
    for ordered_rows in (rows, rows[::-1]):
        # Each group holds the unmarked rows that this pass has met so far.
        groups: dict[Hashable, _Parts] = defaultdict(_Parts)
        # A section is a stretch of unmarked rows, and the marked ones that follow it.
        section = 0
        previous = ordered_rows[0]
        # These are the labels of the nearest unmarked row, and of the nearest with other labels.
        nearest = second_nearest = previous.labels
        for row in ordered_rows:
            if previous.mark and not row.mark:
                section += 1
            if row.position in suspects:
                # "Total" does not share the label of its parts, "monday". So the groups of the
                # nearest unmarked row with other labels are tried too.
                neighbour = second_nearest if row.labels == nearest else nearest
                keys = {
                    *_list_groups(row.labels, row.power, section),
                    *_list_groups(neighbour, row.power, section),
                }
                yield from ((row, groups[key]) for key in keys if key in groups)
            if not row.mark:
                for key in _list_groups(row.labels, row.power, section):
                    groups[key].add(row)
                if row.labels != nearest:
                    second_nearest, nearest = nearest, row.labels
            previous = row
    # After the last pass, the groups are whole. No section is numbered None, so none is tried.
    for row in rows:
        if row.mark:
            keys = set(_list_groups(row.labels, row.power, section=None))
            yield from ((row, groups[key]) for key in keys if key in groups)


def _list_groups(labels: tuple[Any, ...], power: float, section: int | None) -> list[Hashable]:
    """List a key for each group of rows that a row with these labels and this power is in.

    A group is a section, or the rows that share their first few labels, or their last few.
    So ("monday", "a") is in its section, in the whole table, in "monday", in "monday" at "a", and
    in "a" of any day. Each comes once with all its powers, and once with this power alone.
    """
    groups: list[Hashable] = [("section", section)]
    groups += [("first", labels[:count]) for count in range(len(labels) + 1)]
    groups += [("last", labels[start:]) for start in range(1, len(labels))]
    return groups + [(group, power) for group in groups]


def _split_into_series(rows: Iterable[_Row]) -> list[list[_Row]]:
    series = defaultdict(list)
    for row in rows:
        series[row.labels, row.mark].append(row)
    return list(series.values())


def _count_powers(rows: Iterable[_Row]) -> int:
    """Count the distinct powers. Those that are no number count as one."""
    return len({None if math.isnan(row.power) else row.power for row in rows})


def _has_name(row: _Row) -> bool:
    """Tell whether a row's narrowest label is a name, and not a number or a numbered name."""
    labels = [label for label in row.labels if label is not None]
    return bool(labels and _NAME.fullmatch(str(labels[-1])))


def _rounds_to(exact: float, written: float) -> bool:
    """Tell whether `written` may be `exact`, rounded or with its decimals cut off."""
    return abs(exact - written) <= 0.5 or written == exact // 1


def _make_refusal(sheet: Sheet, row: _Row, cause: str) -> InputError:
    return sheet.make_error(
        row.position,
        f"{cause}. If it is a summary, delete it. If it is data, give --keep-totals",
    )


def _name_rows(sheet: Sheet, rows: list[_Row]) -> str:
    """Name the file's rows, as in "row 4 ('Total') and row 5 ('Mean')"."""
    marks = {sheet.find_file_row(row.position) + 1: row.mark for row in rows}
    names = [
        f"row {number} ({mark!r:.40})" if mark else f"row {number}"
        for number, mark in sorted(marks.items())
    ]
    if len(names) > MOST_NAMED_ROWS:
        names[MOST_NAMED_ROWS:] = [f"{len(names) - MOST_NAMED_ROWS} more"]
    return " and ".join(names)
