"""Draw the counterparts of the report's figures, and our own on finite shots, for one device.

Each DataFrame is the table in tables.py that it is named after. The tables hold hartree and
seconds, and the figures mostly show millihartree (mHa) and nanoseconds. See docs/vqe.md.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.verdicts import where
from qfusion.studies.vqe.ansatze import REPORT_DISTANCE
from qfusion.studies.vqe.mitigating import CHEMICAL_ACCURACY, Z_95
from qfusion.studies.vqe.tables import MHA_PER_HARTREE

# Smaller errors are drawn at this many mHa, so that they do not stretch a logarithmic axis.
SMALLEST_SHOWN = 1e-4
DISTANCE_LABEL = "Bond length (Å)"
# The title of a panel, by the value of the column `signalling`.
SIGNALLING_TITLES = {0: "Bare", 1: "With signalling"}
# The extrapolations that are drawn, with their labels.
EXTRAPOLATION_LABELS = {
    "none": "no extrapolation",
    "linear_to_readout": "waits, linear, to the readout alone",
    "linear_to_zero": "waits, linear, to r = 0",
    "richardson_to_zero": "waits, Richardson, to r = 0",
    "linear_stretched": "stretched, linear",
    "richardson_stretched": "stretched, Richardson",
    "linear_folded": "folded, linear, readout undone",
}


def draw_ansatze(
    curves: pd.DataFrame, hamiltonian: pd.DataFrame, landscape: pd.DataFrame
) -> Figure:
    """Plot each ansatz's energy, error and entanglement, and the conserving one's landscape."""
    # The curves are computed with and without noise, and the landscape only with it.
    noisy = where(curves, origin=landscape["origin"].iloc[0])
    title = f"H₂ with exact expectations\n{plotting.describe_data_source(noisy.iloc[0])}"
    figure, (top, bottom) = plotting.make_panel_grid(rows=2, columns=3, height=2.0, title=title)
    energy_axes, error_axes, landscape_axes = top
    angle_axes, concurrence_axes, zoom_axes = bottom

    label = "FCI, or noiseless"
    energy_axes.plot(hamiltonian["distance"], hamiltonian["fci"], color=plotting.GREY, label=label)
    for number, (ansatz, rows) in enumerate(noisy.groupby("ansatz", sort=False)):
        bfgs = where(rows, optimiser="gradient")
        simplex = where(rows, optimiser="nelder_mead")
        label = f"{ansatz.replace('six', 'six-parameter')} ansatz"
        style = plotting.series_style(number) | {"ms": 2.5, "label": label}
        energy_axes.plot(simplex["distance"], simplex["energy"], ls="", **style)
        error_axes.plot(simplex["distance"], _absolute_errors(simplex), ls="", **style)
        error_axes.plot(bfgs["distance"], _absolute_errors(bfgs), color=style["color"])
        concurrence_axes.plot(bfgs["distance"], bfgs["concurrence"], **style)
    noiseless = where(curves, origin="noiseless simulation", optimiser="gradient")
    concurrence = noiseless.groupby("distance")["concurrence"].mean()
    concurrence_axes.plot(concurrence.index, concurrence, color=plotting.GREY)
    energy_axes.set(xlabel=DISTANCE_LABEL, ylabel="Energy (Ha)", title="Dissociation curve")
    _finish_error_panel(error_axes, "Nelder–Mead (points), BFGS (lines)")
    concurrence_axes.set(xlabel=DISTANCE_LABEL, ylabel="Concurrence", title="Entanglement")

    _draw_angles(angle_axes, where(noisy, ansatz="conserving", optimiser="nelder_mead"))
    _draw_landscape(figure, landscape_axes, zoom_axes, landscape)
    plotting.add_legend_below(figure)
    return figure


def _draw_angles(axes: Axes, curves: pd.DataFrame) -> None:
    axes.plot(curves["distance"], curves["theta"], "+", color=plotting.BLACK, label="θ")
    axes.plot(curves["distance"], curves["phi"], "x", color=plotting.BLACK, label="φ")
    axes.set(xlabel=DISTANCE_LABEL, ylabel="Radians", title="Converged angles, conserving")


def _draw_landscape(figure: Figure, axes: Axes, zoom_axes: Axes, landscape: pd.DataFrame) -> None:
    """Plot the energy over both angles, and the part θ ≤ 0.4, φ ≤ 0 on a logarithmic scale."""
    grid = landscape.pivot(index="theta", columns="phi", values="energy")
    image = axes.pcolormesh(grid.columns, grid.index, grid, cmap="cividis", rasterized=True)
    figure.colorbar(image, label="Energy (Ha)")
    axes.set(xlabel="φ", ylabel="θ", title=f"Landscape at {landscape['distance'].iloc[0]:g} Å")

    above_minimum = grid - grid.min().min()
    # The minimum itself is 0, which a logarithmic scale cannot show, so it is raised to 0.1 mHa.
    zoomed = MHA_PER_HARTREE * above_minimum.loc[:0.4, :0].clip(lower=1e-4)
    image = zoom_axes.pcolormesh(
        zoomed.columns, zoomed.index, zoomed, cmap="cividis", norm=LogNorm(0.1), rasterized=True
    )
    colour_bar = figure.colorbar(image, label="Above the minimum (mHa)")
    plotting.set_log_ticks(colour_bar.ax.yaxis)
    zoom_axes.set(xlabel="φ", ylabel="θ", title="Near its minimum")


def draw_signalling(relaxation: pd.DataFrame, methods: pd.DataFrame) -> Figure:
    """Plot the error at each T1, bare and with signalling, and the share of shots that is kept."""
    subject = "T1 error signalling, at a fixed pure dephasing time"
    title = f"{subject}\n{plotting.describe_data_source(methods.iloc[0])}"
    figure, grid = plotting.make_panel_grid(rows=1, columns=3, height=2.4, title=title)
    bare_axes, signalling_axes, kept_axes = grid[0]

    _draw_errors_by_t1(bare_axes, where(relaxation, signalling=0))
    _draw_errors_by_t1(signalling_axes, where(relaxation, signalling=1))
    signalling_axes.sharey(bare_axes)
    _finish_error_panel(bare_axes, SIGNALLING_TITLES[0])
    _finish_error_panel(signalling_axes, SIGNALLING_TITLES[1])

    signalled = where(methods, signalling=1, extrapolation="none")
    percent_kept = 100 * signalled["kept"]
    kept_axes.plot(signalled["distance"], percent_kept, color=plotting.BLUE)
    kept_axes.set(
        xlabel=DISTANCE_LABEL,
        ylabel="Shots kept (%)",
        title="At the device's own T1",
        ylim=(min(95, percent_kept.min() - 1), 100),
    )
    plotting.add_legend_below(figure, columns=6)
    return figure


def _draw_errors_by_t1(axes: Axes, relaxation: pd.DataFrame) -> None:
    by_t1 = relaxation.groupby("t1")
    for number, (t1, rows) in enumerate(by_t1):
        colour = plotting.pick_shade(number, len(by_t1))
        label = f"T1 = {1e6 * t1:.3g} µs"
        axes.plot(rows["distance"], _absolute_errors(rows), color=colour, label=label)


def draw_extrapolation(lengths: pd.DataFrame, methods: pd.DataFrame) -> Figure:
    """Plot how waits raise the error, and below that, the error that each extrapolation leaves."""
    title = (
        f"Extrapolation, with exact expectations\n{plotting.describe_data_source(methods.iloc[0])}"
    )
    figure, (top, error_panels) = plotting.make_panel_grid(
        rows=2, columns=2, height=2.0, title=title
    )
    with_waits = where(lengths, signalling=0, stretch=1)
    _draw_errors_by_length(top[0], with_waits)
    _draw_linear_fit(top[1], with_waits)

    error_panels[1].sharey(error_panels[0])
    for signalling, axes in enumerate(error_panels):
        for number, (name, label) in enumerate(EXTRAPOLATION_LABELS.items()):
            rows = where(methods, signalling=signalling, extrapolation=name)
            style = plotting.series_style(number)
            axes.plot(rows["distance"], _absolute_errors(rows), label=label, ms=2.5, **style)
    # The panels share an axis, so its ticks are chosen only once both are drawn.
    for signalling, axes in enumerate(error_panels):
        _finish_error_panel(axes, SIGNALLING_TITLES[signalling])
    plotting.add_legend_below(figure, columns=3)
    return figure


def _draw_errors_by_length(axes: Axes, lengths: pd.DataFrame) -> None:
    by_length = lengths.groupby("length")
    for number, (_, rows) in enumerate(by_length):
        colour = plotting.pick_shade(number, len(by_length))
        axes.plot(rows["distance"], MHA_PER_HARTREE * rows["error"], color=colour)
    nanoseconds = 1e9 * lengths["length"]
    title = f"Bare, r from {nanoseconds.min():.0f} ns (dark) to {nanoseconds.max():.0f} ns"
    axes.set(xlabel=DISTANCE_LABEL, ylabel="Error (mHa)", title=title)


def _draw_linear_fit(axes: Axes, lengths: pd.DataFrame) -> None:
    """Plot the error against the circuit's length r, at the distance nearest to the report's."""
    distances = lengths["distance"]
    distance = distances.iloc[(distances - REPORT_DISTANCE).abs().argmin()]
    rows = where(lengths, distance=distance)
    nanoseconds = 1e9 * rows["length"]
    errors = MHA_PER_HARTREE * rows["error"]
    line = np.polyfit(nanoseconds, errors, deg=1)
    ends = [0, nanoseconds.max()]
    axes.plot(ends, np.polyval(line, ends), "--", color=plotting.GREY)
    axes.plot(nanoseconds, errors, "o", color=plotting.BLACK)
    axes.set(xlabel="Circuit length r (ns)", ylabel="Error (mHa)", title=f"Bare, at {distance:g} Å")


def draw_shots(sampled: pd.DataFrame, methods: pd.DataFrame, amplified: pd.DataFrame) -> Figure:
    """Plot each method's error from shots, and below that, the shots for chemical accuracy."""
    title = f"Finite shots\n{plotting.describe_data_source(sampled.iloc[0])}"
    figure, (error_panels, shot_panels) = plotting.make_panel_grid(
        rows=2, columns=2, height=2.0, title=title, sharex=True, sharey="row"
    )
    for signalling, name in SIGNALLING_TITLES.items():
        _draw_sampled_errors(error_panels[signalling], where(sampled, signalling=signalling))
        error_panels[signalling].set_title(f"{name}: 95% error bars")
        _draw_shots_needed(shot_panels[signalling], where(methods, signalling=signalling))
    if not amplified.empty:
        _draw_amplified(error_panels[0], shot_panels[0], amplified)
    error_panels[0].set_ylabel("Error (mHa)")
    shot_panels[0].set(
        ylabel="Shots for chemical accuracy",
        yscale="log" if methods["shots_needed"].notna().any() else "linear",
    )
    plotting.add_legend_below(figure, columns=3)
    return figure


def _draw_sampled_errors(axes: Axes, sampled: pd.DataFrame) -> None:
    for number, name in enumerate(EXTRAPOLATION_LABELS):
        # The error bars of Richardson's extrapolation over short waits would dwarf the rest.
        if name == "richardson_to_zero":
            continue
        rows = where(sampled, extrapolation=name)
        # The methods stand side by side, so that their bars do not overlap.
        offset = 0.025 * (number - 2.5)
        axes.errorbar(
            rows["distance"] + offset,
            MHA_PER_HARTREE * rows["error"],
            yerr=Z_95 * MHA_PER_HARTREE * rows["standard_error"],
            ls="",
            ms=2.5,
            **plotting.series_style(number),
        )
    limit = MHA_PER_HARTREE * CHEMICAL_ACCURACY
    axes.axhspan(-limit, limit, color=plotting.GREY, alpha=0.3, lw=0, label="chemical accuracy")


def _draw_shots_needed(axes: Axes, methods: pd.DataFrame) -> None:
    for number, (name, label) in enumerate(EXTRAPOLATION_LABELS.items()):
        rows = where(methods, extrapolation=name)
        shots = rows["shots_needed"].astype(float)
        axes.plot(rows["distance"], shots, label=label, ms=2.5, **plotting.series_style(number))
    axes.set(xlabel=DISTANCE_LABEL, title="A gap is a bias above chemical accuracy")


def _draw_amplified(error_axes: Axes, shot_axes: Axes, amplified: pd.DataFrame) -> None:
    """Add amplification. Its shots are shown where its whole interval is chemically accurate."""
    style: dict[str, Any] = {"color": plotting.BLACK, "marker": "*", "ms": 5, "ls": ""}
    bars = [amplified["energy"] - amplified["low"], amplified["high"] - amplified["energy"]]
    error_axes.errorbar(
        amplified["distance"] + 0.11,  # It stands to the right of the other methods.
        MHA_PER_HARTREE * amplified["error"],
        yerr=MHA_PER_HARTREE * np.array(bars),
        **style,
    )
    fci = amplified["energy"] - amplified["error"]
    worst_error = np.maximum((amplified["low"] - fci).abs(), (amplified["high"] - fci).abs())
    shots = amplified["shots"].where(worst_error < CHEMICAL_ACCURACY)
    shot_axes.plot(amplified["distance"], shots, label="amplified: the shots that it took", **style)


def _absolute_errors(rows: pd.DataFrame) -> pd.Series:
    """Return the sizes of the errors in mHa, for a logarithmic axis."""
    return (MHA_PER_HARTREE * rows["error"].abs()).clip(lower=SMALLEST_SHOWN)


def _finish_error_panel(axes: Axes, title: str) -> None:
    """Mark chemical accuracy, and label a panel of absolute errors. Call it after plotting."""
    limit = MHA_PER_HARTREE * CHEMICAL_ACCURACY
    axes.axhline(limit, color=plotting.BLACK, ls=":", label="chemical accuracy")
    axes.set(yscale="log", xlabel=DISTANCE_LABEL, ylabel="|Error| (mHa)", title=title)
    plotting.set_log_ticks(axes.yaxis)
