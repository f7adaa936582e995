"""A budget in seconds, and the plan that says beforehand what it buys. All is simulated."""

import json

import mock_ibm
import pytest
from call_helpers import QueueSampler, make_curve
from helpers import cli, small_problem
from qiskit import qasm3
from qiskit.primitives import SamplerPub
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qfusion import Estimator, estimate, expectation, load, plan

DEVICE = {"device": "fake_manila", "max_power": 3, "seed": 1}
OBSERVABLE = "ZZ + 0.5*XI"


def bill(jobs):
    """Apply IBM's formula to what a Sampler got, with Qiskit's own scheduling."""
    target = FakeManilaV2().target
    reset = max(properties.duration for properties in target["reset"].values())
    seconds = 2 * len(jobs)
    for job in jobs:
        for pub in map(SamplerPub.coerce, job.pubs):
            seconds += (
                pub.size * pub.shots * (reset + pub.circuit.estimate_duration(target) + 250e-6)
            )
    return seconds


def test_the_seconds_are_those_of_ibms_formula():
    class KeepingQubits:
        """It is no `StatevectorSampler`, so its circuits stay on the device's qubits."""

        def run(self, pubs):
            return queue.run(pubs)

    queue = QueueSampler()
    found = estimate(small_problem(), 1, sampler=KeepingQubits(), seconds=3, **DEVICE)
    assert found.seconds == pytest.approx(bill(queue.jobs), rel=1e-4)
    assert 0.97 * 3 < found.seconds <= 3


@pytest.mark.parametrize(
    "options",
    [
        {"seconds": 2.2},
        {"seconds": 30, "rounds": 3},
        {"seconds": 12, "twirl": False},
        {"seconds": 5, "noise": {"gates": False, "readout": False, "idle": False}},
    ],
)
def test_amplitudes_and_sums_spend_nearly_all_their_seconds(options):
    amplitude = estimate(small_problem(), 1, **DEVICE, **options)
    total = expectation(small_problem(), OBSERVABLE, **DEVICE, **options)
    for found in (amplitude, total):
        assert 0.95 * options["seconds"] < found.seconds <= options["seconds"]
        assert found.jobs == found.rounds == options.get("rounds", 1)


@pytest.mark.parametrize("other", [{"shots": 3000}, {"queries": 5000}, {"width": 0.05}])
def test_the_tighter_limit_wins(other):
    found = estimate(small_problem(), 1, seconds=100, rounds=2, **DEVICE, **other)
    assert found.seconds < 10
    assert 0.9 * other.get("shots", 0) <= found.shots <= other.get("shots", 20_000)
    assert 0.9 * other.get("queries", 0) <= found.queries <= other.get("queries", 100_000)


def test_limits_on_circuits_that_leave_seconds_unspent_are_told():
    limits = {"max_circuits": 8, "circuit_shots": (100, 1000)}
    found = estimate(small_problem(), 1, seconds=60, **limits, **DEVICE)
    assert found.shots == 8000
    assert "allowed 4.1 of the 60.0 seconds" in found.note


def test_rounds_that_would_not_repay_their_jobs_are_left_out():
    assert estimate(small_problem(), 1, seconds=6, rounds=4, **DEVICE).jobs == 1


def add_seconds(result):
    return sum(value.seconds for value in result.metadata["results"].flat)


@pytest.mark.parametrize("limits", [{}, {"max_circuits": 30}])
def test_an_estimators_seconds_are_for_its_whole_call(limits):
    estimator = Estimator(seconds=5, sampler=QueueSampler(), **DEVICE, **limits)
    assert 4.8 < add_seconds(estimator.run(make_curve(["XX"])).result()[0]) <= 5


@pytest.mark.usefixtures("service")
def test_a_round_that_is_billed_more_leaves_less_for_the_next():
    # By the formula, the first of the two rounds takes 4 s.
    mock_ibm.configure(billed_seconds=8)
    hardware = {"submit": True, "max_shots": 40_000}
    estimator = Estimator("ibm_mock", seconds=12, rounds=2, max_power=0, hardware=hardware)
    estimator.run(make_curve(["XX"], [0.1, 0.2, 0.3, 0.4])).result()
    _, second = mock_ibm.jobs()
    assert 11.5 < 8 + 2 + 265e-6 * second["shots"] < 12.1


@pytest.mark.usefixtures("service")
def test_on_hardware_a_cap_of_the_same_seconds_suffices_with_the_devices_own_pause():
    mock_ibm.configure(configuration={"default_rep_delay": 500})
    hardware = {"submit": True, "max_shots": 20_000, "max_seconds": 11}
    found = estimate(
        small_problem(), 1, device="ibm_mock", seconds=11, rounds=2, max_power=1, hardware=hardware
    )
    assert found.jobs == 2
    assert 10.5 < 2 * 2 + 500e-6 * mock_ibm.paid() + 0.2 < 11.2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"seconds": 2}, "above the 2 s that a job takes"),
        ({"seconds": 2.0001}, "do not pay for one shot"),
        ({"seconds": float("nan")}, "seconds is nan"),
        ({"seconds": "60"}, "seconds is '60'"),
        ({"seconds": 5, "device": "ideal"}, "needs gate times, and ideal has none"),
    ],
)
def test_seconds_that_buy_nothing_are_refused(options, cause):
    for function in (estimate, plan):
        with pytest.raises(ValueError, match=cause):
            function(small_problem(), 1, **DEVICE | options)


@pytest.mark.parametrize("question", [{"objective": 1}, {"observable": OBSERVABLE}])
@pytest.mark.parametrize("budget", [{"seconds": 8}, {"shots": 4000, "device": "ideal"}])
def test_a_plan_has_the_cost_of_its_run_and_about_its_width(question, budget):
    options = question | DEVICE | budget
    planned = plan(small_problem(), **options)
    found = (estimate if "objective" in question else expectation)(small_problem(), **options)
    assert (planned.shots, planned.queries, planned.jobs) == (found.shots, found.queries, 1)
    assert planned.seconds == pytest.approx(found.seconds)
    assert planned.circuits["shots"].sum() == planned.shots
    assert 0.5 < planned.width / (found.high - found.low) < 2


def test_a_plan_sends_nothing_and_knows_where_more_time_stops_helping():
    sampler = QueueSampler()
    planned = plan(small_problem(), 1, sampler=sampler, seconds=10, **DEVICE)
    assert not sampler.events
    useful = float(planned.note.partition("about ")[2].split()[0].replace(",", ""))
    short, enough, long = (
        plan(small_problem(), 1, seconds=2 + factor * useful, **DEVICE) for factor in (0.01, 1, 30)
    )
    assert short.width > 2 * enough.width
    assert long.width > 0.6 * enough.width
    assert "already stops helping" in long.note


def test_a_plan_of_a_certain_answer_costs_nothing():
    planned = plan(small_problem(), observable="2*II", device="fake_manila", seconds=10)
    assert (planned.width, planned.seconds, planned.jobs, len(planned.circuits)) == (0, 0, 0, 0)


def test_a_plan_refuses_two_questions_and_unknown_options():
    with pytest.raises(ValueError, match="takes the place of objective"):
        plan(small_problem(), 1, observable="ZZ")
    with pytest.raises(TypeError, match="'secs'"):
        plan(small_problem(), 1, secs=5)


def test_the_commands_take_seconds(tmp_path, capsys):
    path = tmp_path / "a.qasm"
    path.write_text(qasm3.dumps(small_problem()))
    flags = [path, "--device", "fake_manila", "--seconds", 4, "--max-power", 3, "--format", "json"]
    for question in (["--objective", 1], ["--observable", "-ZZ"]):
        record = tmp_path / question[0]
        planned = json.loads(cli(capsys, "plan", *flags, *question).out)
        cli(capsys, "estimate", *flags, *question, "--record", record)
        assert planned[0]["seconds"] == pytest.approx(load(record).seconds)
        assert (planned[0]["jobs"], load(record).jobs) == (1, 1)
