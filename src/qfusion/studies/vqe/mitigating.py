"""Apply signalling and zero-noise extrapolation, with exact expectations or from counts.

The conserving ansatz runs at several *scales* of noise: with waits after each gate, stretched, or
folded. An *extrapolation* fits a polynomial to the energies at some of those scales, and follows it
back. Each is applied *bare*, and with *signalling*, which discards shots of the wrong parity.
docs/vqe.md has a table of the extrapolations.

`hamiltonian` is the table `vqe/hamiltonian`, with a row for each bond distance. Energies are in
hartree, and times in seconds.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.problem.measuring import build_readout_circuit
from qfusion.devices.layers import Layers
from qfusion.execution.simulation.density import build_evaluator
from qfusion.execution.simulation.program import build_program
from qfusion.mitigation import extrapolation
from qfusion.mitigation.readout import Counts, as_vector
from qfusion.studies.vqe.circuits import ANGLES, AnsatzBuilder, NoiseScale, list_bases
from qfusion.studies.vqe.energy import (
    EnergyModel,
    average_scores,
    score_outcomes,
    tabulate_energies,
)
from qfusion.studies.vqe.extrapolated_energy import extrapolate_energy

CHEMICAL_ACCURACY = 1.6e-3
# `_list_fits` takes exactly two stretches and two folds, which `NoiseScale` defines.
STRETCHES = (3.0, 5.0)
FOLDS = (3, 5)
# The basis states that are prepared and read, to calibrate the readout.
READOUT_STATES = ("00", "01", "10", "11")
# A 95% interval reaches this many standard errors each way.
Z_95 = 1.96


class _PolynomialFit(NamedTuple):
    """One way to extrapolate: a polynomial of the energy against a measure of the noise."""

    noise: Floats
    """That measure at every scale: the circuit's length, or its fold."""
    scales: list[int]
    """The indices of the scales that are fitted."""
    degree: int
    target: float = 0.0
    """The noise at which the polynomial is read."""


@dataclass(frozen=True)
class Mitigation:
    """Signalling and extrapolation on one device.

    The best angles are found once, on the unscaled circuit, and are kept at every scale.
    """

    builder: AnsatzBuilder
    wait_ns: float
    """The step between the waits, in nanoseconds."""
    waits: int
    """How many waits there are, from 0 on."""
    as_sent: Callable[[float], float] = float
    """It turns the seconds of a wait into those that the device really waited, or into NaN."""

    @property
    def scales(self) -> list[NoiseScale]:
        """The waits, the stretches and the folds. The first is the unscaled circuit.

        Stored counts name a scale by its index here, so the order must stay.
        """
        waits = [NoiseScale(wait=step * self.wait_ns * 1e-9) for step in range(self.waits)]
        stretches = [NoiseScale(stretch=factor) for factor in STRETCHES]
        folds = [NoiseScale(fold=factor) for factor in FOLDS]
        return [*waits, *stretches, *folds]

    def compute_weights(self, signalling: bool) -> dict[str, Floats]:
        """Return, for each extrapolation that is possible here, the weight of each scale.

        The extrapolated energy is Σ weight·energy over the scales.
        """
        scale_count = len(self.scales)
        weights_by_name = {"none": np.eye(scale_count)[0]}
        for name, fit in self._list_fits(signalling).items():
            noise = fit.noise[fit.scales]
            # Waits of unknown length cannot be used, nor can gates that take no time be stretched.
            if np.isfinite(noise).all() and len(set(noise)) > fit.degree:
                weights = np.zeros(scale_count)
                weights[fit.scales] = extrapolation.find_extrapolation_weights(
                    noise, fit.target, fit.degree
                )
                weights_by_name[name] = weights
        return weights_by_name

    def simulate_exactly(
        self, layers: Layers, hamiltonian: pd.DataFrame
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the tables `vqe/lengths` and `vqe/methods`, from exact expectations."""
        confusion = self._simulate_confusion(layers)
        lengths: list[pd.DataFrame] = []
        methods = []
        for signalling in (False, True):
            labels = {"signalling": int(signalling), "origin": layers.origin}
            scores = score_outcomes(hamiltonian, signalling)
            probabilities = self._simulate_scales(layers, scores, signalling)

            energies = average_scores(probabilities, scores, signalling).mean.sum(axis=2)
            lengths += self._tabulate_lengths(hamiltonian, energies, signalling, labels)

            for name, weights in self.compute_weights(signalling).items():
                result = extrapolate_energy(
                    weights,
                    probabilities,
                    scores,
                    signalling=signalling,
                    confusion=confusion if _undoes_readout(name) else None,
                )
                rows = tabulate_energies(
                    hamiltonian, result.energy, extrapolation=name, kept=result.kept, **labels
                )
                shots_needed = _count_shots_needed(rows["error"], result.variances)
                methods.append(rows.assign(shots_needed=shots_needed))
        return pd.concat(lengths), pd.concat(methods)

    def build_circuits(
        self, layers: Layers, hamiltonian: pd.DataFrame
    ) -> tuple[list[QuantumCircuit], list[dict[str, Any]]]:
        """Return every circuit that takes shots, and the rows of the table `vqe/runs`.

        The angles are the best under the noise `layers`. The readout's circuits come last.
        """
        circuits = []
        rows = []
        for signalling in (False, True):
            model = EnergyModel(self.builder, layers, "conserving", signalling=signalling)
            # Rounding keeps the last bits, which differ between processors, out of the circuits.
            best_angles = model.minimise(score_outcomes(hamiltonian, signalling)).round(4)
            for (level, scale), basis in product(enumerate(self.scales), list_bases(signalling)):
                unbound = self.builder.build_circuit("conserving", basis, scale)
                for distance, (theta, phi) in zip(
                    hamiltonian["distance"], best_angles, strict=True
                ):
                    circuit = unbound.assign_parameters({ANGLES[0]: theta, ANGLES[1]: phi})
                    circuit.name = _name_circuit(distance, signalling, level, basis)
                    circuits.append(circuit)
                    rows.append(
                        {
                            "circuit": circuit.name,
                            "distance": distance,
                            "signalling": int(signalling),
                            "level": level,
                            "basis": basis,
                        }
                    )
        return [*circuits, *self._build_readout_circuits()], rows

    def analyse_counts(
        self, counts: Mapping[str, Counts], hamiltonian: pd.DataFrame
    ) -> Iterator[pd.DataFrame]:
        """Yield the rows of the table `vqe/sampled`, from the counts of `build_circuits`."""
        confusion = self._measure_confusion(counts)
        scale_count = len(self.scales)
        if confusion is None:
            # Counts of the first release have no circuits for the readout, and no folded ones.
            scale_count -= len(FOLDS)

        for signalling in (False, True):
            bases = list_bases(signalling)
            runs = [
                counts[_name_circuit(distance, signalling, level, basis)]
                for level in range(scale_count)
                for distance in hamiltonian["distance"]
                for basis in bases
            ]
            shape = (scale_count, len(hamiltonian), len(bases), -1)
            probabilities = np.reshape([as_vector(run, 2) for run in runs], shape)
            shots_per_circuit = int(sum(runs[0].values()))
            scores = score_outcomes(hamiltonian, signalling)

            for name, weights in self.compute_weights(signalling).items():
                needs_missing_scales = weights[scale_count:].any()
                if needs_missing_scales:
                    continue
                result = extrapolate_energy(
                    weights[:scale_count],
                    probabilities,
                    scores,
                    signalling=signalling,
                    confusion=confusion if _undoes_readout(name) else None,
                )
                circuit_count = np.count_nonzero(weights) * len(bases)
                if _undoes_readout(name):
                    circuit_count += len(READOUT_STATES)
                yield tabulate_energies(
                    hamiltonian,
                    result.energy,
                    signalling=int(signalling),
                    extrapolation=name,
                    standard_error=np.sqrt(result.variances.sum(axis=1) / shots_per_circuit),
                    shots=shots_per_circuit * circuit_count,
                    kept=result.kept,
                )

    def _list_fits(self, signalling: bool) -> dict[str, _PolynomialFit]:
        """List the extrapolations by name. Richardson's is a parabola through three scales."""
        basis = _choose_timed_basis(signalling)
        lengths = np.array(
            [self.builder.length(basis, scale, self.as_sent) for scale in self.scales]
        )
        folds = np.array([scale.fold for scale in self.scales], dtype=float)
        readout = self.builder.readout_time

        all_waits = list(range(self.waits))
        three_waits = [0, self.waits // 2, self.waits - 1]
        first_stretch = self.waits
        first_fold = first_stretch + len(STRETCHES)
        stretched = [0, first_stretch, first_stretch + 1]
        folded = [0, first_fold, first_fold + 1]
        return {
            "linear_to_readout": _PolynomialFit(lengths, all_waits, degree=1, target=readout),
            "linear_to_zero": _PolynomialFit(lengths, all_waits, degree=1),
            "richardson_to_readout": _PolynomialFit(lengths, three_waits, degree=2, target=readout),
            "richardson_to_zero": _PolynomialFit(lengths, three_waits, degree=2),
            "linear_stretched": _PolynomialFit(lengths, stretched, degree=1),
            "richardson_stretched": _PolynomialFit(lengths, stretched, degree=2),
            "linear_folded": _PolynomialFit(folds, folded, degree=1),
            "richardson_folded": _PolynomialFit(folds, folded, degree=2),
        }

    def _simulate_scales(self, layers: Layers, scores: Floats, signalling: bool) -> Floats:
        """Return the probabilities at the best angles: (scale, distance, basis, outcome)."""
        models = [
            EnergyModel(self.builder, layers, "conserving", signalling=signalling, scale=scale)
            for scale in self.scales
        ]
        best_angles = models[0].minimise(scores)
        return np.array([model.compute_probabilities(best_angles) for model in models])

    def _tabulate_lengths(
        self,
        hamiltonian: pd.DataFrame,
        energies: Floats,
        signalling: bool,
        labels: Mapping[str, object],
    ) -> Iterator[pd.DataFrame]:
        """Yield the rows of each scale that is not folded. `energies` are (scale, distance)."""
        for scale, scale_energies in zip(self.scales, energies, strict=True):
            if scale.fold == 1:
                yield tabulate_energies(
                    hamiltonian,
                    scale_energies,
                    wait=scale.wait,
                    stretch=scale.stretch,
                    length=self.builder.length(_choose_timed_basis(signalling), scale),
                    **labels,
                )

    def _build_readout_circuits(self) -> list[QuantumCircuit]:
        return [
            build_readout_circuit(self.builder.qubits, state, self.builder.device)
            for state in READOUT_STATES
        ]

    def _simulate_confusion(self, layers: Layers) -> Floats:
        """Return the chance of reading each outcome from each state: (outcome, state)."""
        no_angles = np.zeros((1, 0))
        columns = []
        for circuit in self._build_readout_circuits():
            evaluator = build_evaluator(build_program(circuit, self.builder.device, layers))
            columns.append(evaluator.effects @ evaluator.forward(no_angles).T)
        return np.hstack(columns)

    def _measure_confusion(self, counts: Mapping[str, Counts]) -> Floats | None:
        """Return the share of each outcome from each state, or None if those were not run."""
        names = [circuit.name for circuit in self._build_readout_circuits()]
        columns = [as_vector(counts[name], 2) for name in names if name in counts]
        return np.array(columns).T if columns else None


def _choose_timed_basis(signalling: bool) -> str:
    """Return the basis whose circuit's length stands for all: `Y`, or `bell` with signalling."""
    return list_bases(signalling)[-1]


def _undoes_readout(extrapolation_name: str) -> bool:
    """Folding does not scale the readout's errors, so its extrapolations undo them first."""
    return extrapolation_name.endswith("folded")


def _count_shots_needed(bias: pd.Series, variances: Floats) -> pd.Series:
    """Return the shots in all that keep |bias| + 1.96 standard errors within chemical accuracy.

    Shots are best shared in proportion to each circuit's deviation σ. N of them then give the
    standard error Σσ/√N. The result has two significant digits. It is NaN where the bias takes 99%
    of chemical accuracy or more.
    """
    total_deviation = np.sqrt(variances).sum(axis=1)
    room = CHEMICAL_ACCURACY - bias.abs()
    room = room.where(room > 0.01 * CHEMICAL_ACCURACY)
    shots = (Z_95 * total_deviation / room) ** 2
    return shots.map("{:.2g}".format).astype(float)


def _name_circuit(distance: float, signalling: bool, level: int, basis: str) -> str:
    """Return the name of a circuit's counts. `level` is the index of its scale."""
    return f"{distance} {'signalling' if signalling else 'bare'} {level} {basis}"
