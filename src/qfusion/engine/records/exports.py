"""An export: a record that waits for its counts, beside its circuits in a vendor's dialect.

The user runs the circuits and brings their results ("Other vendors" in docs/running.md). A
*dialect* is a vendor's kind of OpenQASM. Beside the record's files (`folders.py`), the folder has:

    manifest.json        the circuits that wait for counts, as `_describe_circuit` lists them
    circuits.qpy         the same circuits, for Qiskit
    NAME.qasm            one circuit of the first round, named as in `circuit_names.py`
    round-2/NAME.qasm    one circuit of the second round
"""

import io
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qiskit import qpy

from qfusion.circuits.compile.timing import convert_delays_to_dt
from qfusion.circuits.compile.writing import DIALECTS
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.legacy.manifests import convert_manifest
from qfusion.engine.records.pairing import pair_counts
from qfusion.engine.records.record import Planned, Record
from qfusion.engine.records.record_files import ENDING, HEAD
from qfusion.engine.records.request import EXPORT
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.tasks import Batch
from qfusion.readers.results.circuit_counts import Answers
from qfusion.readers.text import parse_json, read_text
from qfusion.store.files import write_bytes, write_text

MANIFEST = "manifest.json"
ALL_CIRCUITS = "circuits.qpy"
MANIFEST_VERSION = 2
DEFAULT_DIALECT = "qiskit"


def check_is_free(folder: Folder) -> None:
    """Refuse a folder that has files but no record, so that an export overwrites nothing."""
    # A killed export may have left `given` and hidden files.
    others = [file for file in folder.path.glob("[!.]*") if file.name != "given"]
    if others and not folder.has_record:
        raise InputError(f"{folder.path} holds other files; export to a new or empty folder")


def write_circuits(run: Run, batch: Batch | None, path: Path, dialect: str) -> None:
    """Write the batch's circuits as OpenQASM and as QPY, and the manifest that lists them.

    The manifest lists only the circuits that wait for counts. It is written last, so it never
    names a file that is missing. An answer that needs no shots has no batch, and lists no circuit.
    """
    tasks = batch.tasks if batch else []
    number = batch.number if batch else 0
    waiting = run.record.rounds[number].waiting if batch else []
    circuits = []
    for task in tasks:
        circuit = convert_delays_to_dt(task.instances.circuit(task.instance), run.experiment.clock)
        circuit.name = task.name
        circuits.append(circuit)
    texts = [DIALECTS[dialect](circuit) for circuit in circuits]
    entries = [_describe_circuit(planned, number) for planned in waiting]
    manifest = {
        "version": MANIFEST_VERSION,
        "dialect": dialect,
        "round": number + 1,
        "circuits": entries,
    }
    binary = io.BytesIO()
    qpy.dump(circuits, binary)
    try:
        for entry, text in zip(entries, texts, strict=True):
            write_text(path / entry["file"], text)
        write_bytes(path / ALL_CIRCUITS, binary.getvalue())
        write_text(path / MANIFEST, json.dumps(manifest, indent=1) + "\n")
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}") from None


def _describe_circuit(planned: Planned, round_number: int) -> dict[str, Any]:
    """Return a circuit's entry in the manifest. Each round after the first has its own folder."""
    file = f"{planned.name}.qasm"
    if round_number > 0:
        file = f"round-{round_number + 1}/{file}"
    return {
        "name": planned.name,
        "file": file,
        "shots": planned.shots,
        "role": planned.role,
        "power": planned.power,
        "qubits": planned.qubits,
    }


def open_export(path: Path) -> tuple[Run, str]:
    """Read the run of an export, and the dialect in which its circuits were last written."""
    folder = Folder(path)
    if folder.has_record:
        record = folder.read_to_resume()
        if record.request.runner != EXPORT:
            raise InputError(f"{path} holds the record of a run that was no export")
        return Run(record, folder), read_dialect(path)
    # An export of format 1 has a manifest and no record.
    try:
        return Run(convert_manifest(_read_manifest(path), path)), DEFAULT_DIALECT
    except (KeyError, TypeError, IndexError) as error:
        raise InputError(f"{path}: not the manifest of an export ({error!r:.100})") from None


def add_counts(run: Run, files: Sequence[Path], answers: Answers) -> None:
    """Pair the results in these files with the run's circuits, and store their counts.

    Nothing is stored until all have been paired and checked. The export's own files are skipped,
    since a pattern such as *.json matches them too.
    """
    if run.record.request.is_certain:
        raise InputError(
            f"{files[0]}: cannot be a result of this export, whose answer is certain and needs no "
            "circuits. Leave out --counts"
        )
    if not run.record.rounds:
        raise InputError(
            "the export was cut off before its first round; repeat it without --counts"
        )
    file, times = Counter(file.resolve() for file in files).most_common(1)[0]
    if times > 1:
        raise InputError(f"{file}: is given {times} times; give each result once")
    own_files = set()
    if run.folder:
        _check_manifest_is_own(run.record, run.folder.path)
        own_files = {run.folder.path.resolve() / name for name in (MANIFEST, HEAD, ENDING)}
    given = [file for file in files if file.resolve() not in own_files]
    if taken := pair_counts(run.record, given, answers):
        run.store(len(run.record.rounds) - 1, taken)


def _check_manifest_is_own(record: Record, path: Path) -> None:
    """Refuse a manifest with another export's circuits, which the user will then have run."""
    if not (path / MANIFEST).exists():
        return
    own_names = [circuit.name for circuit in record.circuits]
    match _read_manifest(path):
        case {"circuits": [{"name": name}, *_]} if name not in own_names:
            raise InputError(
                f"{path / MANIFEST}: lists the circuits of another export than {HEAD}. Write this "
                "export's own with --export alone, and bring their results"
            )


def read_dialect(path: Path) -> str:
    """Return the dialect that the folder's manifest names, or else the default."""
    if not (path / MANIFEST).exists():
        return DEFAULT_DIALECT
    dialect = str(_read_manifest(path).get("dialect"))
    return dialect if dialect in DIALECTS else DEFAULT_DIALECT


def _read_manifest(path: Path) -> Mapping[str, Any]:
    """Read a manifest, given its file or its export's folder."""
    file = path / MANIFEST if path.is_dir() else path
    data = parse_json(read_text(file), file)
    if not isinstance(data, dict):
        raise InputError(f"{file}: not the manifest of an export")
    return data
