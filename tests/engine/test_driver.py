"""Several runs in one driver. Each keeps its own record. All counts are simulated."""

import mock_ibm
import pytest
from helpers import SMALL_TRUTH, assert_near_truth, small_problem
from qiskit_ibm_runtime import Sampler

from qfusion import Estimator, estimate, load
from qfusion.devices import live
from qfusion.engine.api.dispatch import resume_or_begin_run
from qfusion.engine.api.loading import result_of
from qfusion.engine.design.experiment import ExperimentCache
from qfusion.engine.driver import drive
from qfusion.engine.inputs.calls import prepare_call
from qfusion.engine.inputs.devices import make_simulated_target
from qfusion.engine.inputs.options import read_options
from qfusion.engine.inputs.problems import pose_amplitude, pose_sum
from qfusion.engine.opening import Errand
from qfusion.engine.records.folders import Folder

OBSERVABLE = "ZZ + 0.5*XI"
ONE_ROUND = {"shots": 600, "max_power": 1, "seed": 1}
THREE_ROUNDS = {"shots": 1500, "max_power": 2, "rounds": 3, "seed": 2}


class Counting:
    """Passes batches on to an executor, and notes how many each call had."""

    is_remote = False

    def __init__(self, executor):
        self.executor = executor
        self.sizes = []

    def find_pause(self, backend):
        return self.executor.find_pause(backend)

    def run(self, batches, store, cancellation):
        self.sizes.append(len(batches))
        self.executor.run(batches, store, cancellation)


def begin_runs(target, folder):
    """An amplitude of one round, another of three, and a sum of one."""
    calls = [
        prepare_call(pose_amplitude(small_problem(), 1, None), read_options(ONE_ROUND)),
        prepare_call(pose_amplitude(small_problem(), 0, None), read_options(THREE_ROUNDS)),
        prepare_call(pose_sum(small_problem(), OBSERVABLE), read_options(ONE_ROUND)),
    ]
    return [
        resume_or_begin_run(Errand(call, Folder(folder / str(number)), ExperimentCache()), target)
        for number, call in enumerate(calls)
    ]


@pytest.mark.parametrize("device", ["ideal", "fake_manila"])
def test_runs_share_each_round_and_each_keeps_its_own_goal(device, tmp_path):
    target = make_simulated_target(device, None, qubit_count=2)
    runs = begin_runs(target, tmp_path)
    executor = Counting(target.executor)
    drive(runs, executor)
    assert executor.sizes == [3, 1, 1]
    results = [result_of(run.record) for run in runs]
    assert [(result.shots, result.rounds) for result in results] == [(600, 1), (1500, 3), (600, 1)]
    assert [load(tmp_path / str(number)) for number in range(3)] == results
    assert_near_truth(results[0], SMALL_TRUTH, max_width=0.05)


@pytest.mark.usefixtures("service")
def test_a_width_without_a_budget_sends_no_costly_round_to_a_remote_sampler():
    sampler = Sampler(mode=live.service().backend("ibm_mock"))
    with pytest.raises(ValueError, match=r"round of [\d,]{9,} shots .* was not sent"):
        estimate(small_problem(), 1, sampler=sampler, width=1e-5, max_power=2)
    estimator = Estimator(sampler=sampler, max_power=2, rounds=1)
    with pytest.raises(ValueError, match=r"round of [\d,]{9,} shots .* was not sent"):
        estimator.run([(small_problem(), "ZZ")], precision=1e-5).result()
    assert not mock_ibm.jobs()
