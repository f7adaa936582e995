"""Any V2 Sampler, as an executor: something that turns batches of tasks into counts.

A circuit runs as several *twirls*: random versions with the same ideal outcomes, over which the
device's coherent errors average out. They share one *template*, a circuit with parameters.
A *task* is one twirl with its shots. `task.instances` holds the template and a row of angles for
each of its twirls, and `task.instance` is the number of this task's row.
A *batch* is the tasks of one run's round. Its `salt` is a string that tells the run from others.
`tasks.py` defines these classes, and the `Sent`, `Taken` and `Refused` that are yielded.

A *PUB* is Qiskit's unit of work for a Sampler: a circuit, with rows of angles and their shots.
Most Samplers take only one number of shots in a call, so each number of shots is a job of its own.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import used_qubits
from qfusion.circuits.compile.layouts import move_circuit
from qfusion.circuits.compile.timing import convert_delays_to_dt
from qfusion.devices import live
from qfusion.devices.clock import Clock
from qfusion.errors import InputError
from qfusion.execution.sampler_results import LABEL_KEY, PubTasks, list_rows, pair_results
from qfusion.execution.tasks import Batch, Delivery, Refused, Sent, Taken, Task, group_by
from qfusion.store.keys import seed_for

LOG = logging.getLogger("qfusion")
# The statuses of a job at IBM that has ended without counts.
FAILED_STATUSES = ("ERROR", "CANCELLED")

SamplerPub = tuple[QuantumCircuit, Floats | None, int]
"""A circuit, its rows of parameter values, and the shots of each row."""


def list_sampler_pubs(circuit: QuantumCircuit, rows: Floats, shots: int) -> list[SamplerPub]:
    """Return the PUBs that make any Sampler run a circuit once for each row of values."""
    if circuit.num_parameters:
        return [(circuit, rows, shots)]
    # IBM's client runs a circuit without parameters once, whatever its PUB's shape.
    return [(circuit, None, shots)] * len(rows)


def backend_of(sampler: Any) -> Any:
    """Return a Sampler's backend, or None if it has none.

    IBM's Sampler has a method for it, Qiskit's a property, and Aer's only a private attribute.
    """
    backend = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    if callable(backend):
        backend = backend()
    return backend if hasattr(backend, "target") else None


class _PlannedJob(NamedTuple):
    """The tasks of one batch that have the same number of shots."""

    position: int
    """Which of the batches they belong to."""
    batch: Batch
    tasks: Sequence[Task]

    @property
    def names(self) -> list[str]:
        return [task.name for task in self.tasks]

    def group_tasks(self) -> list[PubTasks]:
        """Return the twirls of each template, with the label that its circuit is sent with."""
        by_template = group_by(self.tasks, lambda task: task.instances)
        return [
            PubTasks(f"{self.batch.run_name} {tasks[0].name}", tasks)
            for tasks in by_template.values()
        ]

    def list_pub_tasks(self) -> list[PubTasks]:
        """Return what each PUB stands for. As in `list_sampler_pubs`, some have a single task."""
        pubs = []
        for label, tasks in self.group_tasks():
            if tasks[0].instances.template.num_parameters:
                pubs.append(PubTasks(label, tasks))
            else:
                pubs += [PubTasks(label, [task]) for task in tasks]
        return pubs


@dataclass(frozen=True)
class SamplerExecutor:
    """Runs circuits on a user's Sampler, and checks that its results are those that were asked."""

    sampler: Any
    """A V2 Sampler, or else a backend: an `AerSimulator`, which each job wraps in a Sampler."""
    clock: Clock | None
    """The device's clock, to which delays are fitted."""
    origin: str
    """How a result describes the source of these counts."""

    @property
    def is_remote(self) -> bool:
        """Whether the Sampler's backend is on a service, where shots may wait and cost money."""
        return hasattr(self._service, "job")

    @property
    def _can_fetch_jobs(self) -> bool:
        """Whether the service knows the Sampler's jobs by their ids, and so can give them again."""
        # Qiskit's own Sampler calls the backend from a local job, whose id no service knows.
        return self.is_remote and not isinstance(self.sampler, BackendSamplerV2)

    @property
    def _service(self) -> Any:
        return getattr(backend_of(self.sampler), "service", None)

    def __call__(self, batches: Sequence[Batch]) -> Iterator[Delivery]:
        """Run the batches' jobs, and yield each job's id or counts as soon as they are known.

        The caller stores each delivery before it resumes this generator. So whatever was yielded
        survives a later error or kill, and a stored id comes back in `batch.sent`.

        Jobs wait in the queue together only if they can be fetched again. Any other job is stored
        before the next is sent, so that a failure loses no more than the one in hand.
        """
        plans = [
            _PlannedJob(position, batch, tasks)
            for position, batch in enumerate(batches)
            for tasks in group_by(batch.tasks, lambda task: task.shots).values()
        ]
        queued = []
        for number, plan in enumerate(plans, 1):
            LOG.info("Sampling job %d of %d.", number, len(plans))
            if not self._can_fetch_jobs:
                yield from self._read_counts(plan, self._submit(plan))
                continue
            job = self._find_earlier_job(plan)
            if job is None:
                job = self._submit(plan)
                yield Delivery(plan.position, Sent(job.job_id(), plan.names))
            queued.append((plan, job))
        for plan, job in queued:
            yield from self._read_counts(plan, job)

    def _find_earlier_job(self, plan: _PlannedJob) -> Any:
        """Return the job that an earlier attempt sent for these tasks, unless it has failed."""
        job_ids = [sent.job for sent in plan.batch.sent if list(sent.circuits) == plan.names]
        if not job_ids:
            return None
        job = self._service.job(job_ids[-1])
        return None if str(job.status()) in FAILED_STATUSES else job

    def _submit(self, plan: _PlannedJob) -> Any:
        """Send one job, in which the twirls of a template are the rows of one PUB."""
        shots = plan.tasks[0].shots
        pubs: list[SamplerPub] = []
        for label, tasks in plan.group_tasks():
            twirls = tasks[0].instances
            template = convert_delays_to_dt(twirls.template, self.clock)
            if isinstance(self.sampler, StatevectorSampler):
                # A state vector of all a device's qubits would fit no memory.
                used = sorted(used_qubits(template))
                template = move_circuit(template, used, range(len(used)))
            template = template.copy()
            template.metadata = {LABEL_KEY: label}
            angles = twirls.angles[[task.instance for task in tasks]]  # (task, parameter)
            pubs += list_sampler_pubs(template, angles, shots)
        return self._seed_sampler(plan).run(pubs)

    def _seed_sampler(self, plan: _PlannedJob) -> Any:
        """Return the Sampler for one job. Only two kinds get a seed of that job's own.

        A `StatevectorSampler` with a whole-number seed gets one that follows from that number.
        A backend gets one that follows from the run's salt. Any other Sampler is used as it is.
        """
        sampler = self.sampler
        # No two jobs of a run begin with the same task.
        first_name = plan.tasks[0].name
        if type(sampler) is StatevectorSampler and isinstance(sampler.seed, int | np.integer):
            # Left alone, it would start anew from that number for every circuit.
            seed = seed_for(int(sampler.seed), "shots", {"circuit": first_name})
            return StatevectorSampler(seed=np.random.default_rng(seed))
        is_backend = hasattr(sampler, "target")
        if is_backend:
            seed = seed_for(0, "shots", {"run": plan.batch.salt, "circuit": first_name}) % 2**31
            return BackendSamplerV2(backend=sampler, options={"seed_simulator": seed})
        return sampler

    def _read_counts(self, plan: _PlannedJob, job: Any) -> Iterator[Delivery]:
        """Wait for a job, and yield its counts. Those that do not fit are kept, but not used."""
        results = list(job.result())
        try:
            rows, warning = pair_results(plan.list_pub_tasks(), results)
        except InputError as error:
            as_given = [[row.get_counts() for row in list_rows(result)] for result in results]
            yield Delivery(plan.position, Refused(plan.names, as_given, cause=str(error)))
            again = "fetches" if self._can_fetch_jobs else "sends"
            raise InputError(
                f"{error}. The record keeps those counts apart. Make the sampler return each "
                f"job's own results in their order; the same call then {again} this job again"
            ) from None
        counts = {name: row.get_counts() for name, row in rows.items()}
        yield Delivery(plan.position, Taken(counts, self.origin, live.today(), warning))

        # Counts of other shots are paid for and as good as any, so they were stored first. But no
        # more is to be spent unasked.
        asked = plan.tasks[0].shots
        for row in rows.values():
            if row.num_shots != asked:
                raise InputError(
                    f"the sampler gave {row.num_shots} shots where {asked} were asked for. Turn "
                    "off its own twirling, or any option that sets shots"
                )
