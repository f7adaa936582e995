"""`estimate` on the mock of IBM's service. All its counts are simulated."""

import datetime as dt
import json
import shutil
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import assert_near_truth, cli, reads_released_circuits
from mock_ibm import CRNS, asked_for, change, configure, jobs, paid
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.library import RYGate
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.exceptions import IBMBackendError

from qfusion import estimate, load
from qfusion.circuits.problem import preparation as checking
from qfusion.devices import live
from qfusion.engine import runs
from qfusion.errors import InputError
from qfusion.readers.settings import Hardware
from qfusion.studies.device_days import Sites

pytestmark = pytest.mark.usefixtures("service")
PAYING = {"submit": True, "max_shots": 1500}
RELEASED = pytest.mark.parametrize("released", ["250d619"], indirect=True)
OLD_CALL = "estimate a.qasm --objective 1 --device ibm_mock --shots 2000 --max-power 4 --rounds 2"
OLD_CALL = [*OLD_CALL.split(), "--seed", 1, "--format", "json"]


def preparation():
    circuit = QuantumCircuit(2)
    circuit.ry(2 * np.arcsin(0.3**0.5), 0)
    circuit.cx(0, 1)
    return circuit


def cheap(circuit=None, objective=1, **options):
    live.service.cache_clear()
    usual = {"device": "ibm_mock", "shots": 96, "max_power": 0, "hardware": PAYING}
    return estimate(preparation() if circuit is None else circuit, objective, **usual | options)


def days_later(monkeypatch, days):
    day = (dt.date.fromisoformat(live.today()) + dt.timedelta(days)).isoformat()
    monkeypatch.setattr(live, "today", lambda: day)
    return day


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
    assert_near_truth(first, 0.3, max_width=0.08)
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


@pytest.mark.parametrize(
    ("twirl", "decouple", "rounds"), list(product([True, False], [True, False], [1, 2]))
)
def test_it_sends_exactly_the_shots_that_it_planned(twirl, decouple, rounds):
    options = {"twirl": twirl, "decouple": decouple, "rounds": rounds, "level": 0.999}
    found = cheap(shots=900, max_power=2, record="kept", **options)
    plans = [json.loads(path.read_text()) for path in Path("kept").glob("round-*/plan.json")]
    assert paid() == sum(c["shots"] for plan in plans for c in plan["circuits"]) == 900
    assert (found.shots, len(plans), load("kept")) == (900, rounds, found)
    assert len(jobs()) == rounds
    assert found.low < 0.3 < found.high


def test_a_repeated_call_says_when_its_counts_were_taken(monkeypatch):
    first, day = cheap(), live.today()
    days_later(monkeypatch, 90)
    again = cheap()
    assert (again, paid()) == (first, 96)
    assert again.origin == f"ibm_mock, hardware, {day}"
    assert day in str(again)


@pytest.mark.parametrize("refuser", ["cap", "service"])
def test_a_refused_call_does_not_fix_its_date(monkeypatch, refuser):
    configure(errors={"POST jobs": 403} if refuser == "service" else {})
    with pytest.raises(InputError):
        cheap(hardware=PAYING | {"max_shots": 95 + (refuser == "service")}, record="kept")
    configure(errors={})
    day = days_later(monkeypatch, 5)
    assert cheap(record="kept").origin.endswith(day)


def test_a_request_is_named_by_what_its_user_gave(monkeypatch):
    def written(angle, annotated=False):
        circuit = QuantumCircuit(4)
        circuit.h(range(3))
        circuit.append(RYGate(angle).control(3, annotated=annotated), range(4))
        return circuit

    def otherwise(circuit, usual=checking.elementary):
        return usual(circuit).decompose("h")

    first = cheap(written(2.0), 3)
    monkeypatch.setattr(checking, "elementary", otherwise)
    assert cheap(written(2.0), 3) == cheap(written(np.nextafter(2, 3), True), 3) == first
    assert paid() == 96
    cheap(written(2.001), 3)
    assert paid() == 192


def test_post_processing_is_part_of_a_request_for_a_width():
    def paid_after(scale, **goal):
        given = {"state_preparation": preparation(), "objective_qubits": [1]}
        cheap(SimpleNamespace(**given, post_processing=lambda a: scale * a), None, **goal)
        return paid()

    assert paid_after(2) == paid_after(3) == 96
    once = paid_after(2, width=0.9)
    assert 96 < once == paid_after(2, width=0.9) < paid_after(3, width=0.9)


def test_a_later_release_collects_the_stored_circuits_even_without_the_ledger(monkeypatch):
    configure(status="Queued")
    with pytest.raises(InputError, match="have not finished"):
        cheap(record="kept")
    change(jobs()[0], status="Completed")
    shutil.rmtree("ledger")
    monkeypatch.setattr(runs, "draft_next_round", None)
    assert cheap(record="kept").shots == paid() == 96


def test_the_calibration_comes_from_the_instance_that_pays():
    configure(instances=2)
    live.service.cache_clear()
    Sites(Hardware(instance="second", ledger="of_a_study")).resolve(["ibm_mock"])
    assert asked_for("properties") == CRNS[1]
    # Too wide a circuit stops the call once it has the calibration, and before it asks again.
    with pytest.raises(InputError, match="has 5"):
        cheap(QuantumCircuit(6), range(6), hardware={"instance": "second"})
    assert asked_for("properties") == CRNS[1]


@pytest.mark.parametrize(
    ("usage", "allowed"),
    [
        ({"usage_allocation_seconds": 600, "usage_consumed_seconds": 700}, True),
        ({"usage_limit_seconds": 600, "usage_consumed_seconds": 599}, False),
        ({"usage_allocation_ru": 10, "usage_consumed_ru": 12}, True),
        ({"usage_limit_ru": 10, "usage_consumed_ru": 9.99}, False),
        ({"usage_limit_ru": 10, "usage_consumed_ru": 9}, True),
        ({"usage_allocation_ru": 10, "usage_limit_reached": True}, False),
    ],
)
def test_only_a_limit_stops_a_job_in_either_unit(usage, allowed):
    configure(usage=usage)
    if allowed:
        cheap()
    else:
        with pytest.raises(InputError, match="s left"):
            cheap()
    assert paid() == 96 * allowed


def test_the_jobs_of_ibms_own_sampler_are_fetched_again_and_not_resent():
    def call():
        sampler = Sampler(live.service().backend("ibm_mock"))
        return estimate(preparation(), 1, sampler=sampler, shots=97, max_power=0, record="kept")

    configure(errors={"GET results": 403})
    with pytest.raises(Exception, match="403"):
        call()
    configure(errors={})
    assert len(jobs()) == 1
    assert call().shots == paid() == 97


def test_a_local_job_on_a_remote_backend_is_not_sought_on_the_service(monkeypatch):
    def call():
        sampler = BackendSamplerV2(backend=backend)
        return estimate(preparation(), 1, sampler=sampler, shots=97, max_power=0, record="kept")

    backend = live.service().backend("ibm_mock")
    with pytest.raises(IBMBackendError, match="has been removed"):
        call()
    # Unlike IBM's, another vendor's backend may have both a service and a working `run`.
    monkeypatch.setattr(type(backend), "run", AerSimulator().run)
    assert call().shots == 97
    assert not list(Path("kept").glob("round-*/sent-*.json"))


@RELEASED
@reads_released_circuits
def test_a_released_call_gives_the_same_hits_with_no_account(released, monkeypatch, capsys):
    configure(offline=True)
    monkeypatch.chdir(released / "hardware")
    monkeypatch.setattr(runs, "draft_next_round", None)
    files = {path: path.read_bytes() for path in Path().glob("ledger/**/*.*")}
    for extra in ([], ["--record", "kept"]):
        (found,) = json.loads(cli(capsys, *OLD_CALL, *extra).out)
        assert (found["hits"], found["shots"], found["rounds"]) == ("6 7 122 132 956", 2000, 2)
        assert found["origin"] == "ibm_mock, hardware, 2026-12-21"
    assert load("kept").hits == (6, 7, 122, 132, 956)
    assert {path: path.read_bytes() for path in files} == files


@RELEASED
@reads_released_circuits
def test_a_released_call_that_stopped_between_rounds_pays_only_for_the_rest(
    released, monkeypatch, capsys
):
    monkeypatch.chdir(released / "hardware")
    (second,) = Path().glob("ledger/*/*/estimates/*-1.json")
    ids, unpaid = set(json.loads(second.read_text())), 0
    for path in list(Path().glob("ledger/*/*/jobs/*/intent.json")):
        if (intent := json.loads(path.read_text()))["records"][0]["id"] in ids:
            unpaid += intent["shots"] * sum(pub["rows"] for pub in intent["records"])
            shutil.rmtree(path.parent)
    consent = ["--hardware", "submit=true", "max_shots=1000000", "add_to_old_date=true"]
    (found,) = json.loads(cli(capsys, *OLD_CALL, *consent).out)
    assert (found["shots"], found["rounds"]) == (2000, 2)
    assert 0 < paid() == unpaid < 2000
