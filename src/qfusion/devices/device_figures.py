"""Two figures of a device: a map of its qubits and links on one day, and its history."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from qfusion.arrays import Floats
from qfusion.devices.calibration import Calibration, Qubits
from qfusion.store import plotting

# A map of fewer qubits than this is drawn smaller, with wider margins.
SMALL_DEVICE = 10
# A qubit's number is written in white where its dot lies above this share of the colour scale.
DARK_DOT = 0.65
LAYOUT_STEPS = 100


def draw_device_history(days: Sequence[Calibration]) -> Figure:
    """Plot T1, T2, the readout errors and the two-qubit errors, for days in ascending order."""
    first = days[0]
    title = f"{first.backend}, {first.date} to {days[-1].date}, {first.origin} values"
    figure, panels = plotting.make_panel_grid(
        rows=2, columns=2, height=1.8, title=title, sharex=True
    )
    (t1_axes, t2_axes), (readout_axes, link_axes) = panels

    dates = np.array([day.date for day in days], dtype="datetime64[D]")
    qubits = range(min(day.num_qubits for day in days))
    links = sorted({link for day in days for link in day.links})
    qubit_names = [f"qubit {qubit}" for qubit in qubits]
    link_names = [f"{a}-{b}" for a, b in links]

    t1 = [[1e6 * day.coherence(qubit)[0] for qubit in qubits] for day in days]
    t2 = [[1e6 * day.coherence(qubit)[1] for qubit in qubits] for day in days]
    readout_errors = [[day.error("measure", (qubit,)) for qubit in qubits] for day in days]
    link_errors = [[day.links.get(link, np.nan) for link in links] for day in days]
    _plot_by_date(t1_axes, "T1 (µs)", dates, t1, qubit_names)
    _plot_by_date(t2_axes, "T2 (µs)", dates, t2, qubit_names)
    _plot_by_date(readout_axes, "Readout error", dates, readout_errors, qubit_names, log=True)
    _plot_by_date(link_axes, "Two-qubit gate error", dates, link_errors, link_names, log=True)

    # The three panels of qubits share one legend.
    _add_legend_above(t1_axes)
    if links:
        _add_legend_above(link_axes)
    return figure


def _plot_by_date(
    axes: Axes,
    label: str,
    dates: NDArray[np.datetime64],
    rows: list[list[float]],
    names: list[str],
    *,
    log: bool = False,
) -> None:
    """Draw a line for each name, or their median and quartiles if the colours are too few.

    `rows` has a row for each date, and a column for each name.
    """
    values = np.ma.masked_invalid(rows)
    if len(names) > len(plotting.COLOURS):
        low, middle, high = np.nanquantile(values.filled(np.nan), [0.25, 0.5, 0.75], axis=1)
        axes.fill_between(dates, low, high, color=plotting.SKY, lw=0, label="quartiles")
        axes.plot(dates, middle, color=plotting.BLUE, label="median")
    else:
        for column, name in enumerate(names):
            style = plotting.series_style(column)
            axes.plot(dates, values[:, column], label=name, lw=0.7, ms=1.5, **style)
    axes.set_ylabel(label)
    if log and np.any(values > 0):
        axes.set_yscale("log")
        plotting.set_log_ticks(axes.yaxis)
    plotting.set_date_ticks(axes.xaxis)


def _add_legend_above(axes: Axes) -> None:
    axes.legend(
        ncols=7,
        fontsize=6,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        columnspacing=0.7,
        handlelength=1.2,
    )


def draw_device_map(calibration: Calibration) -> Figure:
    """Draw the qubits as dots and the links as lines, each coloured by its error."""
    is_small = calibration.num_qubits < SMALL_DEVICE
    points = _place_qubits(calibration.num_qubits, [*calibration.links, *calibration.dead_links])
    title = f"{calibration.backend}, {calibration.date}, {calibration.origin} values"
    figure, panels = plotting.make_panel_grid(
        rows=1, columns=1, height=2.6 if is_small else 4.6, title=title
    )
    axes = panels[0, 0]

    _draw_links(axes, calibration, points)
    _draw_qubits(axes, calibration, points)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12 if is_small else 0.03)
    axes.set_axis_off()
    if calibration.dead_qubits or calibration.dead_links:
        plotting.add_legend_below(figure)
    return figure


def _draw_links(axes: Axes, calibration: Calibration, points: Floats) -> None:
    if calibration.links:
        errors = list(calibration.links.values())
        segments = [points[list(link)] for link in calibration.links]
        lines = LineCollection(segments, array=errors, cmap="cividis", linewidths=3, zorder=1)
        axes.add_collection(lines)
        _add_colour_bar(axes, lines, errors, "Two-qubit gate error, links")
    for link in calibration.dead_links:
        x, y = points[list(link)].T
        axes.plot(x, y, ":", color=plotting.GREY, zorder=1, label="dead link")


def _draw_qubits(axes: Axes, calibration: Calibration, points: Floats) -> None:
    dot_area = float(np.clip(9000 / calibration.num_qubits, 60, 420))
    dead = sorted(calibration.dead_qubits)
    working = [qubit for qubit in range(calibration.num_qubits) if qubit not in dead]
    errors = [calibration.error("measure", (qubit,)) for qubit in working]

    x, y = points[working].T
    dots = axes.scatter(x, y, s=dot_area, c=errors, cmap="Oranges", edgecolors="black", lw=0.4)
    _add_colour_bar(axes, dots, errors, "Readout error, qubits")
    if dead:
        x, y = points[dead].T
        axes.scatter(x, y, s=dot_area, c=plotting.GREY, marker="s", label="dead qubit")

    shades = np.asarray(dots.norm(np.array(errors)))
    font_size = dot_area**0.5 / 2.1
    for qubit, (x, y) in enumerate(points):
        is_dark = qubit in working and shades[working.index(qubit)] > DARK_DOT
        colour = "white" if is_dark else "black"
        axes.text(x, y, str(qubit), ha="center", va="center", size=font_size, color=colour)


def _add_colour_bar(axes: Axes, artist: Collection, errors: list[float], label: str) -> None:
    """Give the artist a logarithmic colour scale that is a little wider than its errors."""
    positive_errors = [error for error in errors if error > 0] or [1e-4]
    artist.set_norm(LogNorm(min(positive_errors) / 1.2, max(positive_errors) * 1.2, clip=True))
    bar = axes.figure.colorbar(artist, ax=axes, label=label, shrink=0.8, pad=0.02)
    plotting.set_log_ticks(bar.ax.yaxis)


def _place_qubits(count: int, links: list[Qubits]) -> Floats:
    """Return points in the plane whose distances follow the hops between qubits: (qubit, 2).

    A calibration holds no coordinates. These minimise the stress Σ (distance − hops)² / hops² over
    all pairs of qubits, by stress majorisation. With the weights w = 1/hops², each step takes the
    points X to L(w)⁺·L(w·hops/distance)·X. L is `_laplacian`, and ⁺ is the pseudoinverse.
    """
    hops = _count_hops(count, links)
    points = _scale_classically(hops)
    # The noise parts qubits that would otherwise start at the same point.
    points += np.random.default_rng(0).normal(0, 0.01, points.shape)
    weights = (1 - np.eye(count)) / np.maximum(hops, 1) ** 2
    inverse_laplacian = np.linalg.pinv(_laplacian(weights))
    for _ in range(LAYOUT_STEPS):
        # The identity keeps a qubit's distance from itself from being 0.
        distances = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(count)
        points = inverse_laplacian @ _laplacian(weights * hops / distances) @ points
    return points


def _count_hops(count: int, links: list[Qubits]) -> Floats:
    """Return the length of the shortest path between each two qubits (Floyd–Warshall).

    Qubits that no path joins lie one hop further apart than any that are joined.
    """
    hops = np.where(np.eye(count, dtype=bool), 0, np.inf)
    for a, b in links:
        hops[a, b] = hops[b, a] = 1
    for via in range(count):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    return hops


def _scale_classically(distances: Floats) -> Floats:
    """Return first points for these distances, by classical multidimensional scaling."""
    count = len(distances)
    centring = np.eye(count) - 1 / count
    eigenvalues, eigenvectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    widest_first = (eigenvectors * np.sqrt(eigenvalues.clip(0)))[:, ::-1]
    points = np.zeros((count, 2))
    points[:, : min(count, 2)] = widest_first[:, :2]
    return points


def _laplacian(weights: Floats) -> Floats:
    return np.asarray(np.diag(weights.sum(axis=1)) - weights)
