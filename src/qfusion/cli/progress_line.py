"""One line of progress, in place of Snakemake's several lines for each job."""

import logging
import sys
import time

# The beginnings of Snakemake's routine messages, which are not shown.
ROUTINE_MESSAGES = (
    "Activating conda environment",
    "Assuming unrestricted",
    "Complete log",
    "Conda environments: ignored",
    "Execute ",
    "Provided cores",
    "Rules claiming",
    "Select jobs",
    "Using shell",
    "Using workflow specific",
)
# Where the output is not a terminal, each update takes a line of its own, so they are kept rare.
SECONDS_BETWEEN_LINES = 15


class ProgressFilter(logging.Filter):
    """A filter for Snakemake's logger, which drops routine records and prints the progress."""

    def __init__(self) -> None:
        super().__init__()
        self.start_time = time.monotonic()
        self.last_print_time = self.start_time
        self.is_terminal = sys.stderr.isatty()
        self.is_line_open = False
        """Whether the cursor is still on the line of progress, which the next one overwrites."""

    def filter(self, record: logging.LogRecord) -> bool:
        """Tell whether Snakemake is to print a record."""
        event = str(getattr(record, "event", ""))
        message = str(record.msg)
        if event == "progress":
            self._print_progress(done=vars(record)["done"], total=vars(record)["total"])
            return False
        if event in ("run_info", "job_finished") or message.startswith(ROUTINE_MESSAGES):
            return False

        if record.levelno >= logging.WARNING and self.is_line_open:
            self.is_line_open = False
            print(file=sys.stderr)
        if not record.args:
            # A failed job has printed its own log. Its whole command line adds nothing.
            record.msg = message.partition("\nCommand '")[0]
        return True

    def _print_progress(self, done: int, total: int) -> None:
        now = time.monotonic()
        is_due = done == total or now - self.last_print_time > SECONDS_BETWEEN_LINES
        if not (self.is_terminal or is_due):
            return
        self.last_print_time = now
        self.is_line_open = self.is_terminal and done < total
        percent = 100 * done // total
        line = f"{done} of {total} jobs done ({percent}%), {now - self.start_time:.0f} s"
        print(line, end="\r" if self.is_line_open else "\n", file=sys.stderr, flush=True)
