"""Simulates all instances of a twirled circuit, by whichever method should be quickest.

An *instance* is one random twirl. It reads some bits inverted, which are its *flips*. The methods
are exact Pauli vectors (`blocks.py`), sampled state vectors (`trajectories.py`), and Aer's state
vectors for wide circuits that stay pure. "Simulation" in docs/architecture.md compares them.
"""

from functools import cached_property

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.suppression.twirling import Instances
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.execution.simulation import aer, costs
from qfusion.execution.simulation.blocks import simulate_exactly
from qfusion.execution.simulation.probabilities import draw_counts
from qfusion.execution.simulation.program import build_program
from qfusion.execution.simulation.trajectories import sample_outcomes
from qfusion.planning.schedules import TWIRLS


class SimulatedInstances:
    """A twirled circuit on a noisy device.

    Outcomes are as the device reads them: an instance's flips are still in them. A noisy circuit
    on more than `exact_qubits` qubits is never simulated exactly.

        state   width                  shots are drawn from
        pure    up to WIDEST_PURE      exact Pauli vectors
        pure    wider                  Aer's exact state vectors
        noisy   up to `exact_qubits`   exact Pauli vectors or trajectories, as `costs.py` prefers
        noisy   wider                  trajectories

    Once `probabilities` has been computed, all later shots are drawn from it. So reading it first
    can change which counts a seed gives, though not their distribution.
    """

    def __init__(
        self,
        instances: Instances,
        calibration: Calibration,
        layers: Layers,
        exact_qubits: int = costs.WIDEST_EXACT,
    ) -> None:
        self.instances = instances
        self.exact_qubits = exact_qubits
        self.program = build_program(instances.template, calibration, layers, instances.angles)
        costs.check_width(self.program.width)

    @cached_property
    def probabilities(self) -> Floats | None:
        """The exact probabilities as (instance, outcome), or None if the circuit is too wide."""
        program = self.program
        instance_count = len(self.instances)
        if program.is_pure and program.width > costs.WIDEST_PURE:
            return np.vstack([self.simulate_in_aer(number) for number in range(instance_count)])
        if not program.is_pure and program.width > self.exact_qubits:
            return None
        return simulate_exactly(program, instance_count)

    def take_shots(
        self, shots: Integers, rng: np.random.Generator, chosen: Integers | None = None
    ) -> Integers:
        """Return counts as (row, outcome), where row i has `shots[i]` of the instance `chosen[i]`.

        An instance may stand in several rows. By default, row i is instance i.
        """
        if chosen is None:
            chosen = np.arange(len(shots))
        if self._prefers_exact(int(shots.sum())) and self.probabilities is not None:
            return draw_counts(self.probabilities[chosen], shots, rng)
        return self._sample_trajectories(shots, chosen, rng)

    def _prefers_exact(self, total_shots: int) -> bool:
        is_computed = "probabilities" in vars(self)  # That is where `cached_property` keeps them.
        if is_computed or self.program.is_pure:
            return True
        return costs.is_exact_preferred(self.program.width, len(self.instances), total_shots)

    def _sample_trajectories(
        self, shots: Integers, chosen: Integers, rng: np.random.Generator
    ) -> Integers:
        """Sample all shots of an instance together, and deal them out to its rows."""
        instance_count = len(self.instances)
        totals = np.bincount(chosen, weights=shots, minlength=instance_count).astype(np.int64)
        counts = np.zeros((len(shots), 2 ** len(self.program.measured)), dtype=np.int64)
        for numbers, part in self.program.split_instances(instance_count, TWIRLS):
            if not totals[numbers].any():
                continue
            all_outcomes = sample_outcomes(part, totals[numbers], rng)
            for instance, outcomes in zip(numbers, all_outcomes, strict=True):
                rows = np.flatnonzero(chosen == instance)
                row_of_shot = np.repeat(rows, shots[rows])
                np.add.at(counts, (row_of_shot, outcomes), 1)
        return counts

    def undo_flips(self, by_outcome: np.ndarray) -> np.ndarray:
        """Undo each instance's flips, in counts or probabilities shaped (instance, outcome)."""
        measured_bits = list(readout_map(self.instances.template))
        flips = self.instances.flips[:, measured_bits]
        masks = flips @ 2 ** np.arange(len(measured_bits))
        read_as = np.arange(by_outcome.shape[1]) ^ masks[:, None]
        return np.take_along_axis(by_outcome, read_as, axis=1)

    def simulate_in_aer(self, instance: int) -> Floats:
        """Return the exact probabilities of one instance's outcomes."""
        program = self.program.select_instances(instance)
        return np.asarray(aer.simulate_probabilities(program, np.zeros(1))[0])
