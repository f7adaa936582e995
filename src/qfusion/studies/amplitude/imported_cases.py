"""The cases whose counts a user brings in `amplitude.imports`.

Their files are read while the config is checked, so that a wrong one stops the run before any job.

A *case* is the counts of one device, day and width, with a file for each Grover power m.
`Import` in `config.py` describes an entry. The analyses cut *reshots* from these counts: small
experiments that share no shot, so each point needs `reshot.shots` × `reshot.repeats` shots.
See docs/amplitude.md#method.
"""

from typing import Any, NamedTuple

from qfusion.devices.layers import IMPORTED
from qfusion.errors import InputError
from qfusion.readers.settings import naming_key
from qfusion.readers.text import content_hash
from qfusion.store.keys import Keys
from qfusion.studies.amplitude.config import Amplitude, Import, ImportedFile


class ImportedCase(NamedTuple):
    keys: Keys
    manifest: dict[str, Any]
    """The settings of the job that imports the counts."""
    has_shots_for_reshots: bool


def read_imported_cases(study: Amplitude) -> list[ImportedCase]:
    """Check each entry of `amplitude.imports` and its files, and return its case."""
    cases: list[ImportedCase] = []
    for index, entry in enumerate(study.imports):
        with naming_key(f"amplitude.imports[{index}]"):
            case = _read_case(study, entry)
            if any(case.keys == earlier.keys for earlier in cases):
                raise InputError("an earlier entry has the same backend, date and qubits")
        cases.append(case)
    return cases


def _read_case(study: Amplitude, entry: Import) -> ImportedCase:
    width = _choose_width(study, entry)
    powers = sorted(file.m for file in entry.files)
    if tuple(powers) != study.powers:
        raise InputError(
            f"files has the powers {powers}, and amplitude.powers {list(study.powers)}"
        )
    # Only the schedule `planned` has no weights. It is made from circuits that were compiled here.
    if study.list_schedules()[0]["weights"] is None:
        raise InputError("imported counts have no plan, so planned cannot be the first schedule")
    has_shots_for_reshots = _check_shots(study, entry, width)

    keys: Keys = {
        "backend": entry.backend,
        "date": entry.date.isoformat(),
        "qubits": width,
        "problem": study.name,
        "variant": "standard",
        "noise": IMPORTED,
    }
    manifest = {
        "files": [
            file.model_dump(by_alias=True) | {"content": content_hash(file.file)}
            for file in entry.files
        ],
        "origin": f"imported, {entry.origin}",
        "objective": study.outcome["objective"],
    }
    return ImportedCase(keys, manifest, has_shots_for_reshots)


def _choose_width(study: Amplitude, entry: Import) -> int:
    width = entry.qubits or study.widths[0]
    is_ambiguous = entry.qubits is None and len(study.widths) > 1
    contradicts_problem = study.problem is not None and width != study.widths[0]
    if is_ambiguous or contradicts_problem:
        raise InputError(f"qubits must say which of the widths {list(study.widths)} this is")
    return width


def _check_shots(study: Amplitude, entry: Import, width: int) -> bool:
    """Tell whether every point of every file has the shots for all repeats of a reshot.

    Too few are an error if the analyses are asked for. A point without any shot always is.
    """
    needed = study.reshot.shots * study.reshot.repeats
    has_enough = True
    for file in entry.files:
        fewest = _count_fewest_shots(study, file, width)
        if fewest < needed:
            has_enough = False
        if fewest == 0 or (study.is_study and not has_enough):
            raise InputError(
                f"{file.file} has {fewest} shots; amplitude.reshot.shots × repeats needs {needed}"
            )
    return has_enough


def _count_fewest_shots(study: Amplitude, file: ImportedFile, width: int) -> int:
    """Read one power's sweep, and return the shots of the point that has the fewest."""
    # The readers are slow to import, and a config without imports does not need them.
    from qfusion.readers.results.circuit_counts import Answers
    from qfusion.readers.results.imported_sweeps import read_sweep

    start, stop = study.sweep
    points = study.sweep_points
    sweep = read_sweep(
        file.file,
        file.first,
        file.register_name,
        Answers(file.bit0, file.first_axis),
        values=[start + (stop - start) * point / points for point in range(points)],
        width=width,
        objective=study.outcome["objective"],
    )
    return min(sum(counts.values()) for counts in sweep)
