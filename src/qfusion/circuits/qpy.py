"""Circuits on disk."""

from pathlib import Path

from qiskit import QuantumCircuit, qpy

from qfusion.circuits.amplification import Problem
from qfusion.store.files import atomic


def write_circuit(path: Path, circuit: QuantumCircuit) -> None:
    with atomic(path) as scratch, scratch.open("wb") as handle:
        qpy.dump(circuit, handle)


def read_circuit(path: Path) -> QuantumCircuit:
    with path.open("rb") as handle:
        return qpy.load(handle)[0]


def write_problem(path: Path, problem: Problem) -> None:
    circuit = problem.preparation.copy()
    circuit.metadata = {"objective": problem.objective, "good": problem.good}
    write_circuit(path, circuit)


def read_problem(path: Path) -> Problem:
    circuit = read_circuit(path)
    return Problem(circuit, tuple(circuit.metadata["objective"]), tuple(circuit.metadata["good"]))
