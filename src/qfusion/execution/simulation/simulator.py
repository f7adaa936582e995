"""Our own simulation, as an executor: it turns batches of tasks into counts.

A *task* asks for shots of one *twirl*, or *instance*: a row of angles for a *template* circuit.
`execution/tasks.py` defines what an executor takes and yields. `layers` are the kinds of noise.
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import used_qubits
from qfusion.circuits.compile.mixed_links import TWO_QUBIT_GATES
from qfusion.circuits.problem.measuring import label_outcomes
from qfusion.circuits.suppression.twirling import Instances
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers, is_perfect
from qfusion.execution.billing import add_bill, estimate_job_seconds
from qfusion.execution.cancelling import Cancellation
from qfusion.execution.sampler_jobs import list_rows
from qfusion.execution.simulation.costs import (
    WIDEST_EXACT,
    Size,
    is_exact_preferred,
    predict_round_seconds,
)
from qfusion.execution.simulation.dephasing import depends_on_angles
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.execution.simulation.probabilities import draw_counts
from qfusion.execution.tasks import Batch, Store, Taken, Task, group_by
from qfusion.store.keys import UNDATED, seed_for
from qfusion.store.ledger import USUAL_REP_DELAY

LOG = logging.getLogger("qfusion")


class _Extent(NamedTuple):
    """How large a template is."""

    width: int
    """The qubits that it uses."""
    two_qubit_gates: int


class _Demand(NamedTuple):
    """The twirls of one circuit that a batch needs to have simulated."""

    instances: Instances
    twirls: list[int]
    shots: int
    extent: _Extent

    @property
    def is_exact(self) -> bool:
        """Whether its shots are drawn from exact probabilities, even if the circuit is noisy.

        That depends on this batch alone, so the batches beside it do not change its counts.
        """
        width = self.extent.width
        return width <= WIDEST_EXACT and is_exact_preferred(width, len(self.instances), self.shots)


class Simulator:
    """Draws the shots of circuits from a device's noise model.

    Twirls that share a template are simulated together, whichever batches they are in. Their exact
    probabilities are kept for as long as something else holds their `Instances`, as a run does. So
    running a batch again only draws new shots.
    """

    is_remote = False

    def __init__(self, calibration: Calibration, layers: Layers) -> None:
        self.calibration = calibration
        self.layers = layers
        # The probabilities of the outcomes of each twirl that has been run, by its number.
        self._probabilities: WeakKeyDictionary[Instances, dict[int, Floats]] = WeakKeyDictionary()

    def simulate(self, instances: Instances) -> SimulatedInstances:
        """Return a new simulation of all these twirls on the device."""
        return SimulatedInstances(instances, self.calibration, self.layers)

    def find_pause(self, backend: str) -> float:
        return USUAL_REP_DELAY

    def run(self, batches: Sequence[Batch], store: Store, cancellation: Cancellation) -> None:
        """Draw the shots of all batches, and charge them the time of one job at IBM."""
        self._simulate_together(batches, cancellation)
        seconds = estimate_job_seconds([row.task for row in list_rows(batches)])
        shots_by_batch = [sum(task.shots for task in batch.tasks) for batch in batches]
        all_shots = sum(shots_by_batch)
        for position, batch in enumerate(batches):
            cancellation.check()
            share = shots_by_batch[position] / all_shots
            store({position: add_bill(self._run_batch(batch), seconds, share)})

    # Exact probabilities, for all batches at once.

    def _simulate_together(self, batches: Sequence[Batch], cancellation: Cancellation) -> None:
        """Compute the probabilities that the batches lack, where the exact method is chosen."""
        demands_by_batch = self._list_demands(batches)
        if not is_perfect(self.calibration, self.layers):
            _announce_time(demands_by_batch)
        exact_demands = [
            demand for demands in demands_by_batch for demand in demands if demand.is_exact
        ]
        groups = group_by(exact_demands, self._identify_program)
        for number, demands in enumerate(groups.values(), 1):
            LOG.info("Simulating circuit %d of %d.", number, len(groups))
            cancellation.check()
            self._simulate_template(demands)

    def _identify_program(self, demand: _Demand) -> int:
        """Return a number that is the same for all demands that can be simulated as one program."""
        instances = demand.instances
        return id(instances) if self._must_stay_whole(instances) else id(instances.template)

    def _must_stay_whole(self, instances: Instances) -> bool:
        """Tell whether the twirls' noise would change if some were left out or others added."""
        return depends_on_angles(instances.template, self.layers.slow_dephasing)

    def _list_demands(self, batches: Sequence[Batch]) -> list[list[_Demand]]:
        """Return, for each batch, the twirls that it runs and whose probabilities are not kept."""
        # A circuit cannot be the key of a dict, but its identity can.
        extents: dict[int, _Extent] = {}
        demands_by_batch = []
        for batch in batches:
            demands = []
            for instances, tasks in group_by(batch.tasks, lambda task: task.instances).items():
                known = self._probabilities.get(instances, {})
                twirls = sorted({task.instance for task in tasks} - known.keys())
                if not twirls:
                    continue
                if self._must_stay_whole(instances):
                    twirls = list(range(len(instances)))
                template = instances.template
                if id(template) not in extents:
                    extents[id(template)] = _measure_extent(template)
                shots = sum(task.shots for task in tasks)
                demands.append(_Demand(instances, twirls, shots, extents[id(template)]))
            demands_by_batch.append(demands)
        return demands_by_batch

    def _simulate_template(self, demands: Sequence[_Demand]) -> None:
        """Simulate twirls of one template as the rows of one program, and keep the results."""
        stacked = Instances(
            template=demands[0].instances.template,
            angles=np.vstack([demand.instances.angles[demand.twirls] for demand in demands]),
            flips=np.vstack([demand.instances.flips[demand.twirls] for demand in demands]),
        )
        probabilities = self.simulate(stacked).probabilities
        assert probabilities is not None
        rows = iter(probabilities)
        for demand in demands:
            known = self._probabilities.setdefault(demand.instances, {})
            for twirl in demand.twirls:
                known[twirl] = next(rows)

    # Shots, for each batch by itself.

    def _run_batch(self, batch: Batch) -> Taken:
        """Draw a batch's shots from its own seed. Shared circuits give all runs the same shots."""
        own_rng = np.random.default_rng(seed_for(batch.number, "shots", {"run": batch.salt}))
        counts: dict[str, dict[str, int]] = {}
        groups = group_by(batch.tasks, lambda task: (task.instances, task.shared))
        for (instances, shared), tasks in groups.items():
            rng = (
                np.random.default_rng(seed_for(0, "shots", {"run": shared})) if shared else own_rng
            )
            counts |= self._draw_counts(instances, tasks, rng)

        device = self.calibration
        kind = "noiseless simulation" if is_perfect(device, self.layers) else "noise model"
        date = "" if device.date == UNDATED else f"calibration of {device.date}"
        return Taken(counts, origin=f"{device.backend}, {kind}", date=date)

    def _draw_counts(
        self, instances: Instances, tasks: Sequence[Task], rng: np.random.Generator
    ) -> dict[str, dict[str, int]]:
        """Return the counts of some twirls of one template, by the names of their tasks."""
        twirls = [task.instance for task in tasks]
        shots = np.array([task.shots for task in tasks])
        known = self._probabilities.get(instances, {})
        # The table has a row for each task, and a column for each possible outcome.
        if all(twirl in known for twirl in twirls):
            table = draw_counts(np.array([known[twirl] for twirl in twirls]), shots, rng)
        else:
            LOG.info("Simulating the shots of the circuit %s.", instances.template.name)
            table = self.simulate(instances).take_shots(shots, rng, np.array(twirls))
        seen = np.flatnonzero(table.any(axis=0))
        labels = label_outcomes(seen, instances.template)
        return {
            task.name: {label: count for label, count in zip(labels, row, strict=True) if count}
            for task, row in zip(tasks, table[:, seen].tolist(), strict=True)
        }


def _measure_extent(template: QuantumCircuit) -> _Extent:
    counts = template.count_ops()
    two_qubit_gates = sum(counts.get(name, 0) for name in TWO_QUBIT_GATES)
    return _Extent(len(used_qubits(template)), two_qubit_gates)


def _announce_time(demands_by_batch: Sequence[Sequence[_Demand]]) -> None:
    """Log how long the simulation should take. Raise InputError if any batch is beyond reach."""
    seconds = []
    for demands in demands_by_batch:
        sizes = [Size(*demand.extent, len(demand.instances), demand.shots) for demand in demands]
        if sizes:
            seconds.append(predict_round_seconds(sizes))
    if seconds:
        LOG.info("Simulating should take about %.0f s.", sum(seconds))
