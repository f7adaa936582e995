"""Our own simulation, as an executor: it turns batches of tasks into counts.

A *task* asks for shots of one *twirl*, or *instance*: a row of angles for a *template* circuit.
`execution/tasks.py` defines what an executor takes and yields. `layers` are the kinds of noise.
"""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from qfusion.circuits.compile.mixed_links import TWO_QUBIT_GATES
from qfusion.circuits.problem.measuring import label_outcomes
from qfusion.circuits.suppression.twirling import Instances
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers, is_perfect
from qfusion.execution.simulation.costs import Size, predict_round_seconds
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.execution.tasks import Batch, Delivery, Taken, Task, group_by
from qfusion.store.keys import UNDATED, seed_for

LOG = logging.getLogger("qfusion")


class Simulator:
    """Draws the shots of circuits from a device's noise model.

    It keeps each template's simulation, so running a template again only draws new shots.
    """

    is_remote = False

    def __init__(self, calibration: Calibration, layers: Layers) -> None:
        self.calibration = calibration
        self.layers = layers
        self._simulations: dict[Instances, SimulatedInstances] = {}

    def simulate(self, instances: Instances) -> SimulatedInstances:
        """Return the simulation of a template's twirls, and make it first if it is new."""
        if instances not in self._simulations:
            simulation = SimulatedInstances(instances, self.calibration, self.layers)
            self._simulations[instances] = simulation
        return self._simulations[instances]

    def __call__(self, batches: Sequence[Batch]) -> Iterator[Delivery]:
        for position, batch in enumerate(batches):
            yield Delivery(position, self._run_batch(batch))

    def _run_batch(self, batch: Batch) -> Taken:
        """Draw a batch's shots. Its seed is its own, so other batches do not change them."""
        rng = np.random.default_rng(seed_for(batch.number, "shots", {"run": batch.salt}))
        is_noiseless = is_perfect(self.calibration, self.layers)
        tasks_by_template = group_by(batch.tasks, lambda task: task.instances)
        new_sizes = (
            _measure_size(instances, tasks)
            for instances, tasks in tasks_by_template.items()
            if instances not in self._simulations
        )
        if not is_noiseless and (sizes := list(new_sizes)):
            LOG.info("Simulating should take about %.0f s.", predict_round_seconds(sizes))

        counts: dict[str, dict[str, int]] = {}
        for number, (instances, tasks) in enumerate(tasks_by_template.items(), 1):
            LOG.info("Simulating circuit %d of %d.", number, len(tasks_by_template))
            counts |= self._draw_counts(instances, tasks, rng)

        device = self.calibration
        kind = "noiseless simulation" if is_noiseless else "noise model"
        date = "" if device.date == UNDATED else f"calibration of {device.date}"
        return Taken(counts, origin=f"{device.backend}, {kind}", date=date)

    def _draw_counts(
        self, instances: Instances, tasks: Sequence[Task], rng: np.random.Generator
    ) -> dict[str, dict[str, int]]:
        """Return the counts of some twirls of one template, by the names of their tasks."""
        twirls = np.array([task.instance for task in tasks])
        shots = np.array([task.shots for task in tasks])
        # It has a row for each task, and a column for each possible outcome.
        table = self.simulate(instances).take_shots(shots, rng, twirls)
        seen = np.flatnonzero(table.any(axis=0))
        labels = label_outcomes(seen, instances.template)
        return {
            task.name: {label: count for label, count in zip(labels, row, strict=True) if count}
            for task, row in zip(tasks, table[:, seen].tolist(), strict=True)
        }


def _measure_size(instances: Instances, tasks: Sequence[Task]) -> Size:
    """Return what the time to simulate these twirls of one template depends on."""
    template = instances.template
    gate_names = set(TWO_QUBIT_GATES) & template.count_ops().keys()
    pairs = [gate.qubits for name in gate_names for gate in template.get_instructions(name)]
    width = len({qubit for pair in pairs for qubit in pair}) or template.num_clbits
    return Size(width, len(pairs), len(instances), sum(task.shots for task in tasks))
