"""The answers to a user's own problem and questions, and the report's small tables.

A *problem* is a user's circuit on which the amplitude study runs, and *questions* are the items of
the config's `questions`. The *suite* is our set of generic circuits.
An answer has a `value` or `amplitude`, within an interval from `low` to `high` of coverage `level`.
A *sweep* asks one question at several values of a parameter. Each has a row, with the value in `at`
for a question and in `t` for a problem. docs/tables.md has all columns.
"""

import math
from collections.abc import Iterator

import pandas as pd

from qfusion.inference.result import format_estimate
from qfusion.pipeline.report.results import Results, Tables, get_rows, keep_last_days, split_cases
from qfusion.pipeline.report.wording import (
    Finding,
    describe_source,
    format_range,
    round_to_two_digits,
)
from qfusion.studies.amplitude.gains import find_best_direct_errors
from qfusion.studies.questions.sweep_figures import read_parameter
from qfusion.studies.verdicts import where

# The points of a sweep that its first table shows, at most.
MOST_POINTS = 12
# The answers to questions that a run ends with, at most.
MOST_ANSWERS = 24


def list_answers(results: Results) -> list[Finding]:
    """List the answers to the user's questions, and then those to the user's own problem."""
    answers = list(_answer_questions(results.tables))
    if results.problem:
        level = results.config["amplitude"]["fuse"]["level"]
        cases = split_cases(_select_best_estimates(results.tables))
        answers += [_state_amplitude(rows, level) for rows in cases]
    return answers


def _answer_questions(tables: Tables) -> Iterator[Finding]:
    rows = get_rows(tables, "questions/answers")
    if rows.empty:
        return
    by_case = keep_last_days(rows).groupby(["name", "backend", "noise"], sort=False)
    cases = [points for _, points in by_case]
    for points in cases[:MOST_ANSWERS]:
        yield _state_answer(points.iloc[0]) if len(points) == 1 else _sum_up_sweep(points)
    if len(cases) > MOST_ANSWERS:
        left_out = len(cases) - MOST_ANSWERS
        yield Finding(f"There are {left_out} more.", "See the table questions/answers")


def _state_answer(row: pd.Series) -> Finding:
    name = row["name"]
    if pd.notna(row["at"]):
        name += f" at {read_parameter(row['asked'])} = {row['at']:g}"
    value = format_estimate(row["value"], row["low"], row["high"], row["level"])
    statement = f"{name}: {row['kind']} {value}"
    if row["decision"]:
        statement += f"; threshold: {row['decision']}"
    statement += f"; fit {row['fit']}. {row['note']}"
    statement = statement.strip() + _say_what_was_read(row)
    return Finding(statement, f"{describe_source(row)}; {row['shots']:,} shots")


def _say_what_was_read(row: pd.Series) -> str:
    """Return a further sentence on the row's observable. Amplitudes and older rows have none."""
    sentence = row.get("read")
    return f" {sentence}" if isinstance(sentence, str) and sentence else ""


def _sum_up_sweep(rows: pd.DataFrame) -> Finding:
    first = rows.iloc[0]
    widths = rows["high"] - rows["low"]
    clauses = [
        f"{first['name']}: {first['kind']} {rows['value'].min():.4g} to {rows['value'].max():.4g} "
        f"over {len(rows):,} values of {read_parameter(first['asked'])} "
        f"from {rows['at'].min():g} to {rows['at'].max():g}",
        f"{100 * first['level']:g}% intervals {format_range(widths)} wide",
    ]
    if first["decision"]:
        clauses.append(f"threshold: {_tally(rows['decision'])}")
    clauses.append(f"fits: {_tally(rows['fit'])}")
    note_count = (rows["note"] != "").sum()
    if note_count:
        clauses.append(f"{note_count} with a note in questions/answers")
    source = f"{describe_source(first)}; {rows['shots'].sum():,} shots in all"
    return Finding("; ".join(clauses) + "." + _say_what_was_read(first), source)


def _tally(labels: pd.Series) -> str:
    """Write "10 good, 2 poor"."""
    return ", ".join(f"{count} {label}" for label, count in labels.value_counts().items())


def _select_best_estimates(tables: Tables) -> pd.DataFrame:
    """Select the estimates of each device's last day, from its tuned circuits if it ran them.

    The variant `tuned` has shorter circuits than the thesis's (docs/noise.md).
    """
    rows = keep_last_days(tables["amplitude/estimates"])
    is_tuned = rows["variant"] == "tuned"
    has_tuned = is_tuned.groupby([rows["backend"], rows["noise"]]).transform("any")
    return rows[is_tuned | ~has_tuned]


def _state_amplitude(rows: pd.DataFrame, level: float) -> Finding:
    first = rows.iloc[0]
    cost = f"{first['shots']:,} shots"
    if len(rows) == 1:
        value = format_estimate(first["amplitude"], first["low"], first["high"], level)
        statement = f"The amplitude of {first['problem']} is {value}; fit {first['fit']}."
    else:
        cost += " a point"
        fits = _tally(rows["fit"])
        width = (rows["high"] - rows["low"]).median()
        statement = (
            f"The amplitude of {first['problem']} runs from {rows['amplitude'].min():.4f} to "
            f"{rows['amplitude'].max():.4f} over {len(rows)} points. "
            f"The median {100 * level:g}% interval is {width:.2g} wide. Fits: {fits}."
        )
    return Finding(statement, f"{describe_source(first)}; {cost}, {first['variant']} circuits")


def tabulate_amplitudes(tables: Tables) -> pd.DataFrame:
    """Tabulate the answer to the user's own problem, at a few evenly spaced points of a sweep."""
    rows = pd.concat(split_cases(_select_best_estimates(tables)))
    points = rows["point"].max() + 1
    stride = math.ceil(points / MOST_POINTS)
    keys = ["backend", "t"] if points > 1 else ["backend"]
    columns = [*keys, "amplitude", "low", "high", "fit", "shots", "origin"]
    return rows.loc[rows["point"] % stride == 0, columns]


def tabulate_suite(rows: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the suite's medians over the problems of each device and width.

    A *gain* is the error of the best use of m = 0 alone, divided by that of fusion.
    The column of that baseline is its error at equal QPU time. A gain is worked out from rounded
    errors, so that a reader can check it.
    """
    keys = ["backend", "qubits"]
    fused = where(rows, method="fused").groupby(keys)
    table = pd.DataFrame(
        {
            "our error": fused["median_error"].median(),
            "interval width": fused["width"].median(),
            "coverage": fused["coverage"].mean(),
        }
    ).map(round_to_two_digits)
    for equal, unit in {"time": "seconds", "shots": "shots", "queries": "queries"}.items():
        baseline = (
            find_best_direct_errors(rows, equal).groupby(keys).median().map(round_to_two_digits)
        )
        if equal == "time":
            table["best m = 0"] = baseline
        table[f"gain at equal {unit}"] = (baseline / table["our error"]).map(round_to_two_digits)
    return table.reset_index()
