"""The tables through which a study's circuits become counts. Every study has its own set.

The study writes `compiled`, and the rules of workflow/rules/execution.smk write the others. The
texts below are printed in docs/tables.md.
"""

from typing import NamedTuple

from qfusion.store.schema import ORIGIN, Table, integer, real, text

_OUTCOME_COLUMNS = {
    "circuit": text("The circuit's name"),
    "point": integer("Index in its sweep; 0 without one"),
    "t": real("The swept parameter; 0 without one"),
    "outcome": text("Bit string; bit 0 is the rightmost"),
}
_JOB_COLUMNS = {
    "backend": text("The device"),
    "date": text("The day of the acquisition"),
    "tag": text("The job's folder in the ledger"),
    "job": text("IBM's id"),
    "shots": integer("Over all its circuits"),
}


class Execution(NamedTuple):
    """One study's tables. `submitted` and `collected` serve only runs on hardware."""

    compiled: Table
    counts: Table
    probabilities: Table
    submitted: Table
    collected: Table


def define_execution_tables(study: str, keys: tuple[str, ...] = ()) -> Execution:
    """Define a study's tables, given the keys that tell its files of compiled circuits apart.

    Counts and probabilities have the further key `noise`.
    """
    return Execution(
        compiled=Table(
            name=f"{study}/compiled",
            meaning="Circuits for a device; their metadata holds any sweep.",
            keys=keys,
            file="circuit.qpy",
        ),
        counts=Table(
            name=f"{study}/counts",
            meaning="Full bit-string counts. Outcomes that never came up have no row.",
            keys=(*keys, "noise"),
            columns={
                **_OUTCOME_COLUMNS,
                "count": integer("Shots with this outcome"),
                "origin": ORIGIN,
            },
            index=("circuit", "point", "outcome"),
            sampled=True,
        ),
        probabilities=Table(
            name=f"{study}/probabilities",
            meaning=(
                "The exact probabilities behind the counts; no rows without an exact simulation."
            ),
            keys=(*keys, "noise"),
            columns={
                **_OUTCOME_COLUMNS,
                "probability": real("Readout errors included"),
                "origin": ORIGIN,
            },
            index=("circuit", "point", "outcome"),
        ),
        submitted=Table(
            name=f"{study}/submitted",
            meaning="The hardware jobs that were sent.",
            keys=(),
            columns=_JOB_COLUMNS,
            index=("tag",),
        ),
        collected=Table(
            name=f"{study}/collected",
            meaning="The hardware jobs whose counts are in the ledger.",
            keys=(),
            columns=_JOB_COLUMNS,
            index=("tag",),
        ),
    )
