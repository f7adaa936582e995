"""The classifiers, which we call networks: their data, encodings and circuits.

A circuit encodes one input, and then applies layers whose angles are the trained *weights*. A layer
is a U3 on each qubit and then some CX gates. The answer is ⟨Z⟩ of qubit 0, and a label is +1 or −1.

A network's name is its kind and its number of layers, as in `ttn2`. The kinds `ttn` (a tree) and
`alt` (a line) learn the parity of 4 bits, and `iris` tells two species of flowers apart. See
docs/classifier.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.compilation import compile_circuit
from qfusion.circuits.compile.layouts import Ranker
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target

# The control and target of each CX in a layer. Each runs along one of ibmqx4's one-way links.
ENTANGLERS = {"ttn": ((3, 2), (1, 0), (2, 0)), "alt": ((3, 2), (2, 1), (1, 0)), "iris": ((1, 0),)}
HELD_OUT_FLOWERS_IN_TEN = 3
PARITY_BITS = 4


@dataclass(frozen=True)
class Network:
    """A classifier's circuit, together with its data set."""

    circuit: QuantumCircuit
    parameters: list[Parameter]
    """The encoding's angles, then the weights."""
    inputs: Floats
    """The encoding's angles, with shape (input, angle)."""
    labels: Floats
    """The right answer for each input."""
    held_out: Integers
    """The indices of the inputs that the setting `held_out` tests on. For parity they are all."""

    @property
    def weight_count(self) -> int:
        return len(self.parameters) - self.inputs.shape[1]

    def fill_parameters(
        self, inputs: Floats | None = None, weights: Floats | None = None
    ) -> Floats:
        """Return rows of values for all `parameters`, with zeros for the kind that is left out.

        There is a row for each row of `inputs`, or without those, for each row of `weights`.
        """
        rows = weights if inputs is None else inputs
        assert rows is not None
        values = np.zeros((len(rows), len(self.parameters)))
        if inputs is not None:
            values[:, : -self.weight_count] = inputs
        if weights is not None:
            values[:, -self.weight_count :] = weights
        return values

    def compile(self, device: Calibration, layout: Sequence[int] | None = None) -> QuantumCircuit:
        """Compile the circuit for a device, on the qubits of `layout` if there is one."""
        if device.is_ideal:
            qubits = None
        elif layout:
            qubits = list(layout)
        else:
            qubits = self._choose_layout(device)
        return compile_circuit(
            self.circuit, build_target(device), optimization_level=1, layout=qubits, seed=0
        )

    def _choose_layout(self, device: Calibration) -> list[int]:
        """Choose qubits 0, 1, … if they have the links, as ibmqx4's do, and else the best ones."""
        needed_links = {
            tuple(sorted(self.circuit.find_bit(qubit).index for qubit in gate.qubits))
            for gate in self.circuit.get_instructions("cx")
        }
        if needed_links <= set(device.links):
            return list(range(self.circuit.num_qubits))
        routed = compile_circuit(
            self.circuit, build_target(device), optimization_level=2, layout=None, seed=0
        )
        return Ranker(device, contrast=True).choose_start(routed)


def build_network(name: str) -> Network:
    """Build a network, such as `ttn2` or `iris4`, with its data."""
    kind = name[:-1]
    layer_count = int(name[-1])
    if kind == "iris":
        features, labels = _load_two_species()
        inputs = amplitude_angles(features)
        # The flowers are sorted by species, so this holds out the same share of each.
        held_out = np.flatnonzero(np.arange(len(labels)) % 10 < HELD_OUT_FLOWERS_IN_TEN)
        input_angles = ParameterVector("input", 3)
        circuit = amplitude_encoding(input_angles)
    else:
        inputs, labels = _list_parity_inputs()
        held_out = np.arange(len(labels))
        input_angles = ParameterVector("input", PARITY_BITS)
        circuit = QuantumCircuit(PARITY_BITS)
        for qubit, angle in enumerate(input_angles):
            circuit.u(angle, 0, 0, qubit)
    # The barrier keeps the compiler from merging the encoding into the first layer.
    circuit.barrier()
    weights = _append_layers(circuit, ENTANGLERS[kind], layer_count)
    return Network(
        circuit=copy_with_measurements(circuit, [0]),
        parameters=[*input_angles, *weights],
        inputs=inputs,
        labels=labels,
        held_out=held_out,
    )


def amplitude_angles(features: Floats) -> Floats:
    """Return the 3 angles of `amplitude_encoding` for each row of 4 features.

    The paper's equation 2 squares the numerators, which is wrong.
    """
    x0, x1, x2, x3 = features.T
    qubit_1 = 2 * np.arctan2(np.hypot(x2, x3), np.hypot(x0, x1))
    # The rotation of qubit 0 depends on whether qubit 1 is 0 or 1.
    if_0 = 2 * np.arctan2(x1, x0)
    if_1 = 2 * np.arctan2(x3, x2)
    return np.column_stack([qubit_1, (if_0 + if_1) / 2, (if_0 - if_1) / 2])


def amplitude_encoding(angles: ParameterVector) -> QuantumCircuit:
    """Build the circuit that prepares Σ xᵢ|i⟩ / |x| on two qubits, for four real features x.

    The first angle rotates qubit 1 about Y. Qubit 0 rotates by the sum of the other two if qubit 1
    is 0, and by their difference if it is 1.
    """
    circuit = QuantumCircuit(2)
    circuit.u(angles[0], 0, 0, 1)
    for angle in angles[1:]:
        circuit.u(angle, 0, 0, 0)
        circuit.cx(1, 0)
    return circuit


def _load_two_species() -> tuple[Floats, Floats]:
    """Return the features and labels of the irises setosa (+1) and versicolour (−1)."""
    from sklearn.datasets import load_iris

    features, species = load_iris(return_X_y=True)
    is_used = species < 2
    return features[is_used], np.where(species[is_used] == 0, 1.0, -1.0)


def _list_parity_inputs() -> tuple[Floats, Floats]:
    """Return the angles of every bit string, π for each 1, and its label: +1 if it is odd."""
    numbers = np.arange(2**PARITY_BITS)
    bits = (numbers[:, None] >> np.arange(PARITY_BITS)) & 1
    is_odd = bits.sum(axis=1) % 2 == 1
    return np.pi * bits, np.where(is_odd, 1.0, -1.0)


def _append_layers(
    circuit: QuantumCircuit, entanglers: Sequence[tuple[int, int]], layer_count: int
) -> ParameterVector:
    """Append the layers that are trained, and return their weights."""
    weights = ParameterVector("weight", 3 * circuit.num_qubits * layer_count)
    unused = iter(weights)
    for _ in range(layer_count):
        for qubit in range(circuit.num_qubits):
            circuit.u(next(unused), next(unused), next(unused), qubit)
        for control, target in entanglers:
            circuit.cx(control, target)
    return weights
