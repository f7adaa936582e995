"""Problems of the sizes that users have. Each gives its circuit and objective qubit.

`python options.py NAME` estimates one in a fresh process, as a user's script would.
"""

import logging
import sys
import warnings

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import LinearAmplitudeFunction, StatePreparation, WeightedAdder
from qiskit.quantum_info import Statevector

import qfusion


def call_option() -> tuple[QuantumCircuit, int]:
    payoff = _payoff(3, 3, 7)
    circuit = QuantumCircuit(payoff.num_qubits)
    circuit.append(StatePreparation(np.sqrt(np.array([1, 3, 6, 9, 6, 4, 2, 1]) / 32)), range(3))
    return circuit.compose(payoff), 3


def basket_option() -> tuple[QuantumCircuit, int]:
    """Two log-normal assets of four prices each, as in qiskit-finance's tutorial."""
    from qiskit_finance.circuit.library import LogNormalDistribution

    prices = LogNormalDistribution(
        [2, 2], mu=[0.69, 0.69], sigma=0.0175 * np.eye(2), bounds=[(1.2, 2.8)] * 2
    )
    return _of_sum(prices, [1, 2, 1, 2], strike=2, uncompute=False)


def expected_loss() -> tuple[QuantumCircuit, int]:
    """Two loans that default by one hidden factor, as in its tutorial on credit risk."""
    from qiskit_finance.circuit.library import GaussianConditionalIndependenceModel

    defaults = GaussianConditionalIndependenceModel(2, 2, [0.15, 0.25], [0.1, 0.05])
    return _of_sum(defaults, [0, 0, 1, 2], strike=0, uncompute=True)


def _payoff(qubits: int, strike: int, most: int) -> LinearAmplitudeFunction:
    """Nothing up to the strike, and then a slope of 1."""
    starts, slopes = ([0, strike], [0, 1]) if strike else ([0], [1])
    ranges = {"domain": (0, 2**qubits - 1), "image": (0, most - strike)}
    return LinearAmplitudeFunction(
        qubits, slopes, [0] * len(slopes), **ranges, rescaling_factor=0.25, breakpoints=starts
    )


def _of_sum(
    loading: QuantumCircuit, weights: list[int], *, strike: int, uncompute: bool
) -> tuple[QuantumCircuit, int]:
    """The payoff of a weighted sum of the loaded bits."""
    adder, objective = WeightedAdder(loading.num_qubits, weights), loading.num_qubits
    payoff, first_spare = _payoff(adder.num_sum_qubits, strike, sum(weights)), objective + 1
    first_spare += adder.num_sum_qubits
    circuit = QuantumCircuit(first_spare + max(adder.num_ancillas, payoff.num_ancillas))
    total, spare = range(objective + 1, first_spare), range(first_spare, circuit.num_qubits)
    added = [*range(objective), *total, *spare[: adder.num_ancillas]]
    circuit.append(loading, range(objective))
    circuit.append(adder, added)
    circuit.append(payoff, [*total, objective, *spare[: payoff.num_ancillas]])
    if uncompute:
        circuit.append(adder.inverse(), added)
    return circuit, objective


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore", DeprecationWarning)
    circuit, objective = globals()[sys.argv[1]]()
    found = qfusion.estimate(circuit, objective, device="fake_kingston", seed=1)
    truth = Statevector(circuit).probabilities([objective])[1]
    ends = f"{found.low:.3f} to {found.high:.3f}"
    print(f"{circuit.num_qubits} qubits; {truth:.3f} is estimated as {ends}, fit `{found.fit}`")
