"""The tables of the Grover study, whose terms docs/grover.md explains.

Each `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

from qfusion.execution.tables import define_execution_tables
from qfusion.store.claims import claims_table
from qfusion.store.schema import ORIGIN, Table, integer, real, text

# The keys of what is compiled, and of what is then run under some noise or on hardware.
BUILD = ("backend", "date", "qubits")
CASE = (*BUILD, "noise")

# Groups of columns that several tables share.
_CONSTRUCTION = {
    "construction": text("`paper` (Gray code) or `tuned` (made for the device's links)")
}
_SEARCH = {
    "circuit": text("The circuit's name"),
    **_CONSTRUCTION,
    "series": text("`oracles` (every marked state, one iteration) or `iterations`"),
    "marked": text("The marked states, joined by +"),
    "solutions": integer("How many they are"),
    "iterations": integer("Grover iterations"),
    "read_from": text("The device qubits from which qubit 0, 1, … are read"),
    "two_qubit_gates": integer("Number of two-qubit gates"),
    "theory": real("The noiseless success"),
    "predicted": real("The success that the calibration predicts, without simulating"),
}
_SUCCESS = {
    "shots": integer("Shots taken"),
    "success": real("Share of them that gave a marked state"),
    "low": real("Its 95% Clopper–Pearson interval"),
    "high": real("The upper end"),
    "chance": real("The success of guessing"),
    "p_value": real("Of so many successes by chance; one-sided and exact"),
}

SEARCHES = Table(
    "grover/searches", "Each compiled search.", BUILD, _SEARCH, index=("circuit", "series")
)
# The compiled circuits and their counts, which the shared execute stage reads and writes.
EXECUTION = define_execution_tables("grover", BUILD)
SUCCESS = Table(
    "grover/success",
    "How often each search found a marked state.",
    CASE,
    {
        **_SEARCH,
        **_SUCCESS,
        "mitigated": real("With per-qubit readout correction"),
        "origin": ORIGIN,
    },
    index=("circuit", "series"),
    sampled=True,
)
OVERALL = Table(
    "grover/overall",
    "All oracles together, which no bias toward some outcomes can lift above chance.",
    CASE,
    {**_CONSTRUCTION, **_SUCCESS, "origin": ORIGIN},
    index=("construction",),
    sampled=True,
)
PAIRS = Table(
    "grover/pairs",
    "One iteration of the paper's construction for every pair of marked states. Always simulated.",
    CASE,
    {"marked": _SEARCH["marked"], "theory": _SEARCH["theory"], **_SUCCESS, "origin": ORIGIN},
    index=("marked",),
    sampled=True,
)
MAPS = Table(
    "grover/maps",
    "Marked against measured states, for one iteration.",
    CASE,
    {
        **_CONSTRUCTION,
        "marked": text("The marked state"),
        "measured": text("The outcome"),
        "count": integer("Shots with that outcome"),
        "from_mean": real("Less the outcome's mean count over all oracles"),
        "from_theory": real("Less the noiseless expectation"),
        "origin": ORIGIN,
    },
    index=("construction", "marked", "measured"),
    sampled=True,
)
BIAS = Table(
    "grover/bias",
    "How much more often than half each qubit reads 0, over all oracles.",
    CASE,
    {
        **_CONSTRUCTION,
        "qubit": integer("Qubit 0 is the rightmost bit"),
        "bias": real("P(0) − 1/2"),
        "bias_error": real("Its standard error, at most"),
        "origin": ORIGIN,
    },
    index=("construction", "qubit"),
    sampled=True,
)
BEST = Table(
    "grover/best",
    "The number of iterations that succeeds most, of those that were tried; 0 is guessing.",
    CASE,
    {
        **_CONSTRUCTION,
        "solutions": _SEARCH["solutions"],
        "theory": integer("Without noise"),
        "predicted": integer("From the calibration alone"),
        "measured": integer("From the counts"),
        "success": real("At the measured best"),
        "origin": ORIGIN,
    },
    index=("construction", "solutions"),
    sampled=True,
)
TORINO = Table(
    "grover/torino",
    "Three iterations on 4 qubits: a noise model beside public results from ibm_torino.",
    ("backend", "date"),
    {
        "optimization_level": integer("Qiskit's level"),
        "depth": integer("Of our compiled circuit"),
        "success": real("Exact, in the noise model"),
        "hardware_depth": integer("As published"),
        "hardware_success": real("As published, from 1024 shots"),
        "origin": ORIGIN,
    },
    index=("optimization_level",),
)
CLAIMS = claims_table("grover")
