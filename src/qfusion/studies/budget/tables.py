"""The tables of the error-budget study, whose terms docs/budget.md explains.

Each `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

from qfusion.execution.tables import define_execution_tables
from qfusion.store.claims import claims_table
from qfusion.store.schema import ORIGIN, Table, integer, real, text

# The keys of what is compiled, and of what is then run under some noise or on hardware.
DEVICE = ("backend", "date")
CASE = (*DEVICE, "noise")

_PLACEMENT_COLUMNS = {
    "workload": text("`ising`, `qpe`, `grover2` or `grover3`"),
    "chain": text("The device qubits that it runs on"),
}

BUDGETS = Table(
    "budget/budgets",
    "Each workload on each chain: the paper's total error probability and its parts.",
    DEVICE,
    {
        **_PLACEMENT_COLUMNS,
        "read_from": text("The device qubits from which qubit 0, 1, … are read"),
        "two_qubit_gates": integer("Number of two-qubit gates"),
        "total_error": real("1 − the product of 1 − each part"),
        "one_qubit_error": real("From one-qubit gates"),
        "two_qubit_error": real("From two-qubit gates"),
        "measurement_error": real("From readout"),
        "time_error": real("From T1 and T2"),
    },
    index=("workload", "chain"),
)
# The compiled circuits and their counts, which the shared execute stage reads and writes.
EXECUTION = define_execution_tables("budget", DEVICE)
POINTS = Table(
    "budget/points",
    "Each measured quantity beside the bound that the total error sets on it.",
    CASE,
    {
        **_PLACEMENT_COLUMNS,
        "quantity": text("`magnetisation` (over the exact one), `phase`, `success` or `fidelity`"),
        "mitigation": text("`raw`, `full` or `per_qubit`"),
        "error": real("The total error; without its measurement part if mitigated"),
        "value": real("The quantity"),
        "bound": real("Its limit at that error: an upper one for the phase, else a lower one"),
        "within": integer("1 if the value respects the bound"),
        "exact": real("For the fidelity: that of the noise model's density matrix"),
        "origin": ORIGIN,
    },
    index=("workload", "chain", "quantity", "mitigation"),
    sampled=True,
)
HELD_OUT = Table(
    "budget/held_out",
    "Both estimates against the exact success of circuits that played no part in their design.",
    CASE,
    {
        "circuit": text("The circuit's name"),
        "chain": _PLACEMENT_COLUMNS["chain"],
        "success": real("The noise model's chance of a right outcome"),
        "paper": real("1 − the total error"),
        "tighter": real("qfusion's estimate"),
        "origin": ORIGIN,
        "low": real("The lower end of that estimate's 95% interval"),
        "high": real("Its upper end"),
        "esp": real(
            "The estimated success probability: the product of all gate and readout fidelities"
        ),
    },
    added=(("low", "high", "esp"),),
    index=("circuit", "chain"),
)
CLAIMS = claims_table("budget")
