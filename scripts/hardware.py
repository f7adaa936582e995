"""Submit a study's circuits to hardware, or collect their counts into the ledger."""

from pathlib import Path

import pandas as pd

from qfusion.execution.hardware.collecting import collect
from qfusion.execution.hardware.records import holders, records_in
from qfusion.execution.hardware.submitting import submit
from qfusion.execution.tables import execution_tables
from qfusion.settings import Hardware
from qfusion.store.job import Job, run


def main(job: Job) -> None:
    tables, hardware = execution_tables(job.settings["study"]), Hardware(**job.settings["hardware"])
    records = records_in(job.sources(tables.compiled), job.settings["shots"])
    table, step = (
        (tables.submitted, submit) if job.targets(tables.submitted) else (tables.collected, collect)
    )
    step(records, hardware)
    known = holders(Path(hardware.ledger).expanduser(), records)
    rows = [
        entry.intent
        | {"tag": entry.tag, "job": " ".join(entry.names("job")), "shots": entry.executions}
        for entry in dict.fromkeys(known[record.id] for record in records)
    ]
    job.write(table, pd.DataFrame(rows))


run(main)
