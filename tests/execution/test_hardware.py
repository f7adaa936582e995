"""The hardware path: the runtime's real client, against a mock of IBM's HTTP interface."""

import json
import re
import shutil
import socket
from pathlib import Path

import mock_ibm
import pytest
from hardware_helpers import KEYS, acquire, assert_right_counts, paying, wanted
from helpers import compiled_for, thesis_circuit
from mock_ibm import change, configure, jobs, paid
from qiskit import QuantumCircuit

from qfusion.devices import live
from qfusion.errors import InputError
from qfusion.execution.hardware import orders
from qfusion.execution.hardware.collecting import collect
from qfusion.execution.hardware.pubs import build_sweep_pubs, pin_circuits
from qfusion.execution.hardware.submitting import submit
from qfusion.readers.calibrations.sources import load
from qfusion.readers.settings import Hardware

pytestmark = pytest.mark.usefixtures("service")


def test_the_mock_blocks_ip_connections():
    refused = pytest.raises(AssertionError, match="IP connection")
    with socket.create_server(("127.0.0.1", 0)) as own, socket.socket() as client, refused:
        client.connect(own.getsockname())


def test_without_the_opt_in_only_the_cost_is_printed(capsys):
    with pytest.raises(InputError, match=r"nothing was submitted.*at least 1200"):
        submit(wanted(), Hardware())
    assert "instance first, plan open: 1 job, 1,200 shots" in capsys.readouterr().err
    assert not jobs()


def test_only_new_circuits_are_paid_for_and_the_caps_count_all():
    submit(wanted([0]), paying())
    with pytest.raises(InputError, match="600 shots and the 600 in the ledger are above"):
        submit(wanted(), paying(max_shots=1199))
    with pytest.raises(InputError, match=r"above hardware\.max_seconds"):
        submit(wanted(), paying(max_seconds=4))
    submit(wanted(), paying(max_shots=1200, max_seconds=5))
    submit(wanted(), Hardware())
    assert paid() == 1200


def test_the_cap_covers_the_other_studies_before_anything_is_sent():
    with pytest.raises(InputError, match="1,200 shots and the 0 in the ledger"):
        submit(wanted([0]), paying(max_shots=600), others=[wanted([1])])
    assert not jobs()


def test_a_slow_device_gets_jobs_of_at_most_an_hour(capsys):
    configure(configuration={"default_rep_delay": 4000, "rep_delay_range": [0, 8000]})
    configure(status="Queued")
    submit(wanted(shots=500_000), paying(max_shots=3_000_000))
    seconds = re.search(r"To submit.* ([\d,]+) s of", capsys.readouterr().err)[1].replace(",", "")
    assert int(seconds) == pytest.approx(3_000_000 * 0.004, rel=0.01)
    assert paid() == 3_000_000
    assert all(job["shots"] * 0.004 < min(3600, job["sent"]["cost"]) for job in jobs())


@pytest.mark.parametrize("most", [450, 120])
def test_pubs_that_are_cut_to_fit_come_back_whole(monkeypatch, most):
    monkeypatch.setattr(orders, "MAX_EXECUTIONS", most)
    acquire()
    assert max(job["shots"] for job in jobs()) <= most
    monkeypatch.setattr(orders, "MAX_EXECUTIONS", 10**7)
    acquire()
    assert paid() == 1200
    assert_right_counts()


def test_nothing_starts_that_the_instance_cannot_cover():
    configure(usage={"usage_limit_seconds": 3}, status="Queued")
    submit(wanted([0]), paying())
    with pytest.raises(InputError, match=r"still queued need about 4 s.*has 3 s left"):
        submit(wanted(), paying())
    assert paid() == 600


def test_delays_arrive_as_whole_aligned_samples():
    circuit = QuantumCircuit(5, 1)
    circuit.delay(200, 0, unit="ns")
    circuit.measure(0, 0)
    submit(build_sweep_pubs(circuit, KEYS, 10), paying())
    (item,) = mock_ibm.program_of(jobs()[0]["sent"]["params"])[0].items
    (samples,) = item.circuit.data[0].params
    # Manila's dt is 2/9 ns, and it measures at multiples of 16 dt.
    assert (item.circuit.data[0].operation.unit, samples % 16) == ("dt", 0)
    assert samples * 2 / 9 == pytest.approx(200, abs=16 / 9)


def test_a_circuit_that_is_not_native_stops_everything():
    foreign = QuantumCircuit(5)
    foreign.cx(0, 4)
    foreign.measure_all()
    with pytest.raises(InputError, match=r"cx on qubits \[0, 4\]"):
        submit([*wanted(), *build_sweep_pubs(foreign, KEYS, 100)], paying())
    assert not jobs()


def test_a_link_that_has_died_stops_everything():
    configure(dead_link=[0, 1])
    with pytest.raises(InputError, match="does not work on ibm_mock today"):
        submit(wanted(), paying())
    assert not jobs()


def test_an_old_date_takes_new_jobs_only_by_consent():
    old = wanted(keys=KEYS | {"date": "2026-01-05"})
    with pytest.raises(InputError, match="would join the acquisition of 2026-01-05"):
        acquire(old)
    assert not jobs()
    acquire(old, add_to_old_date=True)
    acquire(old)
    assert paid() == 1200


@pytest.mark.parametrize(
    "options", [{"twirling": True}, {"dynamical_decoupling": True}, {"rep_delay": 1e-4}]
)
def test_an_option_is_sent_and_makes_another_pub(options):
    acquire()
    own = wanted(options=paying(**options).options)
    acquire(own, **options)
    assert [job["shots"] for job in jobs()] == [1200, 1200]
    assert_right_counts(own)
    (plain, _), (program, sent) = (mock_ibm.program_of(job["sent"]["params"]) for job in jobs())
    assert hasattr(program.items[0], "samplex") == ("twirling" in options)
    assert sent.execution.rep_delay == options.get("rep_delay")
    delays = [p.items[1].circuit.count_ops().get("delay", 0) for p in (plain, program)]
    assert (delays[1] > delays[0]) == ("dynamical_decoupling" in options)


def test_queued_jobs_are_collected_later_and_then_need_no_service():
    configure(status="Queued")
    with pytest.raises(InputError, match="1 of 1 jobs have not finished"):
        acquire()
    change(jobs()[0], status="Completed")
    (entry,) = acquire()
    assert json.loads((entry.folder / "calibration-job000.json").read_text())["qubits"]
    assert (entry.folder / "result-job000.json").read_text() == jobs()[0]["result"]
    configure(offline=True)
    acquire()
    assert_right_counts()


def test_our_reader_and_the_runtimes_decoder_agree():
    from qfusion.readers.results.result_files import read_results

    for options in ({}, {"twirling": True}):
        (entry,) = acquire(wanted(options=options), **options)
        decoded = live.service().job(jobs()[-1]["id"]).result()
        theirs = [pub.join_data().get_counts(row) for pub in decoded for row in range(3)]
        assert [
            run.counts for run in read_results(entry.list_result_files(jobs()[-1]["id"])[0])
        ] == theirs


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        ({"status": "Failed"}, r"ERROR .*says \*\*\*"),
        ({"status": "Cancelled"}, "CANCELLED"),
        ({"status": "Deleted"}, "DELETED"),
        ({"result": ""}, "DONE WITHOUT COUNTS"),
        ({"result": '{"new": "schema"}'}, "DONE WITHOUT COUNTS"),
    ],
)
def test_a_failed_job_is_sent_again_only_on_request(fault, status):
    submit(wanted(), paying())
    change(jobs()[0], **fault)
    for _ in range(2):
        with pytest.raises(InputError, match=f"job000 ended as {status}"):
            acquire()
    assert paid() == 1200
    for _ in range(2):
        acquire(resubmit=["job000"])
    assert paid() == 2400
    assert_right_counts()
    assert not any(mock_ibm.TOKEN.encode() in p.read_bytes() for p in Path().glob("ledger/**/*.*"))


def test_an_unreadable_stored_result_is_fetched_again():
    (entry,) = acquire()
    (entry.folder / "result-job000.json").write_text('"QuantumProgramResult(<1 results>)"')
    with pytest.raises(InputError, match="fetch it again"):
        assert_right_counts()
    acquire()
    assert_right_counts()
    assert paid() == 1200


def test_a_definite_refusal_costs_nothing():
    configure(errors={"POST jobs": 400})
    with pytest.raises(InputError, match="cannot submit"):
        acquire(wanted(shots=199), max_shots=1200)
    configure(errors={})
    acquire(max_shots=1200)
    assert_right_counts()


def test_a_lost_answer_is_found_on_its_own_instance_though_the_index_is_slow():
    configure(instances=2, errors={"POST jobs": "lost"})
    with pytest.raises(InputError, match="the answer never came"):
        acquire(instance="second")
    configure(errors={"GET metrics": 500}, unlisted_requests=2)
    acquire(instance="first", settle_seconds=1)
    assert [(job["crn"], job["shots"]) for job in jobs()] == [(mock_ibm.CRNS[1], 1200)]
    assert_right_counts()


def test_the_twin_of_a_retried_request_is_cancelled():
    configure(copies=2, status="Queued")
    with pytest.raises(InputError, match="not finished"):
        acquire()
    assert [job["status"] for job in jobs()] == ["Queued", "Cancelled"]


def test_a_refused_cancellation_is_reported_and_loses_no_result(capsys):
    configure(copies=2, status="Running", errors={"POST cancel": 409})
    submit(wanted(), paying())
    change(jobs()[1], status="Completed")
    collect(wanted(), paying())
    assert "You may pay for each of job000, job001" in capsys.readouterr().err
    assert_right_counts()


def test_a_lost_ledger_is_rebuilt_from_the_tags():
    configure(instances=2)
    submit(wanted(), paying(instance="second"))
    shutil.rmtree("ledger")
    acquire(instance="first")
    assert paid() == 1200
    assert_right_counts()


def test_new_code_that_compiles_differently_gets_the_first_circuit():
    first, second = (compiled_for("fake_manila", thesis_circuit(2, 1), level) for level in (0, 2))
    assert first != second
    assert pin_circuits([first], "ledger", KEYS, {}) == pin_circuits([second], "ledger", KEYS, {})
    assert pin_circuits([second], "ledger", KEYS, {"level": 2})[0].count_ops() == second.count_ops()


def test_the_token_stays_out_of_messages():
    configure(offline=True)
    with pytest.raises(InputError, match=r"no route for \*\*\*$"):
        load("ibm_mock")
