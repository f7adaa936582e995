"""Write the page that compares the scenarios, and the headline that a run of them ends with."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from qfusion.pipeline.report.scenario_page import COMPARED_TABLES, Scenario, render_comparison
from qfusion.store.files import write_text
from qfusion.store.job import Job, run
from qfusion.store.manifest import SCENARIOS
from qfusion.store.parquet import read_with_keys
from qfusion.store.reference import group_by_table


def read_compared_tables(folder: Path, inputs: Sequence[Path]) -> dict[str, pd.DataFrame]:
    """Read the tables that the page compares, from those inputs that lie in a scenario's folder."""
    files = [path for path in inputs if path.suffix == ".parquet" and path.is_relative_to(folder)]
    return {
        table: pd.concat(read_with_keys(path).to_pandas() for path in paths)
        for table, paths in group_by_table(files).items()
        if table in COMPARED_TABLES
    }


def main(job: Job) -> None:
    page, headline = job.outputs
    scenarios = []
    for name, overrides in job.settings["scenarios"]:
        folder = page.parent / SCENARIOS / name
        scenario = Scenario(
            name=name,
            overrides=overrides,
            tables=read_compared_tables(folder, job.inputs),
            headline=(folder / headline.name).read_text("utf-8"),
        )
        scenarios.append(scenario)
    write_text(page, render_comparison(scenarios))
    blocks = [f"Scenario {scenario.name}\n\n{scenario.headline}" for scenario in scenarios]
    write_text(headline, "\n".join(blocks))


run(main)
