"""The hardware path, against a stand-in service. Nothing here can reach IBM."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
from unittest.mock import MagicMock, create_autospec

import numpy as np
import pandas as pd
import pytest
import qiskit_ibm_runtime
import standin
from helpers import (
    ROOT,
    SMOKE,
    assert_same_contents,
    compiled_for,
    contents,
    qfusion,
    thesis_circuit,
)
from qiskit import QuantumCircuit

from qfusion.devices import live
from qfusion.devices.sources import load
from qfusion.errors import InputError
from qfusion.execution.hardware import records as records_module
from qfusion.execution.hardware import submitting
from qfusion.execution.hardware.collecting import collect
from qfusion.execution.hardware.records import Stored, pinned, records_of
from qfusion.execution.hardware.submitting import submit
from qfusion.settings import Hardware
from qfusion.store.ledger import Entry, entries

KEYS = {"backend": "ibm_standin", "date": "2026-01-05"}
SWEEP = [0, np.pi / 2, np.pi]
REAL_SAMPLER = qiskit_ibm_runtime.Sampler
STANDIN = ROOT / "tests/standin"
pytestmark = pytest.mark.usefixtures("service")


def wanted(powers=(0, 1), shots=200):
    records = []
    for m in powers:
        circuit = compiled_for("fake_manila", thesis_circuit(2, m))
        circuit.metadata = {"sweep": SWEEP}
        records += records_of(circuit, KEYS, shots)
    return records


def paying(**changes):
    return Hardware(**{"submit": True, "max_shots": 10_000, "settle_seconds": 0} | changes)


def paid():
    return sum(job["shots"] for job in standin.queue())


def assert_all_counts(records, tmp_path):
    rows = [counts for counts, _ in Stored(tmp_path / "ledger").counts(records)]
    rates = [sum(n for bits, n in counts.items() if bits[-1] == "1") / 200 for counts in rows]
    assert [sum(counts.values()) for counts in rows] == [200] * 6
    np.testing.assert_allclose(rates, [0, 0.5, 1] * 2, atol=0.2)


def test_without_the_opt_in_only_the_cost_is_printed(capsys):
    with pytest.raises(InputError, match=r"nothing was submitted.*at least 1200"):
        submit(wanted(), Hardware())
    assert "1 jobs, 1,200 shots, an estimated 2 s" in capsys.readouterr().out
    assert not standin.queue()


def test_only_new_circuits_are_paid_for_and_the_cap_counts_all():
    submit(wanted([0]), paying())
    with pytest.raises(InputError, match="600 shots and the 600 in the ledger are above"):
        submit(wanted(), paying(max_shots=1199))
    submit(wanted(), paying(max_shots=1200))
    submit(wanted(), Hardware())
    assert paid() == 1200


def test_long_sweeps_are_cut_to_the_size_of_a_job(monkeypatch, tmp_path):
    for module in (records_module, submitting):
        monkeypatch.setattr(module, "MAX_EXECUTIONS", 450)
    submit(wanted(), paying())
    collect(wanted(), paying())
    assert max(job["shots"] for job in standin.queue()) <= 450
    assert paid() == 1200
    assert_all_counts(wanted(), tmp_path)


def test_a_circuit_that_is_not_native_stops_everything():
    foreign = QuantumCircuit(5)
    foreign.cx(0, 4)
    foreign.measure_all()
    with pytest.raises(InputError, match=r"cx on qubits \[0, 4\]"):
        submit([*wanted(), *records_of(foreign, KEYS, 100)], paying())
    assert not standin.queue()


def test_queued_jobs_are_collected_later_and_then_need_no_service(service, tmp_path):
    (service / "queued").touch()
    submit(wanted(), paying())
    with pytest.raises(InputError, match="1 of 1 jobs have not finished"):
        collect(wanted(), paying())
    (job,) = standin.queue()
    job.update(status="DONE")
    (entry,) = collect(wanted(), paying())
    assert json.loads((entry.folder / f"calibration-{job.job_id()}.json").read_text())["qubits"]
    (service / "offline").touch()
    live.service.cache_clear()
    submit(wanted(), paying())
    collect(wanted(), paying())
    assert_all_counts(wanted(), tmp_path)


@pytest.mark.parametrize("status", ["ERROR", "CANCELLED"])
def test_a_failed_job_is_sent_again_only_on_request(status, tmp_path):
    submit(wanted(), paying())
    (job,) = standin.queue()
    job.update(status=status)
    for _ in range(2):
        submit(wanted(), paying())
        with pytest.raises(InputError, match=rf"{job.job_id()} ended as {status} .*says \*\*\*"):
            collect(wanted(), paying())
    assert paid() == 1200
    for _ in range(2):
        submit(wanted(), paying(resubmit=[job.job_id()]))
        collect(wanted(), paying())
    assert paid() == 2400
    assert_all_counts(wanted(), tmp_path)
    assert not any(standin.TOKEN.encode() in p.read_bytes() for p in tmp_path.glob("ledger/**/*.*"))


def test_a_lost_answer_and_a_slow_index(service, tmp_path):
    (service / "lost_answer").touch()
    with pytest.raises(InputError, match="the answer never came"):
        submit(wanted(), paying())
    (service / "slow_index").touch()
    submit(wanted(), paying(settle_seconds=1))
    (service / "no_properties").touch()
    collect(wanted(), paying())
    assert paid() == 1200
    assert_all_counts(wanted(), tmp_path)


def test_the_twin_of_a_retried_request_is_cancelled(service):
    (service / "retried_post").touch()
    (service / "queued").touch()
    submit(wanted(), paying())
    with pytest.raises(InputError, match="not finished"):
        collect(wanted(), paying())
    assert sorted(job.status() for job in standin.queue()) == ["CANCELLED", "QUEUED"]


def test_a_lost_ledger_is_rebuilt_from_the_tags(tmp_path):
    submit(wanted(), paying())
    shutil.rmtree(tmp_path / "ledger")
    submit(wanted(), paying())
    collect(wanted(), paying())
    assert paid() == 1200
    assert_all_counts(wanted(), tmp_path)


def test_new_code_that_compiles_differently_gets_the_first_circuit():
    first, second = (compiled_for("fake_manila", thesis_circuit(2, 1), level) for level in (0, 2))
    assert first != second
    assert pinned([first], "ledger", KEYS, {}) == pinned([second], "ledger", KEYS, {})
    assert pinned([second], "ledger", KEYS, {"level": 2})[0].count_ops() == second.count_ops()


def test_the_token_stays_out_of_messages(service):
    (service / "offline").touch()
    with pytest.raises(InputError, match=r"no route for \*\*\*$"):
        load("ibm_standin")


def test_the_real_sampler_sends_the_tag_to_the_executor_program(monkeypatch, tmp_path):
    backend = create_autospec(qiskit_ibm_runtime.IBMBackend, instance=True)
    backend.name, backend._instance = "ibm_standin", None
    backend.service = MagicMock(is_local=False)
    backend.service._run.return_value.job_id.return_value = "abc"
    monkeypatch.setattr(qiskit_ibm_runtime, "Sampler", REAL_SAMPLER)
    submitting._send(submitting.Order(Entry(tmp_path / "qfusion-tag"), wanted()), backend)
    sent = backend.service._run.call_args.kwargs
    assert (sent["program_id"], sent["options"]["job_tags"]) == ("executor", ["qfusion-tag"])
    assert sent["inputs"]["quantum_program"]["shots"] == 200


def test_a_kill_at_every_step_loses_nothing_and_pays_once(tmp_path, monkeypatch):
    """A process is killed just before and just after each write, to the ledger or the service."""
    monkeypatch.setattr(submitting, "MAX_EXECUTIONS", 600)
    path = os.pathsep.join(map(str, (STANDIN, ROOT / "tests")))
    env = os.environ | {"PYTHONPATH": path, "RAYON_NUM_THREADS": "1", "QISKIT_PARALLEL": "FALSE"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, STANDIN / "killer.py"], env=env, **pipes) as killer:
        for step in itertools.count():
            (folder := tmp_path / str(step)).mkdir()
            print(step, folder, file=killer.stdin, flush=True)
            status = int(killer.stdout.readline())
            monkeypatch.chdir(folder)
            monkeypatch.setenv("STANDIN", str(folder))
            submit(wanted(), paying())
            collect(wanted(), paying())
            assert (len(standin.queue()), paid()) == (2, 1200), step
            assert [entry.state for entry in entries(folder / "ledger")] == ["done"] * 2
            assert_all_counts(wanted(), folder)
            if status != -signal.SIGKILL:
                break
    assert status == 0
    assert step > 30


def test_two_runs_at_once(tmp_path):
    code = "import test_hardware as t; a = t.wanted(), t.paying(); t.submit(*a); t.collect(*a)"
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (STANDIN, ROOT / "tests")))}
    runs = [subprocess.Popen([sys.executable, "-c", code], env=env) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert paid() == 1200
    assert_all_counts(wanted(), tmp_path)


def test_the_other_studies_run_on_hardware_too(tmp_path):
    config = [f"{study}={{backends: ibm_standin}}" for study in ("budget", "grover", "vqe")]
    config += ["classifier={backend: ibm_standin}", "hardware={submit: true, max_shots: 1000000}"]
    keys = f"backend=ibm_standin/date={live.today()}"
    targets = [
        f"results/{table}/{keys}{more}/noise=hardware/part.parquet"
        for table, more in (
            ("budget/points", ""),
            ("grover/overall", "/qubits=3"),
            ("vqe/sampled", ""),
            ("classifier/ratios", "/network=ttn1"),
        )
    ]
    qfusion(
        tmp_path, "run", *targets, *SMOKE, "--config", *config, env={"PYTHONPATH": str(STANDIN)}
    )
    points, overall, sampled, ratios = (pd.read_parquet(tmp_path / target) for target in targets)
    assert {table["origin"][0] for table in (points, overall, sampled, ratios)} == {
        "stand-in for hardware"
    }
    assert points["within"].mean() > 0.8
    assert overall["p_value"].max() < 1e-6
    assert sampled.query("signalling == 1 and extrapolation == 'none'")["error"].abs().max() < 0.05
    assert ratios["ratio"].min() > 2


def test_the_study_runs_on_hardware_by_config_alone(tmp_path, service):
    def run(*arguments, hardware="", status=0):
        config = [
            "backends=[ibm_standin]",
            f"hardware={{{hardware}}}",
            "amplitude={variants: standard, analyses: []}",
        ]
        env = {"PYTHONPATH": str(STANDIN)}
        return qfusion(
            tmp_path, "run", *arguments, *SMOKE, "--config", *config, env=env, status=status
        )

    assert "1 jobs, 49,152 shots" in run("amplitude", status=1)
    assert not standin.queue()
    allowed = "submit: true, max_shots: 50000"
    (service / "queued").touch()
    run("submit", hardware=allowed)
    assert "have not finished" in run("amplitude", hardware=allowed, status=1)
    standin.queue()[0].update(status="DONE")
    run("amplitude", hardware=allowed)
    first = contents(tmp_path)
    errors = pd.read_parquet(tmp_path / "results/amplitude/fusion_error")
    assert set(zip(errors["noise"], errors["origin"], strict=True)) == {
        ("hardware", "stand-in for hardware")
    }
    assert errors.query("model == 'shared'")["mse"].max() < 0.005

    shutil.rmtree(tmp_path / "results")
    (service / "offline").touch()
    run("amplitude", "--forceall", hardware=allowed)
    assert_same_contents(contents(tmp_path), first)
    assert paid() == 49_152
