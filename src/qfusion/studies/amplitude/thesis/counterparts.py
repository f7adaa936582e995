"""Our counterparts of the thesis's tables."""

import pandas as pd

from qfusion.store import markdown
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.tables import THESIS

PARAMETERS = ["p0", "p1", "p2", "p3"]


def _sources(frame: pd.DataFrame) -> pd.Series:
    label = frame["backend"] + " " + frame["date"] + " " + frame["noise"] + " " + frame["variant"]
    return label.where(frame["backend"] != "ideal", "ideal " + frame["variant"])


def counterparts(
    fits: pd.DataFrame, fused_fits: pd.DataFrame, last_qubit_fits: pd.DataFrame, schedule: str
) -> pd.DataFrame:
    """List each row of the thesis's tables, followed by ours.

    As in the thesis, a fused row is one experiment: the first repeat.
    The thesis fused its last qubit, so those rows of ours come before the ones of qubit 0.
    """
    thesis = f"problem == '{THESIS}' and variant == 'standard'"
    sweeps = fits.query(f"{thesis} and m == 0")
    fused = fused_fits.query(
        f"{thesis} and schedule == @schedule and model == 'ideal' and repeat == 0"
    )
    sweeps = sweeps.assign(source=_sources(sweeps))
    last_qubit = last_qubit_fits.assign(source=_sources(last_qubit_fits) + ", last qubit")
    fused = pd.concat([last_qubit, fused.assign(source=_sources(fused))])
    frames = []
    for number, table in published.TABLES.items():
        theirs = pd.DataFrame(table.rows, columns=[*PARAMETERS, "mse_fit"]).assign(
            source="thesis",
            qubits=float(table.qubits or "nan"),
            set=range(len(table.rows)) if table.fused else float("nan"),
            origin="published hardware" if table.qubits else "published simulation",
        )
        ours = fused if table.fused else sweeps
        if table.qubits:
            ours = ours[(ours["qubits"] == table.qubits) & (ours["backend"] != "ideal")]
        else:
            ours = ours[(ours["qubits"] == ours["qubits"].min()) & (ours["backend"] == "ideal")]
        both = pd.concat([theirs, ours])
        frames.append(both.sort_values("set", kind="stable").assign(table=number))
    return pd.concat(frames, ignore_index=True)


def _section(title: str, frame: pd.DataFrame, columns: list[str]) -> str:
    return f"\n## {title}\n\n" + markdown.table(columns, frame[columns].itertuples(index=False))


def as_markdown(tables: pd.DataFrame, depths: pd.DataFrame, errors: pd.DataFrame) -> str:
    text = (
        "# The amplitude study in tables\n\n"
        "Fits are of p2·cos(p0·t + p1) + p3, ± one standard error. The ideal curve has p0 = 1, "
        "p1 = 0, p2 = 1 and p3 = 0 (the thesis's Table 3.1). `mse_fit` is the data against the "
        "fit, `mse_fit_ideal` the fit against the ideal curve, and `mse_ideal` the data against "
        "the ideal curve. Rows from `thesis` are Nitsenko's, from \"Quantum circuit fusion in the "
        'presence of quantum noise on NISQ devices".\n'
    )
    shown = tables.copy()
    for name in PARAMETERS:
        error = tables[f"{name}_error"].map(" ± {:.5f}".format, na_action="ignore").fillna("")
        shown[name] = tables[name].map("{:.5f}".format, na_action="ignore") + error
    for number, rows in shown.groupby("table", sort=False):
        if (rows["source"] == "thesis").all():
            continue
        table = published.TABLES[number]
        subject = "fusion of each set" if table.fused else "the sweep at m = 0"
        where = f"{table.qubits} qubits" if table.qubits else "no noise"
        columns = ["set"] * table.fused + ["source", "origin", *PARAMETERS]
        columns += ["mse_fit", "mse_fit_ideal", "mse_ideal", "verdict"]
        text += _section(f"Table {number}: {subject}, {where}", rows, columns)

    columns = ["source", "origin", "qubits", "schedule", "powers", "model", "shots", "queries"]
    columns += ["mse", "mse_error", "mse_bound", "coverage"]
    errors = errors.assign(source=_sources(errors))
    text += _section("Error of fusion, over all repeats", errors, columns)
    columns = [
        "backend",
        "date",
        "variant",
        "qubits",
        "m",
        "thesis_depth",
        "comparable_depth",
        "depth",
        "pulse_depth",
    ]
    columns += ["two_qubit_gates", "duration", "initial_layout", "final_layout"]
    return text + _section("Compiled circuits", depths, columns)
