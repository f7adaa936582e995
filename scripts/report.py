"""Write the HTML report, and the headline that a run ends with."""

import json
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from qfusion.pipeline.report.gallery import MEDIA
from qfusion.pipeline.report.page import Report
from qfusion.store.files import write_text
from qfusion.store.job import Job, run
from qfusion.store.parquet import read_header, read_with_keys
from qfusion.store.reference import group_by_table


def select_figures(inputs: Sequence[Path]) -> list[Path]:
    """Select the figures in the first format that the page can embed."""
    for suffix in MEDIA:
        if figures := [path for path in inputs if path.suffix == suffix]:
            return figures
    return []


def read_rows(paths: Sequence[Path]) -> pd.DataFrame:
    return pd.concat((read_with_keys(path).to_pandas() for path in paths), ignore_index=True)


def main(job: Job) -> None:
    files = group_by_table(path for path in job.inputs if path.suffix == ".parquet")
    report = Report(
        tables={name: read_rows(paths) for name, paths in files.items()},
        meanings={name: read_header(paths[0])["meaning"] for name, paths in files.items()},
        figures=select_figures(job.inputs),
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
