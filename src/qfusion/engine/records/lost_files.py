"""What is left of a record whose folder has lost files. `folders.py` lists the files.

A loss sets two fields of the `Record`. `loss` tells the user of it. `has_lost_jobs` says that going
on would pay again for lost work, so the record may be analysed but not resumed.

The first row that fits holds:

    lost                                    finished.json   the run is    has_lost_jobs
    a plan or counts                        any             unfinished    True
    a sent-K.json or refused-K.json         absent          unfinished    True
    a sent-K.json or refused-K.json         present         finished      False
    only given/, circuits.qpy, values.npz   any             as it was     False

With lost jobs, a record keeps its rounds up to the first that waits for counts, since later ones
were planned from counts that are gone. If no finished round is left, the record is refused.
For example, if round-2/counts-1.json of three rounds is lost, round-1 is analysed, round-2 waits
for counts, and round-3 and finished.json are ignored. Nothing on disk is changed.
"""

from collections.abc import Sequence
from pathlib import Path

from qfusion.engine.records.record import Record
from qfusion.engine.records.record_files import ENDING, ROUND_FILE, holds_plan_or_counts
from qfusion.errors import InputError


def can_trust_ending(missing: Sequence[str]) -> bool:
    """Tell whether a finished run still has all the plans and counts with which it ended."""
    return not any(map(holds_plan_or_counts, missing))


def allow_for_loss(folder: Path, record: Record, missing: Sequence[str]) -> None:
    """Say in the record what is missing, and drop the rounds that come after lost jobs.

    `missing` names at least one file. The record must have its ending, if that can be trusted.
    """
    others = " and other files" if len(missing) > 1 else ""
    record.loss = f"The record is incomplete: it has lost {missing[0]}{others}."
    lacks_plan_or_event = any(map(ROUND_FILE.fullmatch, missing))
    record.has_lost_jobs = lacks_plan_or_event and record.ending is None
    if not record.has_lost_jobs:
        record.loss += " No counts are missing."
        return

    # The rounds from a lost plan on were never read, so only lost counts leave any to drop.
    first_waiting = record.open_round
    if first_waiting is not None:
        del record.rounds[first_waiting + 1 :]
    if not record.finished_rounds:
        raise InputError(explain_loss(folder, record))
    record.loss += f" Only {record.cost.shots:,} shots from before that are left to use."


def explain_loss(folder: Path, record: Record) -> str:
    """Return the message that refuses a record with lost jobs."""
    return (
        f"{folder}: {record.loss} Restore it from a whole copy. To run the lost part again "
        f"instead, delete all that came after it, {ENDING} included"
    )
