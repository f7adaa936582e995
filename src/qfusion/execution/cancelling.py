"""Lets a user stop a call: by Ctrl-C, or from another thread by the `cancel` of its job.

A call that is stopped sends nothing further. It *withdraws* its jobs that still wait in a queue,
which costs nothing. A job that has begun is paid for, so it is left to finish.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

# The statuses of a job that has not begun.
WAITING_STATUSES = ("INITIALIZING", "QUEUED", "VALIDATING")


class Cancellation:
    """A request to stop, which one thread makes and the thread that does the work obeys."""

    def __init__(self) -> None:
        self._requested = threading.Event()
        self._reactions: list[Callable[[], None]] = []

    @property
    def is_requested(self) -> bool:
        return self._requested.is_set()

    def request(self) -> None:
        """Ask the work to stop. Its reactions are called at once, in the asking thread."""
        self._requested.set()
        for react in self._reactions.copy():
            react()

    def check(self) -> None:
        """Raise `CancelledError` if a stop has been requested."""
        if self.is_requested:
            raise CancelledError("the job was cancelled")

    def sleep(self, seconds: float) -> None:
        """Wait, but raise `CancelledError` as soon as a stop is requested."""
        self._requested.wait(seconds)
        self.check()

    @contextmanager
    def reacting(self, react: Callable[[], None]) -> Iterator[None]:
        """Have `react` called on a request during the block, whose own thread may be waiting."""
        self._reactions.append(react)
        try:
            yield
        finally:
            self._reactions.remove(react)


def read_status(job: Any) -> str:
    """Return a job's status as a word, such as QUEUED. IBM gives a string, and Qiskit an enum."""
    status = job.status()
    return str(getattr(status, "name", status))


def withdraw(job: Any) -> bool:
    """Cancel a job if it has not begun, and tell whether that was done.

    Not every Sampler's jobs can be cancelled, and a job may begin at any moment.
    """
    try:
        return read_status(job) in WAITING_STATUSES and job.cancel() is not False
    except Exception:
        return False
