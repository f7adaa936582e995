"""Answer a config's questions on hardware, where all of them share one job in each round.

A *point* is one value of a question's sweep, or None without a sweep. Each is a request of its own
in the *ledger*, the folder that keeps the jobs and their counts. So asking again resumes it, and
pays for nothing twice. See docs/workflow-questions.md#on-hardware.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from qfusion.engine.api.dispatch import Submission, run_to_records
from qfusion.engine.records.record import Record
from qfusion.studies.questions.answering import Asked


def acquire(
    questions: Sequence[Asked], days: Sequence[Sequence[str]], settings: Mapping[str, Any]
) -> list[Record]:
    """Run every point of the questions on each day, which is a backend with a date.

    `settings` is the config's `hardware`. Its caps must cover all points, or nothing is sent.

    Raises:
        NotFinishedError: If a job outlasts the wait that the settings allow.
    """
    calls = [
        asked.prepare(point, device=backend, hardware={**settings, "date": date})
        for backend, date in days
        for asked in questions
        for point in asked.points
    ]
    return run_to_records(calls, Submission())
