"""Ranking all layouts of 5-qubit circuits on a 156-qubit device, against mapomatic."""

from collections.abc import Iterator
from dataclasses import replace

import mapomatic
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit_ibm_runtime.fake_provider import FakeKingston
from timing import Row, faster, seconds

from qfusion.circuits.compile.compilation import compile_circuit, used_qubits
from qfusion.circuits.compile.layouts import Ranker, move_circuit
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.devices.layers import INCOHERENT
from qfusion.devices.target import build_target
from qfusion.execution.simulation.probabilities import compute_probabilities
from qfusion.execution.simulation.program import build_program
from qfusion.readers.calibrations.sources import load

CIRCUITS = 20


def measure() -> Iterator[Row]:
    device, backend = load("fake_kingston"), FakeKingston()
    target, circuits = build_target(device), []
    for seed in range(CIRCUITS):
        # A mirror circuit: its right outcome is all 0.
        half = random_circuit(5, 3 + seed % 5, max_operands=2, seed=seed)
        # Unlinked parts would have 100,000 layouts and more, which takes the peer many minutes.
        half.cx(range(4), range(1, 5))
        half.h(range(5))
        mirror = half.copy()
        mirror.barrier()
        routed = compile_circuit(
            copy_with_measurements(mirror.compose(half.inverse())),
            target,
            optimization_level=1,
            layout=[0, 1, 2, 3, 4],
            seed=seed,
        )
        used = sorted(used_qubits(routed))
        circuits.append(move_circuit(routed, used, range(len(used))))

    def ours(circuit: QuantumCircuit) -> list[int]:
        # A fresh copy of the calibration, so that nothing is cached between circuits.
        return Ranker(replace(device)).rank_placements(circuit)[1][0].tolist()

    def peer(circuit: QuantumCircuit) -> list[int]:
        layouts = mapomatic.matching_layouts(circuit, backend)
        return mapomatic.evaluate_layouts(circuit, layouts, backend)[0][0]

    def success(circuit: QuantumCircuit, layout: list[int]) -> float:
        placed = move_circuit(circuit, range(len(layout)), layout)
        return compute_probabilities(build_program(placed, device, INCOHERENT), np.zeros(1))[0, 0]

    peer(circuits[0])
    times, scores = [], []
    for rank in (ours, peer):
        tops: list[list[int]] = []
        times.append(
            seconds(lambda rank=rank, tops=tops: tops.extend(map(rank, circuits))) / CIRCUITS
        )
        scores.append(np.mean(list(map(success, circuits, tops))))
    yield faster("Ranking all layouts of one circuit", *times, "mapomatic", 5)
    verdict = "no worse" if scores[0] >= scores[1] else "worse (missed)"
    yield Row(
        f"Simulated success of the top layout, mean of {CIRCUITS} circuits",
        *(f"{s:.4f}" for s in scores),
        verdict,
        "no worse",
    )
