"""The keys and the columns that several tables of the amplitude study share.

A key is a part of a file's path, as in `backend=ideal/qubits=2/`. A table has one file for each
combination of its keys.

The key `variant` is the way of compiling, and `noise` names the simulated kinds of noise, or says
that the counts are from hardware or imported. docs/glossary.md defines the terms in the columns.
"""

from qfusion.store.schema import integer, real, text

# The `problem` key of the built-in state preparation.
THESIS = "thesis"
# The `variant` key of the tuned circuits with twirling. Only the comparison of methods runs them.
TWIRLED = "twirled"

# A state preparation A of one width.
PROBLEM = ("qubits", "problem")
# A problem that is compiled in one way for one day of a device.
BUILD = ("backend", "date", *PROBLEM, "variant")
# A build that runs under one noise. One job handles all powers of a case.
CASE = (*BUILD, "noise")
# The cases that differ only in their variant, and whose methods are compared.
COMPARISON = ("backend", "date", *PROBLEM, "noise")
# These are for tables with a file for each Grover power m.
BUILD_AND_POWER = ("backend", "date", "qubits", "m", "problem", "variant")
CASE_AND_POWER = (*BUILD_AND_POWER, "noise")

POINT_COLUMNS = {"point": integer("Index in the sweep"), "t": real("The swept parameter")}
COST_COLUMNS = {"shots": integer("Shots of one estimate"), "queries": integer("Σ shots·(2m+1)")}
ANSWER_COLUMNS = {
    "amplitude": real("Estimate of the probability of a good outcome at m = 0"),
    "low": real("Lower end of its interval"),
    "high": real("Upper end of its interval"),
}
FIT_CHECK_COLUMN = {"fit": text("`good`, `poor` or `unchecked`")}
TRUTH_COLUMN = {"truth": real("The true amplitude, joined after estimating")}
ERROR_COLUMNS = {
    "mse": real("Against the true ⟨Z⟩"),
    "mse_error": real("Its standard error over repeats"),
    "repeats": integer("Independent experiments"),
    "coverage": real("Share of intervals that hold the truth"),
}
FIT_COLUMNS = {
    "p0": real("Frequency of p2·cos(p0·t + p1) + p3; empty for a flat curve"),
    "p1": real("Phase; empty for a flat curve"),
    "p2": real("Amplitude"),
    "p3": real("Offset"),
    **{f"p{i}_error": real(f"Standard error of p{i}") for i in range(4)},
    "mse_fit": real("Data against the fit: what the thesis computes"),
    "mse_fit_ideal": real("The fit against the ideal curve: what the thesis describes"),
    "mse_ideal": real("Data against the ideal curve"),
    "verdict": text("`good`, `poor`, `distorted`, `flat` or `too_short`"),
}

# How far a column may move before `qfusion diff` reports it. A posterior is summed up from samples.
# In one estimate of a few thousand, a change in the last bits moves one sample to its neighbour.
POSTERIOR_TOLERANCES = {
    **dict.fromkeys(("amplitude", "low", "high", "cramer_rao", "median_error", "width"), 2e-5),
    **dict.fromkeys(("mse", "mse_error"), 1e-8),
}
