"""One run of a stage script: its settings, and its files sorted by table.

A *stage* is a function in `scripts/` that takes a `Job`. Its script ends with `run(stage)`, and a
Snakemake rule gives it the command line. See docs/adding-a-study.md.
"""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from qfusion.errors import InputError
from qfusion.store.keys import Keys, keys_of, table_of
from qfusion.store.parquet import read_parts, write_part
from qfusion.store.provenance import describe_processor, installed_versions
from qfusion.store.schema import Table
from qfusion.store.stamping import make_outputs
from qfusion.store.stamps import digest_recipe


@dataclass(frozen=True)
class Job:
    """All that a stage is given. A file's path says to which table it belongs."""

    settings: dict[str, Any]
    """The rule's slice of the config."""
    inputs: Sequence[Path]
    outputs: Sequence[Path]
    provenance: dict[str, Any]
    """What made the outputs. It goes into the header of each table's file."""

    def sources(self, table: Table) -> list[Path]:
        """Return the input files that belong to a table."""
        return [path for path in self.inputs if table_of(path) == table.name]

    def targets(self, table: Table) -> list[Path]:
        """Return the output files that belong to a table."""
        return [path for path in self.outputs if table_of(path) == table.name]

    def files(self, name: str) -> list[Path]:
        """Return the outputs that are called `name`, with any suffix, or lie in such a folder."""
        return [path for path in self.outputs if name in (path.stem, path.parent.name)]

    def keys(self, table: Table) -> Keys:
        """Return the keys that all of this job's output files of a table share."""
        first, *others = [keys_of(path) for path in self.targets(table)]
        return {
            key: value
            for key, value in first.items()
            if all(other[key] == value for other in others)
        }

    def read(self, table: Table) -> pd.DataFrame:
        """Read all input files of a table into one frame, with their keys as columns."""
        return read_parts(table, self.sources(table))

    def write(self, table: Table, frame: pd.DataFrame) -> None:
        """Give each output file of the table the rows that match its keys.

        Every row must land in one file. A key that `frame` has no column for selects all rows.
        """
        written = 0
        for path in self.targets(table):
            part = frame
            for key, value in keys_of(path).items():
                if key in part:
                    part = part[part[key] == value]
            write_part(table, path, part, self.provenance)
            written += len(part)
            print(f"{path}: {len(part)} rows")
        if written != len(frame):
            raise RuntimeError(f"{table.name}: {written} rows written of {len(frame)} computed")


def run(stage: Callable[[Job], None]) -> None:
    """Call a stage with the job that the command line describes."""
    parser = argparse.ArgumentParser(description=stage.__doc__)
    parser.add_argument("--settings", default="{}", help="a JSON object")
    parser.add_argument("--code", default="", help="hash of the code, kept as provenance")
    parser.add_argument("--input", nargs="*", type=Path, default=[])
    parser.add_argument("--output", nargs="+", type=Path, required=True)
    args = parser.parse_args()
    settings = json.loads(args.settings)
    provenance = {
        "stage": Path(sys.argv[0]).stem,
        "settings": settings,
        "code": args.code,
        "versions": installed_versions(),
        "processor": describe_processor(),
    }
    job = Job(settings, args.input, args.output, provenance)
    recipe = digest_recipe(args.settings, args.code)
    try:
        make_outputs(lambda: stage(job), recipe, job.inputs, job.outputs)
    except InputError as error:
        parser.exit(2, f"qfusion: {error}\n")
