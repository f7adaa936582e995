"""Draw the counterparts of the paper's Figures 2 to 7, and the test of our tighter estimate.

The arguments `points`, `budgets` and `held_out` are the tables of those names in tables.py.
"""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.budget.claims import PARTS

WORKLOAD_TITLES = {
    "ising": "Ising ground state",
    "qpe": "Phase estimation",
    "grover2": "Grover, 2 qubits",
    "grover3": "Grover, 3 qubits",
}
QUANTITY_LABELS = {
    "magnetisation": "Magnetisation / exact",
    "phase": "Mean phase (true: 0)",
    "success": "P(marked state)",
    "fidelity": "Fidelity",
}
ESTIMATE_TITLES = {"paper": "The paper's product", "tighter": "The tighter estimate"}


def draw_bounds(points: pd.DataFrame, *, series_column: str, title: str) -> Figure:
    """Plot each workload's quantity and its bound against the total error (Figures 2 to 4, and 7).

    Each value of `series_column` gets a colour and a marker.
    """
    points = points[points["quantity"] != "fidelity"]
    workloads = points.groupby("workload", sort=False)
    order = list(points[series_column].unique())
    title = f"{title}\n{plotting.describe_origins(points)}"
    figure, panels = plotting.make_panel_list(len(workloads), columns=2, height=1.9, title=title)
    for axes, (name, rows) in zip(panels, workloads, strict=True):
        _scatter(axes, rows, x="error", y="value", series_column=series_column, order=order)
        by_error = rows.sort_values("error")
        axes.plot(by_error["error"], by_error["bound"], color=plotting.GREY, label="bound")
        axes.set(
            title=WORKLOAD_TITLES[name],
            xlabel="Total error probability",
            ylabel=QUANTITY_LABELS[rows["quantity"].iloc[0]],
        )
    plotting.add_legend_below(figure)
    return figure


def draw_parts(budgets: pd.DataFrame) -> Figure:
    """Plot the four sources of error side by side, for each workload (Figure 5)."""
    title = "Sources of error, from the calibrations: mean and deviation over chains"
    figure, grid = plotting.make_panel_grid(rows=1, columns=1, height=2.2, title=title)
    axes = grid[0, 0]
    by_workload = budgets.groupby("workload", sort=False)[list(PARTS)]
    means = by_workload.mean()
    deviations = by_workload.std().fillna(0)
    ticks = range(len(means))
    for number, (part, label) in enumerate(PARTS.items()):
        offset = 0.15 * (number - (len(PARTS) - 1) / 2)
        axes.errorbar(
            [tick + offset for tick in ticks],
            means[part],
            yerr=deviations[part],
            ls="",
            capsize=2,
            label=label,
            **plotting.series_style(number),
        )
    axes.set_xticks(ticks, [WORKLOAD_TITLES[name] for name in means.index])
    axes.set_ylabel("Error probability")
    plotting.add_legend_below(figure)
    return figure


def draw_fidelity(points: pd.DataFrame) -> Figure:
    """Plot raw fidelities against their bound (Figure 6), and mitigated against exact ones."""
    points = points[points["quantity"] == "fidelity"]
    title = f"Fidelity from sampled Pauli expectations\n{plotting.describe_origins(points)}"
    figure, grid = plotting.make_panel_grid(rows=1, columns=2, height=2.5, title=title)
    raw_axes, mitigated_axes = grid[0]
    order = list(WORKLOAD_TITLES)

    raw = points[points["mitigation"] == "raw"]
    _scatter(raw_axes, raw, x="error", y="value", series_column="workload", order=order)
    raw_axes.plot([0, 1], [1, 0], color=plotting.GREY, label="bound, or equality")
    raw_axes.set(xlabel="Total error probability", ylabel="Fidelity, raw")

    mitigated = points[points["mitigation"] == "full"]
    _scatter(mitigated_axes, mitigated, x="exact", y="value", series_column="workload", order=order)
    mitigated_axes.axline((1, 1), slope=1, color=plotting.GREY, lw=1)
    mitigated_axes.set(
        xlabel="Fidelity of the noise model's density matrix", ylabel="Fidelity, readout mitigated"
    )
    plotting.add_legend_below(figure, columns=5)
    return figure


def draw_estimates(held_out: pd.DataFrame) -> Figure:
    """Plot the paper's prediction of success, and ours, against the simulated success."""
    source = plotting.describe_origins(held_out)
    title = f"Predicting success on held-out circuits and devices\n{source}"
    figure, (panels,) = plotting.make_panel_grid(
        rows=1, columns=2, height=2.6, title=title, sharex=True, sharey=True
    )
    backends = list(held_out["backend"].unique())
    for axes, (estimate, name) in zip(panels, ESTIMATE_TITLES.items(), strict=True):
        _scatter(axes, held_out, x="success", y=estimate, series_column="backend", order=backends)
        axes.plot([0, 1], [0, 1], color=plotting.GREY, label="equality")
        error = (held_out[estimate] - held_out["success"]).abs().mean()
        axes.set(title=f"{name}: mean absolute error {error:.3f}", xlabel="Simulated success")
    panels[0].set_ylabel("Predicted success")
    plotting.add_legend_below(figure)
    return figure


def _scatter(
    axes: Axes, rows: pd.DataFrame, *, x: str, y: str, series_column: str, order: list[str]
) -> None:
    """Plot column `y` against `x`. A series' place in `order` sets its style in every panel."""
    for name, series in rows.groupby(series_column):
        label = WORKLOAD_TITLES.get(name, name.replace("per_qubit", "per qubit"))
        style = plotting.series_style(order.index(name))
        axes.plot(series[x], series[y], ls="", mfc="none", mew=0.8, label=label, **style)
