"""The default run: all five studies and the report, from an empty folder."""

from collections.abc import Iterator

from release import NAME, released
from timing import Row, workflow

TARGET = 0.7


def measure() -> Iterator[Row]:
    ours = workflow({})
    with released() as release:
        peer = workflow({}, imports=release)
    ratio = ours.seconds / peer.seconds
    verdict = "" if ratio <= TARGET and ours.megabytes < 4000 else " (missed)"
    result = f"{ratio:.2f} of its time{verdict}"
    yield Row("`./run` with its defaults", ours.cost, f"{peer.cost}, {NAME}", result, "0.7; 4 GB")
