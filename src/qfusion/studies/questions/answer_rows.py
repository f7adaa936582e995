"""Turns the record of one answer into rows of `questions/answers` and `questions/hits`."""

from collections.abc import Iterator
from typing import Any

from qfusion.engine.api.loading import result_of
from qfusion.engine.records.record import Record
from qfusion.inference.result import Estimate, ExpectationValue, describe_observable
from qfusion.presentation.exhibit import make_exhibit

Row = dict[str, Any]
Answer = tuple[Row, list[Row]]
"""One row of the table `questions/answers`, and its rows of `questions/hits`."""

# The columns of `questions/answers` that are attributes of every result.
RESULT_COLUMNS = (
    *("value", "low", "high", "level", "fit", "decision"),
    *("shots", "queries", "rounds", "seconds", "jobs", "note"),
)


def tabulate_answer(record: Record) -> Answer:
    """Analyse a record, and return its rows without the columns that say what was asked."""
    result = result_of(record)
    row = {name: getattr(result, name) for name in RESULT_COLUMNS}
    if isinstance(result, Estimate):
        row |= {"kind": "amplitude", "read": ""}
    else:
        row |= {"kind": "expectation value", "read": describe_observable(result)}
    diagnostics = make_exhibit(result).diagnostics
    row |= {"p_value": diagnostics.p_value, "bias_share": diagnostics.bias_share}
    return row, list(_list_hits(result))


def _list_hits(result: Estimate | ExpectationValue) -> Iterator[Row]:
    """Yield a row for each kind of circuit. Those of a term each repeat what it adds to the sum."""
    for part in make_exhibit(result).parts:
        diagnostics = part.diagnostics
        of_term = {
            "term_value": part.value,
            "term_low": part.low,
            "term_high": part.high,
            "term_fit": part.fit,
            "term_p_value": diagnostics.p_value,
            "term_bias_share": diagnostics.bias_share,
        }
        if isinstance(result, Estimate):
            of_term = dict.fromkeys(of_term)
        for kind in diagnostics.kinds:
            yield of_term | {
                "term": diagnostics.term,
                "role": kind.role,
                "m": kind.power,
                "shots": kind.shots,
                "hits": kind.hits,
                "predicted": kind.predicted,
                "other_site": kind.other_site,
            }
