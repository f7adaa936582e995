"""A record that has lost files, or holds another run's, never passes for whole or pays again."""

import json
import shutil
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_near_truth, reads_released_circuits, small_problem
from mock_ibm import jobs, paid
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler

from qfusion import estimate, load
from qfusion.devices import live
from qfusion.errors import InputError
from qfusion.execution.hardware import executor


class Paying(StatevectorSampler):
    """Counts its jobs, and may fail at one."""

    def __init__(self, seed=0, failing_job=None):
        super().__init__(seed=np.random.default_rng(seed))
        self.jobs = 0
        self.failing_job = failing_job

    def run(self, pubs):
        self.jobs += 1
        if self.jobs == self.failing_job:
            raise ConnectionError
        return super().run(pubs)


def ask(record, sampler, angle=0.8):
    circuit = QuantumCircuit(1)
    circuit.ry(angle, 0)
    options = {"max_power": 1, "shots": 900, "rounds": 3, "seed": 1, "max_circuits": 4}
    return estimate(circuit, sampler=sampler, record=record, **options)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    place = tmp_path_factory.mktemp("originals")
    assert_near_truth(ask(place / "whole", Paying()), np.sin(0.4) ** 2, max_width=0.1)
    ask(place / "other angle", Paying(), angle=2.0)
    ask(place / "other shots", Paying(seed=1))
    return place


@pytest.fixture
def record(originals, tmp_path):
    return shutil.copytree(originals / "whole", tmp_path / "record")


def list_files(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.*"))


def remove_seals(folder):
    """Make a record what format 3 would have stored."""
    for path in folder.rglob("*.json"):
        content = json.loads(path.read_text())
        for key in ("seal", "follows", "files", "notes"):
            content.pop(key, None)
        path.write_text(json.dumps(content | ({"version": 3} if "version" in content else {})))


def describe(folder):
    try:
        return load(folder).note
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("is_sealed", [True, False])
def test_a_half_copy_tells_of_its_loss_and_pays_nothing(record, is_sealed):
    if not is_sealed:
        remove_seals(record)
    assert (load(record).shots, load(record).note) == (900, "")
    shutil.rmtree(record / "round-2")
    shutil.rmtree(record / "round-3")
    found = load(record)
    assert "lost round-2/plan.json" in found.note
    assert f"Only {found.shots} shots" in found.note
    sampler = Paying()
    with pytest.raises(InputError, match="lost round-2"):
        ask(record, sampler)
    assert sampler.jobs == 0
    # The refusal's advice works.
    (record / "finished.json").unlink()
    assert ask(record, sampler).shots == 900


@pytest.mark.parametrize("is_sealed", [True, False])
def test_the_loss_of_any_one_file_is_told(record, is_sealed):
    if not is_sealed:
        remove_seals(record)
    for name in list_files(record):
        content = (record / name).read_bytes()
        (record / name).unlink()
        assert ("not finished" if name == "finished.json" else name) in describe(record)
        if name != "finished.json":
            sampler = Paying()
            if name.endswith(".json") and not name.startswith("given"):
                with pytest.raises(InputError, match=name):
                    ask(record, sampler)
            else:
                assert name in ask(record, sampler).note
            assert sampler.jobs == 0
        (record / name).write_bytes(content)


@pytest.mark.parametrize("other", ["other angle", "other shots"])
def test_any_one_file_of_another_run_is_refused(originals, record, other):
    swapped = 0
    for name in set(list_files(record)) & set(list_files(originals / other)):
        own = (record / name).read_bytes()
        foreign = (originals / other / name).read_bytes()
        # Both runs of one request have the same head and first plan, under the same seals.
        if foreign == own or json_seal(foreign) == json_seal(own) != "":
            continue
        (record / name).write_bytes(foreign)
        with pytest.raises(InputError, match="another run"):
            load(record)
        (record / name).write_bytes(own)
        swapped += 1
    assert swapped > 5


def json_seal(content):
    return json.loads(content).get("seal", "") if content.startswith(b"{") else ""


def test_all_the_rounds_of_another_run_are_refused(originals, record):
    ignored = shutil.ignore_patterns("record.json")
    shutil.copytree(originals / "other angle", record, dirs_exist_ok=True, ignore=ignored)
    with pytest.raises(InputError, match=r"another run than record\.json"):
        ask(record, Paying())


def test_a_changed_or_doubled_file_is_refused_but_not_one_laid_out_anew(record):
    for path in record.rglob("*.json"):
        path.write_text(json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True))
    assert load(record).shots == 900
    last = sorted(record.glob("round-3/counts-*.json"))
    doubled = shutil.copy(last[-1], record / f"round-3/counts-{len(last) + 1}.json")
    assert "copied here" in describe(record)
    doubled.unlink()
    head = record / "record.json"
    head.write_text(head.read_text().replace('"shots": 900', '"shots": 901'))
    assert "was changed" in describe(record)


def test_a_gap_in_an_unfinished_run_is_not_paid_for_again(tmp_path):
    for failing_job in count(2):
        with pytest.raises(ConnectionError):
            ask(tmp_path / str(failing_job), Paying(failing_job=failing_job))
        if (tmp_path / f"{failing_job}/round-2").exists():
            break
    (tmp_path / f"{failing_job}/round-1/counts-1.json").unlink()
    with pytest.raises(InputError, match=r"lost round-1/counts-1\.json"):
        ask(tmp_path / str(failing_job), Paying(failing_job=1))


@reads_released_circuits
@pytest.mark.parametrize("released", ["3d0cda4"], indirect=True)
def test_a_released_record_is_checked_by_its_content(released, originals):
    records = released / "records"
    assert "lost" not in load(records / "amplitude").note
    shutil.rmtree(records / "amplitude/round-2")
    assert "lost round-2/plan.json" in load(records / "amplitude").note
    for foreign in (records / "observable/round-1", originals / "whole/round-2"):
        shutil.copytree(foreign, records / "amplitude/round-2")
        assert "another run" in describe(records / "amplitude")
        shutil.rmtree(records / "amplitude/round-2")


@pytest.mark.usefixtures("service")
def test_a_ledgers_damaged_record_is_not_paid_for_on_another_day(monkeypatch):
    def call(record=None, **settings):
        hardware = {"submit": True, "max_shots": 1000, **settings}
        options = {"device": "ibm_mock", "shots": 32, "max_power": 0, "hardware": hardware}
        return estimate(small_problem(), 1, record=record, **options)

    call("copy")
    with pytest.raises(InputError, match=r"hardware\.date is 2020-01-01"):
        call("copy", date="2020-01-01")
    monkeypatch.setattr(live, "today", lambda: "2099-01-01")
    for name in ("round-1/counts-1.json", "record.json"):
        next(Path().glob(f"ledger/*/*/records/*/{name}")).unlink()
        with pytest.raises(InputError, match=name):
            call()
    assert paid() == 32


@reads_released_circuits
@pytest.mark.usefixtures("service")
@pytest.mark.parametrize("released", ["250d619"], indirect=True)
def test_an_old_call_whose_ids_are_not_found_again_sends_no_job(released, monkeypatch):
    build = executor.build_template_pub
    monkeypatch.setattr(executor, "build_template_pub", lambda *given, salt: build(*given))
    monkeypatch.chdir(released / "hardware")
    hardware = {"submit": True, "max_shots": 10**6, "add_to_old_date": True}
    options = {"shots": 2000, "max_power": 4, "rounds": 2, "seed": 1, "hardware": hardware}
    with pytest.raises(InputError, match="an earlier release paid"):
        estimate("a.qasm", 1, device="ibm_mock", **options)
    assert not jobs()
