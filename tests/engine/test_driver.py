"""Several runs in one driver. Each must end as it does alone. All counts are simulated."""

import mock_ibm
import pytest
from helpers import small_problem
from qiskit.primitives import StatevectorSampler
from qiskit_ibm_runtime import Sampler

from qfusion import Estimator, estimate, expectation, load
from qfusion.devices import live
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.api.dispatch import resume_or_begin_run
from qfusion.engine.api.loading import result_of
from qfusion.engine.design.experiment import Experiment, ExperimentCache
from qfusion.engine.driver import drive
from qfusion.engine.inputs.calls import build_request, prepare_call
from qfusion.engine.inputs.devices import make_sampler_target, make_simulated_target
from qfusion.engine.inputs.options import read_options
from qfusion.engine.inputs.problems import pose_amplitude, pose_sum
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.request import HARDWARE
from qfusion.engine.runs import Run
from qfusion.errors import NotFinishedError
from qfusion.execution.hardware.executor import LedgerExecutor
from qfusion.readers.calibrations import sources
from qfusion.readers.settings import Hardware

OBSERVABLE = "ZZ + 0.5*XI"
ONE_ROUND = {"shots": 600, "max_power": 1, "seed": 1}
THREE_ROUNDS = {"shots": 1500, "max_power": 2, "rounds": 3, "seed": 2}


class Counting:
    """Passes batches on to an executor, and notes how many each call had."""

    is_remote = False

    def __init__(self, executor):
        self.executor = executor
        self.sizes = []

    def __call__(self, batches):
        self.sizes.append(len(batches))
        return self.executor(batches)


def begin_runs(target, folder):
    """An amplitude of one round, another of three, and a sum of one."""
    calls = [
        prepare_call(pose_amplitude(small_problem(), 1, None), read_options(ONE_ROUND)),
        prepare_call(pose_amplitude(small_problem(), 0, None), read_options(THREE_ROUNDS)),
        prepare_call(pose_sum(small_problem(), OBSERVABLE), read_options(ONE_ROUND)),
    ]
    return [
        resume_or_begin_run(call, target, Folder(folder / str(number)), ExperimentCache())
        for number, call in enumerate(calls)
    ]


@pytest.mark.parametrize("device", ["ideal", "fake_manila"])
def test_runs_share_each_round_and_end_as_they_do_alone(device, tmp_path):
    target = make_simulated_target(device, None, qubit_count=2)
    runs = begin_runs(target, tmp_path)
    executor = Counting(target.executor)
    drive(runs, executor)
    assert executor.sizes == [3, 1, 1]
    alone = [
        estimate(small_problem(), 1, device=device, **ONE_ROUND),
        estimate(small_problem(), 0, device=device, **THREE_ROUNDS),
        expectation(small_problem(), OBSERVABLE, device=device, **ONE_ROUND),
    ]
    assert [result_of(run.record) for run in runs] == alone
    assert [load(tmp_path / str(number)) for number in range(3)] == alone


def test_a_failed_sampler_leaves_each_run_the_counts_that_it_got(tmp_path):
    class Failing(StatevectorSampler):
        shots = 0

        def run(self, pubs):
            if self.shots >= self.most:
                raise ConnectionError
            job = super().run(pubs)
            self.shots += sum(r.data.c.num_shots * r.data.c.size for r in job.result())
            return job

    sampler = Failing()
    target = make_sampler_target("ideal", sampler, qubit_count=2)
    sampler.most = ONE_ROUND["shots"]
    with pytest.raises(ConnectionError):
        drive(begin_runs(target, tmp_path), target.executor)
    assert load(tmp_path / "0").shots == ONE_ROUND["shots"]

    sampler.most = float("inf")
    runs = begin_runs(target, tmp_path)
    drive(runs, target.executor)
    assert sampler.shots == sum(run.record.cost.shots for run in runs) == 600 + 1500 + 600


@pytest.mark.usefixtures("service")
def test_on_hardware_all_runs_are_queued_before_any_is_waited_for():
    date = live.today()
    settings = Hardware(submit=True, max_shots=200, wait_minutes=0)
    device = sources.load(f"ibm_mock@{date}")
    runs = []
    for objective in (0, 1):
        question = pose_amplitude(small_problem(), objective, None)
        call = prepare_call(question, read_options({"shots": 96, "max_power": 0}))
        request = build_request(call, device="ibm_mock", runner=HARDWARE)
        experiment = Experiment.of(request, question.problem, device, INCOHERENT, None)
        runs.append(Run.begin(request, experiment, None))
    executor = LedgerExecutor({"backend": "ibm_mock", "date": date}, settings)

    mock_ibm.configure(status="Queued")
    with pytest.raises(NotFinishedError):
        drive(runs, executor)
    assert len(mock_ibm.jobs()) == 2

    for job in mock_ibm.jobs():
        mock_ibm.change(job, status="Completed")
    drive(runs, executor)
    assert [run.record.cost.shots for run in runs] == [96, 96]
    assert mock_ibm.paid() == 192


@pytest.mark.usefixtures("service")
def test_a_width_without_a_budget_sends_no_costly_round_to_a_remote_sampler():
    sampler = Sampler(mode=live.service().backend("ibm_mock"))
    with pytest.raises(ValueError, match=r"round of [\d,]{9,} shots .* was not sent"):
        estimate(small_problem(), 1, sampler=sampler, width=1e-5, max_power=2)
    estimator = Estimator(sampler=sampler, max_power=2, rounds=1)
    with pytest.raises(ValueError, match=r"round of [\d,]{9,} shots .* was not sent"):
        estimator.run([(small_problem(), "ZZ")], precision=1e-5).result()
    assert not mock_ibm.jobs()
