"""Record this run's small tables as the reference, with a folder for each scenario.

The reference is the CSV files in results/reference/, against which `qfusion diff` holds later
runs. "References" in docs/diff.md describes it.

A *scenario* is a run of the whole workflow with some settings overridden. The reference holds
claims.csv, provenance.json and a file STUDY/TABLE.csv for each table. With scenarios, each has
these files in results/reference/scenarios/NAME/, and the top provenance.json lists their names.
"""

import json
from collections.abc import Sequence
from pathlib import Path

from qfusion.devices.calibration import CALIBRATION
from qfusion.store.files import write_text
from qfusion.store.job import Job, run
from qfusion.store.keys import table_of
from qfusion.store.leftovers import remove_empty_folders
from qfusion.store.manifest import SCENARIOS
from qfusion.store.reference import CLAIMS_FILE, PROVENANCE_FILE, mark_origin, write_reference


def record_tables(folder: Path, paths: Sequence[Path]) -> None:
    """Write one reference from these Parquet files. Of calibrations it keeps the provenance."""
    calibrations = [path for path in paths if table_of(path) == CALIBRATION.name]
    small_tables = [path for path in paths if path not in calibrations]
    write_reference(folder, small_tables, calibrations)


def remove_earlier_files(job: Job, folder: Path) -> None:
    """Remove what an earlier config recorded, which would now read as a removed table."""
    names = [CLAIMS_FILE, PROVENANCE_FILE, *(f"{table}.csv" for table in job.settings["tables"])]
    places = [folder, *folder.glob(f"{SCENARIOS}/*")]
    earlier = {place / name for place in places for name in names} - set(job.outputs)
    for path in earlier:
        path.unlink(missing_ok=True)
    remove_empty_folders(folder, (str(path.relative_to(folder)) for path in earlier))


def main(job: Job) -> None:
    folder = job.outputs[0].parent
    scenarios = job.settings.get("scenarios")
    if scenarios:
        for name in scenarios:
            results = folder.parent / SCENARIOS / name
            paths = [path for path in job.inputs if path.is_relative_to(results)]
            record_tables(folder / SCENARIOS / name, paths)
        write_text(folder / PROVENANCE_FILE, json.dumps({SCENARIOS: {"names": scenarios}}) + "\n")
    else:
        record_tables(folder, job.inputs)
    remove_earlier_files(job, folder)
    # In CI, the diff must not pass against a reference that this same run wrote.
    mark_origin(folder)


run(main)
