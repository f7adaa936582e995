"""Stores circuits and problems in QPY, Qiskit's binary format.

QPY forgets a delay's unit. So our files hold every delay as a whole number of picoseconds, and it
is read back in nanoseconds.
"""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qpy
from qiskit.circuit import Delay

from qfusion.arrays import Floats
from qfusion.circuits.compile.timing import delay_seconds, replace_delays
from qfusion.circuits.problem.amplification import Problem
from qfusion.errors import InputError
from qfusion.store.files import write_bytes

# A QPY file starts with these bytes. The next byte is the version of its format.
_SIGNATURE = b"QISKIT"


def to_bytes(circuits: Sequence[QuantumCircuit]) -> bytes:
    buffer = io.BytesIO()
    qpy.dump([replace_delays(circuit, _to_picoseconds) for circuit in circuits], buffer)
    return buffer.getvalue()


def write_circuits(path: Path, circuits: Sequence[QuantumCircuit]) -> None:
    write_bytes(path, to_bytes(circuits))


def read_circuits(path: Path) -> list[QuantumCircuit]:
    content = path.read_bytes()
    _check_version(path, content)
    with warnings.catch_warnings():
        # Qiskit 2.4 warns of the unused elements of a vector, which we never bind.
        warnings.filterwarnings("ignore", "The ParameterVector.* is not fully identical")
        circuits = qpy.load(io.BytesIO(content))
    return [replace_delays(circuit, _from_picoseconds) for circuit in circuits]


def read_circuit(path: Path) -> QuantumCircuit:
    """Read the first circuit of a file."""
    return read_circuits(path)[0]


def _to_picoseconds(delay: Delay) -> Delay:
    return Delay(round(1e12 * delay_seconds(delay)))


def _from_picoseconds(delay: Delay) -> Delay:
    return Delay(delay.duration / 1e3, "ns")


def _check_version(path: Path, content: bytes) -> None:
    if not content.startswith(_SIGNATURE) or content == _SIGNATURE:
        return  # Qiskit will say what is wrong with it.
    version = content[len(_SIGNATURE)]
    if version > qpy.QPY_VERSION:
        raise InputError(
            f"{path}: a newer Qiskit wrote it, in QPY format {version}, and this one reads up "
            f"to {qpy.QPY_VERSION}. Upgrade Qiskit"
        )


def get_sweep(circuit: QuantumCircuit) -> Floats:
    """Return the values of its parameter at which a compiled circuit runs, or else a single 0."""
    return np.array(circuit.metadata.get("sweep", [0]), dtype=float)


def write_problem(path: Path, problem: Problem) -> None:
    """Write the preparation A, with the good outcome in its metadata, and then any oracle."""
    preparation = problem.preparation.copy()
    preparation.metadata = {"objective": problem.objective, "good": problem.good}
    if problem.oracle is None:
        write_circuits(path, [preparation])
    else:
        preparation.metadata["accepted"] = problem.accepted
        write_circuits(path, [preparation, problem.oracle])


def read_problem(path: Path) -> Problem:
    circuits = read_circuits(path)
    preparation = circuits[0]
    return Problem(
        preparation=preparation,
        objective=tuple(preparation.metadata["objective"]),
        good=tuple(preparation.metadata["good"]),
        accepted=preparation.metadata.get("accepted"),
        oracle=circuits[1] if len(circuits) > 1 else None,
    )
