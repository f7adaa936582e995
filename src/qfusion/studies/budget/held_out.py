"""Test three predictions of a circuit's success against its exact success in the noise model.

They are the paper's product, our tighter estimate, and the estimated success probability (ESP);
"The tighter estimate" in docs/budget.md defines them. The circuits here are *held out*: none of
them shaped our estimate or its interval. A shot succeeds if the noiseless circuit can give its
outcome.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from qiskit.synthesis import synth_qft_full

from qfusion.circuits.compile.error_prediction import (
    error_budget,
    predicted_success,
    success_interval,
)
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.execution.simulation.probabilities import compute_probabilities
from qfusion.execution.simulation.program import build_program
from qfusion.studies.budget.chains import place_on_chains

# Each circuit is tried on at most this many chains of qubits.
MOST_CHAINS = 4


def run_trials(
    device: Calibration,
    layers: Layers,
    seed: int,
    tried: Mapping[str, QuantumCircuit] | None = None,
) -> Iterator[dict[str, Any]]:
    """Yield a row of the table `budget/held_out` for each circuit on each chain.

    `tried` holds other circuits, by name, to use in place of the held-out ones.
    """
    for name, circuit in (tried or _build_held_out_circuits()).items():
        is_right_outcome = Statevector(circuit).probabilities() > 1e-9
        for placement in place_on_chains(circuit, device, MOST_CHAINS, seed):
            native = copy_with_measurements(placement.compiled, placement.read_qubits)
            # A circuit without a parameter is simulated as a sweep of one point.
            (exact,) = compute_probabilities(build_program(native, device, layers), np.zeros(1))
            budget = error_budget(native, device)
            gates_survive = (1 - budget.one_qubit_error) * (1 - budget.two_qubit_error)
            tighter = predicted_success(
                native, device, answers=is_right_outcome.sum(), layers=layers
            )
            low, high = success_interval(tighter)
            yield {
                "circuit": name,
                "chain": placement.chain,
                "success": exact[is_right_outcome].sum(),
                "paper": 1 - budget.total_error,
                "tighter": tighter,
                "low": low,
                "high": high,
                "esp": gates_survive * (1 - budget.measurement_error),
                "origin": layers.origin,
            }


def _build_held_out_circuits() -> dict[str, QuantumCircuit]:
    """Build the circuits, by name. GHZ has two right outcomes, and each of the others has one."""
    return {
        "ghz": _build_ghz(),
        "bernstein_vazirani": _build_bernstein_vazirani(),
        "full_adder": _build_full_adder(),
        "inverse_qft": _build_inverse_qft(),
        "mirror_3": _build_mirror(width=3, depth=3),
        "mirror_4": _build_mirror(width=4, depth=4),
        "mirror_5": _build_mirror(width=5, depth=6),
    }


def _build_ghz() -> QuantumCircuit:
    circuit = QuantumCircuit(5)
    circuit.h(0)
    circuit.cx(range(4), range(1, 5))
    return circuit


def _build_bernstein_vazirani() -> QuantumCircuit:
    ancilla = 2
    ones_of_secret = [0, 1, 4]
    circuit = QuantumCircuit(5)
    circuit.x(ancilla)
    circuit.h(range(5))
    circuit.cx(ones_of_secret, ancilla)
    circuit.h(range(5))
    return circuit


def _build_full_adder() -> QuantumCircuit:
    """Add the bits 1, 0 and 1 on qubits 0 to 2. The sum ends on qubit 2, and the carry on 3."""
    circuit = QuantumCircuit(4)
    circuit.x([0, 2])
    circuit.ccx(0, 1, 3)
    circuit.cx(0, 1)
    circuit.ccx(1, 2, 3)
    circuit.cx(1, 2)
    return circuit


def _build_inverse_qft() -> QuantumCircuit:
    """Prepare the Fourier transform of |5⟩ on 4 qubits, and transform it back."""
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    for qubit in range(4):
        circuit.p(2 * np.pi * 5 * 2**qubit / 16, qubit)
    circuit.compose(synth_qft_full(4, inverse=True), inplace=True)
    return circuit


def _build_mirror(width: int, depth: int) -> QuantumCircuit:
    """Build a random circuit and its inverse. A barrier keeps the compiler from cancelling them."""
    half = random_circuit(width, depth, max_operands=2, seed=width)
    circuit = half.copy()
    circuit.barrier()
    return circuit.compose(half.inverse())
