"""Whole studies on the mock of IBM's service. All their counts are simulated."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import SMOKE, assert_same_contents, contents, qfusion, reads_released_circuits
from mock_ibm import change, configure, jobs, paid

from qfusion import read_table

pytestmark = pytest.mark.usefixtures("service")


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

    assert not (tmp_path / "results/vqe/amplified").exists()
    config[2] = "vqe={backends: ibm_mock, amplify_on_hardware: true, amplified_shots: 2000}"
    config[-1] = f"hardware={{submit: true, max_shots: {int(advised) + 2000}}}"
    qfusion(tmp_path, "run", "vqe", *SMOKE, "--config", *config)
    assert paid() == int(advised) + 2000
    (row,) = read_table("vqe/amplified").itertuples()
    assert (row.origin, row.shots) == ("hardware", 2000)
    assert abs(row.error) < 0.01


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


@pytest.mark.parametrize("released", ["f49930f", "250d619"], indirect=True)
@reads_released_circuits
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
