"""Opens the runs of calls that are sent together, whether they are new or stored."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from qfusion.engine.design.common_bases import share_bases
from qfusion.engine.design.experiment import ExperimentCache
from qfusion.engine.inputs.calls import Call
from qfusion.engine.records.folders import Folder
from qfusion.engine.runs import Run


class Errand(NamedTuple):
    """A call, with the places where its work is kept."""

    call: Call
    folder: Folder | None
    """The user's folder for its record."""
    experiments: ExperimentCache
    """What has been compiled for its circuit."""


def open_runs(errands: Sequence[Errand], open_run: Callable[[Errand], Run]) -> list[Run]:
    """Return the run of each errand, in their order. `open_run` begins or resumes one.

    Two questions of a config may make the same request. They get one run, since they would have one
    record. An Estimator's repeated values do not: their requests differ in `repeat`.
    """
    runs = []
    # A request's name is a digest of all that it asks.
    run_by_name: dict[str, Run] = {}
    for errand in errands:
        run = open_run(errand)
        request = run.record.request
        if request.repeat:
            # An earlier release answered a repeated value from the record of its first asking.
            # If this call was paid for in that way, it must not pay for the repeat now.
            first_asking = run_by_name.get(replace(request, repeat=None).name)
            if first_asking and first_asking.record.serves_repeats:
                run = first_asking
        runs.append(run_by_name.setdefault(request.name, run))

    # A record's groups of terms cannot change once it is stored, so they are aligned now.
    new_runs = [run for run in dict.fromkeys(runs) if run.is_new]
    share_bases([(run.experiment, run.record) for run in new_runs])
    return runs
