"""Snakemake's jobs as steps of a results folder, and our verdicts as Snakemake's own.

This and `tracking.py` are the only modules that reach into Snakemake's graph of jobs, its `dag`.
A *step* is our own description of a job, and a *stamp* is what a job records when it has succeeded.
"Reruns" in docs/architecture.md says when they make a job current.
"""

import math
import os
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.exceptions import MissingRuleException
from snakemake.jobs import Job

from qfusion.store.stamps import digest_recipe
from qfusion.store.steps import Step


class CurrentJob(Job):
    """A job whose stamp says that it is current, whatever the times of its files.

    A copy or a clone gives the files new times, in any order.
    Snakemake still runs this job if it is forced, or if a job before it runs.
    """

    # `vouch_for` changes a job's class, which needs the same slots as Job's.
    __slots__ = ()

    @property
    async def output_mintime(self) -> float:
        """Snakemake reruns a job that has an input newer than this time."""
        return math.inf


def is_stage(job: Job) -> bool:
    """Tell whether a job runs one of our scripts, and so leaves a stamp."""
    return {"command", "settings", "code"} <= set(job.rule.params.keys())


@cache
def name_within(results: Path, path: str) -> str:
    """Return a file's name relative to a results folder."""
    return os.path.relpath(path, results)


def describe_job(job: Job, results: Path) -> Step:
    """Return the step of one of our jobs."""
    return Step(
        inputs=tuple(name_within(results, str(path)) for path in job.input),
        outputs=tuple(name_within(results, str(path)) for path in job.output),
        recipe=digest_recipe(job.params["settings"], job.params["code"]),
    )


async def find_makers(dag: Any, files: Iterable[str], made: Collection[str]) -> list[Job]:
    """Return the jobs behind these files, apart from those behind the files that are `made`.

    They do not join the graph, so none of them runs.
    """
    makers = []
    seen = set(made)
    waiting = list(files)
    while waiting:
        path = str(waiting.pop())
        if path in seen:
            continue
        try:
            job, *_ = await dag.file2jobs(path)
        except MissingRuleException:
            # Another workflow may use only some of our rules.
            continue
        seen.update(map(str, job.output))
        makers.append(job)
        waiting += job.input
    return makers


def is_forced(dag: Any, job: Job) -> bool:
    """Tell whether a job must run whatever its state, as after --force or --forcerun."""
    return job.rule in dag.forcerules or not dag.forcefiles.isdisjoint(job.output)


def force(dag: Any, job: Job) -> None:
    """Have Snakemake run a job, even if the times of its files look right."""
    dag.forcefiles.update(job.output)


def vouch_for(job: Job) -> None:
    """Have Snakemake take a job as current, even if the times of its files look wrong."""
    job.__class__ = CurrentJob
