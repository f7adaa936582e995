"""Counts from a saved file. A known format is told by its schema, and other JSON is searched."""

import logging
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import (
    BIT_STRING,
    PREFIXED,
    TUPLE,
    Answers,
    CircuitCounts,
    from_counts,
    is_decimal,
    plain,
)
from qfusion.readers.results.ibm import ibm_runs, with_passthrough
from qfusion.readers.results.vendors import from_readouts, is_ionq_outcome, vendor_runs

# What lies under one of these keys, at any depth, describes a job and is not its outcome.
ABOUT = re.compile(
    r"(\w+_)?metadata|params|header|metrics|options|config|calibration|passthrough_data"
)
# Nor is a map whose own key ends like this.
NOT_COUNTS = re.compile(
    r"(\w+_)?(layout|map|mapping|permutation|qubits|probs?|probabilit(y|ies)|quasi|errors?|rates?|t[12]"
    r"|frequenc(y|ies)|edges|links|depths?|parameters|weights)"
)
NAMED = re.compile(r"(^|_)(counts?|histogram)(_|\d|$)")
MOST_SHOWN = 40


@dataclass(frozen=True)
class FoundCounts:
    place: str
    """The way to it through the file, such as `runs[0].counts`."""
    run: CircuitCounts | None = None
    is_searched: bool = False
    """Whether it was found by its look, and not by a schema."""
    is_named: bool = True
    """Whether a key calls it counts."""
    skipped: str = ""
    """Why it does not count as a circuit."""


def runs_in(
    documents: Sequence[tuple[str, Any]], path: Path, answers: Answers, explain: bool
) -> list[CircuitCounts]:
    """From the named JSON documents of one file."""
    found = []
    for name, data in documents:
        found += _chosen(list(_guarded(_search(data, name, (), answers), path)))
    kept = [each for each in found if not each.skipped]
    if not kept:
        raise InputError(f"{path}: {_why_none(found, [data for _, data in documents])}")
    lines = [f"skipped {each.place}: {each.skipped}" for each in found if each.skipped]
    for number, each in enumerate(kept):
        how = each.run.how if each.run else ""
        if (each.is_searched or explain) and (how or (each.is_searched and explain and each.place)):
            lines.append(
                f"circuit {number} is {each.place or 'the whole file'}" + f", in {how}" * bool(how)
            )
    for line in lines[:MOST_SHOWN] + [f"and {len(lines) - MOST_SHOWN} more"] * (
        len(lines) > MOST_SHOWN
    ):
        logging.getLogger("qfusion").warning("%s: %s", path, "".join(filter(str.isprintable, line)))
    return [each.run for each in kept if each.run]


def _guarded(findings: Iterator[FoundCounts], path: Path) -> Iterator[FoundCounts]:
    count = 0
    try:
        for finding in findings:
            count += not finding.skipped
            yield finding
    except InputError as error:
        raise InputError(f"{path}, circuit {count}: {error}") from None
    except (
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        ArithmeticError,
        RecursionError,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path}, circuit {count}: a damaged job result ({error!r:.200})"
        ) from None


def _search(
    data: Any, place: str, keys: tuple[str, ...], answers: Answers, shots: Any = None
) -> Iterator[FoundCounts]:
    """`keys` lead to `data`, in snake case. `shots` is what its counts should add up to."""
    if isinstance(data, list):
        for number, item in enumerate(data):
            if isinstance(item, dict | list):
                yield from _search(item, f"{place}[{number}]", keys, answers)
    if not isinstance(data, dict):
        return
    about = next((key for key in keys if ABOUT.fullmatch(key)), None)
    if _looks_like_counts(data) or (keys[-1:] == ("counts",) and not about and _is_flat(data)):
        found = _judged(data, place, keys, about, shots)
        if found.run and answers.bit0 == "left" and found.run.knows_width and not found.run.how:
            found = replace(found, run=found.run.from_the_left())
        yield found
    elif (
        not about
        and (runs := ibm_runs(data, answers) or vendor_runs(data, keys, answers)) is not None
    ):
        yield from (FoundCounts(place, run) for run in runs)
    elif not about and _holds_shots(data):
        yield FoundCounts(place, from_readouts(data), is_searched=True, is_named=False)
    else:
        answers = with_passthrough(data, answers)
        for key, value in data.items():
            snake = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", "_", key).lower().strip("_")
            inside = f"{place}.{key}".lstrip(".").replace(":.", ":")
            if (
                key == "counts"
                and isinstance(value, list)
                and not about
                and all(map(_is_flat, value))
            ):
                yield from _record(data, inside)
            else:
                yield from _search(
                    value,
                    inside,
                    (*keys, snake),
                    answers,
                    data.get("shots") if key == "counts" else None,
                )


def _is_flat(data: Any) -> bool:
    return isinstance(data, dict) and not any(isinstance(v, dict | list) for v in data.values())


def _holds_shots(data: Mapping[str, Any]) -> bool:
    """Whether each key has a list of shots, and each shot is a list of bits."""

    def is_shot(row: Any) -> bool:
        return isinstance(row, list) and bool(row) and all(bit in (0, 1, "0", "1") for bit in row)

    return bool(data) and all(
        isinstance(rows, list)
        and rows
        and all(map(is_shot, rows))
        and not NOT_COUNTS.fullmatch(key)
        for key, rows in data.items()
    )


def _looks_like_counts(data: Mapping[str, Any]) -> bool:
    def is_outcome(key: str) -> bool:
        return any(kind.fullmatch(plain(key)) for kind in (BIT_STRING, PREFIXED, TUPLE))

    return bool(data) and _is_flat(data) and (all(map(is_outcome, data)) or is_decimal(data))


def _judged(
    data: Mapping[str, Any], place: str, keys: tuple[str, ...], about: str | None, shots: Any
) -> FoundCounts:
    own = keys[-1] if keys else "counts"
    if about:
        return FoundCounts(place, skipped=f"it lies under {about}")
    if NOT_COUNTS.fullmatch(own) and not NAMED.search(own):
        return FoundCounts(place, skipped="its name is not that of counts")
    is_named = any(NAMED.search(key) for key in keys[-2:] or [own])
    try:
        run = replace(from_counts(data, shots=shots), name=place.rpartition(".")[2])
    except InputError as error:
        # Fractions under another name are probabilities. Any other fault would lose a circuit.
        if is_named or all(type(value) is int for value in data.values()):
            hint = ". If these are IonQ's probabilities, give the job's file too" * (
                not place and is_ionq_outcome(data)
            )
            raise InputError(f"{error}" + f" (at {place})" * bool(place) + hint) from None
        return FoundCounts(place, skipped=str(error))
    return FoundCounts(place, run, is_searched=True, is_named=is_named)


def _record(record: Mapping[str, Any], place: str) -> Iterator[FoundCounts]:
    """The thesis's experiment record: a list of counts, and the values of each parameter."""
    given, counts = record.get("parameters") or {}, record["counts"]
    parameters = {name: values for name, values in given.items() if isinstance(values, list)}
    for name, values in parameters.items():
        if len(values) != len(counts):
            raise InputError(f"{name} has {len(values)} values for {len(counts)} sets of counts")
    hexadecimal = [int(key, 16) for each in counts for key in each if key.startswith("0x")]
    for row, each in enumerate(counts):
        run = from_counts(each, max(hexadecimal, default=0).bit_length())
        bound = {name: float(column[row]) for name, column in parameters.items()}
        run = replace(run, parameters=bound, knows_width=run.knows_width and not hexadecimal)
        yield FoundCounts(f"{place}[{row}]", run, is_searched=not parameters)


def _chosen(findings: list[FoundCounts]) -> list[FoundCounts]:
    """Beside counts that are called so, another map must have the shots of one of them.

    A map from 0, 1, 2, … to numbers could be anything, so it must pass that test in any company.
    """

    def shots(finding: FoundCounts) -> int:
        return sum(finding.run.counts.values()) if finding.run else 0

    def is_sure(finding: FoundCounts) -> bool:
        if any_named:
            return finding.is_named
        return bool(finding.run and not finding.run.how.startswith("decimal"))

    read = [each for each in findings if each.run]
    any_named = any(each.is_named for each in read)
    totals = {shots(each) for each in read if is_sure(each)}
    reason = "it is not called counts, and adds up to other shots than the counts beside it"
    return [
        replace(each, skipped=reason) if each.run and totals and shots(each) not in totals else each
        for each in findings
    ]


def _why_none(found: list[FoundCounts], documents: list[Any]) -> str:
    info = {"program", "params", "state", "status", "cost"}
    if documents and all(isinstance(data, dict) and data.keys() & info for data in documents):
        return (
            "this is a job's info file, or a job that has not finished: it holds no counts. Bring "
            "its result file, whose name at IBM ends in -result.json (in older downloads, "
            "-output.json)."
        )
    skipped = f" (skipped {found[0].place}: {found[0].skipped})" if found else ""
    return f"holds no counts{skipped}; docs/your-data.md lists the kinds of file that do"
