"""Plans, hits and results change only on purpose, and the names of requests never do."""

import json
from dataclasses import fields

import pytest
from frozen_runs import ENGINE_RUNS, NAMES, RECORDED, describe_run
from helpers import IS_LOCKED

from qfusion.devices.layers import Layers
from qfusion.engine.records.request import Request
from qfusion.planning.goal import Goal, Limits

FROZEN = json.loads(RECORDED.read_text())
# A posterior is summed up from samples, and another processor may move one of them.
ONE_SAMPLE = 2e-5
# Release 3d0cda4 gave these names, and its paid jobs are found by them.
RELEASED_NAMES = {
    "ideal": "7a96a85a82cb5c99f97e3483",
    "ideal, by queries": "a9010e19b4ac71dd481c7504",
    "ideal, to a width": "96f579a93095b84beba55603",
    "noisy": "76aac69318ab18f569ed9bce",
    "noisy, in rounds": "238a5d836201f6ab61600b17",
    "noisy, by queries": "dd58d01e89a0df955e5d96fd",
    "noisy, to a width": "b6b48c0371cb3cc45712f7bd",
    "noisy, a threshold": "ec50ea839054ee14c244f2cd",
    "noisy, within limits": "e1cadb54ac8e05eb2acc808a",
    "summed, ideal": "4b442f126f3fe853e55052b6",
    "summed, noisy": "8d8b7c55b522678c5b8ccc3c",
}


@pytest.mark.skipif(not IS_LOCKED, reason="another version of Qiskit compiles other circuits")
@pytest.mark.parametrize("name", NAMES)
def test_a_run_is_as_it_was(name):
    described = describe_run(name)
    frozen = dict(FROZEN[name])
    result = described.pop("result")
    frozen_result = frozen.pop("result")
    assert described == frozen
    # A result may gain fields, but must keep all that it had.
    assert result.keys() >= frozen_result.keys()
    for key, value in frozen_result.items():
        expected = pytest.approx(value, abs=ONE_SAMPLE) if isinstance(value, float) else value
        assert result[key] == expected, key


@pytest.mark.parametrize("name", ENGINE_RUNS)
def test_a_stored_request_keeps_its_name(name):
    stored = FROZEN[name]["request"]
    request = Request.from_data(stored)
    assert json.loads(json.dumps(request.as_data())) == stored
    assert request.name == FROZEN[name]["name"] == RELEASED_NAMES[name]


def test_no_field_is_missing_from_what_is_stored():
    """An option that is not stored would let two different requests share their paid jobs."""
    request = Request("", [0], [1], Goal(shots=10))
    options = [field for kind in (Request, Goal, Limits) for field in fields(kind)]
    # The goal and the limits are stored field by field, and a tariff is only for planning.
    assert len(request.as_data()) == len(options) - 3
    assert len(Layers(calibrated_zz=True).as_data()) == len(fields(Layers))
