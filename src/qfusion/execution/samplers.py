"""Any V2 Sampler, as an executor: something that turns batches of tasks into counts.

A circuit runs as several *twirls*: random versions with the same ideal outcomes, over which the
device's coherent errors average out. They share one *template*, a circuit with parameters.
A *task* is one twirl with its shots. `task.instances` holds the template and a row of angles for
each of its twirls, and `task.instance` is the number of this task's row.
A *batch* is the tasks of one run's round. Its `salt` is a string that tells the run from others.
`tasks.py` defines these classes, and the `Sent`, `Taken` and `Refused` that are stored.

A *PUB* is Qiskit's unit of work for a Sampler: a circuit, with rows of angles and their shots.
`sampler_jobs.py` sorts the tasks of all batches into PUBs, and those into one job if it can.
"""

import logging
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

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
from qfusion.execution import billing
from qfusion.execution.cancelling import Cancellation, read_status, withdraw
from qfusion.execution.sampler_jobs import JobPlan, find_earlier_jobs, list_rows, plan_jobs
from qfusion.execution.sampler_results import LABEL_KEY, PubTasks, list_result_rows, pair_results
from qfusion.execution.tasks import Batch, Refused, Store, Taken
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


@dataclass
class _QueuedJob:
    """A job that the Sampler has taken."""

    plan: JobPlan
    job: Any
    places: Sequence[int] | None = None
    """Where the plan's PUBs stand in a job of an earlier attempt, which may hold others too."""
    is_withdrawn: bool = False
    is_read: bool = False


@dataclass(frozen=True)
class SamplerExecutor:
    """Runs circuits on a user's Sampler, and checks that its results are those that were asked."""

    sampler: Any
    """A V2 Sampler, or else a backend: an `AerSimulator`, which each job wraps in a Sampler."""
    clock: Clock | None
    """The device's clock, to which delays are fitted."""
    origin: str
    """How a result describes the source of these counts."""
    resubmit: Collection[str] = ()
    """The ids of cancelled jobs that the user wants to have sent again."""

    @property
    def is_remote(self) -> bool:
        """Whether the Sampler's backend is on a service, where shots may wait and cost money.

        Only IBM's kind is recognised: a backend whose `service` can look up a `job`.
        """
        return hasattr(self._service, "job")

    @property
    def _can_fetch_jobs(self) -> bool:
        """Whether the service knows the Sampler's jobs by their ids, and so can give them again."""
        # Qiskit's own Sampler calls the backend from a local job, whose id no service knows.
        return self.is_remote and not isinstance(self.sampler, BackendSamplerV2)

    @property
    def _service(self) -> Any:
        return getattr(backend_of(self.sampler), "service", None)

    def find_pause(self, backend: str) -> float:
        """Return the pause between shots that the Sampler's options set, or else its backend's."""
        execution = getattr(getattr(self.sampler, "options", None), "execution", None)
        pause = getattr(execution, "rep_delay", None)
        if isinstance(pause, Real):
            return float(pause)
        return billing.find_usual_pause(backend_of(self.sampler))

    def run(self, batches: Sequence[Batch], store: Store, cancellation: Cancellation) -> None:
        """Queue all jobs of a round, and then store the counts of each as they come.

        If one job fails, the others are still read before its error is raised.
        """
        queue: list[_QueuedJob] = []
        errors: list[Exception] = []

        def withdraw_waiting_jobs() -> None:
            # The last goes first, since it could begin once those before it are cancelled.
            for queued in reversed(queue):
                if not queued.is_read and withdraw(queued.job):
                    queued.is_withdrawn = True

        try:
            with cancellation.reacting(withdraw_waiting_jobs):
                try:
                    self._fill_queue(queue, batches, store, cancellation)
                except Exception as error:
                    errors.append(error)
                if cancellation.is_requested:
                    # The request may have come while a job was being sent.
                    withdraw_waiting_jobs()
                errors += self._read_queue(queue, store)
        except KeyboardInterrupt:
            withdraw_waiting_jobs()
            if not self._can_fetch_jobs:
                LOG.warning("Waiting for the counts that are paid for. Ctrl-C again drops them.")
                self._read_queue(queue, store)
            raise
        finally:
            for queued in queue:
                if queued.is_withdrawn and self._can_fetch_jobs:
                    store(queued.plan.describe_sent(queued.job.job_id(), is_withdrawn=True))
        cancellation.check()
        if errors:
            raise errors[0]

    def _fill_queue(
        self,
        queue: list[_QueuedJob],
        batches: Sequence[Batch],
        store: Store,
        cancellation: Cancellation,
    ) -> None:
        """Add the jobs of an earlier attempt that still count, and send new ones for the rest."""
        rows = list_rows(batches)
        if self._can_fetch_jobs:
            for job_id, plan, places in find_earlier_jobs(rows, batches):
                if job := self._fetch_earlier_job(job_id):
                    queue.append(_QueuedJob(plan, job, places))
        queued_rows = {row for queued in queue for row in queued.plan.rows}
        unsent_rows = [row for row in rows if row not in queued_rows]

        most_circuits = min(filter(None, (batch.most_circuits for batch in batches)), default=None)
        plans = list(plan_jobs(unsent_rows, most_circuits))
        for number, plan in enumerate(plans, 1):
            LOG.info("Sampling job %d of %d.", number, len(plans))
            pubs = self._build_pubs(plan)
            sampler = self._seed_sampler(plan, batches)
            cancellation.check()
            queue.append(_QueuedJob(plan, sampler.run(pubs)))
            if self._can_fetch_jobs:
                store(plan.describe_sent(queue[-1].job.job_id()))

    def _fetch_earlier_job(self, job_id: str) -> Any:
        """Return a job of an earlier attempt, or None if its circuits are to be sent again."""
        job = self._service.job(job_id)
        status = read_status(job)
        if status == "CANCELLED" and job_id not in self.resubmit:
            raise InputError(
                f"job {job_id} was cancelled, so it is not sent again unasked. To pay for it "
                f"again, pass hardware={{'resubmit': [{job_id!r}]}}"
            )
        return None if status in FAILED_STATUSES else job

    def _build_pubs(self, plan: JobPlan) -> list[SamplerPub]:
        """Return a job's PUBs as the Sampler takes them. Each circuit carries its label."""
        pubs: list[SamplerPub] = []
        for rows in plan.pubs:
            first = rows[0].task
            template = convert_delays_to_dt(first.instances.template, self.clock)
            if isinstance(self.sampler, StatevectorSampler):
                # A state vector of all a device's qubits would fit no memory.
                used = sorted(used_qubits(template))
                template = move_circuit(template, used, range(len(used)))
            template = template.copy()
            template.metadata = {LABEL_KEY: rows[0].label}
            angles = first.instances.angles[[row.task.instance for row in rows]]
            pubs += list_sampler_pubs(template, angles, first.shots)
        return pubs

    def _seed_sampler(self, plan: JobPlan, batches: Sequence[Batch]) -> Any:
        """Return the Sampler for one job. Only two kinds get a seed of that job's own.

        A `StatevectorSampler` with a whole-number seed gets one that follows from that number.
        A backend gets one that follows from a run's salt. Any other Sampler is used as it is.
        """
        sampler = self.sampler
        # No two jobs of a call begin with the same task of the same run.
        position, first_name = next(iter(plan.pubs[0][0].names.items()))
        if type(sampler) is StatevectorSampler and isinstance(sampler.seed, int | np.integer):
            # Left alone, it would start anew from that number for every circuit.
            seed = seed_for(int(sampler.seed), "shots", {"run": position, "circuit": first_name})
            return StatevectorSampler(seed=np.random.default_rng(seed))
        is_backend = hasattr(sampler, "target")
        if is_backend:
            keys = {"run": batches[position].salt, "circuit": first_name}
            seed = seed_for(0, "shots", keys) % 2**31
            return BackendSamplerV2(backend=sampler, options={"seed_simulator": seed})
        return sampler

    def _read_queue(self, queue: Sequence[_QueuedJob], store: Store) -> list[Exception]:
        """Wait for each job that is neither read nor withdrawn, and return what went wrong."""
        errors = []
        for queued in queue:
            if not (queued.is_read or queued.is_withdrawn):
                try:
                    self._read_counts(queued, store)
                except Exception as error:
                    errors.append(error)
        return errors

    def _read_counts(self, queued: _QueuedJob, store: Store) -> None:
        """Wait for a job, and store its counts. Those that do not fit are kept, but not used."""
        plan = queued.plan
        results = list(queued.job.result())
        is_whole_job = len(results) == len(plan.pubs)
        if queued.places is not None:
            # Pick the PUBs that this call waits for. If some are missing, `pair_results` says so.
            with suppress(IndexError):
                results = [results[place] for place in queued.places]
        pubs = [PubTasks(rows[0].label, [row.task for row in rows]) for rows in plan.pubs]
        try:
            shots_by_task, warning = pair_results(pubs, results)
        except InputError as error:
            queued.is_read = True
            raise self._refuse(plan, results, error, store) from None

        counts = {task: shots.get_counts() for task, shots in shots_by_task.items()}
        rows_by_run = plan.list_rows_by_run()
        seconds = billing.estimate_job_seconds(list(counts))
        if self._can_fetch_jobs and is_whole_job:
            seconds = billing.fetch_billed_seconds(queued.job) or seconds
        # All rows have the same shots, so a run's share of the job is its share of the rows read.
        rows_read = sum(map(len, rows_by_run.values()))
        events = {}
        for position, rows in rows_by_run.items():
            own_counts = {row.names[position]: counts[row.task] for _, row in rows}
            taken = Taken(own_counts, self.origin, live.today(), warning)
            events[position] = billing.add_bill(taken, seconds, share=len(rows) / rows_read)
        queued.is_read = True
        store(events)

        # Counts of other shots are paid for and as good as any, so they were stored first. But no
        # more is to be spent unasked.
        for task, shots in shots_by_task.items():
            if shots.num_shots != task.shots:
                raise InputError(
                    f"the sampler gave {shots.num_shots} shots where {task.shots} were asked for. "
                    "Turn off its own twirling, or any option that sets shots"
                )

    def _refuse(
        self, plan: JobPlan, results: Sequence[Any], error: InputError, store: Store
    ) -> InputError:
        """Keep results that do not fit in the record of the job's first run, and say what to do."""
        as_given = [[row.get_counts() for row in list_result_rows(result)] for result in results]
        position, rows = next(iter(plan.list_rows_by_run().items()))
        names = [row.names[position] for _, row in rows]
        store({position: Refused(names, as_given, cause=str(error))})
        again = "fetches" if self._can_fetch_jobs else "sends"
        return InputError(
            f"{error}. The record keeps those counts apart. Make the sampler return each "
            f"job's own results in their order; the same call then {again} this job again"
        )
