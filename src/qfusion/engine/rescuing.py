"""Saves what a failed call on a user's Sampler has paid for, and says how to go on from it."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from qfusion.engine.records.folders import Folder
from qfusion.engine.runs import Run
from qfusion.errors import InputError


def rescue(
    runs: Sequence[Run],
    error: BaseException,
    record: Path | None,
    names: Sequence[str],
    further_advice: str = "",
) -> None:
    """Save the jobs and counts of all runs, and add a note to the error that names their folder.

    If the call has no folder, or that cannot take them, they all go to a new one.

    Args:
        runs: The runs of the call.
        error: What has ended the call.
        record: The call's folder, if it has one.
        names: The place of each run within that folder. It is "" if the run has the whole folder.
        further_advice: Any argument besides `record` that the next call needs, ending in "and ".
    """
    if not any(round_.events for run in runs for round_ in run.record.rounds):
        return
    try:
        if record is None or not _save_in_place(runs):
            record = Path(tempfile.mkdtemp(prefix="qfusion-record-"))
            for run, name in zip(runs, names, strict=True):
                run.save(Folder(record / name))
    except (InputError, OSError) as cause:
        error.add_note(f"What was run so far could not be saved: {cause}")
        return
    error.add_note(
        f"What was run so far is saved. To go on from it, pass {further_advice}"
        f"record={str(record)!r}."
    )


def _save_in_place(runs: Sequence[Run]) -> bool:
    """Save each run in its own folder, and tell whether all could be."""
    try:
        for run in runs:
            run.save()
    except InputError:
        return False
    return True
