"""The tables that sum up the study: whether fusion works, and which claims hold."""

from qfusion.store.claims import claims_table
from qfusion.store.schema import ORIGIN, Table, integer, real, text
from qfusion.studies.amplitude.tables.keys_and_columns import (
    COST_COLUMNS,
)

VERDICT = Table(
    "amplitude/verdict",
    "Whether fusion beats m = 0 alone at equal shots, on each device's last day.",
    (),
    {
        # The keys of a COMPARISON are columns here, since one file holds all devices.
        "backend": text("A key"),
        "date": text("A key"),
        "qubits": integer("A key"),
        "problem": text("A key"),
        "noise": text("A key"),
        "shots": COST_COLUMNS["shots"],
        "thesis_mse": real("Of the thesis's estimator"),
        "fused_mse": real("Of our best method"),
        "direct_mse": real("Of m = 0 alone"),
        "queries_mse": real("Of m = 0 alone with as many queries; empty unless all were compared"),
        "methods": text("Which two those are"),
        "verdict": text("`works`, `inconclusive`, `no gain`, or `untested` with one repeat"),
        "origin": ORIGIN,
        "queries_verdict": text("The same at equal queries"),
    },
    index=("backend", "date", "qubits", "problem", "noise"),
    sampled=True,
    added=(("queries_verdict",),),
)
CLAIMS = claims_table("amplitude")
