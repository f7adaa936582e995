"""Single amplitudes: the suite, the race against rivals, and a user's own answer."""

import pandas as pd
from matplotlib.figure import Figure

from qfusion.store import plotting
from qfusion.studies.amplitude.gains import suite_gains

RIVALS = {
    "qfusion": "qfusion",
    "direct": "direct sampling",
    "chebae": "ChebAE",
    "tanaka": "Tanaka et al.",
    "mlae": "qiskit-algorithms, maximum likelihood",
    "iqae": "qiskit-algorithms, iterative",
}


def suite(table: pd.DataFrame) -> Figure:
    """Each problem's gain over the best of the raw, the corrected and the expert's m = 0."""
    keys = ["backend", "qubits", "problem"]
    fused = table[table["method"] == "fused"].set_index(keys)
    title = f"Where fusion pays: one amplitude from {fused['shots'].iloc[0]:,} shots\n"
    figure, (row,) = plotting.panels(
        1, 3, 2.5, title + plotting.origins_of(table), sharey=True, sharex=True
    )
    names = {"shots": "At equal shots", "time": "At equal QPU time", "queries": "At equal queries"}
    shapes = {
        qubits: {"marker": marker, "ms": 4, "mew": 0.8, "mfc": "none", "ls": ""}
        for qubits, marker in zip(sorted(set(table["qubits"])), plotting.MARKERS, strict=False)
    }
    for axes, (equal, name) in zip(row, names.items(), strict=True):
        gain = suite_gains(table, equal)
        for number, (backend, own) in enumerate(fused.assign(gain=gain).groupby("backend")):
            for qubits, rows in own.groupby("qubits"):
                colour = plotting.series(number)["color"]
                axes.plot(rows["iteration_gates"], rows["gain"], **shapes[qubits], color=colour)
            axes.plot([], [], color=colour, lw=5, label=backend)
        for qubits, shape in shapes.items():
            axes.plot([], [], **shape, color=plotting.BLACK, label=f"{qubits} qubits")
        axes.axhline(1, color=plotting.GREY, ls="--", label="no gain")
        axes.set(title=name, xscale="log", yscale="log")
    row[1].set_xlabel("Two-qubit gates in one Grover iteration")
    row[0].set_ylabel("Median error of the best m = 0, over ours")
    for axis in (row[0].xaxis, row[0].yaxis):
        plotting.plain_log_ticks(axis)
    plotting.legend_below(figure)
    return figure


def rivals(table: pd.DataFrame) -> Figure:
    devices = table.groupby("backend", sort=False)
    title = f"Estimators on the same circuits\n{plotting.origins_of(table)}"
    figure, grid = plotting.panels(2, len(devices), 1.9, title, sharex=True, sharey="row")
    for (top, bottom), (backend, rows) in zip(grid.T, devices, strict=True):
        for method, line in rows.groupby("method", sort=False):
            style = plotting.series(list(RIVALS).index(method))
            top.plot(line["queries"], line["median_error"], label=RIVALS[method], **style)
            bottom.plot(line["queries"], 100 * line["coverage"], **style)
            stuck = line[line["unfinished"] > 0]
            if len(stuck):
                ring = {
                    "ms": 9,
                    "mfc": "none",
                    "color": plotting.GREY,
                    "label": "some runs did not end",
                }
                top.plot(stuck["queries"], stuck["median_error"], "o", **ring)
        top.set(title=backend, xscale="log", yscale="log")
        bottom.axhline(95, color=plotting.GREY, ls="--")
        bottom.set(xlabel="Queries made", ylim=(-4, 104))
    grid[0, 0].set_ylabel("Median error in the amplitude")
    grid[1, 0].set_ylabel("95% intervals that hold (%)")
    plotting.plain_log_ticks(grid[0, 0].yaxis)
    plotting.legend_below(figure, 3)
    return figure


def estimates(table: pd.DataFrame) -> Figure:
    """A panel for each device, with its error below a sweep."""
    devices = table.groupby(["backend", "date", "noise"], sort=False)
    swept, title = (
        table["point"].max() > 0,
        f"The amplitude of {table['problem'].iloc[0]}, with its interval",
    )
    figure, grid = plotting.panels(
        len(devices), 1 + swept, 1.9 if swept else 0.9, title, sharex="col"
    )
    for row, (_, rows) in zip(grid, devices, strict=True):
        plotting.row_title(row[0], plotting.source_of(rows.iloc[0]))
        for number, (variant, own) in enumerate(rows.groupby("variant")):
            reach = [own["amplitude"] - own["low"], own["high"] - own["amplitude"]]
            style = {"ls": "", "label": f"{variant} circuits", **plotting.series(number)}
            if swept:
                row[0].errorbar(own["t"], own["amplitude"], reach, **style)
                row[1].errorbar(own["t"], own["amplitude"] - own["truth"], reach, **style)
            else:
                row[0].errorbar(own["amplitude"], [-number], xerr=reach, **style)
        exact = {"color": plotting.GREY, "label": "exact, from the statevector"}
        if swept:
            row[0].plot(own["t"], own["truth"], **exact)
            row[1].axhline(0, **exact)
            row[0].set(xlabel="Parameter", ylabel="Amplitude")
            row[1].set(xlabel="Parameter", ylabel="Less the exact value")
        else:
            row[0].axvline(own["truth"].iloc[0], **exact)
            row[0].set(yticks=[], ylim=(-number - 1, 1))
    grid[-1, 0].set_xlabel("Parameter" if swept else "Amplitude")
    plotting.legend_below(figure)
    return figure
