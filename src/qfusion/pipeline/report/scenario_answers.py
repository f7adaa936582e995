"""The figures that set the scenarios' answers side by side.

Each takes rows of `questions/answers` with the further column `scenario`.
A scenario has one colour and marker in all of them, by its place in the config.
A *scenario* is a named variant of the config. A row has a question's `name`, its `value`, and an
interval from `low` to `high`. docs/tables.md has all columns.
"""

from collections.abc import Iterator, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.questions.jobs import PAGE_SIZE
from qfusion.studies.questions.sweep_figures import (
    Curve,
    describe_levels,
    draw_curves,
    read_parameter,
)

# In inches: a panel without any answer, and what each answer adds.
PANEL_HEIGHT = 0.6
ANSWER_HEIGHT = 0.18
# A figure holds fewer questions where they would make it taller than this.
MOST_HEIGHT = 14
COLUMNS = 2


def keep_last_days_of_each(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of each device's last day in each scenario."""
    return rows[rows["date"] == rows.groupby(["scenario", "backend"])["date"].transform("max")]


def draw_answers(rows: pd.DataFrame, scenarios: Sequence[str]) -> Iterator[Figure]:
    """Draw the questions without a sweep: a panel for each, with a line for each answer."""
    # A scenario may replace the questions, and so give one name to another kind of question.
    questions = [answers for _, answers in rows.groupby(["name", "kind"], sort=False)]
    if not questions:
        return
    height = PANEL_HEIGHT + ANSWER_HEIGHT * max(map(len, questions))
    page_size = min(PAGE_SIZE, COLUMNS * max(int(MOST_HEIGHT / height), 1))
    for start in range(0, len(questions), page_size):
        page = questions[start : start + page_size]
        title = f"Answers with their intervals\n{plotting.describe_origins(pd.concat(page))}"
        figure, panels = plotting.make_panel_list(len(page), COLUMNS, height, title)
        for axes, answers in zip(panels, page, strict=True):
            _draw_question(axes, answers, scenarios)
        yield figure


def _draw_question(axes: Axes, rows: pd.DataFrame, scenarios: Sequence[str]) -> None:
    """Draw the answers of one device next to each other, since those are to be compared."""
    devices = [answers for _, answers in rows.groupby("backend", sort=False)]
    labels = []
    for place, row in enumerate(pd.concat(devices).to_dict("records")):
        style = plotting.series_style(scenarios.index(row["scenario"]))
        below = max(row["value"] - row["low"], 0)
        above = max(row["high"] - row["value"], 0)
        axes.errorbar(row["value"], place, xerr=[[below], [above]], ls="", capsize=2, **style)
        label = row["scenario"]
        if len(devices) > 1:
            label += f", {row['backend']}"
        if row["fit"] == "poor":
            label += " (poor fit)"
        labels.append(label)
    first = rows.iloc[0]
    axes.set_title(f"{first['name']}: {first['kind']}\n{describe_levels(rows)}")
    axes.set(yticks=range(len(labels)), yticklabels=labels, ylim=(len(labels) - 0.5, -0.5))
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=4)


def draw_sweeps(rows: pd.DataFrame, scenarios: Sequence[str]) -> Iterator[Figure]:
    """Draw each swept question, with a curve for each scenario.

    A question gets a figure for each device, unless every scenario ran it on only one.
    """
    rows = rows.assign(parameter=rows["asked"].map(read_parameter))
    for _, sweep in rows.groupby(["name", "kind", "parameter"], sort=False):
        if sweep.groupby("scenario")["backend"].nunique().max() == 1:
            yield _draw_sweep(sweep, scenarios)
        else:
            for _, on_device in sweep.groupby("backend", sort=False):
                yield _draw_sweep(on_device, scenarios)


def _draw_sweep(rows: pd.DataFrame, scenarios: Sequence[str]) -> Figure:
    curves = []
    for scenario, points in rows.groupby("scenario", sort=False):
        label = str(scenario)
        if rows["backend"].nunique() > 1:
            label += f", {points['backend'].iloc[0]}"
        curves.append(Curve(label, scenarios.index(str(scenario)), points))
    return draw_curves(curves, subtitle=plotting.describe_origins(rows))
