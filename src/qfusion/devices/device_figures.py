"""A map of a device's qubits and links, and its history."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from qfusion.arrays import Floats
from qfusion.devices.calibration import Calibration, Qubits
from qfusion.store import plotting


def _positions(count: int, pairs: list[Qubits]) -> Floats:
    """Points whose distances follow the hops between qubits, by stress majorisation."""
    hops = np.where(np.eye(count, dtype=bool), 0, np.inf)
    for a, b in pairs:
        hops[a, b] = hops[b, a] = 1
    for via in range(count):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    points = np.zeros((count, 2))
    points[:, : min(count, 2)] = (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, :2]
    points += np.random.default_rng(0).normal(0, 0.01, points.shape)
    weights = (1 - np.eye(count)) / np.maximum(hops, 1) ** 2
    solve = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(100):
        apart = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(count)
        pull = weights * hops / apart
        points = solve @ (np.diag(pull.sum(axis=1)) - pull) @ points
    return points


def device_history(days: Sequence[Calibration]) -> Figure:
    """Each qubit or link by day, or on a large device their median and quartiles."""
    first, last = days[0], days[-1]
    title = f"{first.backend}, {first.date} to {last.date}, {first.origin} values"
    figure, grid = plotting.panels(2, 2, 1.8, title, sharex=True)
    qubits = range(min(day.num_qubits for day in days))
    links = sorted({link for day in days for link in day.links})
    panels: dict[str, list[list[float]]] = {
        "T1 (µs)": [[1e6 * day.coherence(q)[0] for q in qubits] for day in days],
        "T2 (µs)": [[1e6 * day.coherence(q)[1] for q in qubits] for day in days],
        "Readout error": [[day.error("measure", (q,)) for q in qubits] for day in days],
        "Two-qubit gate error": [[day.links.get(link, np.nan) for link in links] for day in days],
    }
    dates = np.array([day.date for day in days], dtype="datetime64[D]")
    for axes, (label, rows) in zip(grid.flat, panels.items(), strict=True):
        values, is_link = np.ma.masked_invalid(rows), label.startswith("Two")
        if values.shape[1] > len(plotting.COLOURS):
            low, middle, high = np.nanquantile(values.filled(np.nan), [0.25, 0.5, 0.75], axis=1)
            axes.fill_between(dates, low, high, color=plotting.SKY, lw=0, label="quartiles")
            axes.plot(dates, middle, color=plotting.BLUE, label="median")
        else:
            for number, line in enumerate(values.T):
                name = "{}-{}".format(*links[number]) if is_link else f"qubit {number}"
                axes.plot(dates, line, label=name, lw=0.7, ms=1.5, **plotting.series(number))
        if label.startswith("T1") or (is_link and links):
            axes.legend(
                ncols=7,
                fontsize=6,
                loc="lower left",
                bbox_to_anchor=(0, 1),
                columnspacing=0.7,
                handlelength=1.2,
            )
        axes.set_ylabel(label)
        if "error" in label and np.any(values > 0):
            axes.set_yscale("log")
            plotting.plain_log_ticks(axes.yaxis)
        plotting.date_ticks(axes.xaxis)
    return figure


def device_map(calibration: Calibration) -> Figure:
    count = calibration.num_qubits
    pairs = sorted({tuple(sorted(q)) for _, q in calibration.reported_gates if len(q) == 2})
    points = _positions(count, pairs)
    title = f"{calibration.backend}, {calibration.date}, {calibration.origin} values"
    figure, ((axes,),) = plotting.panels(1, 1, 2.6 if count < 10 else 4.6, title)
    size = float(np.clip(9000 / count, 60, 420))

    def colour_bar(artist: LineCollection, errors: list[float], label: str) -> None:
        positive = [error for error in errors if error > 0] or [1e-4]
        artist.set_norm(LogNorm(min(positive) / 1.2, max(positive) * 1.2, clip=True))
        bar = figure.colorbar(artist, ax=axes, label=label, shrink=0.8, pad=0.02)
        plotting.plain_log_ticks(bar.ax.yaxis)

    if calibration.links:
        errors = list(calibration.links.values())
        lines = [points[list(pair)] for pair in calibration.links]
        links = LineCollection(lines, array=errors, cmap="cividis", linewidths=3, zorder=1)
        colour_bar(axes.add_collection(links), errors, "Two-qubit gate error, links")
    for pair in sorted(set(pairs) - set(calibration.links)):
        axes.plot(*points[list(pair)].T, ":", color=plotting.GREY, zorder=1, label="dead link")
    alive = sorted(set(range(count)) - calibration.dead_qubits)
    errors = [calibration.error("measure", (qubit,)) for qubit in alive]
    dots = axes.scatter(*points[alive].T, size, errors, cmap="Oranges", edgecolors="black", lw=0.4)
    colour_bar(dots, errors, "Readout error, qubits")
    if dead := sorted(calibration.dead_qubits):
        axes.scatter(*points[dead].T, size, plotting.GREY, marker="s", label="dead qubit")
    for qubit, point in enumerate(points):
        dark = qubit in alive and dots.norm(calibration.error("measure", (qubit,))) > 0.65
        style = {"size": size**0.5 / 2.1, "color": "white" if dark else "black"}
        axes.text(*point, str(qubit), ha="center", va="center", **style)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12 if count < 10 else 0.03)
    axes.set_axis_off()
    if dead or len(pairs) > len(calibration.links):
        plotting.legend_below(figure)
    return figure
