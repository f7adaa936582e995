"""The page that sets the results of a config's scenarios side by side.

A *scenario* is a named variant of the config, with results of its own (docs/workflow-questions.md).
A row of ANSWERS has a question's `name`, its `value`, and an interval from `low` to `high`.
In a *sweep* a question has a row for each value `at` of a parameter. Otherwise `at` is empty.
A *fold* is a part of the page that opens on a click.
"""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice

import pandas as pd
from matplotlib.figure import Figure

from qfusion.inference.result import format_estimate
from qfusion.pipeline.config import PAPERS
from qfusion.pipeline.report.markup import (
    Html,
    ReportSection,
    render_fold,
    render_image,
    render_note,
    render_page,
    render_paragraph,
    render_table,
)
from qfusion.pipeline.report.outline import MOST_ROWS
from qfusion.pipeline.report.scenario_answers import (
    draw_answers,
    draw_sweeps,
    keep_last_days_of_each,
)
from qfusion.pipeline.report.wording import format_count
from qfusion.store.manifest import SCENARIOS

ANSWERS = "questions/answers"
VERDICT = "amplitude/verdict"
CLAIMS = tuple(f"{study}/claims" for study in PAPERS)
COMPARED_TABLES = (ANSWERS, VERDICT, *CLAIMS)
# Each section draws no more than this. Every scenario's own report has its figures.
MOST_FIGURES = 24
DPI = 150
# The columns that say where an answer comes from.
SOURCE_LABELS = ("backend", "date", "origin")
ANSWERS_CAPTION = "Each scenario's answers and intervals, on each device's last day."
SWEEPS_CAPTION = (
    "Each scenario's curve and band, on each device's last day. The lower panel shows how far each "
    "interval reaches from its estimate."
)


@dataclass(frozen=True)
class Scenario:
    """The results of one run of the config, under one named set of overrides."""

    name: str
    overrides: str
    """The keys of the config that it overrides, as YAML."""
    tables: Mapping[str, pd.DataFrame]
    headline: str


def render_comparison(scenarios: Sequence[Scenario]) -> str:
    """Render the whole page."""
    title = "Scenarios side by side"
    opening = [f"<h1>{title}</h1>", _render_overview(scenarios)]
    sections = [
        ReportSection("answers", "Answers", _render_answers(scenarios)),
        ReportSection("sweeps", "Sweeps", _render_sweeps(scenarios)),
        ReportSection("fusion", "Fusion", _render_verdicts(scenarios)),
        ReportSection("claims", "Claims", _render_claims(scenarios)),
        ReportSection("findings", "Each scenario's findings", _render_headlines(scenarios)),
    ]
    return render_page(title, opening, sections)


def _render_overview(scenarios: Sequence[Scenario]) -> Html:
    rows = []
    for scenario in scenarios:
        name = escape(scenario.name)
        overrides = f"<pre>{escape(scenario.overrides)}</pre>" if scenario.overrides else "nothing"
        rows.append(f'<tr><td><a href="{SCENARIOS}/{name}/report.html">{name}</a><td>{overrides}')
    head = "<thead><tr><th>Scenario, with its own report<th>What it overrides"
    return f'<div class="scroll"><table>{head}<tbody>{"".join(rows)}</table></div>'


def _stack(scenarios: Sequence[Scenario], tables: Sequence[str]) -> pd.DataFrame:
    """Put the scenarios' rows of these tables into one frame, with the column `scenario`."""
    frames = [
        scenario.tables[table].assign(scenario=scenario.name)
        for scenario in scenarios
        for table in tables
        if table in scenario.tables and len(scenario.tables[table])
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _tabulate_by_scenario(
    rows: pd.DataFrame, labels: list[str], write_cell: Callable[[pd.Series], str]
) -> pd.DataFrame:
    """Make a table with a row for each set of labels, and a column for each scenario.

    Scenarios often differ in their noise, so `noise` is a label only where one has several.
    """
    if "noise" in rows and rows.duplicated([*labels, "scenario"]).any():
        labels = [*labels, "noise"]
    cells = rows.assign(cell=rows.apply(write_cell, axis="columns"))
    table = cells.pivot_table("cell", labels, "scenario", aggfunc="first", sort=False)
    return table[list(dict.fromkeys(rows["scenario"]))]


def _render_with_labels(table: pd.DataFrame) -> Html:
    return render_table(table.reset_index(allow_duplicates=True))


def _render_answers(scenarios: Sequence[Scenario]) -> list[Html]:
    rows = _stack(scenarios, [ANSWERS])
    if rows.empty or rows["at"].notna().all():
        return []
    rows = rows[rows["at"].isna()]
    names = [scenario.name for scenario in scenarios]
    parts = _render_figures(draw_answers(keep_last_days_of_each(rows), names), ANSWERS_CAPTION)
    table = _tabulate_by_scenario(rows, ["name", *SOURCE_LABELS], _write_answer)
    return [*parts, _fold_table("The answers as numbers", table, is_open=True)]


def _render_sweeps(scenarios: Sequence[Scenario]) -> list[Html]:
    rows = _stack(scenarios, [ANSWERS])
    if rows.empty or rows["at"].isna().all():
        return []
    rows = rows[rows["at"].notna()]
    names = [scenario.name for scenario in scenarios]
    parts = _render_figures(draw_sweeps(keep_last_days_of_each(rows), names), SWEEPS_CAPTION)
    for name, points in rows.groupby("name", sort=False):
        table = _tabulate_by_scenario(points, [*SOURCE_LABELS, "at"], _write_answer)
        parts.append(_fold_table(f"The points of {name} as numbers", table.sort_index()))
    return parts


def _write_answer(row: pd.Series) -> str:
    words = [
        format_estimate(row["value"], row["low"], row["high"], row["level"]),
        f"fit {row['fit']}",
    ]
    if row["decision"]:
        words.append(row["decision"])
    return "; ".join(words)


def _fold_table(summary: str, table: pd.DataFrame, is_open: bool = False) -> Html:
    """Fold a table. A label of the source that all rows share moves into the fold's remark."""
    remark = format_count(len(table), "row", MOST_ROWS)
    shared = [label for label in SOURCE_LABELS if len(table.index.unique(label)) == 1]
    if shared:
        remark += "; " + ", ".join(table.index.unique(label)[0] for label in shared)
        table = table.droplevel(shared)
    return render_fold(summary, remark, [_render_with_labels(table.head(MOST_ROWS))], is_open)


def _render_figures(figures: Iterator[Figure], caption: str) -> list[Html]:
    parts = [render_note(caption)]
    for figure in islice(figures, MOST_FIGURES):
        content = io.BytesIO()
        figure.savefig(content, format="png", dpi=DPI)
        image = render_image(content.getvalue(), "image/png", figure.get_suptitle())
        parts.append(f"<figure>{image}</figure>")
    if next(figures, None) is not None:
        parts.append(render_note(f"Only the first {MOST_FIGURES} figures are drawn."))
    return parts


def _render_verdicts(scenarios: Sequence[Scenario]) -> list[Html]:
    rows = _stack(scenarios, [VERDICT])
    if rows.empty:
        return []

    def write_verdict(row: pd.Series) -> str:
        return f"{row['verdict']}: {row['fused_mse']:.2g} against {row['direct_mse']:.2g}"

    table = _tabulate_by_scenario(rows, ["backend", "origin", "problem", "qubits"], write_verdict)
    note = "Whether fusion beats m = 0 alone at equal shots, with the mean squared error of each."
    return [render_note(note), _render_with_labels(table)]


def _render_claims(scenarios: Sequence[Scenario]) -> list[Html]:
    rows = _stack(scenarios, CLAIMS)
    if rows.empty or rows["measured"].isna().all():
        return []
    rows = rows.dropna(subset="measured")
    table = _tabulate_by_scenario(
        rows, ["study", "claim"], lambda row: f"{row['measured']:.4g}, {row['verdict']}"
    )
    verdicts = _tabulate_by_scenario(rows, ["study", "claim"], lambda row: row["verdict"])
    differs = verdicts.nunique(axis="columns") > 1
    parts = [render_paragraph(f"The scenarios give {differs.sum()} claims different verdicts.")]
    if differs.any():
        parts.append(_render_with_labels(table[differs]))
    if not differs.all():
        summary = "The claims on which they agree"
        parts.append(render_fold(summary, "", [_render_with_labels(table[~differs])]))
    return parts


def _render_headlines(scenarios: Sequence[Scenario]) -> list[Html]:
    return [
        render_fold(scenario.name, "", map(render_paragraph, scenario.headline.splitlines()))
        for scenario in scenarios
    ]
