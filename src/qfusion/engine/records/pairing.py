"""Finds which of a user's results belongs to which circuit of an export.

An *export* is a run whose circuits the user runs elsewhere ("Other vendors" in docs/running.md).
Results are paired by name if they all have one, and otherwise by their order. A wrong pairing
gives a wrong answer that looks good, so whatever cannot be paired safely is refused.
A name has a *stem* and a *tag*, which `circuit_names.py` defines.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from qfusion.devices import live
from qfusion.engine.records.agreement import NAMING_ADVICE, CountsByName, check_twirls_agree
from qfusion.engine.records.circuit_names import find_last_name
from qfusion.engine.records.record import Planned, Record, Round
from qfusion.errors import InputError
from qfusion.execution.tasks import Taken
from qfusion.readers.results.circuit_counts import Answers, CircuitCounts
from qfusion.readers.results.result_files import read_all, sort_numbered_files

UNTAGGED = (
    "The results carry no name that ties them to this export, so those of another export with "
    "the same shots could not be told from them."
)
OPPOSITE = {"left": "right", "right": "left", "sweep": "twirls", "twirls": "sweep"}
# A job's id: letters and digits in turn, either 8 or more in hexadecimal, or 16 or more of any.
JOB_ID = re.compile(r"(?=[a-z\d]*(?:\d[a-z]+\d|[a-z]\d+[a-z]))(?:[a-f\d]{8}|[a-z\d]{16})[a-z\d]*")


class FileResult(NamedTuple):
    """The counts of one circuit, and the file in which they were found."""

    file: Path
    content: CircuitCounts

    @property
    def tags(self) -> set[str]:
        """The tags in the result's own name and in its file's path."""
        labels = (self.content.name, self.file.as_posix())
        return {find_last_name(label).tag for label in labels} - {""}


def pair_counts(record: Record, files: Sequence[Path], answers: Answers) -> Taken | None:
    """Read the counts of a record's last round from the user's files.

    Results that the record has already may come again. Return None if there are no others.
    """
    results = _read_results(files, answers)
    _check_tags(record, results)
    named = _find_names(results)
    counts = _pair_by_order(record, results) if named is None else _pair_by_name(record, named)
    last_round = record.rounds[-1]
    if not counts or counts == last_round.counts:
        return None
    is_named = named is not None
    warnings = [
        _check_shots(last_round.circuits, counts, is_named=is_named),
        check_twirls_agree(last_round.circuits, counts, is_named=is_named),
    ]
    # Results of earlier rounds may have come again, before those of the last.
    tag = find_last_name(last_round.circuits[0].name).tag
    if sum(tag in result.tags for result in results) < len(last_round.circuits):
        warnings.append(UNTAGGED)
    warnings += _describe_unused_answers(files, answers, results)
    return Taken(
        counts=counts,
        origin=", ".join(filter(None, [record.request.device, "your counts"])),
        date=f"read on {live.today()}",
        warning=" ".join(filter(None, warnings)),
    )


def _read_results(files: Sequence[Path], answers: Answers) -> list[FileResult]:
    return [FileResult(*result) for result in read_all(sort_numbered_files(files), answers)]


def _describe_unused_answers(
    files: Sequence[Path], answers: Answers, results: Sequence[FileResult]
) -> Iterator[str]:
    """Yield a warning for each of the user's answers whose opposite gives the same counts.

    An *answer* is a flag that settles what some files leave open, such as the order of the bits.
    """
    opposites = {}
    if answers.bit0:
        opposites["--bit0"] = replace(answers, bit0=OPPOSITE[answers.bit0])
    if answers.first_axis:
        opposites["--first-axis"] = replace(answers, first_axis=OPPOSITE[answers.first_axis])
    counts = [result.content.counts for result in results]
    for flag, opposite in opposites.items():
        # An answer without which the files are refused has been used.
        with suppress(InputError):
            if [result.content.counts for result in _read_results(files, opposite)] == counts:
                yield f"{flag} had no effect: these results are read alike with either value."


def _check_tags(record: Record, results: Sequence[FileResult]) -> None:
    """Refuse a result whose tag is that of no round of the record."""
    own_tags = {find_last_name(round_.circuits[0].name).tag for round_ in record.rounds}
    for result in results:
        if foreign := result.tags - own_tags:
            raise InputError(
                f"{result.file}: is a result of another export, whose circuits' names end in "
                f"run{min(foreign)}. Give the results of this one, whose circuits have names "
                f"such as {record.rounds[-1].circuits[0].name}"
            )


def _check_shots(circuits: Sequence[Planned], counts: CountsByName, *, is_named: bool) -> str:
    """Return a warning if named results have other shots than planned. Refuse unnamed ones."""
    shots = {circuit.name: sum(counts[circuit.name].values()) for circuit in circuits}
    wrong = [circuit for circuit in circuits if shots[circuit.name] != circuit.shots]
    if not wrong:
        return ""
    first = wrong[0]
    cause = (
        f"{len(wrong)} of {len(circuits)} results have other shots than planned: "
        f"{first.name} has {shots[first.name]:,} for {first.shots:,}"
    )
    if not is_named:
        raise InputError(f"{cause}. Are they in the order of the export? {NAMING_ADVICE}")
    return f"{cause}."


def _find_names(results: Sequence[FileResult]) -> dict[str, FileResult] | None:
    """Return the results by the stems of their circuits' names, or None if some have none.

    The names come from what the results say of themselves, or else from their files' paths.
    """
    if not results:
        return None
    inner_labels = [result.content.name for result in results]
    paths = [result.file.as_posix() for result in results]
    for labels in (inner_labels, paths):
        names = [find_last_name(label).stem for label in labels]
        # One name for many results is that of their file or job, and tells them not apart.
        is_shared = len(names) > 1 and len(set(names)) == 1
        if not all(names) or is_shared:
            continue
        name, times = Counter(names).most_common(1)[0]
        if times > 1:
            raise InputError(f"{times} results are named {name}; give one for each circuit")
        return dict(zip(names, results, strict=True))
    return None


def _pair_by_name(record: Record, named: Mapping[str, FileResult]) -> CountsByName:
    """Return the counts of the last round, or none if all results are of earlier ones."""
    planned = {find_last_name(circuit.name).stem: circuit for circuit in record.circuits}
    counts: CountsByName = {}
    files: dict[str, Path] = {}
    for stem, result in named.items():
        if stem not in planned:
            raise InputError(
                f"{result.file}: the export has no circuit {stem}. Is it of another export?"
            )
        circuit = planned[stem]
        counts[circuit.name] = _select_bits(circuit, result)
        files[circuit.name] = result.file
    for number, earlier in enumerate(record.rounds[:-1], 1):
        for name, stored in earlier.counts.items():
            # A result of an earlier round is taken out, but must be the one that was stored.
            repeated = counts.pop(name, None)
            if repeated is not None and repeated != stored:
                raise InputError(
                    f"{files[name]}: round {number} has other counts of {name}, from which "
                    "the next round was chosen"
                )
    wanted = record.rounds[-1].circuits
    missing = [circuit.name for circuit in wanted if circuit.name not in counts]
    if counts and missing:
        raise InputError(
            f"the results hold {len(counts)} circuits, and the export has {len(wanted)}; the first "
            f"that lacks is {missing[0]}"
        )
    return counts


def _pair_by_order(record: Record, results: Sequence[FileResult]) -> CountsByName:
    """Return the counts of the last round, or none if all results are of earlier ones."""
    _check_order_has_meaning(list(dict.fromkeys(result.file for result in results)))
    for earlier in record.rounds[:-1]:
        if _begins_with_round(results, earlier):
            results = results[len(earlier.circuits) :]
            if not results:
                return {}
    wanted = record.rounds[-1].circuits
    if len(results) != len(wanted):
        raise InputError(
            f"the results hold {len(results)} circuits, and the export has {len(wanted)}; "
            "`qfusion counts FILE` shows what a file holds"
        )
    return _pair_in_turn(wanted, results)


def _check_order_has_meaning(files: Sequence[Path]) -> None:
    """Refuse files that are named by their jobs' ids, and sorted as a shell would sort them."""
    paths = [file.as_posix() for file in files]
    have_ids = all(JOB_ID.search(file.stem.lower()) for file in files)
    if len(files) > 1 and have_ids and paths == sorted(paths):
        raise InputError(
            f"{files[0]} and the other files are named by ids, whose order is not that of the "
            f"circuits. {NAMING_ADVICE}"
        )


def _begins_with_round(results: Sequence[FileResult], round_: Round) -> bool:
    """Tell whether the first results are the counts that a finished round has stored."""
    size = len(round_.circuits)
    if len(results) < size:
        return False
    try:
        return _pair_in_turn(round_.circuits, results[:size]) == round_.counts
    except InputError:
        return False


def _pair_in_turn(circuits: Sequence[Planned], results: Sequence[FileResult]) -> CountsByName:
    return {
        circuit.name: _select_bits(circuit, result)
        for circuit, result in zip(circuits, results, strict=True)
    }


def _select_bits(circuit: Planned, result: FileResult) -> dict[str, int]:
    """Return a result's counts over the bits that the circuit reads, and no others."""
    file, content = result
    width, positions = _locate_bits(circuit, content)
    # A format that writes outcomes as numbers drops leading zeros, so it may look narrower.
    if content.width > width or (content.width < width and content.knows_width):
        raise InputError(
            f"{file}: the outcomes for {circuit.name} have {content.width} bits, and that circuit "
            f"has {width}. Are the results in the order of the export?"
        )
    if not sum(content.counts.values()):
        raise InputError(f"{file}: {circuit.name} has no shots")
    counts: Counter[str] = Counter()
    for outcome, shots in content.counts.items():
        reading = int(outcome, 2)
        bits = [str((reading >> position) & 1) for position in positions]
        counts["".join(reversed(bits))] += shots
    return dict(counts)


def _locate_bits(circuit: Planned, content: CircuitCounts) -> tuple[int, list[int]]:
    """Return how many bits the outcomes should have, and where each of the circuit's stands.

    Position 0 is the rightmost. Most formats hold the circuit's own bits. Some go by device qubits,
    and hold idle ones too. For a circuit that reads the device's qubits 3 and 5:

        The result                                       Width       Positions
        names no qubits                                  2           [0, 1]
        goes by qubits, with outcomes that are numbers   6 or more   [3, 5]
        names the qubits (3, 4, 5)                       3           [0, 2]
        names qubits, but not both 3 and 5               2           [0, 1]
    """
    if content.qubits is not None:
        if not content.knows_width:
            # Bit q is qubit q. An exported circuit lists its qubits in ascending order.
            return max(content.width, circuit.qubits[-1] + 1), list(circuit.qubits)
        if set(circuit.qubits) <= set(content.qubits):
            return content.width, [content.qubits.index(qubit) for qubit in circuit.qubits]
    return len(circuit.bits), list(range(len(circuit.bits)))
