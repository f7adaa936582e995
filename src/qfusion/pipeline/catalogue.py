"""The catalogue: the definition of every table that the workflow can write, by its name.

There is no list to keep up. Any `Table` that a study's module `tables` defines is in it.
"""

from importlib import import_module

from qfusion.devices.calibration import CALIBRATION
from qfusion.execution.tables import Execution
from qfusion.pipeline.config import STUDIES
from qfusion.store.schema import Table

# The packages under qfusion.studies that have a module `tables`.
PACKAGES = ("amplitude", "amplitude.thesis", *(study for study in STUDIES if study != "amplitude"))


def load_catalogue() -> dict[str, Table]:
    """Return all tables, in the order in which their modules define them.

    That is the order of their stages, by which the diff finds the earliest table that differs.
    """
    tables = [CALIBRATION]
    for package in PACKAGES:
        module = import_module(f"qfusion.studies.{package}.tables")
        for value in vars(module).values():
            if isinstance(value, Execution):
                tables += [
                    value.compiled,
                    value.submitted,
                    value.collected,
                    value.probabilities,
                    value.counts,
                ]
            elif isinstance(value, Table):
                tables.append(value)
    return {table.name: table for table in tables}
