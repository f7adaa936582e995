"""Real Samplers in local mode, backends, and what a vendor's limits allow."""

import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import SMALL_TRUTH, assert_near_truth, small_problem
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate
from qiskit.primitives import BackendSamplerV2, SamplerPub, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime import Sampler, SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qfusion import estimate
from qfusion.devices.backends import from_backend
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.design.powers_alone import PowersAlone
from qfusion.engine.inputs.exact import hit_rates
from qfusion.engine.records.folders import Folder
from qfusion.planning.packing import TWIRL_VARIANCE
from qfusion.readers.calibrations.sources import load
from qfusion.studies.amplitude.suite import Case, make_suite_problem


def braket():
    from qiskit_braket_provider import BraketLocalBackend, BraketSampler

    return BraketSampler(BraketLocalBackend())


def seeded(sampler):
    sampler.options.simulator.seed_simulator = 1
    return sampler


SAMPLERS = {
    "IBM's Sampler": lambda: seeded(Sampler(FakeManilaV2())),
    "IBM's SamplerV2": lambda: seeded(SamplerV2(FakeManilaV2())),
    "Aer's": lambda: AerSampler.from_backend(FakeManilaV2(), seed=1),
    "BackendSamplerV2": lambda: BackendSamplerV2(
        backend=FakeManilaV2(), options={"seed_simulator": 1}
    ),
    "StatevectorSampler": lambda: StatevectorSampler(seed=np.random.default_rng(1)),
    "Braket's": braket,
}


def watched(sampler):
    """For each job, the shots of each of its circuits."""
    jobs, run = [], sampler.run

    def noting(pubs, **options):
        jobs.append([pub.shots for pub in map(SamplerPub.coerce, pubs) for _ in range(pub.size)])
        return run(pubs, **options)

    sampler.run = noting
    return jobs


@pytest.mark.parametrize("twirl", [True, False])
@pytest.mark.parametrize("name", SAMPLERS)
def test_real_samplers_get_one_job_within_their_limits(name, twirl):
    with warnings.catch_warnings():
        # The SDKs warn of their own deprecations, and Braket that it ignores barriers.
        warnings.simplefilter("ignore")
        jobs = watched(sampler := SAMPLERS[name]())
        # Qubits that do not start at 0, for those Samplers that have no device of their own.
        device = {"Braket's": "fake_guadalupe", "StatevectorSampler": "fake_kingston"}.get(
            name, "ideal"
        )
        options = {"max_circuits": 24, "circuit_shots": (100, 900), "max_power": 3, "level": 0.9999}
        found = estimate(
            small_problem(),
            1,
            device=device,
            sampler=sampler,
            shots=3000,
            twirl=twirl,
            seed=1,
            **options,
        )
    shots = [each for job in jobs for each in job]
    assert len(jobs) == 1
    assert len(shots) <= 24
    assert 100 <= min(shots) <= max(shots) <= 900
    assert sum(shots) == found.shots == 3000
    assert found.low < SMALL_TRUTH < found.high
    assert abs(found.amplitude - SMALL_TRUTH) < 0.02
    assert "fake_" in found.origin.split(",")[0]


def test_limits_that_the_budget_cannot_meet_are_told():
    with pytest.raises(ValueError, match="one circuit of 100 shots"):
        estimate(small_problem(), 1, shots=99, circuit_shots=(100, 200))
    with pytest.raises(ValueError, match="second of circuit_shots"):
        estimate(small_problem(), 1, circuit_shots=(200, 100))
    found = estimate(small_problem(), 1, max_circuits=5, circuit_shots=(100, 100), rounds=2)
    assert (found.shots, found.note) == (
        1000,
        "The limits on circuits allowed 1,000 of the 8,000 shots.",
    )


def test_the_spread_between_twirls_is_what_packing_takes_it_for():
    noise = replace(INCOHERENT, over_rotation=0.01, zz=1e4)
    case = Case(make_suite_problem("european_call", 3, 70), load("fake_kingston"), noise, 0, None)
    instances, _, bits = case.experiment.twirl_circuit(case.experiment.compiler.circuit(9), 0)
    run, as_read = (
        case.simulator.simulate(instances),
        replace(case.problem, objective=(bits.index(2),)),
    )
    rates = hit_rates(as_read, instances.template, run.undo_flips(run.probabilities))
    assert 4 * rates.var() == pytest.approx(TWIRL_VARIANCE, rel=0.5)


def test_too_few_twirls_widen_the_interval():
    options = {"device": "fake_lima", "max_power": 4, "seed": 1}
    thin, full = (estimate(small_problem(), 1, max_circuits=n, **options) for n in (6, None))
    assert "too few twirls" in thin.note
    assert not full.note
    assert thin.high - thin.low > full.high - full.low


def test_a_whole_number_seed_is_made_to_vary_or_else_pointed_out():
    class Own(StatevectorSampler):
        pass

    options = {"shots": 2000, "max_power": 4, "seed": 1}
    first, again = (
        estimate(small_problem(), 1, sampler=StatevectorSampler(seed=5), **options) for _ in "12"
    )
    assert (first, first.fit, first.note) == (again, "good", "")
    assert "whole-number seed" in estimate(small_problem(), 1, sampler=Own(seed=5), **options).note


def test_a_sampler_that_sets_its_own_shots_is_stopped_and_its_counts_are_kept(tmp_path):
    own = SimpleNamespace(run=lambda pubs: StatevectorSampler().run([(*p[:2], 10) for p in pubs]))
    with pytest.raises(ValueError, match="gave 10 shots where"):
        estimate(small_problem(), 1, sampler=own, shots=320, max_power=0, record=tmp_path)
    assert Folder(tmp_path).read().rounds[0].taken


def noise_on(gates, error=0.9, qubits=2):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(error, qubits), gates)
    return model


@pytest.mark.parametrize("gates", [["cx", "cz"], ["cz"], ["ecr"], ["u1", "u2", "u3"]])
def test_a_backends_noise_model_is_run(gates):
    backend = AerSimulator(noise_model=noise_on(gates, qubits=1 if "u3" in gates else 2))
    found = estimate(small_problem(), 1, device=backend, shots=800, max_power=0, seed=1)
    assert abs(found.hits[0] / 800 - 0.5) < 0.08
    with pytest.raises(ValueError, match="sampler="):
        estimate(small_problem(), 1, device=backend, noise={"zz_khz": 1})


def test_a_noise_model_that_no_compiled_circuit_meets_is_refused():
    with pytest.raises(ValueError, match="acts on cry"):
        estimate(small_problem(), 1, device=AerSimulator(noise_model=noise_on(["cry"])))


@pytest.mark.parametrize("misreads", [None, 0.01])
def test_the_errors_of_an_all_to_all_target_count(misreads):
    target = Target(num_qubits=36)
    for gate, error in ((RZGate(Parameter("t")), 0), (SXGate(), 1e-4), (CZGate(), 0.2)):
        target.add_instruction(gate, {None: InstructionProperties(error=error)})
    each = {(q,): InstructionProperties(error=misreads) for q in range(36)}
    target.add_instruction(
        Measure(), each if misreads else {None: InstructionProperties(error=0.01)}
    )
    backend = SimpleNamespace(name="ions", target=target)
    assert from_backend(backend, 2).error("cz", (2, 0)) == 0.2
    found = estimate(small_problem(), 1, device=backend, shots=2000, max_power=0, seed=1)
    assert found.hits[0] / 2000 > SMALL_TRUTH + 0.1


def test_unstated_errors_are_unknown_and_not_zero(tmp_path, caplog):
    blank = GenericBackendV2(2, basis_gates=["rz", "sx", "x", "cx"], noise_info=False)
    sampler = AerSampler(
        seed=1, options={"backend_options": {"noise_model": noise_on(["cx"], 0.04)}}
    )
    found = estimate(
        small_problem(), 1, device=blank, sampler=sampler, shots=2000, seed=1, record=tmp_path
    )
    planned = Folder(tmp_path).read_experiment(Folder(tmp_path).read().request)
    assert PowersAlone(planned).visibility(np.array([60]))[0] < 0.5
    assert Folder(tmp_path).read().prior.predicted is None
    assert_near_truth(found, SMALL_TRUTH, max_width=0.02)
    estimate(small_problem(), 1, device=blank, max_power=0)
    assert "states no cx_error, readout_error" in caplog.text
