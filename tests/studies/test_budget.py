import json
import math

import numpy as np
import pytest
from helpers import cli, compiled_for, exact
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

from qfusion.circuits.compile.error_prediction import error_budget, predicted_success
from qfusion.circuits.compile.layouts import Ranker, move_circuit
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import INCOHERENT
from qfusion.execution.simulation.aer import simulate_density_matrix
from qfusion.execution.simulation.program import build_program
from qfusion.mitigation import readout
from qfusion.readers.calibrations.sources import load
from qfusion.studies.budget import analysis, chains, held_out
from qfusion.studies.budget.workloads import build_workload, ising_hamiltonian


def test_the_papers_product_by_hand():
    values = {("cx_error", (0, 1)): 0.02, ("cx_length", (0, 1)): 400e-9}
    for q in range(4):
        own = {
            "t1": 50e-6,
            "t2": 40e-6,
            "sx_error": 0.001,
            "sx_length": 50e-9,
            "readout_error": 0.03,
        }
        values |= {(name, (q,)): value for name, value in own.items()} | {
            ("readout_length", (q,)): 1e-6
        }
    circuit = QuantumCircuit(4, 2)
    circuit.sx([0, 0, 1, 2])
    circuit.cx(0, 1)
    circuit.delay(200, [1, 3], unit="ns")
    circuit.barrier(0, 2)
    circuit.sx(2)
    circuit.measure([0, 1], [0, 1])
    found = error_budget(circuit, Calibration("x", "2020-01-01", values))
    # Qubit 0 is done at 500 ns, qubit 1 at 700 and qubit 2 at 550. Qubit 3 is not in use.
    kept = (0.999**5, 0.98, 0.97**2, math.exp(-1750e-9 * (1 / 50e-6 + 1 / 40e-6)))
    assert found == pytest.approx([1 - math.prod(kept), *(1 - part for part in kept)], rel=1e-12)


def test_the_workloads_are_the_papers():
    ising = build_workload("ising")
    assert ising.state.expectation_value(ising_hamiltonian()).real == pytest.approx(
        -10.300953, abs=1e-6
    )
    assert 1 / ising.worst == pytest.approx(-0.969725, abs=1e-6)
    assert ising.circuit.count_ops()["cx"] == 7
    noiseless = [build_workload(name).bound(0) for name in ("ising", "qpe", "grover2", "grover3")]
    assert noiseless == pytest.approx([1, 0, 1, 121 / 128], abs=1e-12)


def test_equation_9_gives_the_fidelity_of_the_density_matrix():
    device = load("fake_belem")
    circuits, budgets = chains.build_circuits(
        device, workloads=["ising", "grover3"], chains=1, seed=0
    )
    named = {circuit.name: circuit for circuit in circuits}
    counts = {}
    for name, circuit in named.items():
        (read,) = exact(circuit, "fake_belem", INCOHERENT.label, [0])
        counts[name] = {f"{state:0{circuit.num_clbits}b}": p for state, p in enumerate(read)}
    for budget in budgets:
        state = build_workload(budget["workload"]).state
        plain = named[f"{budget['workload']} {budget['chain']} {'Z' * state.num_qubits}"]
        truth = (
            state.data.conj()
            @ simulate_density_matrix(build_program(plain, device, INCOHERENT))
            @ state.data
        ).real
        found = {
            p["mitigation"]: p
            for p in analysis.compare_with_bounds(budget, counts, truth)
            if p["quantity"] == "fidelity"
        }
        assert found["full"]["value"] == pytest.approx(truth, abs=0.003)
        assert found["per_qubit"]["value"] == pytest.approx(truth, abs=0.003)
        assert found["raw"]["bound"] < found["raw"]["value"] < truth - 0.02


def test_the_tighter_estimate_halves_the_error_on_another_device():
    trials = list(held_out.run_trials(load("fake_guadalupe"), INCOHERENT, seed=5))
    paper, tighter = (
        np.mean([abs(t[name] - t["success"]) for t in trials]) for name in ("paper", "tighter")
    )
    assert tighter < paper / 2


def test_the_ranking_finds_nearly_the_best_placement():
    device = load("fake_hanoi")
    routed = compiled_for(
        "fake_hanoi", copy_with_measurements(random_circuit(4, 4, max_operands=2, seed=3))
    )
    wires, rows = Ranker(device).rank_placements(routed)
    scores = [predicted_success(move_circuit(routed, wires, row), device) for row in rows]
    assert len(rows) > 20
    assert scores[0] > max(scores) - 0.01


@given(st.integers(1, 4), st.integers(0, 10**6))
def test_mitigation_inverts_the_readout_and_returns_probabilities(bits, seed):
    rng = np.random.default_rng(seed)
    up, down = rng.uniform(0, 0.2, (2, bits))
    matrices = np.array([[1 - up, down], [up, 1 - down]]).transpose(2, 0, 1)
    whole = np.eye(1)
    for matrix in matrices:
        whole = np.kron(matrix, whole)
    names = [f"{state:0{bits}b}" for state in range(2**bits)]
    truth = rng.dirichlet(np.full(2**bits, 0.3))
    for counts, is_exact in ((whole @ truth, True), (rng.multinomial(9, truth), False)):
        seen = {name: count for name, count in zip(names, counts, strict=True) if count}
        for found in (readout.correct_full(seen, whole), readout.correct_per_qubit(seen, matrices)):
            assert min(found.values()) > 0
            assert sum(found.values()) == pytest.approx(1)
            assert not is_exact or readout.as_vector(found, bits) == pytest.approx(truth, abs=1e-8)


def test_the_per_qubit_form_scales_to_60_bits():
    rng = np.random.default_rng(0)
    shots = (rng.random((2000, 1)) < 0.5) ^ (rng.random((2000, 60)) < 0.01)
    outcomes, counts = np.unique(
        ["".join(map(str, row)) for row in shots.astype(int)], return_counts=True
    )
    found = readout.correct_per_qubit(
        dict(zip(outcomes, counts, strict=True)), [[[0.99, 0.01], [0.01, 0.99]]] * 60
    )
    assert np.mean(shots.all(axis=1) | ~shots.any(axis=1)) < 0.6
    assert found["0" * 60] + found["1" * 60] > 0.9


def test_the_command_compiles_compares_and_ranks(tmp_path, capsys):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.ccx(0, 1, 2)
    assert len(Statevector(circuit).probabilities_dict()) == 2
    (path := tmp_path / "a.qasm").write_text(qasm2.dumps(copy_with_measurements(circuit)))
    devices = ["--device", "ibmqx4", "--device", "fake_torino", "--format", "json"]
    old, new = json.loads(cli(capsys, "budget", path, *devices).out)
    assert 1 > old["total_error"] > old["estimated_error"] > new["estimated_error"] > 0
    ranked = json.loads(cli(capsys, "budget", path, *devices[2:], "--chains", 3).out)
    assert len({row["layout"] for row in ranked}) == 3
    assert ranked[0]["estimated_error"] <= min(
        ranked[1]["estimated_error"], new["estimated_error"] + 1e-12
    )
    assert (
        "fake_armonk has 1" in cli(capsys, "budget", path, "--device", "fake_armonk", status=2).err
    )


def test_a_native_circuit_stays_where_it_is(tmp_path, capsys):
    text = (
        'OPENQASM 3; include "stdgates.inc"; bit[1] c; x $3; delay[4500dt] $3; c[0] = measure $3;'
    )
    (path := tmp_path / "a.qasm").write_text(text)
    (row,) = json.loads(
        cli(capsys, "budget", path, "--device", "fake_lima", "--format", "json").out
    )
    device = load("fake_lima")
    seconds = 1e-6 + device.length("x", (3,))
    assert (row["layout"], row["compiled"]) == ("3", "no")
    assert row["measurement_error"] == pytest.approx(device.error("measure", (3,)))
    assert row["time_error"] == pytest.approx(
        1 - math.exp(-seconds * sum(1 / t for t in device.coherence(3)))
    )
