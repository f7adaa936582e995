"""The tables of the analyses that go beyond the thesis, which `amplitude.analyses` switches on.

⟨Z⟩ is 1 − 2·P(good), and every MSE is in ⟨Z⟩.

A is the state preparation, and m the Grover power. docs/glossary.md defines the other terms.
A `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

from qfusion.store.schema import ORIGIN, Table, integer, real, text
from qfusion.studies.amplitude.tables.keys_and_columns import (
    ANSWER_COLUMNS,
    COMPARISON,
    COST_COLUMNS,
    ERROR_COLUMNS,
    FIT_CHECK_COLUMN,
    POINT_COLUMNS,
    POSTERIOR_TOLERANCES,
    TRUTH_COLUMN,
)

ACCURACY = Table(
    "amplitude/accuracy",
    "The error of each method, on fresh shots from the exact probabilities.",
    COMPARISON,
    {
        "method": text("Circuits, schedule and estimator; see docs/noise.md"),
        **COST_COLUMNS,
        **ERROR_COLUMNS,
        "schedule": text("Shots of each power, such as `0:300 1:300`"),
        "origin": ORIGIN,
    },
    index=("method", "shots"),
    sampled=True,
    tolerances=POSTERIOR_TOLERANCES,
)
ACCURACY_ESTIMATES = Table(
    "amplitude/accuracy_estimates",
    "The estimates behind `accuracy`.",
    COMPARISON,
    {
        "method": text("As in `accuracy`"),
        "shots": COST_COLUMNS["shots"],
        "repeat": integer("Each has fresh shots"),
        "point": POINT_COLUMNS["point"],
        **ANSWER_COLUMNS,
        **TRUTH_COLUMN,
        "origin": ORIGIN,
    },
    index=("method", "shots", "repeat", "point"),
    sampled=True,
    tolerances=POSTERIOR_TOLERANCES,
)
_SUITE_METHOD_COLUMNS = {
    "method": text(
        "`fused`; or m = 0 alone: `raw`, `corrected` by measured readout errors, or `expert`, "
        "which is also twirled and extrapolated to no noise"
    ),
    "equal": text("What it spends as much of as `fused` does: `shots`, `queries` or QPU `time`"),
}
_SUITE_CASE_COLUMNS = {
    **TRUTH_COLUMN,
    "iteration_gates": integer("Two-qubit gates in one compiled Grover iteration"),
    "deepest": integer("The most iterations in a circuit of the plan"),
    **COST_COLUMNS,
    "seconds": real("QPU time: each shot's reset and circuit, and 250 µs"),
    "origin": ORIGIN,
}
SUITE_ESTIMATES = Table(
    "amplitude/suite_estimates",
    "The estimates behind `suite`.",
    COMPARISON,
    {
        **_SUITE_METHOD_COLUMNS,
        "repeat": integer("Each has fresh shots"),
        **ANSWER_COLUMNS,
        **FIT_CHECK_COLUMN,
        **_SUITE_CASE_COLUMNS,
    },
    index=("method", "equal", "repeat"),
    sampled=True,
    tolerances=POSTERIOR_TOLERANCES,
)
SUITE = Table(
    "amplitude/suite",
    "One amplitude of each generic problem, by `qfusion.estimate` and by m = 0 alone.",
    COMPARISON,
    {
        **_SUITE_METHOD_COLUMNS,
        **_SUITE_CASE_COLUMNS,
        "median_error": real("Median distance from the true amplitude"),
        "perfect_error": real("The same for as many shots at m = 0 on a perfect device"),
        "width": real("Median width of the intervals"),
        **ERROR_COLUMNS,
    },
    index=("method", "equal"),
    sampled=True,
    tolerances=POSTERIOR_TOLERANCES,
)
DAYS = Table(
    "amplitude/days",
    "One amplitude on usual and made-up bad days, by `qfusion.estimate` and by m = 0 alone.",
    COMPARISON,
    {
        "day": text("`usual`; errors `tripled`; `dephased`, with a T2 of 20 µs; or `bad_qubits`"),
        "repeat": integer("Each has fresh shots"),
        **ANSWER_COLUMNS,
        **FIT_CHECK_COLUMN,
        "expert": real("The amplitude from as many shots at m = 0, extrapolated to no noise"),
        **TRUTH_COLUMN,
        "kind": text("`deep` from 40 two-qubit gates in A; else `rare` below 0.05, or `generic`"),
        "gates": integer("Two-qubit gates in the compiled A"),
        "shots": COST_COLUMNS["shots"],
        "origin": ORIGIN,
        "raw": real("The share of hits in as many shots at m = 0"),
        "corrected": real("The same with measured readout errors undone"),
    },
    index=("day", "repeat"),
    sampled=True,
    added=(("raw", "corrected"),),
    tolerances=POSTERIOR_TOLERANCES,
)
RIVALS = Table(
    "amplitude/rivals",
    "Error against queries for `qfusion.adapt` and its rivals, on the same circuits.",
    ("backend", "date", "noise"),
    {
        "method": text("`qfusion`, `direct`, `chebae` or `tanaka`"),
        "budget": integer("The queries that it aimed at"),
        "trials": integer("Runs"),
        "unfinished": integer("Runs that had not ended at 30 times the budget, or 5,000 rounds"),
        "queries": real("Mean queries of the others, on which the remaining columns rest"),
        "median_error": real("In the amplitude"),
        "error_95": real("The 95th percentile of the error"),
        "coverage": ERROR_COLUMNS["coverage"],
        "origin": ORIGIN,
    },
    index=("method", "budget"),
    sampled=True,
    varying=("queries",),
)
LAYERS = Table(
    "amplitude/layers",
    "Exact sweeps with one layer of noise at a time.",
    ("backend", "date", "problem"),
    {
        "qubits": integer("Width of A"),
        "m": integer("Grover power"),
        "layer": text("A layer's name, or `incoherent` for gates, readout and idle together"),
        "size": real("Of a coherent layer: a share, or hertz"),
        "background": text("The other layers that are on: `none` or `incoherent`"),
        "phase_shift": real("At harmonic 2m+1, in radians; a lag is negative"),
        "expected": real("Amplitude of harmonic 2m+1"),
        "first": real("Amplitude of harmonic 1"),
        "origin": ORIGIN,
    },
    index=("qubits", "m", "layer", "size", "background"),
)
SCALING = Table(
    "amplitude/scaling",
    "Error against queries, on binomial counts with evenly spread angles.",
    (),
    {
        "decay": real("κ of the visibility exp(−κm); 0 is noiseless"),
        "schedule": text("`direct`, `linear`, `exponential`, `ladder` or `planned`"),
        "model": text("The model of `qfusion.fuse`"),
        "deepest": integer("The largest power"),
        **COST_COLUMNS,
        "rms_error": real("In the amplitude"),
        "error_95": real("The 95th percentile of the error in the amplitude"),
        "origin": ORIGIN,
    },
    index=("decay", "schedule", "queries"),
    sampled=True,
)
LADDERS = Table(
    "amplitude/ladders",
    "Noiseless ladders in Labib's terms: errors are in sin θ, which is uniform on (0.1, 0.9).",
    (),
    {
        "ladder": text("`labib` or `tuned`"),
        "cost": integer("Σ shots·max(m, 1)"),
        **COST_COLUMNS,
        "score": real("Cost × the 95th percentile of the error"),
        "score_error": real("Its standard error"),
        "score_99": real("Cost × the 99th percentile"),
        "rms_error": real("Root mean square of the error"),
        "origin": ORIGIN,
    },
    index=("ladder",),
    sampled=True,
)
