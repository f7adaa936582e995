"""The manual's tables that set our results beside the thesis's, from rows of results/reference."""

import pandas as pd

from qfusion.devices.layers import has_calibrated_zz
from qfusion.store import markdown
from qfusion.studies.amplitude import published
from qfusion.studies.verdicts import where

WIDTHS = (2, 3, 4, 5)
GROUP_NAMES = {
    "draws": "Each coupling off by up to 30%",
    "layout": "Each layout on a triangle of the chip",
    "links": "One of the three links uncoupled",
}


def tabulate_amplitudes(first_harmonic: pd.DataFrame) -> str:
    """Give p2 at m = 0 for the thesis and both models, and its share of that on 2 qubits."""
    amplitudes = {
        "The thesis's hardware": [
            published.TABLES[published.SWEEP_TABLES[qubits]].rows[0].p2 for qubits in WIDTHS
        ]
    }
    for name, variation in (("With couplings", "all noise"), ("Without", "no couplings")):
        rows = where(first_harmonic, variation=variation, m=0).sort_values("qubits")
        amplitudes[name] = list(rows["first"])
    cells = [
        (name, *(f"{p2:.3f} ({p2 / row[0]:.0%})" for p2 in row)) for name, row in amplitudes.items()
    ]
    return markdown.format_table(["Qubits", *WIDTHS], cells)


def tabulate_fusion(last_qubit: pd.DataFrame, mechanism: pd.DataFrame) -> str:
    """Give the MSE and shape of each set: published, in both models, and without signal."""
    yorktown = where(last_qubit, backend=published.DEVICE)
    is_coupled = yorktown["noise"].map(has_calibrated_zz)
    sources = {
        "With couplings": yorktown[is_coupled],
        "Without": yorktown[~is_coupled],
        "Its set 0, and no signal": mechanism,
    }
    lines = []
    for qubits in WIDTHS:
        table = published.fusion_table(qubits)
        theirs = [
            f"{fit.mse_against_cosine():.3f} {shape}"
            for fit, shape in zip(table.rows, table.shapes, strict=True)
        ]
        lines.append((qubits, f"**Table {published.FUSION_TABLES[qubits]}**", *theirs))
        for name, rows in sources.items():
            sets = where(rows, qubits=qubits).sort_values("set").to_dict("records")
            if sets:
                lines.append((qubits, name, *(f"{s['mse']:.3f} {s['shape']}" for s in sets)))
    return markdown.format_table(
        ["Qubits", "Source", *(f"Set {j}" for j in published.POWERS)], lines
    )


def tabulate_thresholds(mechanism: pd.DataFrame) -> str:
    sets = where(mechanism, qubits=3).dropna(subset="threshold")
    return markdown.format_table(
        ["Set", *sets["set"]], [("Threshold", *(f"{z:.2f}" for z in sets["threshold"]))]
    )


def tabulate_first_harmonic(first_harmonic: pd.DataFrame) -> str:
    """Give the ratio at (3;2) under each variation, with the large groups summed up."""
    qubits, m = published.OPEN_QUESTION
    rows = where(first_harmonic, qubits=qubits, m=m)
    rows = rows.assign(ratio=rows["first"] / rows["expected"])
    lines = []
    for group in ("model", "noise", "size", "modelling"):
        for row in where(rows, group=group).to_dict("records"):
            name = row["variation"]
            sizes = (f"{row['first']:.3f}", f"{row['expected']:.3f}", f"{row['ratio']:.2f}")
            lines.append((name[0].upper() + name[1:], *sizes))
    for group, name in GROUP_NAMES.items():
        ratios = where(rows, group=group)["ratio"]
        count = f"above 1 in {(ratios > 1).sum()} of {len(ratios)}"
        lines.append((name, "", "", f"{ratios.min():.2f} to {ratios.max():.2f}; {count}"))
    return markdown.format_table(["Variation", "First", "Fifth", "Ratio"], lines)
