"""The values of a call share one job in each round, and some of its circuits. IBM is a mock."""

import re

import mock_ibm
import numpy as np
import pytest
from call_helpers import ANGLES, TRUTH, QueueSampler, make_curve
from helpers import small_problem

from qfusion import Estimator, estimate, load
from qfusion.engine.records import folders
from qfusion.errors import NotFinishedError
from qfusion.execution import sampler_jobs
from qfusion.store.ledger import JOB_OVERHEAD, list_entries

# At this level no interval of these tests should ever miss.
SURE = {"level": 0.99999, "seed": 1}


def assert_holds(result, truth=TRUTH):
    assert (result.metadata["low"] <= truth).all()
    assert (truth <= result.metadata["high"]).all()
    assert abs(result.data.evs - truth).max() < 0.2


def test_all_pubs_share_one_job_of_one_size_in_each_round():
    sampler = QueueSampler()
    estimator = Estimator(sampler=sampler, shots=1200, rounds=2, max_power=1, **SURE)
    curve, single = estimator.run([*make_curve(), (small_problem(), "ZZ")]).result()
    assert [len(job.sizes) for job in sampler.jobs] == [1, 1]
    assert_holds(curve)
    assert single.metadata["results"].item().jobs == 2
    assert (curve.metadata["shots"] >= 0.99 * 1200).all()
    assert (curve.metadata["shots"] <= 1200).all()


def test_one_amplitude_takes_one_job_and_spends_its_budget():
    sampler = QueueSampler()
    found = estimate(small_problem(), 1, sampler=sampler, shots=1001, max_power=2, seed=1)
    assert ([len(job.sizes) for job in sampler.jobs], sampler.paid_shots) == ([1], 1001)
    assert (found.jobs, found.shots, found.seconds) == (1, 1001, None)


def test_commuting_terms_at_one_point_are_read_from_the_same_shots(tmp_path):
    sampler = QueueSampler()
    estimator = Estimator(sampler=sampler, shots=640, max_power=0, record=tmp_path, **SURE)
    (result,) = estimator.run(make_curve()).result()
    assert_holds(result)
    # ZI and IZ share all their circuits, and XX at most a reference with them.
    assert 3 * 640 < sampler.paid_shots <= 4 * 640
    # The two qubits always agree, so the same shots give both the very same estimate.
    assert result.data.evs[0] == pytest.approx(result.data.evs[1], abs=1e-9)
    stored = sorted(load(folder).value for folder in tmp_path.iterdir())
    assert stored == sorted(result.data.evs.flat)


def test_a_simulation_shares_circuits_and_charges_them_once():
    def run(observables):
        estimator = Estimator("fake_manila", shots=2000, max_power=0, seed=1)
        (result,) = estimator.run(make_curve(observables, [0.4])).result()
        return list(result.metadata["results"].flat)

    alone = run(["ZZ"])
    first, second = run(["ZZ", {"ZZ": 2}])
    assert second.value == pytest.approx(2 * first.value)
    assert first.seconds + second.seconds == pytest.approx(alone[0].seconds)


def test_a_point_that_is_given_twice_is_measured_twice_and_paid_once_each(tmp_path):
    sampler = QueueSampler()
    estimator = Estimator(sampler=sampler, shots=4000, max_power=0, record=tmp_path, seed=1)
    curve = make_curve(["XX"], [0.4, 0.4, 0.4])
    (first,) = estimator.run(curve).result()
    (again,) = estimator.run(curve).result()
    assert len(set(first.data.evs.flat)) > 1
    assert again.data.evs.tolist() == first.data.evs.tolist()
    assert (len(sampler.jobs), sampler.paid_shots) == (1, 12_000)


def test_a_repeat_is_not_paid_for_if_an_earlier_release_recorded_the_call(tmp_path, monkeypatch):
    sampler = QueueSampler()
    estimator = Estimator(sampler=sampler, shots=320, max_power=0, record=tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(folders, "VERSION", 4)
        (once,) = estimator.run(make_curve(["XX"], [0.4])).result()
    (twice,) = estimator.run(make_curve(["XX"], [0.4, 0.4])).result()
    assert (set(twice.data.evs.flat), len(sampler.jobs)) == ({once.data.evs.item()}, 1)


@pytest.mark.parametrize("limit", ["executions", "circuits"])
def test_a_round_is_split_only_at_a_limit_and_its_parts_are_queued_together(limit, monkeypatch):
    options = {"max_circuits": 40} if limit == "circuits" else {}
    if limit == "executions":
        monkeypatch.setattr(sampler_jobs, "MAX_EXECUTIONS", 1500)
    sampler = QueueSampler()
    estimator = Estimator(sampler=sampler, shots=1000, max_power=1, **options, **SURE)
    (result,) = estimator.run(make_curve(["XX"])).result()
    assert_holds(result, np.sin(ANGLES))
    assert sampler.events == ["run", "run", "result", "result"]
    assert all(job.shots <= 1500 for job in sampler.jobs)
    assert limit == "executions" or all(job.sizes.total() <= 40 for job in sampler.jobs)


@pytest.mark.parametrize("twirl", [True, False])
def test_no_job_of_a_sampler_passes_ibms_ten_million_shots(twirl):
    def fail_to_run(_):
        if sampler.events[-1] == "result":
            raise ConnectionError

    sampler = QueueSampler(fail_to_run)
    with pytest.raises(ConnectionError):
        estimate(small_problem(), 1, sampler=sampler, shots=24 * 10**6, max_power=0, twirl=twirl)
    shots_by_job = [job.shots for job in sampler.jobs]
    assert (len(shots_by_job), sum(shots_by_job)) == (3, 24 * 10**6)
    assert max(shots_by_job) <= 10**7


def run_on_mock(observables=("XX",), angles=(0.1, 0.5, 0.9), hardware=None, **options):
    options = {"shots": 1000, "max_power": 1} | SURE | options
    estimator = Estimator("ibm_mock", hardware=hardware, **options)
    return estimator.run(make_curve(observables, angles)).result()[0]


@pytest.mark.usefixtures("service")
@pytest.mark.parametrize(
    "goal", [{"rounds": 2}, {"shots": None, "default_precision": 0.02, "level": 0.95}]
)
def test_the_consent_is_for_the_whole_call_and_following_it_gives_a_result(goal):
    with pytest.raises(ValueError, match="nothing was submitted") as refusal:
        run_on_mock(**goal)
    needed = int(re.search(r"at least (\d+)", str(refusal.value))[1])
    with pytest.raises(ValueError, match=r"above hardware\.max_shots"):
        run_on_mock(hardware={"submit": True, "max_shots": needed - 1}, **goal)
    assert not mock_ibm.jobs()

    result = run_on_mock(hardware={"submit": True, "max_shots": needed}, **goal)
    assert abs(result.data.evs - np.sin([0.1, 0.5, 0.9])).max() < 0.15
    assert len(mock_ibm.jobs()) == max(value.rounds for value in result.metadata["results"].flat)
    assert needed / 10 < mock_ibm.paid() <= needed


@pytest.mark.usefixtures("service")
def test_shared_circuits_are_paid_once_whichever_values_collect_them():
    hardware = {"submit": True, "max_shots": 10_000}
    mock_ibm.configure(status="Queued")
    with pytest.raises(NotFinishedError):
        run_on_mock(["ZI", "IZ"], [0.4], hardware, max_power=0)
    (job,) = mock_ibm.jobs()
    mock_ibm.change(job, status="Completed")
    for observable in ("IZ", "ZI"):
        assert_holds(run_on_mock([observable], [0.4], hardware, max_power=0), np.cos(0.4))
    assert mock_ibm.paid() == job["shots"] == 1000


@pytest.mark.usefixtures("service")
def test_a_jobs_overhead_counts_once_towards_the_cap():
    # Three jobs and 20,000 shots take about 11 s. The first round has only a ninth of the shots.
    hardware = {"submit": True, "max_shots": 20_000, "max_seconds": 12}
    options = {"device": "ibm_mock", "shots": 20_000, "rounds": 3, "max_power": 1}
    with pytest.raises(ValueError, match=r"11 s and the 0 s in the ledger"):
        estimate(small_problem(), 1, hardware=hardware | {"max_seconds": 10}, **options)
    assert not mock_ibm.jobs()
    found = estimate(small_problem(), 1, hardware=hardware, **options)
    assert found.jobs == 3
    assert 3 * JOB_OVERHEAD + 20_000 * 250e-6 < found.seconds < 12


@pytest.mark.usefixtures("service")
@pytest.mark.parametrize("is_billed_late", [False, True])
def test_the_cap_is_held_against_what_ibm_billed(is_billed_late, tmp_path):
    hardware = {"submit": True, "max_shots": 10_000, "max_seconds": 30}
    mock_ibm.configure(billed_seconds=None if is_billed_late else 29)
    result = run_on_mock(hardware=hardware)
    seconds = sum(value.seconds for value in result.metadata["results"].flat)
    assert seconds == pytest.approx(2.8 if is_billed_late else 29, abs=0.05)

    mock_ibm.configure(billed_seconds=29)
    with pytest.raises(ValueError, match="the 29 s in the ledger"):
        run_on_mock(angles=[2.0], hardware=hardware)
    (entry,) = list_entries(tmp_path / "ledger")
    assert entry.spent_seconds == 29
