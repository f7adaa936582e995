"""One line of progress, in place of Snakemake's several lines for each job."""

import logging
import sys
import time

CHATTER = (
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
# Seconds between lines, where the output is not a terminal.
PERIOD = 15


class Progress(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self.start = self.shown = time.monotonic()
        self.live, self.open_line = sys.stderr.isatty(), False

    def filter(self, record: logging.LogRecord) -> bool:
        event, message = str(getattr(record, "event", "")), str(record.msg)
        if event == "progress":
            self._show(record.__dict__["done"], record.__dict__["total"])
        elif event == "run_info":
            return False
        elif event != "job_finished" and not message.startswith(CHATTER):
            if record.levelno >= logging.WARNING and self.open_line:
                self.open_line = False
                print(file=sys.stderr)
            # The failed job has printed its own log. Its whole command line adds nothing.
            record.msg = message.partition("\nCommand '")[0] if not record.args else record.msg
            return True
        return False

    def _show(self, done: int, total: int) -> None:
        now = time.monotonic()
        if self.live or done == total or now - self.shown > PERIOD:
            self.shown, self.open_line = now, self.live and done < total
            line = f"{done} of {total} jobs done ({100 * done // total}%), {now - self.start:.0f} s"
            print(line, end="\r" if self.open_line else "\n", file=sys.stderr, flush=True)
