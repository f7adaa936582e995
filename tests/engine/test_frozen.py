"""Requests, plans, hits and results are those of release 3d0cda4, which recorded them."""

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
    assert request.name == FROZEN[name]["name"]


def test_no_field_is_missing_from_what_is_stored():
    """An option that is not stored would let two different requests share their paid jobs."""
    request = Request("", [0], [1], Goal(shots=10))
    options = [field for kind in (Request, Goal, Limits) for field in fields(kind)]
    # The goal and the limits are stored field by field.
    assert len(request.as_data()) == len(options) - 2
    assert len(Layers(calibrated_zz=True).as_data()) == len(fields(Layers))
