"""Find the counts in the JSON of a saved result.

The search walks down through the document. An object with a known schema goes to its reader in
ibm.py or vendors.py. Any other map that looks like counts is *free-form*: the keys above it and its
total decide whether it is a circuit's counts or is skipped, and the user is told of each skip.
circuit_counts.py defines a *run*, and "Counts" in docs/your-data.md lists the formats.

    {"runs": [{"counts": {"00": 51, "11": 49}, "layout": {"0": 3, "1": 4}}]}

Here `runs[0].counts` is read as free-form counts, and `runs[0].layout` is skipped for its name.
`answers` holds what the user has said about the file, such as `--bit0`.
"""

import logging
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import (
    BIT_STRING,
    PREFIXED,
    READ_AS_DECIMAL,
    TUPLE,
    Answers,
    CircuitCounts,
    has_decimal_keys,
    normalise_key,
    parse_counts,
)
from qfusion.readers.results.ibm import answer_from_passthrough, read_ibm_runs
from qfusion.readers.results.vendors import (
    is_ionq_histogram,
    read_shots_by_register,
    read_vendor_runs,
)

# What lies under one of these keys, at any depth, describes a job and is not its outcome.
METADATA_KEY = re.compile(
    r"(\w+_)?metadata|params|header|metrics|options|config|calibration|passthrough_data"
)
# A map whose own key ends like this holds something else than counts.
OTHER_DATA_KEY = re.compile(
    r"(\w+_)?(layout|map|mapping|permutation|qubits|probs?|probabilit(y|ies)|quasi|errors?|rates?"
    r"|t[12]|frequenc(y|ies)|edges|links|depths?|parameters|weights)"
)
COUNTS_KEY = re.compile(r"(^|_)(counts?|histogram)(_|\d|$)")
# A document without counts that has one of these keys describes a job.
JOB_INFO_KEYS = {"program", "params", "state", "status", "cost"}
MAX_LOGGED_NOTES = 40

# The readers trust a schema once they have recognised it, so a damaged file raises any of these.
_DAMAGE_ERRORS = (
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
    ArithmeticError,
    RecursionError,
    zlib.error,
)


@dataclass(frozen=True)
class FoundCounts:
    """One thing in a document that looks like a circuit's counts."""

    place: str
    """The way to it through the file, such as `runs[0].counts`."""
    run: CircuitCounts | None = None
    is_free_form: bool = False
    """Whether it was found by its look, and not by a schema."""
    is_called_counts: bool = True
    """Whether a key or a schema says that it holds counts."""
    skip_reason: str = ""
    """Why it is no circuit's counts, or empty if it is."""


def find_runs(
    documents: Sequence[tuple[str, Any]], path: Path, answers: Answers, explain: bool
) -> list[CircuitCounts]:
    """Return the runs in one file's documents, which are pairs of a name and parsed JSON.

    What was skipped is always logged. With `explain`, so is where free-form counts were found.
    """
    findings = []
    for name, data in documents:
        search = _search(data, place=name, keys=(), answers=answers)
        findings += _skip_odd_totals(_collect_findings(search, path))
    runs = [finding.run for finding in findings if finding.run and not finding.skip_reason]
    if not runs:
        cause = _explain_no_counts(findings, [data for _, data in documents])
        raise InputError(f"{path}: {cause}")
    _log_notes(_list_notes(findings, explain), path)
    return runs


def _collect_findings(search: Iterable[FoundCounts], path: Path) -> list[FoundCounts]:
    """Run a search to its end. An error names the circuit at which it stopped."""
    findings = []
    circuit = 0
    try:
        for finding in search:
            findings.append(finding)
            if not finding.skip_reason:
                circuit += 1
    except InputError as error:
        raise InputError(f"{path}, circuit {circuit}: {error}") from None
    except _DAMAGE_ERRORS as error:
        raise InputError(
            f"{path}, circuit {circuit}: a damaged job result ({error!r:.200})"
        ) from None
    return findings


def _search(
    data: Any, place: str, keys: tuple[str, ...], answers: Answers, shots: Any = None
) -> Iterator[FoundCounts]:
    """Yield all that looks like counts in `data`, in the file's order.

    `keys` lead to `data`, in snake case. `shots` is what `data` should add up to, if it is counts.

    `data` is                                   What happens
    a list                                      its lists and objects are searched
    a map like counts, under a metadata key     it is yielded as skipped
    an object that `_read_object` knows         its runs are yielded, unless it is metadata
    any other object, or other metadata         its values are searched

    A list of maps under the key `counts` is a sweep, whose parameters stand beside that key.
    """
    if isinstance(data, list):
        for index, item in enumerate(data):
            if isinstance(item, dict | list):
                yield from _search(item, f"{place}[{index}]", keys, answers)
    if not isinstance(data, dict):
        return

    metadata_key = next((key for key in keys if METADATA_KEY.fullmatch(key)), None)
    if metadata_key:
        if _looks_like_counts(data):
            yield FoundCounts(place, skip_reason=f"it lies under {metadata_key}")
            return
    elif (findings := _read_object(data, place, keys, answers, shots)) is not None:
        yield from findings
        return

    answers = answer_from_passthrough(data, answers)
    for key, value in data.items():
        # The place of an archive's member ends in a colon, and needs no dot after it.
        inner_place = f"{place}.{key}".lstrip(".").replace(":.", ":")
        if key == "counts" and not metadata_key and _is_list_of_flat_maps(value):
            yield from _read_thesis_record(data, inner_place)
        else:
            snake_key = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", "_", key).lower().strip("_")
            stated_shots = data.get("shots") if key == "counts" else None
            yield from _search(value, inner_place, (*keys, snake_key), answers, stated_shots)


def _read_object(
    data: Mapping[str, Any], place: str, keys: tuple[str, ...], answers: Answers, shots: Any
) -> Iterable[FoundCounts] | None:
    """Read an object as counts, as a vendor's result or as shots. Return None if it is none."""
    has_counts_key = bool(keys) and keys[-1] == "counts"
    if _looks_like_counts(data) or (has_counts_key and _is_flat_map(data)):
        return [_read_free_form(data, place, keys, answers, shots)]
    runs = read_ibm_runs(data, answers) or read_vendor_runs(data, keys, answers)
    if runs is not None:
        return (FoundCounts(place, run) for run in runs)
    if _has_shots_by_register(data):
        run = read_shots_by_register(data)
        return [FoundCounts(place, run, is_free_form=True, is_called_counts=False)]
    return None


def _is_flat_map(data: Any) -> bool:
    if not isinstance(data, dict):
        return False
    return not any(isinstance(value, dict | list) for value in data.values())


def _is_list_of_flat_maps(data: Any) -> bool:
    return isinstance(data, list) and all(map(_is_flat_map, data))


def _looks_like_counts(data: Mapping[str, Any]) -> bool:
    if not data or not _is_flat_map(data):
        return False
    return all(map(_is_outcome, data)) or has_decimal_keys(data)


def _is_outcome(key: str) -> bool:
    return any(form.fullmatch(normalise_key(key)) for form in (BIT_STRING, PREFIXED, TUPLE))


def _has_shots_by_register(data: Mapping[str, Any]) -> bool:
    """Tell whether each key has a list of shots, and each shot is a list of bits."""

    def is_shot(shot: Any) -> bool:
        return isinstance(shot, list) and bool(shot) and all(b in (0, 1, "0", "1") for b in shot)

    def is_register(key: str, shots: Any) -> bool:
        if OTHER_DATA_KEY.fullmatch(key):
            return False
        return isinstance(shots, list) and bool(shots) and all(map(is_shot, shots))

    return bool(data) and all(is_register(key, shots) for key, shots in data.items())


def _read_free_form(
    data: Mapping[str, Any], place: str, keys: tuple[str, ...], answers: Answers, shots: Any
) -> FoundCounts:
    # A map at the top of a file can be nothing but counts.
    keys = keys or ("counts",)
    if OTHER_DATA_KEY.fullmatch(keys[-1]) and not COUNTS_KEY.search(keys[-1]):
        return FoundCounts(place, skip_reason="its name is not that of counts")
    # The key above its own counts too, as in {"counts": {"bell": {"00": 51, "11": 49}}}.
    is_called_counts = any(COUNTS_KEY.search(key) for key in keys[-2:])
    try:
        run = parse_counts(data, shots=shots)
    except InputError as error:
        # Fractions under another name are probabilities. Any other fault would lose a circuit.
        if not is_called_counts and any(type(value) is not int for value in data.values()):
            return FoundCounts(place, skip_reason=str(error))
        message = str(error)
        if place:
            message += f" (at {place})"
        elif is_ionq_histogram(data):
            message += ". If these are IonQ's probabilities, give the job's file too"
        raise InputError(message) from None

    # Only bit strings have an order that is open. Numbers and tuples fix their own.
    # A run from numbers does not know its width, and one from tuples says so in `how`.
    if answers.bit0 == "left" and run.knows_width and not run.how:
        run = run.reverse_bits()
    run = replace(run, name=place.rpartition(".")[2])
    return FoundCounts(place, run, is_free_form=True, is_called_counts=is_called_counts)


def _read_thesis_record(record: Mapping[str, Any], place: str) -> Iterator[FoundCounts]:
    """Read a sweep as it was saved for the thesis that qfusion's amplitude study follows.

    {"counts": [{"0x0": 9, "0x1": 1}, {"0x0": 4, "0x1": 6}], "parameters": {"theta": [0.1, 0.2]}}
    """
    sweep = record["counts"]
    parameters = {
        name: values
        for name, values in (record.get("parameters") or {}).items()
        if isinstance(values, list)
    }
    for name, values in parameters.items():
        if len(values) != len(sweep):
            raise InputError(f"{name} has {len(values)} values for {len(sweep)} sets of counts")
    # Hexadecimal outcomes hide their width, so all points get that of the largest.
    hex_outcomes = [int(key, 16) for counts in sweep for key in counts if key.startswith("0x")]
    least_width = max(hex_outcomes, default=0).bit_length()
    for point, counts in enumerate(sweep):
        run = parse_counts(counts, width=least_width)
        run = replace(
            run,
            parameters={name: float(values[point]) for name, values in parameters.items()},
            knows_width=run.knows_width and not hex_outcomes,
        )
        yield FoundCounts(f"{place}[{point}]", run, is_free_form=not parameters)


def _skip_odd_totals(findings: list[FoundCounts]) -> list[FoundCounts]:
    """Skip each map whose total is not the shots of any trusted counts in its document.

    Counts are trusted if they are called counts. If none is, all are trusted but those with decimal
    keys, since a map from 0, 1, 2, … to numbers could be anything.
    """
    trusted_runs = [finding.run for finding in findings if finding.run and finding.is_called_counts]
    if not trusted_runs:
        runs = [finding.run for finding in findings if finding.run]
        trusted_runs = [run for run in runs if run.how != READ_AS_DECIMAL]
    if not trusted_runs:
        return findings
    trusted_totals = {sum(run.counts.values()) for run in trusted_runs}

    reason = "it is not called counts, and adds up to other shots than the counts beside it"
    checked_findings = []
    for finding in findings:
        if finding.run and sum(finding.run.counts.values()) not in trusted_totals:
            finding = replace(finding, skip_reason=reason)
        checked_findings.append(finding)
    return checked_findings


def _list_notes(findings: list[FoundCounts], explain: bool) -> list[str]:
    """Say what was skipped, and where and how those circuits were read that a user should check."""
    notes = [
        f"skipped {finding.place}: {finding.skip_reason}"
        for finding in findings
        if finding.skip_reason
    ]
    circuits = [finding for finding in findings if not finding.skip_reason]
    for number, finding in enumerate(circuits):
        location = f"circuit {number} is {finding.place or 'the whole file'}"
        how = finding.run.how if finding.run else ""
        if how and (finding.is_free_form or explain):
            notes.append(f"{location}, in {how}")
        elif explain and finding.is_free_form and finding.place:
            notes.append(location)
    return notes


def _log_notes(notes: list[str], path: Path) -> None:
    if len(notes) > MAX_LOGGED_NOTES:
        notes = [*notes[:MAX_LOGGED_NOTES], f"and {len(notes) - MAX_LOGGED_NOTES} more"]
    for note in notes:
        # A note quotes the file's keys, which may hold control characters.
        printable_note = "".join(filter(str.isprintable, note))
        logging.getLogger("qfusion").warning("%s: %s", path, printable_note)


def _explain_no_counts(findings: list[FoundCounts], documents: list[Any]) -> str:
    if documents and all(
        isinstance(data, dict) and data.keys() & JOB_INFO_KEYS for data in documents
    ):
        return (
            "this is a job's info file, or a job that has not finished: it holds no counts. Bring "
            "its result file, whose name at IBM ends in -result.json (in older downloads, "
            "-output.json)."
        )
    skipped = f" (skipped {findings[0].place}: {findings[0].skip_reason})" if findings else ""
    return f"holds no counts{skipped}; docs/your-data.md lists the kinds of file that do"
