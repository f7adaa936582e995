"""The tables of fusion: its plans, its estimates, their errors, and the cosines fitted to them.

⟨Z⟩ is 1 − 2·P(good), and every MSE is in ⟨Z⟩. docs/amplitude.md#method defines reshots and sets.

A `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

from qfusion.store.schema import ORIGIN, Table, integer, real, text
from qfusion.studies.amplitude.tables.keys_and_columns import (
    ANSWER_COLUMNS,
    CASE,
    CASE_AND_POWER,
    COST_COLUMNS,
    ERROR_COLUMNS,
    FIT_CHECK_COLUMN,
    FIT_COLUMNS,
    POINT_COLUMNS,
    POSTERIOR_TOLERANCES,
    TRUTH_COLUMN,
)

_SET_COLUMNS = {
    "schedule": text("The schedule's name"),
    "set": integer("j: the set holds the schedule's first j+1 powers"),
}
_MODEL_COLUMN = {"model": text("The model of `qfusion.fuse`")}
_REPEAT_COLUMN = {"repeat": integer("Repeats use disjoint shots")}

PLANS = Table(
    "amplitude/plans",
    "The `planned` schedule, and the visibilities that it was made for.",
    CASE,
    {
        "m": integer("Grover power"),
        "shots": integer("Shots that the plan gives it; may be 0"),
        "visibility": real("Predicted from the calibration; no shot is spent on it"),
        "predicted_by": text("`simulation` of the noise model, or the `error sum`"),
        "error": real("The plan's expected root-mean-square error in the amplitude"),
        "direct_error": real("The same for all shots at m = 0"),
    },
    index=("m",),
)
ESTIMATES = Table(
    "amplitude/estimates",
    "The answer: each point's amplitude, from all its shots at all powers.",
    CASE,
    {
        **POINT_COLUMNS,
        **ANSWER_COLUMNS,
        **FIT_CHECK_COLUMN,
        **_MODEL_COLUMN,
        **COST_COLUMNS,
        **TRUTH_COLUMN,
        "origin": ORIGIN,
    },
    index=("point",),
    sampled=True,
    tolerances=POSTERIOR_TOLERANCES,
)
RESHOTS = Table(
    "amplitude/reshots",
    "Small experiments, drawn from the counts without replacement.",
    CASE_AND_POWER,
    {
        **_SET_COLUMNS,
        **_REPEAT_COLUMN,
        "point": POINT_COLUMNS["point"],
        "shots": integer("Shots drawn"),
        "hits": integer("Good outcomes among them"),
        "origin": ORIGIN,
    },
    index=("schedule", "set", "repeat", "point"),
    sampled=True,
)
FUSED = Table(
    "amplitude/fused",
    "One estimate for each set, repeat and point.",
    CASE,
    {
        **_SET_COLUMNS,
        **_MODEL_COLUMN,
        **_REPEAT_COLUMN,
        **POINT_COLUMNS,
        **COST_COLUMNS,
        **ANSWER_COLUMNS,
        **FIT_CHECK_COLUMN,
        "cramer_rao": real("Noiseless bound on the estimate's standard error"),
        **TRUTH_COLUMN,
        "origin": ORIGIN,
    },
    index=("schedule", "set", "model", "repeat", "point"),
    sampled=True,
    tolerances=POSTERIOR_TOLERANCES,
)
FUSION_ERROR = Table(
    "amplitude/fusion_error",
    "The error of each set, over all points and repeats.",
    CASE,
    {
        **_SET_COLUMNS,
        **_MODEL_COLUMN,
        "powers": text("The set's powers, such as `0 1 2`"),
        **COST_COLUMNS,
        "mse": real("Against the true ⟨Z⟩"),
        "mse_error": real("Its standard error over repeats; empty with one repeat"),
        "repeats": integer("Independent experiments"),
        "mse_bound": real("The noiseless Cramér–Rao bound on it"),
        "coverage": real("Share of intervals that hold the truth"),
        "poor": real("Share of estimates marked `poor`"),
        "origin": ORIGIN,
    },
    index=("schedule", "set", "model"),
    sampled=True,
    tolerances=POSTERIOR_TOLERANCES,
)
DIRECT_ERROR = Table(
    "amplitude/direct_error",
    "The error of m = 0 alone, on reshots of its counts, with its noise corrected where it can be.",
    CASE,
    {
        "shots": COST_COLUMNS["shots"],
        "correction": text("`measured` along the sweep, from the `calibration`, or `none`"),
        **ERROR_COLUMNS,
        "origin": ORIGIN,
    },
    sampled=True,
)
FITS = Table(
    "amplitude/fits",
    "A cosine fitted to each sweep.",
    CASE_AND_POWER,
    {**FIT_COLUMNS, "origin": ORIGIN},
    sampled=True,
    tolerances={"*": 1e-06},
)
FUSED_FITS = Table(
    "amplitude/fused_fits",
    "A cosine fitted to each fused curve.",
    CASE,
    {**_SET_COLUMNS, **_MODEL_COLUMN, **_REPEAT_COLUMN, **FIT_COLUMNS, "origin": ORIGIN},
    index=("schedule", "set", "model", "repeat"),
    sampled=True,
    tolerances={"*": 1e-06},
)
THESIS_TABLES = Table(
    "amplitude/thesis_tables",
    "The thesis's tables of fits, each row followed by ours.",
    (),
    {
        "table": text("The thesis's number for the table"),
        "source": text(
            "`thesis`, or our backend, date and noise; qubit 0 is read unless it says otherwise"
        ),
        "qubits": real("Width of A; empty where the thesis does not say"),
        "set": real("j of the fused set; empty for a plain sweep"),
        **FIT_COLUMNS,
        "origin": text(
            "As elsewhere, or the thesis's `published simulation` or `published hardware`"
        ),
    },
    index=("table", "source", "set"),
    sampled=True,
    tolerances={"*": 1e-06},
)
