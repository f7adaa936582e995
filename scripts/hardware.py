"""Submit a study's circuits to hardware, or collect their counts into the ledger."""

from pathlib import Path

import pandas as pd

from qfusion.devices.stored import calibrations_of
from qfusion.execution.hardware.collecting import collect
from qfusion.execution.hardware.lookup import Stored
from qfusion.execution.hardware.pubs import Pub
from qfusion.execution.hardware.submitting import submit
from qfusion.execution.qpy import read_circuits
from qfusion.execution.suppressed_sweeps import Suppression
from qfusion.execution.tables import execution_tables
from qfusion.readers.settings import Hardware
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of


def pubs_by_study(job: Job, hardware: Hardware) -> dict[str, list[Pub]]:
    days = {(day.backend, day.date): day for day in calibrations_of(job)}
    found: dict[str, list[Pub]] = {}
    for study, own in job.settings["studies"].items():
        suppression, found[study] = Suppression(**own["suppression"]), []
        for path in job.sources(execution_tables(study).compiled):
            day = days[str(keys_of(path)["backend"]), str(keys_of(path)["date"])]
            for circuit in read_circuits(path):
                found[study] += suppression.pubs(circuit, day, own["shots"], hardware.options)[0]
    return found


def main(job: Job) -> None:
    tables, hardware = execution_tables(job.settings["study"]), Hardware(**job.settings["hardware"])
    others = pubs_by_study(job, hardware)
    pubs = others.pop(job.settings["study"])
    if job.targets(tables.submitted):
        submit(pubs, hardware, list(others.values()))
    else:
        collect(pubs, hardware)
    rows = [
        entry.intent
        | {"tag": entry.tag, "job": " ".join(entry.names("job")), "shots": entry.executions}
        for entry in Stored(Path(hardware.ledger).expanduser()).entries_of(pubs)
    ]
    job.write(
        tables.submitted if job.targets(tables.submitted) else tables.collected, pd.DataFrame(rows)
    )


run(main)
