"""Amplification as a method: the energy of the conserving ansatz by `qfusion.expectation`."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from qfusion.devices.calibration import IDEAL, Calibration
from qfusion.devices.layers import Layers
from qfusion.engine.api.expectation import expectation
from qfusion.errors import InputError
from qfusion.store.keys import UNDATED, seed_for
from qfusion.studies.vqe.circuits import Builder, prepared
from qfusion.studies.vqe.energy import Model, scores
from qfusion.studies.vqe.tables import TERMS


def amplified(hamiltonian: pd.DataFrame, seed: int, **options: Any) -> Iterator[dict[str, Any]]:
    """The angles are the best ones without noise, since this method leaves next to no bias. On
    hardware every distance is submitted before any is waited for again."""
    perfect, faults = Calibration(IDEAL, UNDATED, {}), []
    model = Model(Builder(perfect), (perfect, Layers()), "conserving")
    # Rounding keeps the last bits, which differ between processors, out of the circuits.
    angles = model.minimise(scores(hamiltonian, signalling=False)).round(4)
    for row, own in zip(hamiltonian.to_dict("records"), angles, strict=True):
        observable = {term: row[term] for term in TERMS}
        own_seed = seed_for(seed, "amplified", {"distance": row["distance"]}) % 2**31
        try:
            found = expectation(prepared("conserving", own), observable, seed=own_seed, **options)
        except InputError as error:
            faults.append(error)
            continue
        reduced = (label for t in found.terms if t.method == "one qubit" for label in t.paulis)
        yield {
            "distance": row["distance"],
            "energy": found.value,
            "error": found.value - row["fci"],
            **{name: getattr(found, name) for name in ("low", "high", "fit", "shots", "queries")},
            "deepest": max(term.deepest for term in found.terms),
            "one_qubit_terms": " ".join(reduced),
        }
    if faults:
        raise faults[0]
