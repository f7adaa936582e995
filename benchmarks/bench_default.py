"""The default run: all five studies and the report, from an empty folder."""

from collections.abc import Iterator

from timing import Row, workflow


def measure() -> Iterator[Row]:
    run = workflow({})
    verdict = "" if run.seconds < 600 and run.megabytes < 4000 else "missed"
    yield Row("`./run` with its defaults", run.cost, "", verdict, "10 minutes, 4 GB")
