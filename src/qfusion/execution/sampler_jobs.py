"""Sorts the tasks of many runs into the PUBs and jobs that a Sampler gets. Nothing is sent here.

`tasks.py` defines tasks and batches. A *PUB* is Qiskit's unit of work for a Sampler: a circuit with
*rows* of angles, and the shots of each row. Most Samplers take one number of shots for a whole job.
So all tasks with the same shots go into one job, unless that would pass a limit.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qfusion.execution.tasks import MAX_EXECUTIONS, MOST_VALUES, Batch, Sent, Task, group_by


@dataclass(eq=False)
class PubRow:
    """One circuit of a job. If it is shared, several runs read its counts."""

    task: Task
    """The task of the first run that reads it."""
    label: str
    """Names its PUB in the circuit's metadata: by a run, and by the PUB's first task."""
    names: dict[int, str] = field(default_factory=dict)
    """What each run that reads it calls it, by the position of the run's batch."""


class JobPlan(NamedTuple):
    """The rows of one job, which all have the same shots."""

    pubs: Sequence[Sequence[PubRow]]
    """The rows of each PUB."""

    @property
    def rows(self) -> list[PubRow]:
        return [row for pub in self.pubs for row in pub]

    def list_rows_by_run(self) -> dict[int, list[tuple[int, PubRow]]]:
        """Return the rows that each run reads, each after the place of its PUB in the job."""
        rows_by_run = defaultdict(list)
        for place, pub in enumerate(self.pubs):
            for row in pub:
                for position in row.names:
                    rows_by_run[position].append((place, row))
        return dict(rows_by_run)

    def describe_sent(self, job: str, *, is_withdrawn: bool = False) -> dict[int, Sent]:
        """Return what each run must store to find its counts in this job again."""
        return {
            position: Sent(
                job=job,
                circuits=[row.names[position] for _, row in rows],
                pubs=[place for place, _ in rows],
                is_withdrawn=is_withdrawn,
            )
            for position, rows in self.list_rows_by_run().items()
        }


class EarlierJob(NamedTuple):
    """A job that an earlier attempt sent, as far as the present runs wait for its counts."""

    id: str
    plan: JobPlan
    places: Sequence[int]
    """Where each PUB of the plan stands in the job, which may also hold those of other runs."""


def list_rows(batches: Sequence[Batch]) -> list[PubRow]:
    """Return a row for each task, but only one for a circuit that several runs share."""
    rows: dict[Hashable, PubRow] = {}
    for position, batch in enumerate(batches):
        for task in batch.tasks:
            key = (task.shared, task.shared_row) if task.shared else (position, task.name)
            label = task.shared or f"{batch.run_name} {task.pub}"
            row = rows.setdefault(key, PubRow(task, label))
            row.names[position] = task.name
    return list(rows.values())


def find_earlier_jobs(rows: Sequence[PubRow], batches: Sequence[Batch]) -> list[EarlierJob]:
    """List the jobs in which these rows were last sent, unless they were withdrawn."""
    # Each task is known by its batch's position and its name. A later attempt replaces an earlier.
    sent_by_task: dict[tuple[int, str], Sent] = {}
    place_by_task: dict[tuple[int, str], int] = {}
    for position, batch in enumerate(batches):
        for sent in batch.sent:
            tasks = [(position, name) for name in sent.circuits]
            sent_by_task |= dict.fromkeys(tasks, sent)
            place_by_task |= zip(tasks, sent.pubs, strict=False)

    rows_by_job = defaultdict(list)
    place_by_row = {}
    for row in rows:
        # All runs that share a row have stored the same of it, so any one of them can tell.
        task = next((task for task in row.names.items() if task in sent_by_task), None)
        if task and not sent_by_task[task].is_withdrawn:
            rows_by_job[sent_by_task[task].job].append(row)
            if task in place_by_task:
                place_by_row[row] = place_by_task[task]

    jobs = []
    for job_id, job_rows in rows_by_job.items():
        if job_rows[0] in place_by_row:
            pub_by_place = group_by(job_rows, place_by_row.__getitem__)
        else:
            # An earlier release stored no places, since a job held one run's rows in their order.
            pub_by_place = dict(enumerate(_group_into_pubs(job_rows)))
        places = sorted(pub_by_place)
        jobs.append(EarlierJob(job_id, JobPlan([pub_by_place[place] for place in places]), places))
    return jobs


def plan_jobs(rows: Sequence[PubRow], most_circuits: int | None) -> Iterator[JobPlan]:
    """Fill as few jobs with the rows as the limits allow. `most_circuits` is the vendor's."""
    # A job's load is its shots, its angles and its circuits.
    limits = np.array([MAX_EXECUTIONS, MOST_VALUES, most_circuits or np.inf])
    for same_shots in group_by(rows, lambda row: row.task.shots).values():
        job_rows: list[PubRow] = []
        job_load = np.zeros(3)
        for row in same_shots:
            load = np.array([row.task.shots, row.task.instances.angles.shape[1], 1])
            if job_rows and (job_load + load > limits).any():
                yield JobPlan(_group_into_pubs(job_rows))
                job_rows = []
                job_load = np.zeros(3)
            job_rows.append(row)
            job_load += load
        yield JobPlan(_group_into_pubs(job_rows))


def _group_into_pubs(rows: Sequence[PubRow]) -> list[list[PubRow]]:
    pubs = []
    for same_label in group_by(rows, lambda row: row.label).values():
        if same_label[0].task.instances.template.num_parameters:
            pubs.append(same_label)
        else:
            # As in `samplers.list_sampler_pubs`, such a circuit needs a PUB for each row.
            pubs += [[row] for row in same_label]
    return pubs
