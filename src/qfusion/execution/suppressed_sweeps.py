"""A swept circuit with error suppression: the same twirls at each value of its parameter."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.suppression.decoupling import decoupled
from qfusion.circuits.suppression.suppressing import suppressed
from qfusion.circuits.suppression.twirling import Instances
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.execution.hardware.pubs import Pub, pubs_of, template_pub
from qfusion.execution.qpy import sweep_of
from qfusion.execution.simulation.harmonics import over_sweep
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.execution.simulation.probabilities import SweptProbabilities, drawn
from qfusion.planning.schedules import TWIRLS, apportion
from qfusion.store.keys import Keys, seed_for


@dataclass(frozen=True)
class Suppression:
    twirl: bool = False
    decouple: bool = False
    seed: int = 0

    def __bool__(self) -> bool:
        return self.twirl or self.decouple

    def at(self, circuit: QuantumCircuit, calibration: Calibration, t: float) -> Instances:
        bound = circuit.assign_parameters([t] * circuit.num_parameters)
        seed = seed_for(self.seed, "twirl", {"circuit": circuit.name})
        return suppressed(bound, calibration, seed, self.twirl, self.decouple)

    def pubs(
        self,
        circuit: QuantumCircuit,
        calibration: Calibration,
        shots: int,
        options: Mapping[str, Any],
    ) -> tuple[list[Pub], list[int]]:
        """What hardware runs, and the flips of the instances that each point has a row for."""
        keys: Keys = {"backend": calibration.backend, "date": calibration.date}
        if not self.twirl:
            sent = decoupled(circuit, calibration) if self.decouple else circuit
            return pubs_of(sent, keys, shots, options), [0]
        points = [self.at(circuit, calibration, t) for t in sweep_of(circuit)]
        template, angles = points[0].template, np.vstack([point.angles for point in points])
        template.name = circuit.name
        return [template_pub(template, angles, keys, shots // TWIRLS, options)], points[0].masks

    def simulate(
        self,
        circuit: QuantumCircuit,
        device: tuple[Calibration, Layers],
        values: Floats,
        *,
        shots: int,
        seed: int,
        exact_qubits: int,
    ) -> SweptProbabilities:
        """Each instance takes its share of the shots. Flips are undone in the result."""

        @lru_cache(maxsize=1)
        def simulated(t: float) -> SimulatedInstances:
            return SimulatedInstances(self.at(circuit, device[0], t), *device, exact_qubits)

        def exact(at: Floats) -> Floats:
            runs = map(simulated, at)
            return np.array([run.unflipped(np.asarray(run.probabilities)).ravel() for run in runs])

        rng, first = np.random.default_rng(seed), simulated(values[0])
        shares = np.array(apportion(shots, [1] * len(first.instances)))
        if first.probabilities is None:
            counts = [run.unflipped(run.counts(shares, rng)) for run in map(simulated, values)]
            return SweptProbabilities(np.sum(counts, axis=1), None)
        rows = over_sweep(circuit, values, exact).clip(0, 1).reshape(len(values), len(shares), -1)
        return SweptProbabilities(
            np.array([drawn(row, shares, rng).sum(axis=0) for row in rows]), shares @ rows / shots
        )
