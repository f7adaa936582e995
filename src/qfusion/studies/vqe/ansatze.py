"""Repeat the report's survey: each ansatz at each bond length, the landscape, and the effect of T1.

All energies are exact expectations in a noise model, with the kinds of noise in `layers`.
`hamiltonian` is the table `vqe/hamiltonian`. See docs/vqe.md.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from qiskit.quantum_info import DensityMatrix, concurrence

from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.execution.simulation.density import to_density_matrix
from qfusion.studies.vqe.circuits import AnsatzBuilder
from qfusion.studies.vqe.energy import EnergyModel, score_outcomes, tabulate_energies

# The device's T1 is multiplied by each of these.
T1_FACTORS = (0.5, 1, 2, 4, 8)
# The bond length at which the report gives its figures, in ångström.
REPORT_DISTANCE = 0.7
# The landscape has this many points along each angle.
LANDSCAPE_POINTS = 61


def select_report_distance(hamiltonian: pd.DataFrame) -> pd.DataFrame:
    """Select the one row whose bond length is nearest to REPORT_DISTANCE."""
    return hamiltonian.iloc[[(hamiltonian["distance"] - REPORT_DISTANCE).abs().argmin()]]


def compute_curves(
    builder: AnsatzBuilder, layers: Layers, hamiltonian: pd.DataFrame, ansatze: Sequence[str]
) -> Iterator[pd.DataFrame]:
    """Minimise each ansatz by both optimisers, without noise and with it, for `vqe/curves`."""
    scores = score_outcomes(hamiltonian, signalling=False)
    noiseless = Layers()
    noises = [noiseless] if layers == noiseless else [noiseless, layers]
    for noise, ansatz in product(noises, ansatze):
        model = EnergyModel(builder, noise, ansatz)
        for optimiser in ("nelder_mead", "gradient"):
            angles = model.minimise(scores, optimiser)
            states = [
                DensityMatrix(to_density_matrix(state)) for state in model.prepare_states(angles)
            ]
            yield tabulate_energies(
                hamiltonian,
                model.compute_energies(angles, scores),
                theta=angles[:, 0] if ansatz == "conserving" else np.nan,
                phi=angles[:, 1] if ansatz == "conserving" else np.nan,
                concurrence=[concurrence(state) for state in states],
                ansatz=ansatz,
                optimiser=optimiser,
                origin=noise.origin,
            )


def compute_landscape(
    builder: AnsatzBuilder, layers: Layers, hamiltonian: pd.DataFrame
) -> pd.DataFrame:
    """Return the table `vqe/landscape`: the conserving ansatz's energy on a grid of θ and φ."""
    thetas = np.linspace(0, np.pi / 2, LANDSCAPE_POINTS)
    phis = np.linspace(-np.pi, np.pi, LANDSCAPE_POINTS)
    angles = np.array(list(product(thetas, phis)))
    # The model takes a row of the Hamiltonian for each row of angles.
    repeated = select_report_distance(hamiltonian).iloc[[0] * len(angles)]
    model = EnergyModel(builder, layers, "conserving")
    energies = model.compute_energies(angles, score_outcomes(repeated, signalling=False))
    return tabulate_energies(
        repeated, energies, theta=angles[:, 0], phi=angles[:, 1], origin=layers.origin
    )


def vary_t1(
    builder: AnsatzBuilder, layers: Layers, hamiltonian: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    """Minimise the conserving ansatz at each T1, bare and with signalling, for `vqe/relaxation`.

    The noiseless simulator has no T1, and yields nothing.
    """
    if builder.device.is_ideal:
        return
    for factor in T1_FACTORS:
        device = _scale_t1(builder.device, builder.qubits, factor)
        mean_t1 = np.mean([device.values["t1", (qubit,)] for qubit in builder.qubits])
        for signalling in (False, True):
            model = EnergyModel(
                builder, layers, "conserving", signalling=signalling, calibration=device
            )
            scores = score_outcomes(hamiltonian, signalling)
            energies = model.compute_energies(model.minimise(scores), scores)
            yield tabulate_energies(
                hamiltonian, energies, signalling=int(signalling), t1=mean_t1, origin=layers.origin
            )


def _scale_t1(device: Calibration, qubits: Sequence[int], factor: float) -> Calibration:
    """Multiply these qubits' T1, and keep their rate of pure dephasing, 1/Tφ = 1/T2 − 1/(2·T1)."""
    values = dict(device.values)
    for qubit in qubits:
        t1, t2 = device.coherence(qubit)
        # The new 1/T2 is 1/Tφ + 1/(2·factor·T1).
        t2_rate = 1 / t2 - (1 - 1 / factor) / (2 * t1)
        values["t1", (qubit,)] = t1 * factor
        values["t2", (qubit,)] = 1 / t2_rate if t2_rate else np.inf
    return replace(device, values=values)
