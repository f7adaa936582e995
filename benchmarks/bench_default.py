"""The default run: all five studies and the report, from an empty folder."""

from collections.abc import Iterator

from bench_fusion import POWERS, hits_for, peer_seconds
from timing import Row, duration, workflow


def measure() -> Iterator[Row]:
    # The run has no peer, so one call of qiskit-algorithms gives the scale of the machine.
    yardstick = peer_seconds(hits_for(POWERS, 7))
    run = workflow({})
    verdict = "" if run.seconds < 600 and run.megabytes < 4000 else " (missed)"
    yield Row(
        "`./run` with its defaults",
        run.cost,
        f"{duration(yardstick)}, one `compute_mle`",
        f"{run.seconds / yardstick:,.0f} times that call{verdict}",
        "10 minutes, 4 GB",
    )
