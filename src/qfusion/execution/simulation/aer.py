"""Runs a noisy program in Qiskit Aer.

Aer takes the programs that do not suit `blocks.py`, and is the truth against which our own methods
are tested. It is given the gates and their noise. The readout errors are applied afterwards, here.
`values` are those of the circuit's one parameter. A circuit without one ignores them.

A *program* is a circuit with its noise (`program.py`). Each read of `program.circuit` builds a new
circuit, so the functions here may change theirs. An outcome has bit i from `program.measured[i]`.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveDensityMatrix, SaveProbabilities
from qiskit_aer.noise import NoiseModel

from qfusion.arrays import Floats, Integers
from qfusion.devices.channels import GateNoise
from qfusion.execution.simulation.program import GateKind, Program

# On fewer qubits, fusing gates costs Aer more than it saves.
FUSION_QUBITS = 8


def simulate_probabilities(program: Program, values: Floats) -> Floats:
    """Return the exact probabilities of what is read, with the shape (value, outcome)."""
    circuit = program.circuit
    circuit.append(SaveProbabilities(len(program.measured)), program.measured)
    method = "statevector" if program.is_pure else "density_matrix"
    result = _run(circuit, program, values, method=method, shots=1)
    rows = np.array([result.data(row)["probabilities"] for row in range(len(result.results))])
    # A circuit without a parameter has run only once.
    return program.misread_probabilities(np.broadcast_to(rows, (len(values), rows.shape[1])))


def sample_counts(
    program: Program, values: Floats, shots: int, rng: np.random.Generator
) -> Integers:
    """Simulate shot by shot, and return the counts of what is read: (value, outcome)."""
    circuit = program.circuit
    circuit.add_register(ClassicalRegister(len(program.measured)))
    circuit.measure(program.measured, circuit.clbits)
    rows = []
    for value in values:
        # Aer seeds shot i with seed + i, so nearby seeds share shots. 62 random bits lie far apart.
        seed = int(rng.integers(2**62))
        options = {"method": "statevector", "shots": shots, "seed_simulator": seed}
        result = _run(circuit, program, np.array([value]), **options)
        counts = result.get_counts().int_outcomes()
        states = sorted(counts)
        outcomes = program.misread_shots(np.repeat(states, [counts[s] for s in states]), rng)
        rows.append(np.bincount(outcomes, minlength=2 ** len(program.measured)))
    return np.array(rows)


def simulate_density_matrix(program: Program) -> NDArray[np.complex128]:
    """Return the state of the measured qubits before their readout. No angle may be symbolic."""
    circuit = program.circuit
    circuit.append(SaveDensityMatrix(len(program.measured)), program.measured)
    result = _run(circuit, program, np.zeros(1), method="density_matrix", shots=1)
    return np.asarray(result.data(0)["density_matrix"])


def _run(circuit: QuantumCircuit, program: Program, values: Floats, **options: Any) -> Any:
    """Run the circuit at each value, under the noise of the program's gates."""
    _replace_xx_plus_yy(circuit)
    bindings = [{parameter: values.tolist()} for parameter in circuit.parameters]
    simulator = AerSimulator(
        noise_model=build_noise_model(program),
        fusion_enable=circuit.num_qubits >= FUSION_QUBITS,
        **options,
    )
    result = simulator.run([circuit], parameter_binds=bindings or None).result()
    if not result.success:
        raise RuntimeError(f"Aer failed: {result.status}")
    return result


def _replace_xx_plus_yy(circuit: QuantumCircuit) -> None:
    """Write this gate, which Aer lacks, as a matrix. Its label keeps its noise with it."""
    if "xx_plus_yy" not in circuit.count_ops():
        return
    for place, instruction in enumerate(list(circuit.data)):
        if instruction.name == "xx_plus_yy":
            matrix = UnitaryGate(instruction.matrix, label=instruction.name)
            circuit.data[place] = instruction.replace(operation=matrix)


def build_noise_model(program: Program) -> NoiseModel | None:
    """Return Aer's model of the gates' noise, if they have any. It is shared: do not change it."""
    return _build_shared_model(tuple(program.errors.items()))


@lru_cache(maxsize=64)
def _build_shared_model(errors: tuple[tuple[GateKind, GateNoise], ...]) -> NoiseModel | None:
    if not errors:
        return None
    model = _FinishedModel()
    for (name, qubits), noise in errors:
        model.add_quantum_error(noise.for_aer, name, qubits)
    return model


class _FinishedModel(NoiseModel):
    """A noise model that is serialised only once, and so must not change after its first run.

    Aer serialises its model for every run, which can take as long as a small circuit does.
    """

    @cached_property
    def _serialised(self) -> Any:
        return super().to_dict(serializable=True)

    def to_dict(self, serializable: bool = False) -> Any:
        return self._serialised if serializable else super().to_dict()
