"""Submit a study's circuits to hardware, or collect their counts into the ledger.

This is the stage of the rules STUDY_submit and STUDY_collect, which it tells apart by the table
that it is to write. Either table lists the study's jobs. docs/hardware.md describes the ledger.

A *PUB* is what IBM's Sampler takes: a circuit with its parameter values and shots.
The setting `studies` gives the `shots` and the `suppression` (twirling and decoupling) of each
study to add up, and `hardware` holds keys of the config's section of that name.
"""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from qfusion.devices.stored import calibrations_of
from qfusion.execution.hardware.collecting import collect
from qfusion.execution.hardware.lookup import LedgerIndex
from qfusion.execution.hardware.pubs import Pub
from qfusion.execution.hardware.submitting import submit
from qfusion.execution.qpy import read_circuits
from qfusion.execution.suppressed_sweeps import Suppression
from qfusion.execution.tables import define_execution_tables
from qfusion.readers.settings import Hardware
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of


def build_pubs_by_study(job: Job, hardware: Hardware) -> dict[str, list[Pub]]:
    """Build the PUBs of this study, and of the others whose cost a submission must add up."""
    calibrations = {(day.backend, day.date): day for day in calibrations_of(job)}
    pubs_by_study = {}
    for study, settings in job.settings["studies"].items():
        suppression = Suppression(**settings["suppression"])
        pubs = []
        for path in job.sources(define_execution_tables(study).compiled):
            keys = keys_of(path)
            calibration = calibrations[str(keys["backend"]), str(keys["date"])]
            for circuit in read_circuits(path):
                sweep = suppression.prepare_for_hardware(
                    circuit, calibration, settings["shots"], hardware.options
                )
                pubs += sweep.pubs
        pubs_by_study[study] = pubs
    return pubs_by_study


def tabulate_jobs(pubs: Sequence[Pub], hardware: Hardware) -> pd.DataFrame:
    """Return a row for each of the ledger's jobs that holds some of these PUBs."""
    index = LedgerIndex(Path(hardware.ledger).expanduser())
    rows = [
        entry.intent
        | {"tag": entry.tag, "job": " ".join(entry.list_ids("job")), "shots": entry.executions}
        for entry in index.list_sent_entries(pubs)
    ]
    return pd.DataFrame(rows)


def main(job: Job) -> None:
    study = job.settings["study"]
    tables = define_execution_tables(study)
    hardware = Hardware(**job.settings["hardware"])
    pubs_by_study = build_pubs_by_study(job, hardware)
    pubs = pubs_by_study.pop(study)
    if job.targets(tables.submitted):
        submit(pubs, hardware, others=list(pubs_by_study.values()))
        job.write(tables.submitted, tabulate_jobs(pubs, hardware))
    else:
        collect(pubs, hardware)
        job.write(tables.collected, tabulate_jobs(pubs, hardware))


run(main)
