"""What a run finds about our repair: on the sweep, on other circuits, and on bad days.

The *repair* is our noise-aware fusion of several Grover powers m. A *verdict* says whether it beats
m = 0 alone on one device, noise and width. *Coverage* is the share of intervals that hold the
truth. In `amplitude/accuracy`, the method `best` is the repair, and `tuned` is the same without
twirling. docs/noise.md describes them.

A *width* is a number of qubits. A device's *most telling* noise is hardware or imported counts if
it has them, and else a simulation with its own ZZ couplings, if there is one.
*Twirling* runs random, equivalent versions of a circuit, so that coherent errors average out.
The *suite* is our set of generic circuits, and a *bad day* is a device worse than its calibration.
A row of `amplitude/verdict` has the mean squared errors `fused_mse` and `direct_mse` (m = 0 alone).
Its `methods` names the two that were compared, the fused one first.
`verdict` is at equal shots, and `queries_verdict` at equal queries, of which a shot takes 2m+1.
Each is `works` or a key of `VERDICT_WORDS`.
"""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from qfusion.pipeline.report.answers import tabulate_suite
from qfusion.pipeline.report.results import Tables, get_rows, split_cases
from qfusion.pipeline.report.wording import (
    Finding,
    describe_source,
    format_range,
    format_shares,
    format_widths,
    name_device,
    round_to_two_digits,
)
from qfusion.studies.verdicts import join_words, where

VERDICT_WORDS = {
    "no gain": "gains nothing",
    "inconclusive": "shows no significant gain",
    "untested": "is untested",
}
VERDICT_COLUMNS = {
    "qubits": "qubits",
    "thesis_mse": "MSE of the thesis's fusion",
    "fused_mse": "of ours",
    "direct_mse": "of m = 0 alone",
    "coverage": "our coverage",
    "verdict": "at equal shots",
    "queries_verdict": "at equal queries",
}
CASE_KEYS = ["backend", "noise", "qubits"]


def has_repair(tables: Tables) -> bool:
    """Tell whether any verdict is on a method of ours, and not on the thesis's estimator."""
    verdicts = get_rows(tables, "amplitude/verdict")
    return len(verdicts) > 0 and _is_ours(verdicts)


def _is_ours(verdicts: pd.DataFrame) -> bool:
    """Tell whether any of these verdicts is on another model than the thesis's, `ideal`."""
    return not verdicts["methods"].str.startswith("ideal ").all()


def has_twirling(tables: Tables) -> bool:
    """Tell whether the repair was twirled.

    Only then is there a method `tuned`. Otherwise the untwirled run is itself called `best`.
    """
    return len(_select_accuracy(tables, "tuned")) > 0


def _list_verdicts(tables: Tables) -> list[pd.DataFrame]:
    """List the verdicts of each device and noise, the most telling noise first.

    Each table has a row for each width. It has `coverage` only if the method `best` was run.
    """
    verdicts = get_rows(tables, "amplitude/verdict")
    best = _select_accuracy(tables, "best")
    if len(verdicts) and len(best):
        verdicts = verdicts.merge(best[[*CASE_KEYS, "coverage"]], how="left", on=CASE_KEYS)
    return split_cases(verdicts)


def _select_accuracy(tables: Tables, method: str) -> pd.DataFrame:
    rows = get_rows(tables, "amplitude/accuracy")
    return where(rows, method=method) if len(rows) else rows


def divide_verdicts(tables: Tables) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
    """Divide the verdicts into those under each device's most telling noise, and the others."""
    leading: dict[str, pd.DataFrame] = {}
    others = []
    # `split_cases` has sorted the most telling noise first, so a device's first table leads.
    for rows in _list_verdicts(tables):
        backend = rows["backend"].iloc[0]
        if backend in leading:
            others.append(rows)
        else:
            leading[backend] = rows
    return list(leading.values()), others


def summarise_verdicts(tables: Tables, is_of_thesis: bool) -> list[Finding]:
    """State the verdict of each device under its most telling noise.

    `is_of_thesis` says that the study ran on the thesis's circuit, and not on a user's.
    A finding's `anchor` is the id of the section that it links to.
    """
    leading, _ = divide_verdicts(tables)
    findings = [state_verdict(rows, tables) for rows in leading]
    if is_of_thesis and has_repair(tables):
        return [replace(finding, topic="The repair", anchor="repair-sweep") for finding in findings]
    return [replace(finding, topic="Against sampling", anchor="fusion") for finding in findings]


def state_verdict(rows: pd.DataFrame, tables: Tables) -> Finding:
    """Say whether fusion beats m = 0 alone on one device under one noise."""
    first = rows.iloc[0]
    by_verdict = rows.groupby("verdict", sort=False)
    clauses = [_describe_verdict(verdict, widths) for verdict, widths in by_verdict]
    subject = "our fusion" if _is_ours(rows) else "fusion"
    statement = f"On {name_device(first)}, at equal shots, {subject} {'; it '.join(clauses)}"
    if rows["methods"].str.contains("uncorrected").any():
        statement += "; that is the easier test, against an m = 0 with its noise uncorrected"
    statement += "."
    ahead = where(rows, queries_verdict="works")
    if len(ahead):
        widths = format_widths(ahead["qubits"])
        statement += f" At equal queries it is significantly ahead on {widths}."
    elif (rows["queries_verdict"] != "untested").any():
        statement += " At equal queries it is not significantly ahead."
    return Finding(
        statement,
        source=f"{describe_source(first)}; {first['shots']:,} shots a point",
        support=" ".join(_describe_coverage(rows, tables)),
    )


def _describe_verdict(verdict: str, rows: pd.DataFrame) -> str:
    widths = format_widths(rows["qubits"])
    if verdict != "works":
        return f"{VERDICT_WORDS[verdict]} on {widths}"
    gains = format_range(rows["direct_mse"] / rows["fused_mse"])
    return f"works on {widths}, with {gains} times less squared error than m = 0 alone"


def _describe_coverage(rows: pd.DataFrame, tables: Tables) -> Iterator[str]:
    if "coverage" not in rows or rows["coverage"].isna().all():
        return
    yield f"Of its intervals, {format_shares(rows['coverage'].dropna())} hold the truth."
    untwirled = _select_accuracy(tables, "tuned").merge(rows[CASE_KEYS])
    if len(untwirled):
        yield f"Without twirling, {format_shares(untwirled['coverage'])} do."


def tabulate_verdicts(rows: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the errors behind the verdicts of one device and noise."""
    table = rows.reindex(columns=list(VERDICT_COLUMNS)).dropna(axis="columns", how="all")
    if not _is_ours(rows):
        table = table.drop(columns="thesis_mse", errors="ignore")
        table = table.rename(columns={"fused_mse": "MSE of fusion"})
    for column in table.select_dtypes(float):
        table[column] = table[column].map(round_to_two_digits)
    return table.rename(columns=VERDICT_COLUMNS)


def summarise_suite(tables: Tables) -> list[Finding]:
    """Say what fusion gains on generic circuits, against the best use of m = 0."""
    rows = get_rows(tables, "amplitude/suite")
    if rows.empty:
        return []
    table = tabulate_suite(rows)
    fused = where(rows, method="fused")
    gains = _list_gains(table, "gain at equal seconds", "as accurate as the best use of m = 0")
    statement = (
        f"On generic circuits of {format_widths(table['qubits'])}, at equal QPU time, fusion is "
        f"{gains}."
    )
    coverage = fused.groupby("backend")["coverage"].mean()
    detail = (
        f"At equal shots it is {_list_gains(table, 'gain at equal shots', 'as accurate')}. "
        f"At equal queries it is {_list_gains(table, 'gain at equal queries', 'as accurate')}. "
        f"Of its intervals, {format_shares(coverage)} hold the truth."
    )
    finding = Finding(
        statement,
        source=f"{_describe_noise(rows)}; {fused['shots'].iloc[0]:,} shots in all",
        detail=detail,
        topic="Other circuits",
        anchor="other-circuits",
    )
    return [finding]


def _list_gains(table: pd.DataFrame, column: str, comparison: str) -> str:
    """Write each device's range of gains, and spell the comparison out for the first."""
    phrases: list[str] = []
    for backend, gains in table.groupby("backend")[column]:
        times = "times" if phrases else f"times {comparison}"
        phrases.append(f"{format_range(gains)} {times} on {backend}")
    return join_words(phrases)


def _describe_noise(rows: pd.DataFrame) -> str:
    """Name the noise of simulated rows that may be of several devices."""
    models = [noise.replace("+", ", ").replace("_", " ") for noise in rows["noise"].unique()]
    return f"Simulated: noise model ({'; '.join(models)})"


def tabulate_days(tables: Tables) -> pd.DataFrame:
    """Tabulate the errors and the coverage on each kind of day, if the run tried any."""
    rows = get_rows(tables, "amplitude/days")
    if rows.empty:
        return rows
    # That module imports Qiskit, which no other part of the report needs.
    from qfusion.studies.amplitude.days import score_trials

    days = rows.reset_index(drop=True).groupby(["backend", "day"], sort=False)
    table = pd.DataFrame([score_trials(trials) for _, trials in days], index=days.size().index)
    table = table[["our error", "best m = 0", "interval width", "coverage", "wrong yet good"]]
    return table.map(round_to_two_digits).reset_index()


def summarise_days(table: pd.DataFrame) -> Finding:
    """Say how the repair fares over the rows of `tabulate_days`."""
    gains = format_range(table["best m = 0"] / table["our error"])
    statement = (
        f"On these simulated days, fusion is {gains} times as accurate as the best use of m = 0. "
        f"Of its intervals, {format_shares(table['coverage'])} hold the truth."
    )
    return Finding(statement)
