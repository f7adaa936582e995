"""Prints the result of `qfusion estimate`, as a table for people, or as CSV or JSON."""

import math
from typing import Any

from qfusion.circuits.problem.paulis import format_terms
from qfusion.cli.output import CSV_DIGITS, print_rows, remark
from qfusion.inference.prior import Prior
from qfusion.inference.result import Estimate, ExpectationValue, describe_cost

TERM_COLUMNS = ("value", "low", "high", "fit", "method", "deepest", "shots")
SUM_COLUMNS = ("value", "low", "high", "fit", "shots", "queries", "rounds", "origin", "note")
AMPLITUDE_COLUMNS = (
    "amplitude",
    "low",
    "high",
    "fit",
    "shots",
    "queries",
    "reference_shots",
    "rounds",
)


def print_result(result: Estimate | ExpectationValue, prior: Prior, output_format: str) -> None:
    """Print a result. `prior` is its run's, from which the error of plain sampling is predicted.

    An `ExpectationValue` is called a *sum* here, since it adds up an observable's Pauli terms.
    docs/glossary.md defines powers m, hits, queries, references and echoes.
    """
    if isinstance(result, ExpectationValue):
        if output_format == "table":
            _print_sum_for_people(result)
        else:
            _print_row(_describe_sum(result, output_format), result, output_format)
    elif output_format == "table":
        _print_amplitude_for_people(result, prior)
    else:
        _print_row(_describe_amplitude(result, prior), result, output_format)


def _print_row(
    row: dict[str, Any], result: Estimate | ExpectationValue, output_format: str
) -> None:
    """Print a result as one row for programs, and its note on standard error."""
    if result.decision:
        row["decision"] = result.decision
    row |= _select_fields(result, ("seconds", "jobs"))
    if output_format == "csv":
        row |= _keep_interval_digits(row)
    print_rows(list(row), [row], output_format)
    if result.note:
        remark(result.note)


def _keep_interval_digits(row: dict[str, Any]) -> dict[str, str]:
    """Write out in full the numbers of a row whose interval would vanish in the digits of CSV.

    That happens beside a large constant, such as a frequency of 9 GHz with a shift of 0.01 Hz.
    """
    size = max(abs(row["low"]), abs(row["high"]))
    # The width shows if it takes up about the last four of the digits that CSV keeps.
    shows_width = row["high"] - row["low"] >= size * 10.0 ** (4 - CSV_DIGITS)
    ends_are_exact = all(float(f"{row[end]:.{CSV_DIGITS}g}") == row[end] for end in ("low", "high"))
    if shows_width or ends_are_exact:
        return {}
    names = ("amplitude", "value", "low", "high", "constant")
    return {name: repr(float(row[name])) for name in names if name in row}


def _select_fields(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names}


def _list_terms(result: ExpectationValue) -> list[dict[str, Any]]:
    return [
        {"terms": format_terms(term.paulis)} | _select_fields(term, TERM_COLUMNS)
        for term in result.terms
    ]


def _describe_sum(result: ExpectationValue, output_format: str) -> dict[str, Any]:
    row = _select_fields(result, SUM_COLUMNS)
    row["pauli_terms"] = sum(len(term.paulis) for term in result.terms)
    row |= _select_fields(result, ("qubits", "constant"))
    # A cell of CSV cannot hold a table.
    if output_format == "json":
        row["terms"] = _list_terms(result)
    return row


def _print_sum_for_people(result: ExpectationValue) -> None:
    print(result)
    if result.terms:
        print()
        print_rows(("terms", *TERM_COLUMNS), _list_terms(result), "table")
        print(f"\nCost: {describe_cost(result)}.")


def _describe_amplitude(estimate: Estimate, prior: Prior) -> dict[str, Any]:
    schedule = zip(estimate.powers, estimate.shots_per_power, strict=True)
    return _select_fields(estimate, AMPLITUDE_COLUMNS) | {
        "schedule": " ".join(f"{power}:{shots}" for power, shots in schedule),
        "hits": " ".join(map(str, estimate.hits)),
        "direct_error": _predict_direct_error(estimate, prior),
        "origin": estimate.origin,
        "note": estimate.note,
    }


def _print_amplitude_for_people(estimate: Estimate, prior: Prior) -> None:
    print(estimate)
    if not estimate.shots:
        return
    print()
    counts = zip(estimate.powers, estimate.shots_per_power, estimate.hits, strict=True)
    rows = [{"m": power, "shots": shots, "hits": hits} for power, shots, hits in counts]
    print_rows(("m", "shots", "hits"), rows, "table")
    error = "error in the amplitude" if estimate.raw else "error"
    print(
        f"\nCost: {describe_cost(estimate)}.\n"
        f"m = 0 alone, with as many shots and its noise corrected, has an expected {error} of "
        f"{_predict_direct_error(estimate, prior):.2g} (root mean square)."
    )


def _predict_direct_error(estimate: Estimate, prior: Prior) -> float:
    """Return the standard error of m = 0 with all the shots, if its visibility were known.

    The *visibility* V is the share of the signal that survives the noise, and the *floor* f is the
    hit rate without any signal. An amplitude a then has the hit rate p = f + V·(a − f).
    Solving that for a turns the shot noise of N shots into the error √(p·(1 − p) / N) / V.
    """
    # `predicted` holds the calibration's V at m = 0, and then its decay rate.
    visibility = prior.predicted[0] if prior.predicted else 1
    amplitude = (estimate.raw or estimate).amplitude
    hit_rate = prior.floor + visibility * (amplitude - prior.floor)
    shot_noise = math.sqrt(hit_rate * (1 - hit_rate) / max(estimate.shots, 1))
    # The lower limit keeps the error finite on a device that leaves no signal.
    return shot_noise / max(visibility, 1e-3)
