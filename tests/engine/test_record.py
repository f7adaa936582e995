"""A recorded run survives any failure, and pays for no finished job again."""

import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import (
    ROOT,
    SMALL_TRUTH,
    assert_near_truth,
    cli,
    python,
    reads_released_circuits,
    small_problem,
)
from qiskit import qasm3
from qiskit.primitives import StatevectorSampler

import qfusion
from qfusion import estimate, load
from qfusion.engine import runs
from qfusion.store import files
from qfusion.store.keys import seed_for
from qfusion.store.ledger import digest

OPTIONS = {"shots": 1200, "rounds": 2, "max_power": 2, "max_circuits": 20, "seed": 3}


class Crash(BaseException):
    """Like a kill, it is caught by nothing that catches errors."""


class Logging:
    """A Sampler whose shots follow from what it is sent. It notes each job that it finishes."""

    def __init__(self, log, fail_at=None, failure=ConnectionError):
        self.log, self.calls, self.fail_at, self.failure = Path(log), count(), fail_at, failure

    def run(self, pubs):
        if next(self.calls) == self.fail_at:
            raise self.failure()
        name = digest([(c.name, values.round(6).tolist(), shots) for c, values, shots in pubs])
        job = StatevectorSampler(seed=np.random.default_rng(seed_for(0, name, {}))).run(pubs)
        job.result()
        with self.log.open("a") as log:
            print(name, file=log)
        return job


def call(place, *failure, **changes):
    place.mkdir(exist_ok=True)
    options = OPTIONS | {"record": place / "record"} | changes
    return estimate(small_problem(), 1, sampler=Logging(place / "jobs", *failure), **options)


def jobs(place):
    return (place / "jobs").read_text().split()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    place = tmp_path_factory.mktemp("whole")
    found = call(place)
    assert_near_truth(found, SMALL_TRUTH, max_width=0.02)
    assert (found.shots, found.rounds) == (1200, 2)
    return SimpleNamespace(place=place, estimate=found, jobs=jobs(place))


@pytest.fixture(autouse=True)
def _own_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def test_a_failure_at_each_call_of_the_sampler(whole, tmp_path):
    assert len(whole.jobs) == 2
    for number in range(len(whole.jobs)):
        place, failure = tmp_path / str(number), (ConnectionError, Crash)[number % 2]
        with pytest.raises(failure):
            call(place, number, failure)
        assert (call(place), jobs(place)) == (whole.estimate, whole.jobs)


def test_a_kill_before_and_after_each_write(whole, tmp_path, monkeypatch):
    """One run is copied as it stands around each write, which is what a kill there would leave."""
    live, states = tmp_path / "live", []

    def copied():
        states.append(tmp_path / f"state{len(states)}")
        shutil.copytree(live, states[-1])

    def copying(step):
        def wrapped(*arguments):
            copied()
            step(*arguments)

        return wrapped

    with monkeypatch.context() as patch:
        patch.setattr(os, "link", copying(os.link))
        patch.setattr(Path, "replace", copying(Path.replace))
        call(live)
    copied()
    assert len(states) > len(list((live / "record").rglob("*.*")))
    # Of states that differ in hidden drafts alone, the last stands for all.
    distinct = {tuple(sorted(map(str, _visible(state)))): state for state in states}
    for state in distinct.values():
        stored = len(list(state.glob("record/*/counts-*.json")))
        (state / "jobs").write_text("")
        assert (call(state), jobs(state)) == (whole.estimate, whole.jobs[stored:]), state


def _visible(state):
    return (path.relative_to(state) for path in state.glob("record/**/[!.]*.*"))


def test_a_real_sigkill_in_the_second_round(whole, tmp_path):
    program = (
        "import os, signal, sys, pathlib\n"
        "from engine import test_record\n"
        "kill = lambda: os.kill(os.getpid(), signal.SIGKILL)\n"
        f"test_record.call(pathlib.Path(sys.argv[1]), {len(whole.jobs) - 1}, kill)"
    )
    done = subprocess.run([sys.executable, "-c", program, tmp_path], cwd=ROOT / "tests")
    assert done.returncode == -signal.SIGKILL
    halfway = load(tmp_path / "record")
    assert (halfway.rounds, halfway.note) == (1, "The run is not finished.")
    assert (call(tmp_path), jobs(tmp_path)) == (whole.estimate, whole.jobs)


@pytest.mark.parametrize("cause", ["no record", "a full disk"])
def test_counts_that_no_folder_holds_are_rescued(whole, tmp_path, monkeypatch, cause):
    def full(path, content, write=files.write_bytes):
        if path.parent == tmp_path / "record/round-2" and "counts" in path.name:
            raise OSError(28, "No space left on device")
        write(path, content)

    failure, changes = (
        ([len(whole.jobs) - 1], {"record": None}) if cause == "no record" else ([], {})
    )
    with monkeypatch.context() as patch:
        patch.setattr(files, "write_bytes", full)
        with pytest.raises((ConnectionError, ValueError)) as caught:
            call(tmp_path, *failure, **changes)
    (rescued,) = tmp_path.glob("qfusion-record-*")
    assert str(rescued) in caught.value.__notes__[0]
    assert (call(tmp_path, record=rescued), jobs(tmp_path)) == (whole.estimate, whole.jobs)


def test_a_write_that_fails_once_costs_no_job(whole, tmp_path, monkeypatch):
    faults = [OSError(5, "Input/output error")]

    def flaky(path, content, write=files.write_bytes):
        if "counts" in path.name and faults:
            raise faults.pop()
        write(path, content)

    monkeypatch.setattr(files, "write_bytes", flaky)
    with pytest.raises(ValueError, match="Input/output error"):
        call(tmp_path)
    assert (call(tmp_path), jobs(tmp_path)) == (whole.estimate, whole.jobs)


def test_load_compiles_nothing_and_a_level_changes_only_the_report(whole, monkeypatch):
    monkeypatch.setattr(runs, "draft_next_round", None)
    monkeypatch.setattr("qfusion.engine.design.experiment.make_compiler", None)
    found = load(whole.place / "record")
    assert (found, found.origin) == (whole.estimate, whole.estimate.origin)
    wider = call(whole.place, level=0.99)
    assert wider.low < found.low < found.high < wider.high
    assert str(wider).startswith(f"Amplitude {wider.written(0.99)}, fit ")
    assert jobs(whole.place) == whole.jobs


@pytest.mark.parametrize(
    "changes", [{"shots": 1201}, {"seed": 4}, {"good": 0}, {"device": "fake_lima"}]
)
def test_another_request_is_refused_by_its_difference(whole, changes):
    with pytest.raises(ValueError, match=f"differs in {next(iter(changes))}"):
        call(whole.place, **changes)


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("record.json", lambda text: text.replace('"version": 5', '"version": 9'), "format 9"),
        ("record.json", lambda text: text.replace('"salt"', '"x"'), "damaged"),
        ("round-1/counts-1.json", lambda text: text[:50], "not valid JSON"),
        ("round-1/counts-1.json", lambda text: re.sub(r'"(\d\d)"', r'"0\1"', text), "its 2 bits"),
    ],
)
def test_a_damaged_record_is_named(whole, tmp_path, name, damage, cause):
    path = shutil.copytree(whole.place / "record", tmp_path / "copy") / name
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=cause):
        load(tmp_path / "copy")


def test_a_simulation_without_a_seed_and_its_post_processing_come_back(tmp_path):
    given = {"state_preparation": small_problem(), "objective_qubits": [1]}
    problem = SimpleNamespace(**given, post_processing=math.log)
    options = {"device": "fake_lima", "shots": 2000, "max_power": 2, "record": tmp_path}
    found = estimate(problem, **options)
    assert found == estimate(problem, **options) == load(tmp_path)
    assert abs(found.amplitude - math.log(SMALL_TRUTH)) < 0.3
    assert found.origin.startswith("fake_lima, noise model, calibration of 2021-")
    with pytest.raises(ValueError, match="differs in the noise"):
        estimate(problem, **options, noise={"idle": False})


def test_post_processing_that_gives_nan_is_an_error_that_loses_no_counts(tmp_path):
    given = {"state_preparation": small_problem(), "objective_qubits": [1]}
    holed = SimpleNamespace(**given, post_processing=lambda a: a if a > 0.2 else math.nan)
    with pytest.raises(ValueError, match="post_processing gives NaN"):
        estimate(holed, shots=500, record=tmp_path)
    assert list(tmp_path.glob("round-1/counts-1.json"))


def test_the_command_keeps_and_prints_a_record(tmp_path, capsys):
    (tmp_path / "a.qasm").write_text(qasm3.dumps(small_problem()))
    kept = ["--record", tmp_path / "a b", "--format", "json"]
    first = cli(capsys, "estimate", tmp_path / "a.qasm", "--objective", 1, "--rounds", 2, *kept).out
    assert cli(capsys, "estimate", *kept).out == first
    assert json.loads(first)[0]["amplitude"] == load(tmp_path / "a b").amplitude
    assert "no record.json" in cli(capsys, "estimate", "--record", tmp_path, status=2).err
    assert qfusion.__version__ in python(tmp_path, "-m", "qfusion", "--version")


@reads_released_circuits
def test_a_record_of_format_1_opens_whole_and_goes_on(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("record-format-1.zip"), tmp_path)
    found = load(tmp_path)
    assert (found.shots_per_power, found.hits) == ((44, 44, 259, 1163), (4, 25, 245, 718))
    assert (found.shots, found.queries, found.reference_shots) == (1600, 10872, 90)
    assert (found.low, found.high) == pytest.approx((0.0942, 0.1007), abs=1e-3)
    options = {"device": "fake_lima", "shots": 1600, "max_power": 3, "rounds": 2, "seed": 1}
    assert estimate(small_problem(), 1, record=tmp_path, **options) == found
    shutil.rmtree(tmp_path / "round-2")
    (tmp_path / "finished.json").unlink()
    resumed = estimate(small_problem(), 1, record=tmp_path, **options)
    assert (resumed.shots, resumed.rounds, resumed.reference_shots) == (1600, 2, 90)
    assert_near_truth(resumed, SMALL_TRUTH, max_width=0.015)
