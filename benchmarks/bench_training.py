"""A cost and gradient of the 2-layer parity classifier, against Aer with parameter shifts."""

from collections.abc import Iterator

import numpy as np
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveProbabilities
from timing import Row, faster, seconds

from qfusion.devices.layers import Layers
from qfusion.execution.simulation.aer import build_noise_model
from qfusion.execution.simulation.program import build_program
from qfusion.readers.calibrations.sources import load
from qfusion.studies.classifier.networks import build_network
from qfusion.studies.classifier.training import NoisyClassifier


def measure() -> Iterator[Row]:
    net, device, layers = build_network("ttn2"), load("ibmqx4"), Layers(alam=True)
    compiled = net.compile(device)
    weights = np.random.default_rng(0).uniform(-3, 3, (1, net.weight_count))
    day, shares = NoisyClassifier(net, compiled, device, layers), np.full((1, 16), 1 / 16)

    program = build_program(compiled, device, layers)
    circuit = program.circuit.copy()
    circuit.append(SaveProbabilities(1), program.measured)
    simulator = AerSimulator(
        method="density_matrix", noise_model=build_noise_model(program), max_parallel_experiments=0
    )
    shifts = (
        np.pi
        / 2
        * np.vstack(
            [np.zeros(net.weight_count), np.eye(net.weight_count), -np.eye(net.weight_count)]
        )
    )
    values = np.vstack([net.fill_parameters(net.inputs, weights + shift) for shift in shifts])
    gradients = []

    def peer() -> None:
        binds = {
            parameter: column.tolist()
            for parameter, column in zip(net.parameters, values.T, strict=True)
        }
        result = simulator.run([circuit], parameter_binds=[binds], shots=1).result()
        z = np.reshape(
            [1 - 2 * result.data(i)["probabilities"][1] for i in range(len(values))], (-1, 16)
        )
        slopes = (z[1 : net.weight_count + 1] - z[net.weight_count + 1 :]) / 2
        gradients.append(slopes @ (z[0] - net.labels) / 8)

    theirs, ours = seconds(peer, 3), seconds(lambda: day.differentiate_cost(weights, shares), 101)
    np.testing.assert_allclose(
        day.differentiate_cost(weights, shares)[1][0], gradients[0], rtol=0, atol=1e-9
    )
    yield faster(
        "Cost and gradient over 16 inputs",
        ours,
        theirs,
        f"Aer, {len(values)} circuits in one call",
        100,
    )
