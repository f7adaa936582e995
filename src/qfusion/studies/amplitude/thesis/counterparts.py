"""Our counterparts of the thesis's tables of cosine fits, as rows and as a Markdown page.

`published.py` holds the thesis's tables. Each is of the sweep at Grover power m = 0, or of the
fused *sets*, of which set j uses the powers 0 to j. docs/amplitude.md describes both.
Our rows come from the tables FITS, FUSED_FITS and LAST_QUBIT_FITS.
"""

import math
from collections.abc import Sequence

import pandas as pd

from qfusion.store import markdown
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.tables import THESIS
from qfusion.studies.verdicts import where

PARAMETERS = ("p0", "p1", "p2", "p3")

INTRODUCTION = (
    "# The amplitude study in tables\n\n"
    "Fits are of p2·cos(p0·t + p1) + p3, ± one standard error. The ideal curve has p0 = 1, "
    "p1 = 0, p2 = 1 and p3 = 0 (the thesis's Table 3.1). `mse_fit` is the data against the "
    "fit, `mse_fit_ideal` the fit against the ideal curve, and `mse_ideal` the data against "
    "the ideal curve. Rows from `thesis` are Nitsenko's, from \"Quantum circuit fusion in the "
    'presence of quantum noise on NISQ devices".\n'
)
# The columns of each kind of section on the page.
FIT_SECTION = ("source", "origin", *PARAMETERS, "mse_fit", "mse_fit_ideal", "mse_ideal", "verdict")
ERROR_SECTION = (
    "source",
    "origin",
    "qubits",
    "schedule",
    "powers",
    "model",
    "shots",
    "queries",
    "mse",
    "mse_error",
    "mse_bound",
    "coverage",
)
CIRCUIT_SECTION = (
    "backend",
    "date",
    "variant",
    "qubits",
    "m",
    "thesis_depth",
    "comparable_depth",
    "depth",
    "pulse_depth",
    "two_qubit_gates",
    "duration",
    "initial_layout",
    "final_layout",
)


def tabulate_counterparts(
    fits: pd.DataFrame, fused_fits: pd.DataFrame, last_qubit_fits: pd.DataFrame, schedule: str
) -> pd.DataFrame:
    """Return the rows of THESIS_TABLES: each row of the thesis's tables, followed by ours.

    As in the thesis, a fused row is one experiment: the first repeat.
    The thesis fused its last qubit, so those rows of ours come before the ones of qubit 0.
    """
    thesis_circuits = {"problem": THESIS, "variant": "standard"}
    sweeps = where(fits, **thesis_circuits, m=0)
    sweeps = sweeps.assign(source=_name_sources(sweeps))
    first_qubit = where(fused_fits, **thesis_circuits, schedule=schedule, model="ideal", repeat=0)
    first_qubit = first_qubit.assign(source=_name_sources(first_qubit))
    last_qubit = last_qubit_fits.assign(source=_name_sources(last_qubit_fits) + ", last qubit")
    fused = pd.concat([last_qubit, first_qubit])

    frames = []
    for number, table in published.TABLES.items():
        ours = _select_matching_rows(fused if table.fused else sweeps, table)
        both = pd.concat([_tabulate_published(table), ours])
        frames.append(both.sort_values("set", kind="stable").assign(table=number))
    return pd.concat(frames, ignore_index=True)


def _name_sources(rows: pd.DataFrame) -> pd.Series:
    """Name the case of each row. That of the noiseless device needs no date and no noise."""
    full_name = rows["backend"] + " " + rows["date"] + " " + rows["noise"] + " " + rows["variant"]
    return full_name.where(rows["backend"] != "ideal", "ideal " + rows["variant"])


def _tabulate_published(table: published.FitTable) -> pd.DataFrame:
    return pd.DataFrame(table.rows, columns=[*PARAMETERS, "mse_fit"]).assign(
        source="thesis",
        qubits=math.nan if table.qubits is None else float(table.qubits),
        set=range(len(table.rows)) if table.fused else math.nan,
        origin="published simulation" if table.qubits is None else "published hardware",
    )


def _select_matching_rows(ours: pd.DataFrame, table: published.FitTable) -> pd.DataFrame:
    """Select our noisy rows of the table's width, or for a simulator's our narrowest ideal ones."""
    if table.qubits is None:
        return where(ours, qubits=ours["qubits"].min(), backend="ideal")
    return where(ours[ours["backend"] != "ideal"], qubits=table.qubits)


def render_page(counterparts: pd.DataFrame, depths: pd.DataFrame, errors: pd.DataFrame) -> str:
    """Write the rows of THESIS_TABLES, FUSION_ERROR and DEPTHS as one Markdown page."""
    sections = [INTRODUCTION]
    for number, rows in _format_parameters(counterparts).groupby("table", sort=False):
        has_our_rows = (rows["source"] != "thesis").any()
        if has_our_rows:
            sections.append(_render_fits(number, rows))
    errors = errors.assign(source=_name_sources(errors))
    sections.append(_render_section("Error of fusion, over all repeats", errors, ERROR_SECTION))
    sections.append(_render_section("Compiled circuits", depths, CIRCUIT_SECTION))
    return "".join(sections)


def _format_parameters(fits: pd.DataFrame) -> pd.DataFrame:
    """Write each parameter to the thesis's five decimals, with its standard error if it has one."""
    formatted = fits.copy()
    for name in PARAMETERS:
        value = fits[name].map("{:.5f}".format, na_action="ignore")
        error = fits[f"{name}_error"].map(" ± {:.5f}".format, na_action="ignore")
        formatted[name] = value + error.fillna("")
    return formatted


def _render_fits(number: str, rows: pd.DataFrame) -> str:
    table = published.TABLES[number]
    device = "no noise" if table.qubits is None else f"{table.qubits} qubits"
    if table.fused:
        title = f"Table {number}: fusion of each set, {device}"
        return _render_section(title, rows, ("set", *FIT_SECTION))
    return _render_section(f"Table {number}: the sweep at m = 0, {device}", rows, FIT_SECTION)


def _render_section(title: str, rows: pd.DataFrame, columns: Sequence[str]) -> str:
    cells = rows[list(columns)].itertuples(index=False)
    return f"\n## {title}\n\n" + markdown.format_table(list(columns), cells)
