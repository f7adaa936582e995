"""Whole studies and estimates on the mock of IBM's service. All their counts are simulated."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import SMOKE, assert_same_contents, cli, contents, qfusion
from mock_ibm import change, configure, jobs, paid
from qiskit import QuantumCircuit, qasm3

from qfusion import estimate, read_table
from qfusion.devices import live
from qfusion.errors import InputError

pytestmark = pytest.mark.usefixtures("service")
PAYING = {"submit": True, "max_shots": 1500}


def preparation():
    circuit = QuantumCircuit(2)
    circuit.ry(2 * np.arcsin(0.3**0.5), 0)
    circuit.cx(0, 1)
    return circuit


def test_an_estimate_needs_consent_and_keeps_to_the_cap():
    for hardware in (None, {"submit": True, "max_shots": 1499}):
        with pytest.raises(InputError, match="nothing was submitted"):
            estimate(preparation(), 1, device="ibm_mock", shots=1500, rounds=3, hardware=hardware)
    assert not jobs()


def test_an_adaptive_estimate_is_resumed_round_by_round_and_pays_once():
    def call():
        return estimate(preparation(), 1, device="ibm_mock", shots=1500, rounds=3, hardware=PAYING)

    configure(status="Queued", noisy=True)
    for _ in range(3):
        with pytest.raises(InputError, match="have not finished"):
            call()
        for job in jobs():
            change(job, status="Completed")
    first = call()
    assert first.low < 0.3 < first.high < first.low + 0.08
    assert paid() == first.shots == 1500
    configure(offline=True)
    live.service.cache_clear()
    assert call().amplitude == first.amplitude


def test_the_command_goes_through_the_ledger_too(tmp_path, capsys):
    (tmp_path / "a.qasm").write_text(qasm3.dumps(preparation()))
    command = ["estimate", "a.qasm", "--objective", 1, "--device", "ibm_mock", "--shots", 1000]
    assert "1,000 shots" in cli(capsys, *command, status=2).err
    command += ["--hardware", "submit=true", "max_shots=1000"]
    assert cli(capsys, *command).out == cli(capsys, *command).out
    assert paid() == 1000


def test_the_other_studies_run_on_hardware_after_one_preview(tmp_path):
    configure(noisy=True)
    config = [f"{study}={{backends: ibm_mock}}" for study in ("budget", "grover", "vqe")]
    config += ["classifier={backend: ibm_mock}", "studies=[budget, grover, vqe, classifier]"]
    refused = qfusion(tmp_path, "run", "submit", *SMOKE, "--config", *config, status=1)
    (advised,) = set(re.findall(r"max_shots to at least (\d+)", refused))
    config += [f"hardware={{submit: true, max_shots: {advised}}}"]
    qfusion(tmp_path, "run", *SMOKE, "--config", *config)
    assert paid() == int(advised)
    points, overall, sampled, ratios = (
        read_table(name).query("noise == 'hardware'")
        for name in ("budget/points", "grover/overall", "vqe/sampled", "classifier/ratios")
    )
    assert points["within"].mean() > 0.8
    assert overall["p_value"].max() < 1e-6
    assert sampled.query("signalling == 1 and extrapolation == 'none'")["error"].abs().max() < 0.05
    assert ratios["ratio"].min() > 2


def test_the_study_runs_on_hardware_by_config_alone(tmp_path):
    def run(*arguments, hardware="", status=0):
        config = ["backends=[ibm_mock]", f"hardware={{{hardware}}}", "studies=[amplitude]"]
        config += ["amplitude={variants: standard, analyses: []}"]
        return qfusion(tmp_path, "run", *arguments, *SMOKE, "--config", *config, status=status)

    assert "1 job, 49,152 shots" in run(status=1)
    assert not jobs()
    allowed = "submit: true, max_shots: 50000"
    configure(status="Queued", noisy=True)
    run("submit", hardware=allowed)
    assert "have not finished" in run(hardware=allowed, status=1)
    change(jobs()[0], status="Completed")
    run(hardware=allowed)
    first = contents(tmp_path)
    errors = read_table("amplitude/fusion_error").set_index(["schedule", "model", "set"])["mse"]
    assert errors["planned", "shared", 2] < errors["linear", "ideal", 0] / 2

    shutil.rmtree(tmp_path / "results")
    configure(offline=True)
    run("--forceall", hardware=allowed)
    assert_same_contents(contents(tmp_path), first)
    assert paid() == 49_152


def test_a_twirled_study_sends_all_its_shots_and_undoes_its_flips(tmp_path):
    def run(shots, status=0):
        sizes = f"qubits: 2, powers: [0, 1], points: 8, shots: {shots}, reshot: {{shots: 40}}"
        config = [f"amplitude={{twirl: true, variants: standard, analyses: [], {sizes}}}"]
        config += ["backends=ibm_mock", "hardware={submit: true, max_shots: 50000}"]
        target = ["amplitude", "--config", "studies=amplitude", *config]
        return qfusion(tmp_path, "run", *target, status=status)

    assert "twirling needs a multiple of 16" in run(500, status=2)
    run(512)
    assert paid() == 2 * 8 * 512
    found = read_table("amplitude/estimates", tmp_path / "results")
    assert (found["shots"] == 1024).all()
    np.testing.assert_allclose(found["amplitude"], found["truth"], atol=0.03)


def test_the_released_ledger_gives_the_same_counts_with_no_account(released):
    configure(offline=True)
    folder = released / "hardware"
    before = read_table("amplitude/counts", folder / "results")
    files = {path: path.read_bytes() for path in folder.glob("ledger/**/*.*")}
    qfusion(folder, "run", "--configfile", "config.yaml")
    shutil.rmtree(folder / "results")
    qfusion(folder, "run", "--configfile", "config.yaml")
    pd.testing.assert_frame_equal(read_table("amplitude/counts", folder / "results"), before)
    assert {path: path.read_bytes() for path in folder.glob("ledger/**/*.*")} == files
