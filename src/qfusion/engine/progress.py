"""Shows progress on standard error, but only once the work has got long."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

LOG = logging.getLogger("qfusion")
# Seconds of silence before progress is shown, and between its lines.
PATIENCE = 3
# Marks a warning that is the same for all values of one call of an Estimator.
ABOUT_DEVICE = {"is_about_device": True}


def say_cost(text: str, *, at_once: bool = False) -> None:
    """Log what is about to be spent. Unlike other progress, it is held back and not skipped."""
    LOG.info(text, extra={"is_cost": True, "at_once": at_once})


class _PatientHandler(logging.StreamHandler):
    """Prints warnings at once, and a line of progress at most every PATIENCE seconds."""

    def __init__(self) -> None:
        super().__init__()
        self.started = time.monotonic()
        self.last_shown = self.started
        self.held_costs: list[logging.LogRecord] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.INFO or getattr(record, "at_once", False):
            super().emit(record)
            return
        now = time.monotonic()
        is_cost = getattr(record, "is_cost", False)
        # Once the work is long, every cost is shown.
        silence = now - (self.started if is_cost else self.last_shown)
        if silence > PATIENCE:
            for due in (*self.held_costs, record):
                super().emit(due)
            self.held_costs = []
            self.last_shown = now
        elif is_cost:
            # Two are kept: the first, which may be that of a whole call, and the latest.
            self.held_costs = [*self.held_costs[:1], record]


@contextmanager
def warning_once_about_devices() -> Iterator[None]:
    """Drop each repeat of a warning that is logged with `extra=ABOUT_DEVICE`."""
    shown: set[str] = set()

    def is_news(record: logging.LogRecord) -> bool:
        if not getattr(record, "is_about_device", False):
            return True
        is_repeat = record.getMessage() in shown
        shown.add(record.getMessage())
        return not is_repeat

    LOG.addFilter(is_news)
    try:
        yield
    finally:
        LOG.removeFilter(is_news)


@contextmanager
def showing_progress(*, always: bool = False) -> Iterator[None]:
    """Print progress and warnings while the block runs.

    A program that has set up its own logging is left alone, unless `always` is set.
    """
    if not always and (LOG.hasHandlers() or LOG.level):
        yield
        return
    handler = _PatientHandler()
    previous_level = LOG.level
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(previous_level)
