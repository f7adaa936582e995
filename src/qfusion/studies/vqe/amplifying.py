"""Measure the energy of the conserving ansatz by amplitude amplification: `qfusion.expectation`.

This is our third method, beside the report's signalling and extrapolation. See docs/vqe.md.
"""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from qfusion.arrays import Floats
from qfusion.devices.calibration import IDEAL, Calibration
from qfusion.devices.layers import Layers
from qfusion.engine.api.expectation import expectation
from qfusion.errors import InputError
from qfusion.store.keys import UNDATED, seed_for
from qfusion.studies.vqe.circuits import AnsatzBuilder, bind_ansatz
from qfusion.studies.vqe.energy import EnergyModel, score_outcomes
from qfusion.studies.vqe.tables import TERMS


def amplify_energies(
    hamiltonian: pd.DataFrame, seed: int, **options: Any
) -> Iterator[dict[str, Any]]:
    """Yield a row of the table `vqe/amplified` for each bond length in `hamiltonian`.

    `options` go to `qfusion.expectation`, and name the device and the shots.

    Raises:
        InputError: The first that any distance raised, once all have been tried. Hardware jobs that
            are still queued raise one too, and this way they do not hold back the other distances.
    """
    errors = []
    best_angles = _find_noiseless_angles(hamiltonian)
    for row, angles in zip(hamiltonian.to_dict("records"), best_angles, strict=True):
        circuit = bind_ansatz("conserving", angles)
        observable = {term: row[term] for term in TERMS}
        distance_seed = seed_for(seed, "amplified", {"distance": row["distance"]}) % 2**31
        try:
            result = expectation(circuit, observable, seed=distance_seed, **options)
        except InputError as error:
            errors.append(error)
            continue
        one_qubit_paulis = [
            label for term in result.terms if term.method == "one qubit" for label in term.paulis
        ]
        yield {
            "distance": row["distance"],
            "energy": result.value,
            "error": result.value - row["fci"],
            "low": result.low,
            "high": result.high,
            "fit": result.fit,
            "shots": result.shots,
            "queries": result.queries,
            "deepest": max(term.deepest for term in result.terms),
            "one_qubit_terms": " ".join(one_qubit_paulis),
        }
    if errors:
        raise errors[0]


def _find_noiseless_angles(hamiltonian: pd.DataFrame) -> Floats:
    """Return the best angles without noise, with shape (distance, angle).

    Amplification leaves next to no bias, so the angles need not make up for any.
    """
    builder = AnsatzBuilder(Calibration(IDEAL, UNDATED, {}))
    model = EnergyModel(builder, Layers(), "conserving")
    # Rounding keeps the last bits, which differ between processors, out of the circuits.
    return model.minimise(score_outcomes(hamiltonian, signalling=False)).round(4)
