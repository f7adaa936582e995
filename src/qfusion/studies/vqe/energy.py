"""Compute the energy from the probabilities of outcomes, and minimise it over an ansatz's angles.

The energy is a sum over the measurement bases of circuits.py. In each basis, every outcome has a
*score*, and the basis adds the mean score of its shots. With *signalling*, that mean leaves out the
shots whose parity ZZ is not −1, since they have lost or gained a pair of electrons (docs/vqe.md).

`hamiltonian` is the table `vqe/hamiltonian`, with a row for each bond distance. Energies are in
hartree. Outcomes are in the order 00, 01, 10, 11, with qubit 0 on the right.
"""

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from qfusion.arrays import Floats
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.execution.simulation.density import build_evaluator
from qfusion.execution.simulation.program import build_program
from qfusion.mitigation.postselection import Selected, postselect
from qfusion.studies.vqe.circuits import (
    ANGLES,
    STARTS,
    UNSCALED,
    AnsatzBuilder,
    NoiseScale,
    list_bases,
)

# The eigenvalue of Z on qubit 0, and on qubit 1, for each outcome.
Z0 = np.array([1, -1, 1, -1])
Z1 = np.array([1, 1, -1, -1])
# The other corners of Nelder–Mead's first simplex lie this many radians along each angle.
SIMPLEX_SIZE = 0.1


def score_outcomes(hamiltonian: pd.DataFrame, signalling: bool) -> Floats:
    """Return the score of each outcome, with shape (distance, basis, outcome)."""
    # Each coefficient is a column, with shape (distance, 1).
    h = {term: hamiltonian[[term]].to_numpy() for term in hamiltonian.columns}
    scores_by_basis = {
        "Z": h["II"] + h["IZ"] * Z0 + h["ZI"] * Z1 + h["ZZ"] * Z0 * Z1,
        "X": h["XX"] * Z0 * Z1,
        "Y": h["YY"] * Z0 * Z1,
        # Qubit 0 reads XX and qubit 1 reads ZZ, and YY = −XX·ZZ.
        "bell": h["XX"] * Z0 - h["YY"] * Z0 * Z1,
    }
    return np.stack([scores_by_basis[basis] for basis in list_bases(signalling)], axis=1)


def average_scores(probabilities: Floats, scores: Floats, signalling: bool) -> Selected:
    """Return each basis's part of the energy. The last two axes of both are (basis, outcome)."""
    if not signalling:
        return postselect(probabilities, scores, passes=np.ones(4))
    parity_in_z_basis = Z0 * Z1
    parity_in_bell_basis = Z1
    passes = np.array([parity_in_z_basis < 0, parity_in_bell_basis < 0], dtype=float)
    return postselect(probabilities, scores, passes)


def convert_to_open_shell(hamiltonian: pd.DataFrame) -> pd.DataFrame:
    """Return the same molecule in an encoding where |00⟩ and |11⟩ have an electron in each orbital.

    That is what the parity mapping gives. Nothing changes within the span of |01⟩ and |10⟩, but a
    decay ends at another energy. XX alone couples that pair of states, and also the other pair.
    """
    # These are the mean energy of |01⟩ and |10⟩, and a quarter of their difference.
    paired = hamiltonian["II"] - hamiltonian["ZZ"]
    splitting = (hamiltonian["ZI"] - hamiltonian["IZ"]) / 2
    return hamiltonian.assign(
        II=(hamiltonian["open_shell"] + paired) / 2,
        ZZ=(hamiltonian["open_shell"] - paired) / 2,
        ZI=splitting,
        IZ=-splitting,
        XX=hamiltonian["XX"] + hamiltonian["YY"],
        YY=0.0,
    )


def tabulate_energies(
    hamiltonian: pd.DataFrame, energies: Floats, **columns: object
) -> pd.DataFrame:
    """Return a row for each distance, with its energy, its error and any further columns."""
    return pd.DataFrame(
        {
            "distance": hamiltonian["distance"].to_numpy(),
            "energy": energies,
            "error": energies - hamiltonian["fci"].to_numpy(),
            **columns,
        }
    )


class EnergyModel:
    """One ansatz, measured in each basis, with exact expectations under a device's noise.

    The circuits of all bases are the same up to the last free angle. Only that part is simulated
    for each set of angles. The rest of each circuit is folded into one observable for each outcome.
    States and observables are vectors of Pauli components, as in execution/simulation/density.py.

    The methods take `angles` with shape (row, angle), and `scores` with shape (row, basis,
    outcome). A row is usually one bond distance.
    """

    def __init__(
        self,
        builder: AnsatzBuilder,
        layers: Layers,
        ansatz: str,
        *,
        signalling: bool = False,
        scale: NoiseScale = UNSCALED,
        calibration: Calibration | None = None,
    ) -> None:
        """The noise is `layers`, of the sizes in `calibration` or else in the builder's device."""
        if calibration is None:
            calibration = builder.device
        self.signalling = signalling
        self.start = np.array(STARTS[ansatz])
        parameters = list(ANGLES)[: len(self.start)]
        names = {parameter.name for parameter in parameters}
        effects = []
        for basis in list_bases(signalling):
            program = build_program(
                builder.build_circuit(ansatz, basis, scale), calibration, layers
            )
            whole = build_evaluator(program, parameters)
            self._shared_part, fixed_part = whole.split_after(names)
            # The fixed part has no free angle, so any values will do.
            effects.append(fixed_part.backward(self.start[None], whole.effects).observables)
        # The axes are (basis, outcome, Pauli).
        self._effects = np.array(effects)

    def prepare_states(self, angles: Floats) -> Floats:
        """Return the noisy states just after the last free angle, with shape (row, Pauli)."""
        return self._shared_part.forward(angles)

    def compute_probabilities(self, angles: Floats) -> Floats:
        """Return the probabilities, with shape (row, basis, outcome)."""
        # Here and below, the letters are r for row, b for basis, o for outcome and p for Pauli.
        return np.asarray(np.einsum("rp,bop->rbo", self.prepare_states(angles), self._effects))

    def compute_energies(self, angles: Floats, scores: Floats) -> Floats:
        parts = average_scores(self.compute_probabilities(angles), scores, self.signalling)
        return np.asarray(parts.mean.sum(axis=1))

    def differentiate(self, angles: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """Return the energies, and their gradients with shape (row, angle)."""
        parts = average_scores(self.compute_probabilities(angles), scores, self.signalling)
        # To first order, the energy changes like the expectation of one observable: the sum of the
        # outcomes' observables, each times the energy's derivative by that outcome's probability.
        observables = np.einsum("rbo,bop->rp", parts.influence, self._effects)
        pullback = self._shared_part.backward(angles, observables)
        gradients = self._shared_part.gradient(self._shared_part.ground, pullback)
        return parts.mean.sum(axis=1), gradients

    def minimise(self, scores: Floats, optimiser: str = "gradient") -> Floats:
        """Return the best angles for each row, by `gradient` (BFGS) or by `nelder_mead`.

        The search at each distance starts from the best angles of the distance before it.
        """
        search = self._search_by_gradient if optimiser == "gradient" else self._search_by_simplex
        best_angles = []
        angles = self.start
        for row_scores in scores:
            angles = search(angles, row_scores[None])
            best_angles.append(angles)
        return np.array(best_angles)

    def _search_by_gradient(self, start: Floats, scores: Floats) -> Floats:
        def evaluate(angles: Floats) -> tuple[float, Floats]:
            energies, gradients = self.differentiate(angles[None], scores)
            return energies[0], gradients[0]

        return minimize(evaluate, start, jac=True, method="BFGS", options={"gtol": 1e-8}).x

    def _search_by_simplex(self, start: Floats, scores: Floats) -> Floats:
        def evaluate(angles: Floats) -> float:
            return self.compute_energies(angles[None], scores)[0]

        options = {
            "initial_simplex": np.vstack([start, start + SIMPLEX_SIZE * np.eye(len(start))]),
            # The search stops when the energies agree, however far apart the angles still are.
            "xatol": np.inf,
            "fatol": 1e-10,
            "maxfev": 4000,
        }
        return minimize(evaluate, start, method="Nelder-Mead", options=options).x
