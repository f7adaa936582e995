"""Which of a user's results belongs to which circuit. A wrong pairing gives a wrong answer that
looks good, so whatever cannot be paired safely is refused."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qfusion.devices import live
from qfusion.engine.records.record import Planned, Record
from qfusion.errors import InputError
from qfusion.execution.tasks import Taken, grouped
from qfusion.readers.results.circuit_counts import Answers, CircuitCounts
from qfusion.readers.results.result_files import in_natural_order, read_all

NAME = re.compile(
    r"c\d{4,}_(?:g\d+_)?(?:(?:mirror_|fold_|oracle_off_|echo_(?:off_)?)?m\d+|readout)"
)
ID = re.compile(r"(?=[a-z\d]*(?:\d[a-z]+\d|[a-z]\d+[a-z]))(?:[a-f\d]{8}|[a-z\d]{16})[a-z\d]*")
ADVICE = "Name each file after its circuit, such as c0000_m0.json"
# Twirls of one circuit agree once their flips are undone. In a wrong order about 1/16 of their
# signal does. Coherent errors that leave any signal take far less than the other 40%.
AGREEMENT, LEAST_AGREEMENT = 0.6, 0.3
# Bits are taken to be reversed if the twirls then agree in this much more of their signal.
REVERSED = 0.15
# The test needs this mean squared ⟨Z⟩, and this many standard errors of it.
WEAKEST, SURE = 0.05, 10

Counts = dict[str, Mapping[str, int]]


class Result(NamedTuple):
    file: Path
    run: CircuitCounts


def counts_from(record: Record, files: Sequence[Path], answers: Answers) -> Taken | None:
    """For the record's last round. Results that it has already may come again, and None means that
    there are no others."""
    results = [Result(*each) for each in read_all(in_natural_order(files), answers)]
    wanted, named = record.rounds[-1].circuits, _by_name(results)
    counts = _in_order(record, results) if named is None else _of_names(record, named)
    if not counts or counts == record.rounds[-1].counts:
        return None
    warnings = []
    if wrong := [c for c in wanted if sum(counts[c.name].values()) != c.shots]:
        cause = (
            f"{len(wrong)} of {len(wanted)} results have other shots than planned: "
            f"{wrong[0].name} has {sum(counts[wrong[0].name].values()):,} for {wrong[0].shots:,}"
        )
        if named is None:
            raise InputError(f"{cause}. Are they in the order of the export? {ADVICE}")
        warnings.append(f"{cause}.")
    warnings.append(_checked_twirls(wanted, counts, is_named=named is not None))
    origin = ", ".join(filter(None, [record.request.device, "your counts"]))
    return Taken(counts, origin, f"read on {live.today()}", " ".join(warnings).strip())


def _by_name(results: Sequence[Result]) -> dict[str, Result] | None:
    """From what a result says of itself, or else from its file's name or folder."""
    if not results:
        return None
    for labels in ([r.run.name for r in results], [r.file.as_posix() for r in results]):
        names = [(NAME.findall(label) or [""])[-1] for label in labels]
        if all(names) and (len(set(names)) > 1 or len(names) == 1):
            name, times = Counter(names).most_common(1)[0]
            if times > 1:
                raise InputError(f"{times} results are named {name}; give one for each circuit")
            return dict(zip(names, results, strict=True))
    return None


def _of_names(record: Record, named: Mapping[str, Result]) -> Counts:
    planned = {circuit.name: circuit for circuit in record.circuits}
    if strange := next((name for name in named if name not in planned), None):
        raise InputError(
            f"{named[strange].file}: the export has no circuit {strange}. Is it of another export?"
        )
    counts: Counts = {name: _outcomes(planned[name], result) for name, result in named.items()}
    for number, earlier in enumerate(record.rounds[:-1], 1):
        for name, stored in earlier.counts.items():
            if counts.pop(name, stored) != stored:
                raise InputError(
                    f"{named[name].file}: round {number} has other counts of {name}, from which "
                    "the next round was chosen"
                )
    wanted = record.rounds[-1].circuits
    if counts and (missing := [each.name for each in wanted if each.name not in counts]):
        raise InputError(
            f"the results hold {len(counts)} circuits, and the export has {len(wanted)}; the first "
            f"that lacks is {missing[0]}"
        )
    return counts


def _in_order(record: Record, results: Sequence[Result]) -> Counts:
    files = list(dict.fromkeys(result.file for result in results))
    names = [file.as_posix() for file in files]
    if len(names) > 1 and names == sorted(names) and all(ID.search(f.stem.lower()) for f in files):
        raise InputError(
            f"{files[0]} and the other files are named by ids, whose order is not that of the "
            f"circuits. {ADVICE}"
        )
    wanted = record.rounds[-1].circuits
    for earlier in record.rounds[:-1]:
        size = len(earlier.circuits)
        if len(results) >= size and _paired(earlier.circuits, results[:size]) == earlier.counts:
            results = results[size:]
            if not results:
                return {}
    if len(results) != len(wanted):
        raise InputError(
            f"the results hold {len(results)} circuits, and the export has {len(wanted)}; "
            "`qfusion counts FILE` shows what a file holds"
        )
    return {c.name: _outcomes(c, result) for c, result in zip(wanted, results, strict=True)}


def _paired(circuits: Sequence[Planned], results: Sequence[Result]) -> Counts | None:
    try:
        return {c.name: _outcomes(c, result) for c, result in zip(circuits, results, strict=True)}
    except InputError:
        return None


def _outcomes(circuit: Planned, result: Result) -> dict[str, int]:
    """Over the circuit's own bits. Some formats go by qubits, and hold the idle ones too."""
    (file, run), count = result, len(circuit.bits)
    size, places = count, list(range(count))
    if run.qubits is not None and not run.knows_width:
        size, places = max(run.width, circuit.qubits[-1] + 1), list(circuit.qubits)
    elif run.qubits is not None and set(circuit.qubits) <= set(run.qubits):
        size, places = run.width, [run.qubits.index(qubit) for qubit in circuit.qubits]
    if run.width > size or (run.width < size and run.knows_width):
        raise InputError(
            f"{file}: the outcomes for {circuit.name} have {run.width} bits, and that circuit has "
            f"{size}. Are the results in the order of the export?"
        )
    if not sum(run.counts.values()):
        raise InputError(f"{file}: {circuit.name} has no shots")
    found: Counter[str] = Counter()
    for outcome, shots in run.counts.items():
        value = sum((int(outcome, 2) >> place & 1) << bit for bit, place in enumerate(places))
        found[f"{value:0{count}b}"] += shots
    return dict(found)


def _checked_twirls(circuits: Sequence[Planned], counts: Counts, *, is_named: bool) -> str:
    """A warning, if any. Names vouch for a pairing, so with them it takes more to refuse it."""
    agreement = _agreement(circuits, counts)
    turned: Counts = {name: {k[::-1]: n for k, n in own.items()} for name, own in counts.items()}
    if _agreement(circuits, turned) > max(agreement + REVERSED, AGREEMENT):
        raise InputError(
            "the twirls of a circuit agree only if the bits of each outcome are reversed. For "
            "plain counts with bit 0 leftmost, as Braket's and PennyLane's are, give --bit0 left"
        )
    cause = "twirls of a circuit disagree once their flips are undone"
    if agreement < (LEAST_AGREEMENT if is_named else AGREEMENT):
        raise InputError(
            f"the {cause}, so the results are in another order than the export's, or of another "
            f"export. {ADVICE}"
        )
    return f"The {cause}: check the files' names." * (agreement < AGREEMENT)


def _agreement(circuits: Sequence[Planned], counts: Counts) -> float:
    """The products of ⟨Z⟩ between twirls over its squares, for all bits and templates together.
    It is 1 if there is too little signal to tell."""
    products = squares = variance = size = 0.0
    for twirls in grouped(circuits, lambda circuit: circuit.template).values():
        shots = np.array([[sum(counts[each.name].values())] for each in twirls])
        if len({each.flips for each in twirls}) > 1 and shots.min() > 1:
            z = np.array([_signs(each, counts[each.name]) for each in twirls]) / shots
            products += np.sum(z.sum(axis=0) ** 2 - (z**2).sum(axis=0)) / (len(twirls) - 1)
            squares += np.sum((shots * z**2 - 1) / (shots - 1))
            variance, size = variance + z.shape[1] * np.sum(2 / shots**2.0), size + z.size
    is_testable = squares > max(WEAKEST * size, SURE * variance**0.5)
    return float(products / squares) if is_testable else 1


def _signs(circuit: Planned, counts: Mapping[str, int]) -> list[int]:
    """For each bit, its zeros less its ones, with the circuit's flips undone."""
    return [
        sum(n if outcome[place] == flip else -n for outcome, n in counts.items())
        for place, flip in enumerate(circuit.flips)
    ]
