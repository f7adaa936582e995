"""Following a run of Snakemake, however it was called, for each results folder that it has.

Snakemake's hooks would not do: a module's never run, and a user's own would replace ours.
So this wraps the methods of the workflow that build the graph of jobs and execute it.
Each folder then goes through three phases:

1. `judge`: while the graph is built, tell Snakemake which jobs are current. No file changes.
2. `settle`: before the first job, write the manifest and set aside all that is not current.
3. `sum_up`: after a run that succeeded, say what is left out of date.

"Reruns" in docs/architecture.md defines steps, stamps, the manifest and leftovers.
"""

import gc
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from snakemake.jobs import Job

from qfusion.memory import RARE_COLLECTIONS
from qfusion.pipeline.config import STUDIES, Config
from qfusion.pipeline.freshness import graph
from qfusion.pipeline.freshness.folder import (
    Settlement,
    get_study,
    merge_steps,
    recall_manifest,
    retract_summaries,
)
from qfusion.pipeline.remarks import remark_on_couplings, remark_on_folder
from qfusion.pipeline.targets import Targets
from qfusion.pipeline.warm.server import run_job_server
from qfusion.pipeline.workflow import call_or_exit, flatten_paths, uses_conda
from qfusion.store import manifest
from qfusion.store.leftovers import LEFTOVERS, remove_empty_folders
from qfusion.store.stamps import locate_stamp
from qfusion.store.steps import Step, list_outputs

# Snakemake's own limit: jobs, and the seconds in which they may start.
DEFAULT_RATE = (100, 1)


@dataclass
class TrackedFolder:
    """The results folder of one instance of our Snakefile: the main one, a module or a scenario."""

    results: Path
    config: Config
    targets: Targets
    list_products: Callable[[Iterable[str]], list[str]]
    """It lists the files that the config asks of these studies."""
    jobs: dict[Job, Step] = field(default_factory=dict)
    """This folder's jobs in Snakemake's graph, each with its step."""
    forced: list[Step] = field(default_factory=list)
    """The steps that the user forces."""
    pending: Settlement | None = None
    """What has been judged, but not yet carried out."""
    asked: set[str] = field(default_factory=set)
    """The outputs that this run is to bring up to date."""
    moved: int = 0
    """How many files this run has set aside."""

    def owns(self, job: Job) -> bool:
        """Tell whether a job is one of ours, and writes results into this folder."""
        if not graph.is_stage(job):
            return False
        top_folder = graph.name_within(self.results, str(job.output[0])).partition("/")[0]
        # A reference is meant to stay as it is, and a scenario has a folder of its own.
        return top_folder not in ("..", "reference", manifest.SCENARIOS)

    async def judge(self, dag: Any) -> None:
        """Tell Snakemake which of this folder's jobs are out of date, and which are current."""
        new_jobs = [job for job in dag.jobs if job not in self.jobs and self.owns(job)]
        # Snakemake asks again whenever its graph may have grown, and mostly nothing is new.
        # A folder without any job is still judged, since it may hold an earlier config's results.
        exists_without_jobs = not new_jobs and not self.jobs and self.results.is_dir()
        if not (new_jobs or exists_without_jobs):
            return
        self.jobs |= {job: graph.describe_job(job, self.results) for job in new_jobs}
        before = recall_manifest(self.results)
        if not (self.jobs or before.steps or before.scenarios):
            return
        steps = await self._plan_steps(dag, before.steps)
        self.pending = Settlement.judge(self.results, before, steps, list(self.config.scenarios))
        for job in new_jobs:
            step = self.jobs[job]
            if graph.is_forced(dag, job):
                self.forced.append(step)
            elif step.outputs[0] in self.pending.outdated:
                graph.force(dag, job)
            else:
                graph.vouch_for(job)

    async def _plan_steps(self, dag: Any, before: Sequence[Step]) -> list[Step]:
        """Return the steps of the graph, and those beyond it that the folder should still hold.

        `before` has the steps of the folder's manifest. What becomes of a study's steps depends
        on the run:

            It is about the study, whose old steps are all in the graph: the graph replaces them.
            It is about the study, and some lie beyond: all that the config asks of it does.
            It is not about the study: they stay, unless the run is whole or has scenarios.
        """
        wanted = list(self.jobs.values())
        studies = {*self.targets.list_studies(), *map(get_study, wanted)}.intersection(STUDIES)
        # The studies to which this run applies its config. Any other keeps the steps that it has.
        spoken_for = STUDIES if self.targets.is_whole or self.config.scenarios else studies
        in_graph = list_outputs(wanted)
        # A run of a few files must still learn whether the rest of their study is current.
        studies_beyond_graph = {
            get_study(step) for step in before if in_graph.isdisjoint(step.outputs)
        }
        if partial_studies := studies.intersection(studies_beyond_graph):
            made = {str(path) for job in self.jobs for path in job.output}
            makers = await graph.find_makers(dag, self.list_products(sorted(partial_studies)), made)
            wanted += [graph.describe_job(job, self.results) for job in makers if self.owns(job)]
        return merge_steps(before, wanted, spoken_for)

    def settle(self, dag: Any) -> None:
        """Carry out what was judged. Options such as --until may have cut the graph since."""
        if self.pending is None:
            return
        remaining = [job for job in dag.jobs if job in self.jobs]
        due = [job for job in remaining if dag.needrun(job)]
        # --allowed-rules can run a job on inputs that no job of this run will make anew.
        needed = {name for job in due for name in self.jobs[job].inputs}
        ready_inputs = needed - list_outputs(self.jobs[job] for job in due)
        asked = list_outputs(self.jobs[job] for job in remaining)
        # After a checkpoint this happens again, while the jobs that were asked for before may run.
        self.moved += self.pending.carry_out(asked, in_use=ready_inputs | self.asked)
        # Without its stamp, a forced job does not take back a leftover.
        for step in self.forced:
            if step.outputs[0] in asked:
                locate_stamp(self.results, step.outputs).unlink(missing_ok=True)
        for remark in remark_on_couplings(self.config, (job.wildcards_dict for job in due)):
            print(remark, file=sys.stderr)
        self.asked = asked
        self.forced.clear()
        self.pending = None

    def sum_up(self) -> None:
        """Tidy up after a run that succeeded, and say what it has left behind."""
        final_manifest = manifest.read(self.results)
        if final_manifest is None:
            return
        # The page that compares scenarios may have been overtaken by a run of one scenario's files.
        retract_summaries(self.results, final_manifest.outdated.difference(self.asked))
        remove_empty_folders(
            self.results, (f"{LEFTOVERS}/{name}" for name in final_manifest.earlier)
        )
        for remark in remark_on_folder(self.results, final_manifest, self.moved):
            print(remark, file=sys.stderr)


class Tracker:
    """The one companion of a Snakemake workflow, however many results folders it has."""

    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        self.folders: dict[Path, TrackedFolder] = {}
        self.is_running = False
        """Whether jobs will run. A dry run or a report changes no file."""
        self.has_work = False
        """Whether any of our jobs is due."""
        self.server = ExitStack()
        """It holds the warm server, if one is started, until the run ends."""
        self._prepare_dag = workflow._prepare_dag
        self._execute = workflow.execute
        workflow._prepare_dag = self.prepare_dag
        workflow.execute = self.execute

    def prepare_dag(self, *arguments: Any, **options: Any) -> None:
        """Have each folder judge its jobs just before Snakemake decides which of them run."""
        self._prepare_dag(*arguments, **options)
        dag = self.workflow.dag
        update_needrun = dag.update_needrun

        async def judge_and_update(*arguments: Any, **options: Any) -> None:
            for folder in self.folders.values():
                await folder.judge(dag)
            await update_needrun(*arguments, **options)

        dag.update_needrun = judge_and_update
        dag.dag_processors.append(self)

    def process(self) -> None:
        """Settle the folders. Snakemake calls this once its graph stands, and it holds its lock."""
        if not self.is_running:
            return
        dag = self.workflow.dag
        for folder in self.folders.values():
            folder.settle(dag)
        if not self.has_work and any(map(graph.is_stage, dag.needrun_jobs())):
            self.has_work = True
            # Whoever started this run may have a server already.
            has_server = bool(os.environ.get("QFUSION_WARM"))
            # A server would run the jobs in this Python, and not in their conda environment.
            if not (has_server or self.workflow.non_local_exec or uses_conda(self.workflow)):
                self.server.enter_context(run_job_server())

    def execute(self, *arguments: Any, **options: Any) -> None:
        """Let Snakemake execute the workflow, and then sum up each folder."""
        # Snakemake sets the executor only inside the method that we wrap.
        settings = options["executor_plugin"].common_settings
        self.is_running = not (settings.dryrun_exec or settings.touch_exec)
        lift_default_rate_limit(self.workflow.scheduling_settings)
        with self.server:
            call_or_exit(lambda: self._execute(*arguments, **options))
        for folder in self.folders.values():
            if self.is_running and (self.has_work or folder.moved):
                folder.sum_up()


def lift_default_rate_limit(scheduling: Any) -> None:
    """Keep a limit on the rate of new jobs only if the user chose it.

    Under a limit, each round of the scheduler sets a timer for another.
    The rounds pile up, and their cost grows with the square of the jobs.
    """
    limit = scheduling.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == DEFAULT_RATE:
        scheduling.max_jobs_per_timespan = None


def track_results(
    workflow: Any,
    config: Config,
    targets: Targets,
    products: Mapping[str, Iterable[Any]],
) -> None:
    """Keep the results folder of the Snakefile that is being read from going stale.

    `products` has the files that the config asks of each study. It may be filled later.
    """
    gc.set_threshold(RARE_COLLECTIONS)
    # On a cluster's node Snakemake only runs the job that it was sent for.
    if not workflow.is_main_process:
        return
    if not hasattr(workflow, "qfusion_tracker"):
        workflow.qfusion_tracker = Tracker(workflow)
    # A module may put a prefix before all our paths.
    add_prefix = workflow.modifier.modify_path

    def list_products(studies: Iterable[str]) -> list[str]:
        return [add_prefix(path) for path in flatten_paths(products[study] for study in studies)]

    folder = TrackedFolder(
        results=Path(add_prefix("results/")),
        config=config,
        targets=targets,
        list_products=list_products,
    )
    # Each `use rule` statement reads a module's Snakefile once more.
    workflow.qfusion_tracker.folders.setdefault(folder.results, folder)
