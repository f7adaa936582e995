"""Compile the workloads on chains of a device's qubits, and work out each one's error budget.

A *chain* is a path of linked qubits, as long as the circuit is wide. Its name lists them, as in
"1-3-4". We use good and bad chains alike, so that the paper's bound is tested over a range of
errors. See docs/budget.md.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import compile_circuit, end_of
from qfusion.circuits.compile.error_prediction import error_budget
from qfusion.circuits.compile.layouts import Ranker
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.circuits.problem.measuring import build_readout_circuit, measure_in_basis
from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target
from qfusion.errors import InputError
from qfusion.studies.budget.workloads import build_workload, name_circuit


class ChainPlacement(NamedTuple):
    """A circuit that is compiled within one chain."""

    chain: str
    compiled: QuantumCircuit
    """It has no measurements yet."""
    read_qubits: list[int]
    """The device qubits on which the circuit's qubits 0, 1, … end, after any swaps."""


def build_circuits(
    device: Calibration, *, workloads: Sequence[str], chains: int, seed: int
) -> tuple[list[QuantumCircuit], list[dict[str, Any]]]:
    """Return every circuit to run on the device, and the rows of the table `budget/budgets`.

    Each workload runs on at most `chains` chains, in every basis that its fidelity needs. The
    circuits that calibrate the readout come last.
    """
    circuits = []
    budgets: list[dict[str, Any]] = []
    read_sets = set()
    for name in workloads:
        for placement in place_on_chains(build_workload(name).circuit, device, chains, seed):
            in_each_basis = _measure_in_each_basis(name, placement, device)
            in_z_basis = in_each_basis[0]
            circuits += in_each_basis
            read_sets.add(tuple(sorted(placement.read_qubits)))
            budgets.append(
                {
                    "workload": name,
                    "chain": placement.chain,
                    "read_from": _join_qubits(placement.read_qubits),
                    "two_qubit_gates": placement.compiled.num_nonlocal_gates(),
                    **error_budget(in_z_basis, device)._asdict(),
                }
            )
    if missing := set(workloads) - {budget["workload"] for budget in budgets}:
        raise InputError(f"{device.backend} has no chain of qubits long enough for {min(missing)}")

    for qubits in sorted(read_sets):
        for state in range(2 ** len(qubits)):
            circuits.append(build_readout_circuit(qubits, f"{state:0{len(qubits)}b}", device))
    return circuits, budgets


def place_on_chains(
    circuit: QuantumCircuit, device: Calibration, most_chains: int, seed: int
) -> Iterator[ChainPlacement]:
    """Compile a circuit on each chosen chain, the best first. Too small a device yields none."""
    for chain in _choose_chains(device, circuit.num_qubits, most_chains):
        compiled = compile_circuit(
            circuit,
            build_target(device.only(chain)),
            optimization_level=1,
            layout=None if device.is_ideal else chain,
            seed=seed,
        )
        yield ChainPlacement(_join_qubits(chain), compiled, end_of(compiled))


def _choose_chains(device: Calibration, width: int, most_chains: int) -> list[list[int]]:
    """Choose chains at even steps through their ranking, from the best to the worst.

    They are ranked by the predicted loss of one CX on each link and a readout of each qubit.
    """
    if device.is_ideal:
        return [list(range(width))]
    links = list(pairwise(range(width)))
    ranker = Ranker(device)
    chains = ranker.find_placements(width, links)
    if len(chains) == 0:
        return []

    probe = QuantumCircuit(width)
    for link in links:
        probe.cx(*link)
    losses = ranker.score_placements(copy_with_measurements(probe), range(width), chains)
    best_first = chains[np.argsort(losses, kind="stable")]
    ranks = np.unique(np.linspace(0, len(chains) - 1, most_chains).round().astype(int))
    return list(best_first[ranks].tolist())


def _measure_in_each_basis(
    workload_name: str, placement: ChainPlacement, device: Calibration
) -> list[QuantumCircuit]:
    circuits = []
    for basis in build_workload(workload_name).bases:
        circuit = measure_in_basis(placement.compiled, placement.read_qubits, basis, device)
        circuit.name = name_circuit(workload_name, placement.chain, basis)
        circuits.append(circuit)
    return circuits


def _join_qubits(qubits: Iterable[int]) -> str:
    return "-".join(map(str, qubits))
