"""A run is ended at every request and at every write to the ledger, and then run again."""

import itertools
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import mock_ibm
import pytest
import requests
from hardware_helpers import acquire, assert_right_counts
from helpers import ROOT, skip_if_quick

from qfusion.errors import InputError
from qfusion.execution.hardware import orders
from qfusion.store.ledger import list_entries

pytestmark = pytest.mark.usefixtures("service")


class Killed(BaseException):
    """No handler catches it, and nothing is written or sent after it."""


class Fault:
    def __init__(self, step, kind):
        self.left, self.kind = step, kind

    def around(self, function, error):
        def call(*arguments, **options):
            self.left -= 1
            if self.kind == "killed" and self.left < 0:
                raise Killed
            if self.left != -1:
                return function(*arguments, **options)
            # It took effect, and the caller is not told so. A kill covers the other order.
            function(*arguments, **options)
            raise error

        return call


@pytest.mark.parametrize("instances", [1, 2])
@pytest.mark.parametrize("kind", ["killed", "failed"])
def test_a_fault_at_every_step_loses_nothing_and_pays_once(tmp_path, monkeypatch, instances, kind):
    skip_if_quick()
    monkeypatch.setattr(orders, "MAX_EXECUTIONS", 600)
    for step in itertools.count():
        (folder := tmp_path / str(step)).mkdir()
        monkeypatch.chdir(folder)
        monkeypatch.setenv("MOCK_IBM", str(folder))
        mock_ibm.configure(instances=instances)
        fault = Fault(step, kind)
        with monkeypatch.context() as faulty, suppress(Killed, InputError, OSError):
            faulty.setattr(mock_ibm, "send", fault.around(mock_ibm.send, requests.ReadTimeout()))
            faulty.setattr(os, "link", fault.around(os.link, OSError("the disk is full")))
            acquire(instance=["first", "second"][instances - 1])
        acquire(instance="first")
        assert fault.left < 0 or {job["crn"] for job in mock_ibm.jobs()} == {
            mock_ibm.CRNS[instances - 1]
        }
        assert [job["shots"] for job in mock_ibm.jobs()] == [600, 600], step
        assert [entry.state for entry in list_entries(Path("ledger"))] == ["done"] * 2
        assert_right_counts()
        if fault.left >= 0:
            break
    assert step > 35


def test_two_runs_at_once(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
    code = "import hardware_helpers; hardware_helpers.acquire()"
    runs = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert mock_ibm.paid() == 1200
    assert_right_counts()
