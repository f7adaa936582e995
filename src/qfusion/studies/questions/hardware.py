"""Answer the points of a question on hardware. Each is a request of its own in the ledger.

A *point* is one value of the question's sweep, or None without a sweep. The *ledger* is the folder
that keeps the jobs and their counts, so asking again resumes a request and pays for nothing twice.
A request runs in *rounds* of circuits. The *caps* are the config's limits on what may be spent.
See docs/workflow-questions.md#on-hardware.
"""

import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qfusion.errors import InputError, NotFinishedError
from qfusion.studies.questions.answering import Answer, Asked
from qfusion.studies.questions.sweeps import name_parameter

CAPS_REMARK = (
    "Each figure above is for one question, or one value of a sweep, alone; the caps must cover "
    "them all."
)


@dataclass
class Acquisition:
    """One question on one device and day."""

    asked: Asked
    backend: str
    settings: Mapping[str, Any]
    """The config's `hardware`, with the acquisition's date."""
    answers: dict[float | None, Answer] = field(default_factory=dict)
    """Those of the points that are finished."""

    def list_unfinished(self) -> list[float | None]:
        return [point for point in self.asked.points if point not in self.answers]

    def advance(self) -> list[str]:
        """Take in what has finished and send each point's next round, without waiting for any.

        Return a message for each fault, such as a refusal or a failed job.
        """
        points_by_fault = defaultdict(list)
        for point in self.list_unfinished():
            try:
                self._answer(point, wait_minutes=0)
            except NotFinishedError:
                continue
            except InputError as error:
                points_by_fault[str(error)].append(point)
        return [f"{self._name(points)}: {fault}" for fault, points in points_by_fault.items()]

    def collect(self) -> list[Answer]:
        """Return the answers of all points, after waiting as long as the settings allow in all."""
        deadline = time.monotonic() + 60 * self.settings["wait_minutes"]
        while True:
            if faults := self.advance():
                raise InputError("\n".join(faults))
            unfinished = self.list_unfinished()
            if not unfinished:
                return [self.answers[point] for point in self.asked.points]
            # Only one point is waited for. The next pass takes in what the others did meanwhile.
            minutes_left = max(deadline - time.monotonic(), 0) / 60
            try:
                self._answer(unfinished[0], minutes_left)
            except NotFinishedError:
                raise NotFinishedError(
                    f"{self._name(unfinished)}: the jobs have not finished. Run again later; "
                    "nothing will be sent twice."
                ) from None

    def describe_budget(self) -> list[str]:
        """Say what a whole sweep may cost, if its question gives a budget of shots."""
        count = len(self.asked.points)
        shots = self.asked.options.shots
        if count == 1 or shots is None:
            return []
        name = self.asked.options.name
        return [f"All {count} values of {name} take up to {count * shots:,} shots on a device."]

    def _answer(self, point: float | None, wait_minutes: float) -> None:
        """Store a point's answer, or raise NotFinishedError if its jobs outlast the wait."""
        hardware = {**self.settings, "wait_minutes": wait_minutes}
        self.answers[point] = self.asked.answer(self.backend, hardware=hardware, at=point)

    def _name(self, points: list[float | None]) -> str:
        """Name some of the points in a message."""
        name = f"{self.asked.options.name} on {self.backend}"
        if points[0] is not None:
            name += f" at {name_parameter(self.asked.entry)} = {points[0]:g}"
        if len(points) > 1:
            name += f" and {len(points) - 1} more"
        return name
