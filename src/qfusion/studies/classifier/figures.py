"""Draw the counterparts of the paper's Figures 10 to 12, 14 and 15, and our paired comparison.

Each function takes the table in tables.py that its argument is named after. docs/classifier.md
explains the networks, the methods and the two settings.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.classifier.evaluation import compute_gains
from qfusion.studies.classifier.tables import PAPER_STEPS
from qfusion.studies.verdicts import where

METHOD_LABELS = {
    "app01": "app01: one day",
    "app02": "app02: noiseless",
    "app03": "app03: the mean day",
    "app04": "app04: a past day each step",
}
KIND_TITLES = {"ttn": "Parity, TTN", "alt": "Parity, ALT", "iris": "Iris"}
SETTING_TITLES = {"in_sample": "In sample", "held_out": "Held out"}
QUANTITY_LABELS = {"cost": "Cost (lower is better)", "ratio": "Ratio (higher is better)"}
# Lower costs are drawn at this height, so that a cost near 0 does not stretch a logarithmic axis.
LOWEST_COST_SHOWN = 1e-4


def draw_convergence(convergence: pd.DataFrame) -> Figure:
    """Plot the gain in cost of app03 over app02 against the steps, with its spread over starts."""
    subject = "Gain of training on the mean day's noise, as plain gradient descent goes on"
    figure, panels = _make_network_panels(convergence, subject, columns=2)
    for axes, rows in panels:
        # It has a row for each start, and a column for each number of steps.
        gains = pd.DataFrame(
            {steps: compute_gains(at_step, "cost") for steps, at_step in rows.groupby("steps")}
        )
        axes.fill_between(
            gains.columns,
            gains.quantile(0.25),
            gains.quantile(0.75),
            color=plotting.SKY,
            alpha=0.4,
            lw=0,
            label="half of the starts",
        )
        axes.plot(gains.quantile(0.5), color=plotting.BLUE, marker="o", label="median")
        label = f"the paper's {PAPER_STEPS} steps"
        axes.axvline(PAPER_STEPS, color=plotting.GREY, ls="--", label=label)
        axes.axhline(0, color=plotting.BLACK, lw=0.5)
        axes.set(xscale="log", xlabel="Steps", ylabel="Cost of app02 above app03 (%)")
        plotting.set_log_ticks(axes.xaxis)
    plotting.add_legend_below(figure)
    return figure


def draw_training(training: pd.DataFrame) -> Figure:
    """Plot each method's cost against the steps (Figures 10 and 14a)."""
    subject = "Training: the median cost over starts, each under its own noise"
    figure, panels = _make_network_panels(where(training, setting="in_sample"), subject)
    for axes, rows in panels:
        medians = rows.pivot_table("cost", index="iteration", columns="method", aggfunc="median")
        for method, costs in medians.items():
            axes.plot(costs.clip(lower=LOWEST_COST_SHOWN), markevery=20, **_choose_style(method))
        axes.set(xlabel="Iteration", ylabel="Cost", yscale="log")
        plotting.set_log_ticks(axes.yaxis)
    plotting.add_legend_below(figure)
    return figure


def draw_daily_costs(daily: pd.DataFrame) -> Figure:
    """Plot each method's cost on each day of the history (Figures 12 and 14b)."""
    subject = "Cost on each day, the mean over starts; shaded days are held out"
    figure, panels = _make_network_panels(where(daily, setting="held_out"), subject)
    for axes, rows in panels:
        rows = rows.assign(day=pd.to_datetime(rows["day"]))
        for method, costs in rows.pivot_table("cost", index="day", columns="method").items():
            axes.plot(costs, ms=1.5, lw=0.7, **_choose_style(method))
        tested_days = where(rows, tested=1)["day"]
        axes.axvspan(tested_days.min(), tested_days.max(), color=plotting.GREY, alpha=0.2, lw=0)
        axes.set_ylabel("Cost")
        # On a linear axis, one day with a dead link would flatten all the others.
        median = rows["cost"].median()
        if median > 0 and rows["cost"].max() > 2 * median:
            axes.set_yscale("log")
            plotting.set_log_ticks(axes.yaxis)
        plotting.set_date_ticks(axes.xaxis)
    plotting.add_legend_below(figure)
    return figure


def draw_ratios(ratios: pd.DataFrame) -> Figure:
    """Plot correct over incorrect shots for each test input (Figure 11)."""
    subject = "Correct over incorrect shots, for each test input"
    figure, panels = _make_network_panels(ratios, subject)
    for axes, rows in panels:
        for (setting, method), runs in rows.groupby(["setting", "method"]):
            style = _choose_style(method, setting)
            axes.plot(runs["input"], runs["ratio"], ls="", ms=2.5, mfc="none", mew=0.7, **style)
        axes.set(xlabel="Input", ylabel="Ratio")
    plotting.add_legend_below(figure, columns=3)
    return figure


def draw_distributions(ratios: pd.DataFrame) -> Figure:
    """Plot the cumulative distribution of correct over incorrect shots, over the test inputs."""
    figure, panels = _make_network_panels(ratios, "The same ratios, as cumulative distributions")
    for axes, rows in panels:
        for (setting, method), runs in rows.groupby(["setting", "method"]):
            shares = np.arange(1, len(runs) + 1) / len(runs)
            style = _choose_style(method, setting)
            axes.step(np.sort(runs["ratio"]), shares, where="post", markevery=6, ms=2.5, **style)
        axes.set(xlabel="Correct over incorrect shots", ylabel="Cumulative probability")
    plotting.add_legend_below(figure, columns=3)
    return figure


def draw_comparison(comparison: pd.DataFrame) -> Figure:
    """Plot each method's change from app02. Rows of panels are settings, and columns quantities."""
    subject = "Change from noiseless training, paired by start, with 95% intervals"
    title = f"{subject}\n{plotting.describe_data_source(comparison.iloc[0])}"
    figure, grid = plotting.make_panel_grid(
        rows=2, columns=2, height=1.9, title=title, sharey=True, sharex="col"
    )
    networks = list(comparison["network"].unique())
    noise_aware = comparison[comparison["method"] != "app02"]
    for panels, setting in zip(grid, SETTING_TITLES, strict=True):
        for axes, quantity in zip(panels, QUANTITY_LABELS, strict=True):
            _draw_changes(axes, where(noise_aware, setting=setting, quantity=quantity), networks)
            xlabel = f"{QUANTITY_LABELS[quantity]}, change in %"
            axes.set(title=SETTING_TITLES[setting], xlabel=xlabel)
    grid[0, 0].set_yticks(range(len(networks)), [_describe_network(name) for name in networks])
    grid[0, 0].invert_yaxis()
    plotting.add_legend_below(figure)
    return figure


def _draw_changes(axes: Axes, comparison: pd.DataFrame, networks: list[str]) -> None:
    """Plot the three methods' intervals around each network's height, its place in `networks`."""
    for number, (method, rows) in enumerate(comparison.groupby("method")):
        heights = rows["network"].map(networks.index) + 0.2 * (number - 1)
        half_widths = 100 * (rows["high"] - rows["change"])
        style = _choose_style(method)
        axes.errorbar(100 * rows["change"], heights, xerr=half_widths, ls="", **style)
    axes.axvline(0, color=plotting.BLACK, ls=":")


def _make_network_panels(
    table: pd.DataFrame, subject: str, columns: int = 3
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """Return a figure with a titled panel for each network, and each panel with its rows."""
    networks = table.groupby("network", sort=False)
    title = f"{subject}\n{plotting.describe_data_source(table.iloc[0])}"
    figure, all_axes = plotting.make_panel_list(len(networks), columns, height=1.9, title=title)
    panels = []
    for axes, (name, rows) in zip(all_axes, networks, strict=True):
        axes.set_title(_describe_network(name))
        panels.append((axes, rows))
    return figure, panels


def _describe_network(name: str) -> str:
    """Turn a name such as `ttn2` into "Parity, TTN, 2 layers"."""
    kind = name[:-1]
    layer_count = name[-1]
    noun = "layer" if layer_count == "1" else "layers"
    return f"{KIND_TITLES[kind]}, {layer_count} {noun}"


def _choose_style(method: str, setting: str | None = None) -> dict[str, Any]:
    """Return a method's colour, marker and label.

    Only app01 takes shots in the setting `in_sample`, and that series gets a style of its own.
    """
    if setting == "in_sample":
        return plotting.series_style(len(METHOD_LABELS)) | {"label": "app01: on its own day"}
    return plotting.series_style(list(METHOD_LABELS).index(method)) | {
        "label": METHOD_LABELS[method]
    }
