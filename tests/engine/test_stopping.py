"""A call of many values that fails, is interrupted or is cancelled keeps all that it paid for."""

import ast
import os
import re
import shutil
import threading
from concurrent.futures import CancelledError
from itertools import count

import mock_ibm
import numpy as np
import pytest
from call_helpers import QueueSampler, make_curve
from helpers import small_problem
from qiskit.providers import JobStatus

from qfusion import Estimator, estimate
from qfusion.execution import sampler_jobs
from qfusion.execution.cancelling import Cancellation
from qfusion.execution.tasks import Sent
from qfusion.store import files

# Two values share circuits, a third repeats one, and `max_circuits` splits each round into jobs.
CURVE = make_curve(["ZI", "IZ", "ZI"], [0.7])
OPTIONS = {"shots": 600, "rounds": 2, "max_power": 0, "twirl": False, "max_circuits": 6, "seed": 1}


@pytest.fixture(autouse=True)
def _own_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def run(sampler, **changes):
    return Estimator(sampler=sampler, **OPTIONS | changes).run(CURVE).result()[0]


def read_advice(error):
    """Return the arguments that an error's note tells the user to pass."""
    note = " ".join(getattr(error, "__notes__", ()))
    return {name: ast.literal_eval(text) for name, text in re.findall(r"(\w+)=(\d+|'.*')", note)}


def failing_at(number, failure):
    def fail(event_number):
        if event_number == number:
            raise failure

    return fail


def assert_nothing_is_repeated(sampler):
    """Each circuit carries the label of its run or piece, which is its own in all rounds."""
    finished = [job for job in sampler.jobs if job.state == "DONE"]
    contents = [
        tuple((circuit.metadata["qfusion"], shots) for circuit, _, shots in job.pubs)
        for job in finished
    ]
    assert len(set(contents)) == len(contents)
    assert sampler.paid_shots <= 3 * OPTIONS["shots"]


@pytest.mark.parametrize("is_remote", [False, True])
@pytest.mark.parametrize("failure", [ConnectionError, KeyboardInterrupt])
def test_a_failure_at_each_job_resumes_by_its_advice(failure, is_remote):
    whole = QueueSampler(is_remote=is_remote)
    run(whole)
    assert len(whole.jobs) > 2
    for number in range(len(whole.events)):
        sampler = QueueSampler(failing_at(number, failure), is_remote)
        with pytest.raises(failure) as caught:
            run(sampler)
        result = run(sampler, **read_advice(caught.value))
        assert (result.metadata["shots"] > 0.9 * OPTIONS["shots"]).all()
        assert_nothing_is_repeated(sampler)


def test_the_second_part_of_a_split_circuit_is_fetched_again(monkeypatch, tmp_path):
    monkeypatch.setattr(sampler_jobs, "MAX_EXECUTIONS", 200)
    # The events are two jobs that are sent, and then their two results.
    sampler = QueueSampler(failing_at(3, ConnectionError), is_remote=True)
    options = {"sampler": sampler, "shots": 320, "max_power": 0, "record": tmp_path}
    with pytest.raises(ConnectionError):
        estimate(small_problem(), 1, **options)
    assert estimate(small_problem(), 1, **options).shots == sampler.paid_shots == 320
    assert len(sampler.jobs) == 2


def test_a_job_of_an_earlier_release_is_found_without_the_places_of_its_pubs(monkeypatch, tmp_path):
    sampler = QueueSampler(failing_at(1, ConnectionError), is_remote=True)
    options = {"sampler": sampler, "shots": 600, "max_power": 1, "record": tmp_path}
    with monkeypatch.context() as patch:
        patch.setattr(sampler_jobs, "Sent", lambda job, circuits, **later: Sent(job, circuits))
        with pytest.raises(ConnectionError):
            estimate(small_problem(), 1, **options)
    assert estimate(small_problem(), 1, **options).shots == 600
    assert len(sampler.jobs) == 1


def test_the_advice_names_the_seed_that_a_generator_gave():
    sampler = QueueSampler()
    sampler.on_event = lambda _: failing_at(1, ConnectionError)(sampler.events.count("result") > 2)
    with pytest.raises(ConnectionError) as caught:
        run(sampler, seed=np.random.default_rng(1))
    sampler.on_event = None
    run(sampler, **read_advice(caught.value))
    assert_nothing_is_repeated(sampler)


def test_a_full_disk_at_each_write_loses_no_job(tmp_path, monkeypatch):
    def write_until_full(path, content, write=files.write_bytes):
        if record in path.parents and next(writes) >= room:
            raise OSError(28, "No space left on device")
        write(path, content)

    monkeypatch.setattr(files, "write_bytes", write_until_full)
    for room in count():
        sampler = QueueSampler()
        record = tmp_path / str(room)
        writes = count()
        try:
            run(sampler, record=record)
            break
        except ValueError as error:
            advice = read_advice(error)
        assert bool(advice) == bool(sampler.jobs)
        run(sampler, **advice)
        assert_nothing_is_repeated(sampler)
    assert room > 15


def test_a_kill_at_each_write_loses_no_job_that_any_value_has_stored(tmp_path, monkeypatch):
    """The folder is copied as it stands before each write, which is what a kill there leaves."""
    live = tmp_path / "live"
    sampler = QueueSampler(is_remote=True)
    states = []

    def copy_then_link(source, target, link=os.link):
        # A job whose id is in no file yet is lost, as it would be with a single value.
        is_first_word_of_job = target.name == "journal.json" or target.name.startswith("sent")
        if (live / "journal.json").exists() or not is_first_word_of_job:
            states.append((tmp_path / f"state{len(states)}", len(sampler.jobs)))
            shutil.copytree(live, states[-1][0])
        link(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "link", copy_then_link)
        run(sampler, record=live)
    assert sum((state / "journal.json").exists() for state, _ in states) > 3
    for state, job_count in states:
        resumed = QueueSampler(is_remote=True)
        resumed.jobs = sampler.jobs[:job_count]
        run(resumed, record=state)
        assert_nothing_is_repeated(resumed)
        assert not (state / "journal.json").exists()


@pytest.mark.parametrize("is_remote", [False, True])
def test_cancel_withdraws_what_is_queued_and_keeps_what_has_begun(is_remote, tmp_path):
    has_begun = threading.Event()
    may_finish = threading.Event()

    def hold_first_job(_):
        if sampler.events[-1] == "result" and not has_begun.is_set():
            sampler.jobs[0].state = "RUNNING"
            has_begun.set()
            assert may_finish.wait(30)

    sampler = QueueSampler(hold_first_job, is_remote)
    job = Estimator(sampler=sampler, record=tmp_path, **OPTIONS).run(CURVE)
    assert has_begun.wait(30)
    assert job.cancel()
    first, *others = [queued.state for queued in sampler.jobs]
    assert (first, set(others)) == ("RUNNING", {"CANCELLED"})
    may_finish.set()
    with pytest.raises(CancelledError):
        job.result()
    assert (job.status(), len(sampler.jobs)) == (JobStatus.CANCELLED, 1 + len(others))

    run(sampler, record=tmp_path)
    assert_nothing_is_repeated(sampler)


def test_a_finished_job_cannot_be_cancelled():
    job = Estimator(shots=100, max_power=0).run(CURVE)
    job.result()
    assert (job.cancel(), job.status()) == (False, JobStatus.DONE)


def test_a_job_that_the_user_cancelled_is_sent_again_only_if_asked(tmp_path):
    sampler = QueueSampler(lambda _: sampler.jobs and sampler.jobs[0].cancel(), is_remote=True)
    options = {"sampler": sampler, "shots": 320, "max_power": 0, "record": tmp_path}
    with pytest.raises(RuntimeError, match="cancelled"):
        estimate(small_problem(), 1, **options)
    with pytest.raises(ValueError, match=r"hardware=\{'resubmit': \['job0'\]\}"):
        estimate(small_problem(), 1, **options)
    assert len(sampler.jobs) == 1
    assert estimate(small_problem(), 1, hardware={"resubmit": ["job0"]}, **options).shots == 320


@pytest.mark.usefixtures("service")
def test_ctrl_c_takes_a_queued_job_off_ibm_and_off_the_caps(monkeypatch):
    def press_ctrl_c(cancellation, seconds):
        raise KeyboardInterrupt

    hardware = {"submit": True, "max_shots": 320, "wait_minutes": 5}
    options = {"device": "ibm_mock", "shots": 320, "max_power": 0, "hardware": hardware}
    monkeypatch.setattr(Cancellation, "sleep", press_ctrl_c)
    mock_ibm.configure(status="Queued")
    with pytest.raises(KeyboardInterrupt):
        estimate(small_problem(), 1, **options)
    mock_ibm.configure(status="Completed")
    assert estimate(small_problem(), 1, **options).shots == 320
    assert [job["status"] for job in mock_ibm.jobs()] == ["Cancelled", "Completed"]
