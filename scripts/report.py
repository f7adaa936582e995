"""Write the HTML report, and the headline that a run ends with."""

import json

import pandas as pd

from qfusion.pipeline.report.page import MEDIA, Report
from qfusion.store.files import write_text
from qfusion.store.job import Job, run
from qfusion.store.parquet import read_header, read_with_keys
from qfusion.store.reference import by_table


def main(job: Job) -> None:
    files = by_table(path for path in job.inputs if path.suffix == ".parquet")
    suffix = next((each for each in MEDIA if any(p.suffix == each for p in job.inputs)), None)
    report = Report(
        tables={
            n: pd.concat(read_with_keys(p).to_pandas() for p in own) for n, own in files.items()
        },
        meanings={name: read_header(own[0])["meaning"] for name, own in files.items()},
        figures=[path for path in job.inputs if path.suffix == suffix],
        captions=dict(job.settings["captions"]),
        titles=dict(job.settings["titles"]),
        config=json.loads(job.settings["config"]),
        versions=job.provenance["versions"],
        calibrations=job.settings["calibrations"],
        processor=job.provenance["processor"]["name"],
    )
    page, headline = job.outputs
    write_text(page, report.html())
    write_text(headline, report.headline())


run(main)
