"""The tables of the classifier study, whose terms docs/classifier.md explains.

The cost is the mean of (label − ⟨Z⟩)² over inputs.

Each `Table` gives its name, its description, the keys in its files' paths, and its columns.
store/schema.py explains the other arguments.
"""

from qfusion.execution.tables import define_execution_tables
from qfusion.store.claims import claims_table
from qfusion.store.schema import ORIGIN, Table, integer, real, text

# The keys of what is compiled, and of what is then run under some noise or on hardware.
BUILD = ("backend", "date", "network")
CASE = (*BUILD, "noise")
# The paper trains for this many steps.
PAPER_STEPS = 100

# Groups of columns that several tables share.
_METHOD = {
    "setting": text(
        "`in_sample`, as in the paper, or `held_out`: tested on later days and other flowers"
    ),
    "method": text(
        "`app01` (one day), `app02` (noiseless), `app03` (the mean day) or `app04` (a "
        "past day each step)"
    ),
}
_RUN = {**_METHOD, "start": integer("The starting point; all methods share it")}
_RATIO = "Correct over incorrect shots, with half a shot added to each"

TRAINING = Table(
    "classifier/training",
    "The cost on all training inputs, under the noise of that step. `date` is the history's last.",
    CASE,
    {
        **_RUN,
        "iteration": integer("Steps taken"),
        "cost": real("Before the next step"),
        "origin": ORIGIN,
    },
    index=("setting", "method", "start", "iteration"),
)
TRAINED = Table(
    "classifier/trained",
    "The angles that training ends with.",
    CASE,
    {
        **_RUN,
        "angles": text("Joined by spaces"),
        "noiseless_accuracy": real("Share of test inputs classed rightly without noise"),
        "origin": ORIGIN,
    },
    index=("setting", "method", "start"),
)
DAILY = Table(
    "classifier/daily",
    "Each trained circuit on the test inputs on each day, with exact expectations.",
    CASE,
    {
        **_RUN,
        "day": text("The calibration's date"),
        "tested": integer("1 if the day counts in this setting's comparison"),
        "cost": real("On the test inputs"),
        "accuracy": real("Share of them with the right sign"),
        "ratio": real(f"{_RATIO}; expected, and the mean over inputs"),
        "origin": ORIGIN,
    },
    index=("setting", "method", "start", "day"),
)
COMPARISON = Table(
    "classifier/comparison",
    "Each method against noiseless training, paired by starting point.",
    CASE,
    {
        **_METHOD,
        "quantity": text("`cost` or `ratio`"),
        "value": real("Its mean over starts and tested days"),
        "change": real("The mean paired difference from app02, over app02's mean"),
        "low": real("Its 95% interval, by Student's t over the starts"),
        "high": real("The upper end"),
        "origin": ORIGIN,
    },
    index=("setting", "method", "quantity"),
)
CONVERGENCE = Table(
    "classifier/convergence",
    "Training with the paper's optimiser, tested on all days and inputs as the steps go on.",
    CASE,
    {
        "method": _METHOD["method"],
        "steps": integer("Of plain stochastic gradient descent"),
        "start": _RUN["start"],
        "cost": real("Its mean over days and inputs"),
        "ratio": real(f"{_RATIO}; expected, and the same mean"),
        "origin": ORIGIN,
    },
    index=("method", "steps", "start"),
    tolerances={"*": 1e-05},
)
OTHER_DAYS = Table(
    "classifier/other_days",
    "Training on one day's noise, as the paper does it, tested on that day and on others.",
    CASE,
    {
        "method": _METHOD["method"],
        "day": text("The day whose noise app01 was trained on"),
        "start": _RUN["start"],
        "same_day": real(f"{_RATIO}; expected on that day, and the mean over inputs"),
        "other_days": real("The same, as a mean over the other days of this table"),
        "origin": ORIGIN,
    },
    index=("method", "day", "start"),
    tolerances={"*": 1e-05},
)
MAPPINGS = Table(
    "classifier/mappings",
    "An iris network on each of the device's six best links, trained as the paper does it.",
    CASE,
    {"link": text("The control and the target of its CX gates"), **CONVERGENCE.columns},
    index=("link", "method", "start"),
    tolerances={"*": 1e-05},
)
_INPUT = {
    "circuit": text("The circuit's name"),
    **_RUN,
    "input": integer("Its place in the data set"),
    "label": integer("+1 is the outcome 0"),
}
RUNS = Table(
    "classifier/runs",
    "The trained circuits that take shots, one for each test input.",
    BUILD,
    _INPUT,
    index=("circuit",),
)
# The compiled circuits and their counts, which the shared execute stage reads and writes.
EXECUTION = define_execution_tables("classifier", BUILD)
RATIOS = Table(
    "classifier/ratios",
    "Their results.",
    CASE,
    {**_INPUT, "ratio": real(_RATIO), "origin": ORIGIN},
    index=("circuit",),
    sampled=True,
)
CLAIMS = claims_table("classifier")
