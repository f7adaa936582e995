"""A calibration as a Qiskit `Target`, which is what the transpiler compiles for."""

from collections import defaultdict
from functools import lru_cache

from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

from qfusion.devices.calibration import Calibration, Qubits

IDEAL_BASIS = ("rz", "sx", "x", "cx", "measure")


@lru_cache(maxsize=8)
def build_target(calibration: Calibration) -> Target:
    """Return a target in which qubits keep their numbers, and dead parts have no instructions.

    Equal calibrations share one target, so it must not be changed.
    """
    if calibration.is_ideal:
        return Target.from_configuration(list(IDEAL_BASIS))
    all_qubits = range(calibration.num_qubits)
    target = Target(
        num_qubits=calibration.num_qubits,
        qubit_properties=[QubitProperties(*calibration.coherence(qubit)) for qubit in all_qubits],
    )
    readouts = [("measure", (q,)) for q in all_qubits if q not in calibration.dead_qubits]
    properties: dict[str, dict[Qubits, InstructionProperties]] = defaultdict(dict)
    for name, qubits in [*calibration.working_gates, *readouts]:
        properties[name][qubits] = InstructionProperties(
            duration=calibration.length(name, qubits), error=calibration.error(name, qubits)
        )
    gate_by_name = get_standard_gate_name_mapping()
    for name, by_qubits in properties.items():
        target.add_instruction(gate_by_name[name], by_qubits)
    return target
