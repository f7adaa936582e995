"""A question's sweep: what it may hold, the seed of each point, and its division among jobs.

A question with `sweep: {theta: [0.5, 1.0]}` is answered at each of those values of its circuit's
parameter, which are its *points*. See docs/workflow-questions.md#sweeps.
"""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from qfusion.devices.layers import NONE
from qfusion.readers.settings import require_distinct
from qfusion.store.keys import seed_for

# A job is given its values on its command line, whose length is limited.
MAX_VALUES = 1000
# The points of one simulated job. docs/workflow-questions.md has the times behind these sizes.
BATCH_SIZE = 15
NOISELESS_BATCH_SIZE = 50

Entry = Mapping[str, Any]
"""A question as the config gives it."""


def _check_shape(given: Any) -> Any:
    """Require one parameter with its values, and put a single value into a list."""
    if not isinstance(given, Mapping) or not given:
        raise ValueError("expected a parameter's name with its values, such as {t: [0.5, 1.0]}")
    if len(given) > 1:
        raise ValueError(f"it names {len(given)} parameters; only one can be swept")
    ((parameter, values),) = given.items()
    if not isinstance(values, list | tuple):
        values = [values]
    if not values:
        raise ValueError(f"{parameter} has no values; list at least one")
    if len(values) > MAX_VALUES:
        raise ValueError(f"{parameter} has {len(values):,} values; the limit is {MAX_VALUES:,}")
    for value in values:
        if isinstance(value, bool):
            raise ValueError(f"expected a number, not {str(value).lower()}")
    return {parameter: values}


def _check_numbers(sweep: dict[str, tuple[float, ...]]) -> dict[str, tuple[float, ...]]:
    ((parameter, values),) = sweep.items()
    # Adding 0 turns -0.0 into 0.0, so that one value has one seed.
    return {parameter: require_distinct(tuple(value + 0.0 for value in values))}


Sweep = Annotated[
    dict[str, tuple[float, ...]], BeforeValidator(_check_shape), AfterValidator(_check_numbers)
]


def name_parameter(entry: Entry) -> str:
    """Return the name of the parameter that a question sweeps."""
    (parameter,) = entry["sweep"]
    return str(parameter)


def list_values(entry: Entry) -> list[float]:
    """List the values of a question's sweep. A question without a sweep has none."""
    if not entry.get("sweep"):
        return []
    return list(entry["sweep"][name_parameter(entry)])


def replace_values(entry: Entry, values: list[float]) -> dict[str, Any]:
    """Return the same question with other values in its sweep."""
    return {**entry, "sweep": {name_parameter(entry): values}}


def derive_seed(question_seed: int, value: float) -> int:
    """Derive the seed of one point. With one seed for all, they would share their shot noise."""
    return seed_for(question_seed, "sweep", {"at": repr(value)}) % 2**31


def split_into_batches(entry: Entry, noise: str) -> list[dict[str, Any]]:
    """Split a swept question into one for each simulated job.

    All batches but the last are full, so values that are appended leave them as they are.
    """
    values = list_values(entry)
    size = NOISELESS_BATCH_SIZE if noise == NONE else BATCH_SIZE
    starts = range(0, len(values), size)
    return [replace_values(entry, values[start : start + size]) for start in starts]
