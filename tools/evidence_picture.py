"""Draw docs/figures/evidence.png, from the example in docs/evidence.md."""

from pathlib import Path

from qiskit import QuantumCircuit

import qfusion
from qfusion.store.plotting import save

PICTURE = Path(__file__).parents[1] / "docs/figures/evidence.png"

if __name__ == "__main__":
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cry(2.0, 0, 1)
    result = qfusion.estimate(circuit, 1, device="fake_kingston", seed=1)
    save(result.plot(), [PICTURE], dpi=110)
