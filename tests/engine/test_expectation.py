"""`expectation`, against state vectors."""

import json
import logging
import time
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import cli
from mock_ibm import configure, jobs, paid
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit.library import PauliEvolutionGate, real_amplitudes
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import SparsePauliOp, Statevector, random_hermitian
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2

from qfusion import expectation, load
from qfusion.devices.drift import on_day
from qfusion.devices.layers import INCOHERENT
from qfusion.engine import progress
from qfusion.engine.analysis.sum_analysis import analyse_sum
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.driver import OpenRound, execute_rounds
from qfusion.engine.inputs.calls import build_request, prepare_call
from qfusion.engine.inputs.options import Options
from qfusion.engine.inputs.problems import pose_sum
from qfusion.engine.records.folders import Folder
from qfusion.engine.runs import Run
from qfusion.execution.simulation.simulator import Simulator
from qfusion.planning.goal import Goal
from qfusion.readers.calibrations import sources

ISING = SparsePauliOp(["IZZ", "ZZI", "IIX", "IXI", "XII", "III"], [-1, -1, -0.8, -0.8, -0.8, 2])
PAIR = SparsePauliOp(["ZI", "XX", "YY"], [-0.4, 0.2, 0.3])
SURE = {"seed": 1, "level": 0.999}


def ansatz(qubits=3, seed=0):
    circuit = real_amplitudes(qubits, reps=1, entanglement="linear")
    return circuit.assign_parameters(np.random.default_rng(seed).uniform(-2, 2, 2 * qubits))


def exact(circuit, observable):
    return Statevector(circuit).expectation_value(observable).real


def repeats(circuit, observable, goal, count, day="usual", device="fake_torino"):
    """Fresh shots of one design, with coherent errors that its plan knows nothing of."""
    question, calibration = pose_sum(circuit, observable), sources.load(device)
    request = build_request(prepare_call(question, Options(goal=goal, seed=1)))
    run = Run.begin(request, Experiment(question.problem, calibration), None)
    layers = replace(INCOHERENT, over_rotation=0.01, zz=1e4) if device != "ideal" else INCOHERENT
    batch, simulator = run.next_batch(), Simulator(on_day(calibration, day, 3), layers)
    for salt in range(count):
        run.record.rounds[0].taken.clear()
        execute_rounds([OpenRound(run, replace(batch, salt=str(salt)))], simulator)
        found = analyse_sum(run.record)
        yield found.value, found.low, found.high


def test_an_ising_energy_beats_a_perfect_device_and_covers():
    circuit, shots = ansatz(), 20_000
    found = repeats(circuit, ISING, Goal(shots), 20, device="fake_kingston")
    (values, lows, highs), truth = np.array(list(found)).T, exact(circuit, ISING)
    groups = ISING.group_commuting(qubit_wise=True)
    perfect = sum(np.sqrt(exact(circuit, g @ g) - exact(circuit, g) ** 2) for g in groups)
    assert np.sqrt(np.mean((values - truth) ** 2)) < 0.4 * perfect / np.sqrt(shots)
    assert np.mean((lows <= truth) & (truth <= highs)) >= 0.85


def test_terms_that_share_their_shots_have_the_interval_of_their_sum():
    ghz, observable = QuantumCircuit(4), SparsePauliOp(["IIIZ", "IIZI", "IZII", "ZIII"])
    ghz.h(0)
    ghz.cx(0, [1, 2, 3])
    _, low, high = next(repeats(ghz, observable, Goal(10_000, max_power=0), 1, device="ideal"))
    # All four read the same bit, so the deviation is 4/√N, twice that of independent terms.
    assert high - low == pytest.approx(2 * 1.96 * 4 / 100, rel=0.1)


def test_terms_at_their_bound_hold_on_a_bad_day():
    circuit = QuantumCircuit(5)
    circuit.x([0, 1, 2])
    terms = [("Z", [q], 1 if q < 3 else -1) for q in range(5)]
    observable = SparsePauliOp.from_sparse_list(terms, 5)
    found = np.array(list(repeats(circuit, observable, Goal(4000, max_power=0), 8, "tripled")))
    assert np.mean(found[:, 1] <= -5 + 1e-9) >= 0.75
    assert found[:, 0] == pytest.approx(-5, abs=0.15)


def test_small_terms_are_measured_together_in_the_same_round(tmp_path):
    small = SparsePauliOp.from_operator(random_hermitian(4, seed=2))
    circuit, observable = ansatz(2), SparsePauliOp("XZ", 5) + 0.002 * small
    found = expectation(circuit, observable, device="fake_torino", record=tmp_path, **SURE)
    assert found.low < exact(circuit, observable) < found.high
    assert (found.shots, found.rounds) == (8000, 1)
    large, *others = found.terms
    assert large.method == "amplified"
    assert large.shots > 5000
    assert sum(term.method == "together" for term in others) >= 8
    assert sum(len(term.paulis) for term in found.terms) == 15
    assert load(tmp_path) == found
    assert f"Expectation value {found.written(0.999)}, fit" in repr(found)
    with pytest.raises(ValueError, match="differs in observable"):
        expectation(circuit, 2 * observable, device="fake_torino", record=tmp_path, **SURE)


def test_references_with_the_same_pulses_are_run_once(tmp_path):
    circuit = QuantumCircuit(2)
    circuit.ry(0.6, 0)
    circuit.ry(1.9, 1)
    found = expectation(circuit, "IZ + ZI", device="fake_manila", record=tmp_path, **SURE)
    assert found.low < np.cos(0.6) + np.cos(1.9) < found.high
    readers = Counter((c.role, len(c.groups)) for c in Folder(tmp_path).read().circuits)
    assert readers["echo_off", 2]
    assert not readers["power", 2]
    assert sum(term.shots for term in found.terms) > found.shots == 8000
    assert "The compiler reduced 2 of its terms to one qubit." in str(found)


def test_a_dead_device_is_not_believed():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(1, 1), ["sx"])
    sampler = SamplerV2(options={"backend_options": {"noise_model": noise}})
    found = expectation(ansatz(2), PAIR, sampler=sampler, shots=3000, max_power=1, twirl=False)
    assert found.low < -0.5 < 0.5 < found.high
    assert found.fit != "good"
    assert "no signal" in found.note


@pytest.mark.parametrize(
    "options",
    [
        {"width": 0.02, "rounds": 3},
        {"queries": 20_000, "shots": 3000, "rounds": 2, "device": "fake_manila"},
        {"max_circuits": 24, "circuit_shots": (100, 400), "device": "fake_manila"},
        {"sampler": StatevectorSampler(seed=2), "twirl": False, "shots": 4000},
        {"threshold": 0.9, "shots": 10**6, "device": "fake_manila", "decouple": True},
        {"shots": 12, "device": "fake_manila"},
    ],
    ids=lambda options: " ".join(options),
)
def test_options_in_combination(options, tmp_path):
    circuit = ansatz(2)
    found = expectation(circuit, PAIR, max_power=6, record=tmp_path, **SURE, **options)
    assert found.low < exact(circuit, PAIR) < found.high
    assert found.high - found.low <= options.get("width", 2)
    assert found.shots <= min(options.get("shots", 8000), 8000)
    assert found.queries <= options.get("queries", np.inf)
    assert found.decision == "below" * ("threshold" in options)
    circuits = Folder(tmp_path).read().circuits
    low, high = options.get("circuit_shots", (1, np.inf))
    assert len(circuits) <= options.get("max_circuits", np.inf)
    assert all(low <= each.shots <= high for each in circuits)


def test_gates_that_hide_what_they_do_are_told_apart():
    def name(letters):
        circuit = QuantumCircuit(3)
        circuit.append(PauliEvolutionGate(SparsePauliOp(letters), 0.4), [0, 2])
        return pose_sum(circuit, "ZII + 2").take_fingerprint()

    assert name("XX") == name("XX") != name("ZX")


def test_what_needs_no_shots_or_cannot_be_run():
    found = expectation(ansatz(), "2.5 III", sampler=SimpleNamespace(run=pytest.fail))
    assert (found.value, found.low, found.high, found.shots) == (2.5, 2.5, 2.5, 0)
    for circuit, observable, options, cause in (
        (ansatz(), "ZZ", {}, "on 2 qubits, and the circuit has 3"),
        (real_amplitudes(2), "ZZ", {}, "use qfusion.Estimator"),
        (ansatz(2), PAIR, {"max_circuits": 2}, "needs 3 measurement bases"),
        (ansatz(2), PAIR, {"shots": 5}, "needs 3 measurement bases"),
    ):
        with pytest.raises(ValueError, match=cause):
            expectation(circuit, observable, **options)


def test_the_command_takes_text_or_a_file_and_exports(tmp_path, capsys):
    (circuit := tmp_path / "a.qasm").write_text(qasm3.dumps(ansatz(2)))
    (terms := tmp_path / "h.csv").write_text("term,weight\nZI,-0.4\nXX,0.2\nYY,0.3\n")
    truth, common = exact(ansatz(2), PAIR), ["--seed", 1, "--max-power", 2, "--level", 0.999]
    text = ["estimate", circuit, "--observable", "-0.4*ZI+0.2*XX+0.3*YY", *common]
    printed = cli(capsys, *text, "--plot", tmp_path / "terms.png").out
    found = expectation(circuit, terms, max_power=2, **SURE)
    assert printed.startswith(str(found))
    assert (tmp_path / "terms.png").stat().st_size > 5000
    assert "takes the place" in cli(capsys, *text, "--objective", 0, status=2).err

    export = ["--export", tmp_path / "out"]
    cli(capsys, "estimate", circuit, "--observable", terms, "--no-twirl", *common, *export)
    listed = json.loads((tmp_path / "out/manifest.json").read_text())["circuits"]
    with (tmp_path / "out/circuits.qpy").open("rb") as handle:
        pubs = [(c, None, each["shots"]) for c, each in zip(qpy.load(handle), listed, strict=True)]
    (tmp_path / "counts").mkdir()
    results = StatevectorSampler(seed=np.random.default_rng(1)).run(pubs).result()
    for each, result in zip(listed, results, strict=True):
        counts = json.dumps(result.join_data().get_counts())
        (tmp_path / f"counts/{each['name']}.json").write_text(counts)
    read = ["estimate", *export, "--counts", tmp_path / "counts", "--format", "json"]
    (row,) = json.loads(cli(capsys, *read).out)
    assert row["low"] < truth < row["high"] < row["low"] + 0.1
    assert row["shots"] == 8000


@pytest.mark.usefixtures("service")
def test_hardware_is_paid_once_for_all_terms():
    configure(noisy=True)
    options = {"device": "ibm_mock", "shots": 3000, "max_power": 2, "level": 0.999}
    with pytest.raises(ValueError, match="submit"):
        expectation(ansatz(2), PAIR, **options)
    assert not jobs()
    found = expectation(ansatz(2), PAIR, hardware={"submit": True, "max_shots": 3000}, **options)
    assert found.low < exact(ansatz(2), PAIR) < found.high
    assert len(jobs()) <= 3
    assert expectation(ansatz(2), PAIR, **options) == found
    assert paid() == 3000


def test_long_work_says_its_cost_first_and_short_work_nothing(monkeypatch, capsys):
    monkeypatch.setattr(progress.LOG, "propagate", False)
    monkeypatch.setattr(progress.LOG, "handlers", [])
    monkeypatch.setattr(progress, "PATIENCE", 1e6)
    expectation(ansatz(2), PAIR, max_power=0, shots=600)
    assert not capsys.readouterr().err
    monkeypatch.setattr(progress, "PATIENCE", 0)
    expectation(ansatz(2), PAIR, max_power=0, shots=600)
    said = capsys.readouterr().err
    assert 0 <= said.index("3 circuits: 600 shots") < said.index("Simulating")

    monkeypatch.setattr(progress, "PATIENCE", 10)
    with progress.showing_progress():
        progress.say_cost("the cost")
        later = time.monotonic() + 11
        monkeypatch.setattr(progress.time, "monotonic", lambda: later)
        progress.LOG.info("a step")
    assert capsys.readouterr().err == "the cost\na step\n"
    assert (progress.LOG.level, progress.LOG.handlers) == (logging.NOTSET, [])
