"""Printing the result of `qfusion estimate`."""

import math
from typing import Any

from qfusion.circuits.problem.paulis import written_terms
from qfusion.cli.output import print_rows, remark
from qfusion.inference.prior import Prior
from qfusion.inference.result import Estimate, ExpectationValue


def show(found: Estimate | ExpectationValue, prior: Prior, kind: str) -> None:
    if isinstance(found, Estimate):
        _show_amplitude(found, prior, kind)
    else:
        _show_sum(found, kind)


def _print_answer(row: dict[str, Any], found: Estimate | ExpectationValue, kind: str) -> None:
    row |= {"decision": found.decision} if found.decision else {}
    print_rows(list(row), [row], kind)
    if found.note:
        remark(found.note)


def _show_sum(found: ExpectationValue, kind: str) -> None:
    columns = ("value", "low", "high", "fit", "method", "deepest", "shots")
    rows = [
        {"terms": written_terms(term.paulis)} | {name: getattr(term, name) for name in columns}
        for term in found.terms
    ]
    if kind != "table":
        names = ("value", "low", "high", "fit", "shots", "queries", "rounds", "origin", "note")
        row = {name: getattr(found, name) for name in names}
        _print_answer(row | ({"terms": rows} if kind == "json" else {}), found, kind)
        return
    print(found)
    if rows:
        print()
        print_rows(("terms", *columns), rows, "table")
        print(f"\nCost: {found.shots:,} shots and {found.queries:,} queries.")


def _show_amplitude(found: Estimate, prior: Prior, kind: str) -> None:
    visibility = prior.predicted[0] if prior.predicted else 1
    rate = prior.floor + visibility * (found.amplitude - prior.floor)
    direct = math.sqrt(rate * (1 - rate) / max(found.shots, 1)) / max(visibility, 1e-3)
    rows = list(zip(found.powers, found.shots_per_power, found.hits, strict=True))
    if kind != "table":
        names = ("amplitude", "low", "high", "fit", "shots", "queries", "reference_shots", "rounds")
        row = {name: getattr(found, name) for name in names} | {
            "schedule": " ".join(f"{m}:{shots}" for m, shots, _ in rows),
            "hits": " ".join(map(str, found.hits)),
            "direct_error": direct,
            "origin": found.origin,
            "note": found.note,
        }
        _print_answer(row, found, kind)
        return
    print(found)
    if not found.shots:
        return
    print()
    columns = ("m", "shots", "hits")
    print_rows(columns, [dict(zip(columns, row, strict=True)) for row in rows], "table")
    reference = f", {found.reference_shots:,} of them on references and echoes," * bool(
        found.reference_shots
    )
    print(
        f"\nCost: {found.shots:,} shots{reference} and {found.queries:,} queries.\n"
        f"m = 0 alone, with as many shots and its noise corrected, has an expected error of "
        f"{direct:.2g} (root mean square)."
    )
