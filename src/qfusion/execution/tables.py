"""The tables of the stages that all studies share."""

from typing import NamedTuple

from qfusion.store.schema import ORIGIN, Table, integer, real, text

_ROW = {
    "circuit": text("The circuit's name"),
    "point": integer("Index in its sweep; 0 without one"),
    "t": real("The swept parameter; 0 without one"),
    "outcome": text("Bit string; bit 0 is the rightmost"),
}


class Execution(NamedTuple):
    compiled: Table
    counts: Table
    probabilities: Table
    submitted: Table
    collected: Table


def execution_tables(study: str, keys: tuple[str, ...] = ()) -> Execution:
    """`keys` are those of a file of compiled circuits. Its counts add `noise`."""
    jobs = {
        "backend": text("The device"),
        "date": text("The day of the acquisition"),
        "tag": text("The job's folder in the ledger"),
        "job": text("IBM's id"),
        "shots": integer("Over all its circuits"),
    }
    return Execution(
        Table(
            f"{study}/compiled",
            "Circuits for a device; their metadata holds any sweep.",
            keys,
            file="circuit.qpy",
        ),
        Table(
            f"{study}/counts",
            "Full bit-string counts. Outcomes that never came up have no row.",
            (*keys, "noise"),
            {**_ROW, "count": integer("Shots with this outcome"), "origin": ORIGIN},
            index=("circuit", "point", "outcome"),
            sampled=True,
        ),
        Table(
            f"{study}/probabilities",
            "The exact probabilities behind the counts; no rows without an exact simulation.",
            (*keys, "noise"),
            {**_ROW, "probability": real("Readout errors included"), "origin": ORIGIN},
            index=("circuit", "point", "outcome"),
        ),
        Table(f"{study}/submitted", "The hardware jobs that were sent.", (), jobs, index=("tag",)),
        Table(
            f"{study}/collected",
            "The hardware jobs whose counts are in the ledger.",
            (),
            jobs,
            index=("tag",),
        ),
    )
