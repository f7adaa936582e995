"""Any V2 Sampler, as an executor.

Most Samplers take only one number of shots in a call, so each number of shots is a job of its own.

An *executor* turns batches of tasks into counts, and `tasks.py` defines what it takes and yields.
A *task* is one *twirl* of a circuit: a row of angles for the parameters of a *template*. A *PUB* is
Qiskit's unit of work for a Sampler: a circuit, with rows of parameter values and their shots.
"""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BitArray, StatevectorSampler

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import used_qubits
from qfusion.circuits.compile.layouts import move_circuit
from qfusion.circuits.compile.timing import convert_delays_to_dt
from qfusion.devices import live
from qfusion.devices.clock import Clock
from qfusion.errors import InputError
from qfusion.execution.tasks import Batch, Delivery, Sent, Taken, Task, group_by
from qfusion.store.keys import seed_for

LOG = logging.getLogger("qfusion")
# Circuits that repeat each other's shots are no accident once the chance of that is below 2^-this.
SURPRISE = 40
REPEATED = (
    "The sampler gave the same shots for several circuits, so the interval is too narrow. A "
    "whole-number seed does that: give it none, or a numpy.random.Generator."
)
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


@dataclass(frozen=True)
class SamplerExecutor:
    """Runs circuits on a user's Sampler, and checks that its results are those that were asked."""

    sampler: Any
    """It may also be a simulator of Aer, whose seeds then follow from the run's."""
    clock: Clock | None
    """The device's clock, to which delays are fitted."""
    origin: str
    """How a result describes the source of these counts."""

    @property
    def is_remote(self) -> bool:
        """Whether the Sampler's jobs are on a service, from which they can be fetched again."""
        return hasattr(self._service, "job")

    @property
    def _service(self) -> Any:
        return getattr(backend_of(self.sampler), "service", None)

    def __call__(self, batches: Sequence[Batch]) -> Iterator[Delivery]:
        """Run the batches' jobs.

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
            if not self.is_remote:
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
        for instances, tasks in group_by(plan.tasks, lambda task: task.instances).items():
            template = convert_delays_to_dt(instances.template, self.clock)
            if isinstance(self.sampler, StatevectorSampler):
                # A state vector of all a device's qubits would fit no memory.
                used = sorted(used_qubits(template))
                template = move_circuit(template, used, range(len(used)))
            angles = instances.angles[[task.instance for task in tasks]]
            pubs += list_sampler_pubs(template, angles, shots)
        return self._seed_sampler(plan).run(pubs)

    def _seed_sampler(self, plan: _PlannedJob) -> Any:
        """Return the Sampler for one job. A local simulator gets a seed of that job's own."""
        sampler = self.sampler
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
        """Wait for a job, and yield its counts."""
        # Each PUB gives an array for its classical register. Their rows follow the tasks' order.
        arrays = [array for result in job.result() for array in result.data.values()]
        rows = [array[index] for array in arrays for index in np.ndindex(array.shape)]
        _check_results_match(plan.tasks, rows)
        counts = {name: row.get_counts() for name, row in zip(plan.names, rows, strict=True)}
        warning = REPEATED if _repeat_each_other(rows) else ""
        yield Delivery(plan.position, Taken(counts, self.origin, live.today(), warning))

        # Counts of other shots are paid for and as good as any, so they were stored first. But no
        # more is to be spent unasked.
        asked = plan.tasks[0].shots
        for row in rows:
            if row.num_shots != asked:
                raise InputError(
                    f"the sampler gave {row.num_shots} shots where {asked} were asked for. Turn "
                    "off its own twirling, or any option that sets shots"
                )


def _check_results_match(tasks: Sequence[Task], rows: Sequence[BitArray]) -> None:
    """Refuse results unless each task has one, with the right number of bits."""
    if len(rows) != len(tasks):
        raise InputError(f"the sampler gave {len(rows)} results for {len(tasks)} circuits")
    for task, row in zip(tasks, rows, strict=True):
        bit_count = task.instances.template.num_clbits
        if row.num_bits != bit_count:
            raise InputError(
                f"the sampler gave {row.num_bits} bits for {task.name}, which has {bit_count}"
            )


def _repeat_each_other(rows: Sequence[BitArray]) -> bool:
    """Tell whether some circuits gave the same shots in the same order, more than chance would.

    If a circuit's shots can stand in W orders, another with the same counts has that order with
    the chance 1/W. There are fewer than len(rows)² pairs in which that could happen. So each repeat
    is a surprise of log₂ W − 2·log₂ len(rows) bits.
    """
    seen: Counter[bytes] = Counter()
    surprise = 0.0
    for row in rows:
        shots = row.array.tobytes()
        if seen[shots]:
            counts = np.unique(row.array, axis=0, return_counts=True)[1].tolist()
            log_orders = math.lgamma(sum(counts) + 1) - sum(math.lgamma(n + 1) for n in counts)
            surprise += max(log_orders / math.log(2) - 2 * math.log2(len(rows)), 0)
        seen[shots] += 1
    return surprise > SURPRISE
