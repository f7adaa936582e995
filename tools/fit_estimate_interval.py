"""Refit the interval of `qfusion budget`'s estimate, and write `error_prediction.json`.

Its ends are the 2.5% and 97.5% quantiles of ln(exact success) / ln(estimate), on seeded circuits
and devices that the budget study's held-out test does not use.
"""

import json
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit

from qfusion.circuits.compile import error_prediction
from qfusion.devices.layers import INCOHERENT
from qfusion.readers.calibrations.sources import load
from qfusion.studies.budget.held_out import run_trials

DEVICES = (
    "fake_manila",
    "fake_nairobi",
    "fake_kolkata",
    "fake_brisbane",
    "fake_fez",
    "fake_kingston",
)


def circuits(rng: np.random.Generator) -> dict[str, QuantumCircuit]:
    """With one right outcome: mirrored random gates, and classical logic on random bits."""
    found = {}
    for width in (2, 3, 4, 5):
        for depth in (2, 5):
            half = random_circuit(width, depth, max_operands=2, seed=int(rng.integers(2**31)))
            mirror, logic = half.copy(), QuantumCircuit(width)
            mirror.barrier()
            logic.x(rng.permutation(width)[: (width + 1) // 2].tolist())
            for _ in range(depth):
                wires = rng.permutation(width)[: rng.integers(2, min(width, 3) + 1)].tolist()
                logic.mcx(wires[1:], wires[0])
            found |= {
                f"mirror {width} {depth}": mirror.compose(half.inverse()),
                f"logic {width} {depth}": logic,
            }
    return found


def main() -> None:
    rng = np.random.default_rng(0)
    rows = [row for name in DEVICES for row in run_trials(load(name), INCOHERENT, 0, circuits(rng))]
    ratios = [np.log(row["success"]) / np.log(row["tighter"]) for row in rows]
    least, most = np.quantile(ratios, [0.025, 0.975]).round(2).tolist()
    text = json.dumps({"least": least, "most": most, "cases": len(rows)})
    Path(error_prediction.__file__).with_suffix(".json").write_text(text + "\n")


if __name__ == "__main__":
    main()
