"""Circuits on disk."""

from pathlib import Path

from qiskit import QuantumCircuit, qpy

from qfusion.store.files import atomic


def write_circuit(path: Path, circuit: QuantumCircuit) -> None:
    with atomic(path) as scratch, scratch.open("wb") as handle:
        qpy.dump(circuit, handle)


def read_circuit(path: Path) -> QuantumCircuit:
    with path.open("rb") as handle:
        return qpy.load(handle)[0]
