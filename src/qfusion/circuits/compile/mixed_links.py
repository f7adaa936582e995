"""Compiles for devices that have CX on some links and ECR on others.

Qiskit cannot turn round the one-way links of such a device. So a circuit is compiled as if every
link had a two-way CX (`make_cx_target`), and each CX is then replaced by what its link really has
(`NativeLinks`).
"""

from functools import cache

from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap, InstructionProperties, Target, TransformationPass

TWO_QUBIT_GATES = ("cx", "cz", "ecr")


def make_cx_target(target: Target) -> Target:
    """Return a like target on which each link has a CX both ways, with its real gate's error."""
    result = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    links: dict[tuple[int, ...], InstructionProperties] = {}
    for name in target.operation_names:
        properties_by_qubits = dict(target[name])
        if name in TWO_QUBIT_GATES:
            for (first, second), properties in properties_by_qubits.items():
                links[second, first] = properties
            # Where this gate runs both ways, each direction keeps its own properties.
            links.update(properties_by_qubits)
        else:
            result.add_instruction(target.operation_from_name(name), properties_by_qubits)
    result.add_instruction(CXGate(), links)
    return result


class NativeLinks(TransformationPass):
    """A transpiler pass that writes each CX in the gate and direction that its link has."""

    def __init__(self, target: Target) -> None:
        super().__init__()
        self.target = target

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.named_nodes("cx"):
            pair = tuple(dag.find_bit(qubit).index for qubit in node.qargs)
            # A gate in the direction of the CX is preferred to one against it.
            gate, is_forward = next(
                (gate, is_forward)
                for is_forward in (True, False)
                for gate in TWO_QUBIT_GATES
                if self.target.instruction_supported(gate, pair if is_forward else pair[::-1])
            )
            dag.substitute_node_with_dag(node, circuit_to_dag(_synthesise_cx(gate, is_forward)))
        return dag


@cache
def _synthesise_cx(gate: str, is_forward: bool) -> QuantumCircuit:
    """Return a CX from qubit 0 to 1, made of a `gate` that runs that way, or else from 1 to 0."""
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    link = CouplingMap([(0, 1) if is_forward else (1, 0)])
    return transpile(
        circuit, basis_gates=["rz", "sx", "x", gate], coupling_map=link, optimization_level=0
    )
