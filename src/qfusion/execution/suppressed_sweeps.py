"""Runs a study's swept circuit with error suppression, on hardware or in simulation.

A *sweep* is a circuit with at most one parameter t, and the values at which it runs. Each value is
a *point*. Twirling turns a point into TWIRLS *instances*, which share its shots. An instance reads
some bits inverted: its *flips*. Every point gets the same twirls, so an instance's probabilities
depend on t as the circuit's do, and a few simulations still give the whole sweep.

Instances are equivalent random versions of a circuit, made by setting the angles of one *template*.
*Decoupling* puts X pulses into long waits. See "Error suppression" in docs/estimate.md.
A *PUB* is what hardware runs: a circuit, with rows of parameter values and the shots of each row.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.suppression.decoupling import add_decoupling
from qfusion.circuits.suppression.suppressing import suppress_errors
from qfusion.circuits.suppression.twirling import Instances
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.execution.hardware.pubs import Pub, build_sweep_pubs, build_template_pub
from qfusion.execution.qpy import get_sweep
from qfusion.execution.simulation.harmonics import simulate_sweep
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.execution.simulation.probabilities import SweptProbabilities, draw_counts
from qfusion.planning.schedules import TWIRLS, apportion
from qfusion.store.keys import Keys, seed_for


class HardwareSweep(NamedTuple):
    """What hardware runs for a sweep. The rows of its counts go by point, and then by instance."""

    pubs: list[Pub]
    masks: list[int]
    """The flips of each instance, as a number with a 1 for each bit that it reads inverted."""


@dataclass(frozen=True)
class Suppression:
    """Which kinds of error suppression a study applies."""

    twirl: bool = False
    decouple: bool = False
    seed: int = 0
    """The twirls follow from this and from the circuit's name."""

    @property
    def is_on(self) -> bool:
        return self.twirl or self.decouple

    def build_instances(
        self, circuit: QuantumCircuit, calibration: Calibration, t: float
    ) -> Instances:
        """Return the instances of one point. Without twirling there is just one."""
        bound = circuit.assign_parameters([t] * circuit.num_parameters)
        seed = seed_for(self.seed, "twirl", {"circuit": circuit.name})
        return suppress_errors(bound, calibration, seed, self.twirl, self.decouple)

    def prepare_for_hardware(
        self,
        circuit: QuantumCircuit,
        calibration: Calibration,
        shots: int,
        options: Mapping[str, Any],
    ) -> HardwareSweep:
        """Return the PUBs that take `shots` at each point, with these options of IBM's Sampler.

        With twirling, `shots` must be a multiple of TWIRLS. Any remainder would be dropped.
        """
        keys: Keys = {"backend": calibration.backend, "date": calibration.date}
        if not self.twirl:
            if self.decouple:
                circuit = add_decoupling(circuit, calibration)
            return HardwareSweep(build_sweep_pubs(circuit, keys, shots, options), masks=[0])
        points = [self.build_instances(circuit, calibration, t) for t in get_sweep(circuit)]
        # The points differ only in their angles, so the first one's template and flips serve all.
        template = points[0].template
        template.name = circuit.name
        angles = np.vstack([point.angles for point in points])
        pub = build_template_pub(template, angles, keys, shots // TWIRLS, options)
        return HardwareSweep([pub], masks=points[0].masks)

    def simulate(
        self,
        circuit: QuantumCircuit,
        calibration: Calibration,
        layers: Layers,
        *,
        shots: int,
        seed: int,
        exact_qubits: int,
    ) -> SweptProbabilities:
        """Simulate the sweep, and pool the instances of each point, with their flips undone."""

        # The first point is simulated to learn whether the exact method serves, and is used again.
        @lru_cache(maxsize=1)
        def simulate_point(t: float) -> SimulatedInstances:
            instances = self.build_instances(circuit, calibration, t)
            return SimulatedInstances(instances, calibration, layers, exact_qubits)

        def compute_flat_probabilities(values: Floats) -> Floats:
            """Return a row for each value, with all instances' probabilities side by side."""
            rows = []
            for point in map(simulate_point, values):
                rows.append(point.undo_flips(np.asarray(point.probabilities)).ravel())
            return np.array(rows)

        values = get_sweep(circuit)
        rng = np.random.default_rng(seed)
        first_point = simulate_point(values[0])
        instance_count = len(first_point.instances)
        instance_shots = np.array(apportion(shots, [1] * instance_count))

        if first_point.probabilities is None:
            counts = [
                point.undo_flips(point.take_shots(instance_shots, rng)).sum(axis=0)
                for point in map(simulate_point, values)
            ]
            return SweptProbabilities(counts=np.array(counts), probabilities=None)

        flat = simulate_sweep(circuit, values, compute_flat_probabilities).clip(0, 1)
        exact = flat.reshape(len(values), instance_count, -1)  # (point, instance, outcome)
        counts = [draw_counts(rows, instance_shots, rng).sum(axis=0) for rows in exact]
        return SweptProbabilities(
            counts=np.array(counts), probabilities=instance_shots @ exact / shots
        )
