"""What programs that were written for Qiskit's, Aer's or IBM's Estimator expect of ours."""

import copy
import dataclasses
import json
import pickle
import threading

import numpy as np
import pytest
import qiskit_aer.primitives
import qiskit_ibm_runtime as ibm
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import (
    BackendEstimatorV2,
    ObservablesArray,
    PrimitiveJob,
    PubResult,
    StatevectorEstimator,
    StatevectorSampler,
)
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeLimaV2

from qfusion import Estimator, ExpectationValue
from qfusion.devices import live
from qfusion.errors import InputError

CHEAP = {"shots": 300, "max_power": 0, "seed": 1}


def rotation(angle=None):
    circuit = QuantumCircuit(1, metadata={"kind": "rotation"})
    circuit.ry(Parameter("t") if angle is None else angle, 0)
    return circuit


PUB = (rotation(0.8), "Z")
# The identity needs no shots.
FREE_PUB = (rotation(0.8), "I")


def run_one(estimator, pub=PUB, **keywords):
    (result,) = estimator.run([pub], **keywords).result()
    return result


def assert_near(result, truth):
    assert np.all(abs(result.data.evs - truth) <= 5 * result.data.stds + 1e-9)
    assert np.all(result.data.stds < 0.1)


class UnpicklableSampler:
    def __init__(self):
        self.lock = threading.Lock()
        self.shots = 0

    def run(self, pubs):
        self.shots += sum(shots * (1 if rows is None else len(rows)) for _, rows, shots in pubs)
        return StatevectorSampler().run(pubs)


# Backends.


def test_a_simulator_is_the_device_however_it_is_given():
    fake = FakeLimaV2()
    for backend in (fake, AerSimulator(), BasicSimulator(), GenericBackendV2(2), "fake_lima"):
        assert Estimator(backend).backend is backend
        assert Estimator(backend=backend).backend is backend
        assert Estimator(mode=backend).backend is backend
        assert Estimator.from_backend(backend).backend is backend
    assert Estimator(mode=ibm.Session(fake)).backend is fake
    assert Estimator(ibm.Batch(fake)).backend is fake
    result = run_one(Estimator(fake, CHEAP))
    assert "fake_lima" in result.metadata["results"].item().origin


def test_a_real_backend_is_neither_paid_for_nor_simulated_in_silence(service, caplog):
    backend = live.service().backend("ibm_kingston")
    with pytest.raises(InputError, match=r"device='ibm_kingston' with hardware=.*device=backend"):
        Estimator(backend)
    session = ibm.Session(backend, create_new=False)
    with pytest.raises(InputError, match=r"Session on ibm_kingston.*SamplerV2\(mode=session\)"):
        Estimator(mode=session)
    assert Estimator(backend, sampler=ibm.SamplerV2(backend)).backend is backend
    assert "simulated" not in caplog.text
    Estimator(device=backend)
    assert "ibm_kingston is only simulated" in caplog.text


def test_an_open_session_is_not_passed_over_in_silence(caplog):
    with ibm.Session(FakeLimaV2()):
        Estimator(device="ideal")
        assert "Session" not in caplog.text
        Estimator()
    assert "Session or Batch is not used" in caplog.text


# Options.


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"backend": "fake_lima", "mode": "fake_lima"}, "two names"),
        ({"backend": "fake_lima", "device": "ideal"}, "device is given twice"),
        ({"backend": StatevectorSampler()}, "Sampler goes in sampler="),
        ({"options": 3}, "options is a int"),
        ({"options": {"shots": 5}, "shots": 6}, "shots is given twice"),
        ({"seed": 1, "seed_simulator": 2}, "seed is given twice"),
        ({"options": {"resilience_level": 0}}, "no option resilience_level. qfusion measures"),
        ({"options": {"twirling": {"enable_gates": True}}}, "twirling.enable_gates. Use twirl"),
        ({"options": {"backend_options": {"method": "stabilizer"}}}, "AerSimulator"),
        ({"options": {"shot": 5}}, "no option shot; it has"),
        ({"abelian_grouping": False}, "own groups"),
        ({"default_precision": -1}, "default_precision is -1"),
        ({"default_precision": "0.1"}, "default_precision is '0.1'"),
        ({"default_precision": 0.1, "width": 0.1}, "both say when to stop"),
        ({"default_shots": 0}, "default_shots is 0"),
        ({"default_shots": 20, "shots": 10}, "at most 10"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Estimator(**arguments)


def test_the_options_of_other_estimators_are_read():
    given = {"default_precision": 0.03, "seed_simulator": 5}
    of_qiskit = BackendEstimatorV2(backend=BasicSimulator(), options=given).options
    given = {"default_precision": 0.03, "run_options": {"seed_simulator": 5}}
    of_aer = qiskit_aer.primitives.EstimatorV2(options=given).options
    of_ibm = ibm.EstimatorOptions(default_precision=0.03)
    of_ibm.simulator.seed_simulator = 5
    own = Estimator(default_precision=0.03, seed=5).options
    for options in (of_qiskit, of_aer, of_ibm, own, dataclasses.asdict(own), dict(own)):
        estimator = Estimator(options=options)
        assert (estimator.default_precision, estimator.seed) == (0.03, 5)
    of_ibm.dynamical_decoupling.enable = True
    with pytest.raises(InputError, match="Use decouple"):
        Estimator(options=of_ibm)
    with pytest.raises(InputError, match="resilience_level"):
        Estimator(options=ibm.EstimatorOptions(resilience_level=1))


def test_a_change_of_the_options_holds_from_the_next_run():
    estimator = Estimator(max_power=0)
    estimator.options.default_shots = 100
    job = estimator.run([PUB])
    estimator.options["default_shots"] = 200
    assert job.result()[0].metadata["shots"] == 100
    assert run_one(estimator).metadata["shots"] == 200
    saved = copy.copy(estimator.options)
    estimator.options = {"level": 0.9}
    assert (estimator.options.max_power, estimator.options["level"]) == (0, 0.9)
    estimator.options = saved
    with pytest.raises(InputError, match="resilience_level"):
        estimator.options.resilience_level = 2
    with pytest.raises(AttributeError, match="Use decouple"):
        estimator.options.dynamical_decoupling.enable = True
    with pytest.raises(InputError, match="rounds is 0"):
        estimator.options.update(level=0.5, rounds=0)
    assert estimator.options == saved


# Precision and seeds.


def test_the_nearest_precision_holds():
    def precisions(estimator, **keywords):
        pubs = [FREE_PUB, (*FREE_PUB, None, 0.3), (*FREE_PUB, None, 0)]
        results = estimator.run(iter(pubs), **keywords).result()
        return [result.metadata["target_precision"] for result in results]

    for default in (0, 0.1):
        for precision in (None, 0, 0.2):
            ours = precisions(Estimator(default_precision=default), precision=precision)
            theirs = StatevectorEstimator(default_precision=default)
            assert ours == precisions(theirs, precision=precision)
    assert precisions(Estimator(default_precision=0.1, default_shots=10)) == [0, 0.3, 0]


def test_a_default_precision_is_aimed_at():
    estimator = Estimator(max_power=0, default_precision=0.5)
    estimator.default_precision = 0.02
    result = run_one(estimator)
    assert 0.005 < result.data.stds < 0.03
    assert_near(result, np.cos(0.8))


@pytest.mark.parametrize("make_seed", [int, np.random.default_rng])
def test_a_seed_repeats_a_call_but_not_a_value_within_it(make_seed):
    def values():
        estimator = Estimator(shots=10**7, max_power=0, seed=make_seed(1))
        return run_one(estimator, (rotation(0.8), ["Z"] * 3)).data.evs.tolist()

    assert len(set(values())) > 1
    assert values() == values()


# PUBs.


@pytest.mark.parametrize(
    "pub",
    [
        PUB,
        (*PUB, []),
        (*PUB, [[]]),
        (rotation(), "X", 0.3),
        (rotation(), ObservablesArray([["Z"], ["I"]]), [[0.3], [2.0]]),
        (rotation(), "Z", np.empty((0, 1))),
        (rotation(0.8), []),
        (QuantumCircuit(2), {"II": 2}),
    ],
)
def test_results_have_qiskits_shapes_and_types(pub):
    ours = Estimator(**CHEAP).run([pub]).result()
    theirs = StatevectorEstimator().run([pub]).result()
    assert ours.metadata == theirs.metadata
    assert isinstance(ours[0], PubResult)
    for name, array in theirs[0].data.items():
        assert type(ours[0].data[name]) is type(array)
        assert (ours[0].data[name].shape, ours[0].data[name].dtype) == (array.shape, array.dtype)
    for name, value in theirs[0].metadata.items():
        assert ours[0].metadata[name] == value
    kinds = [ours[0].metadata[name].dtype.kind for name in ("low", "fit", "shots", "results")]
    assert kinds == ["f", "U", "i", "O"]
    assert_near(ours[0], theirs[0].data.evs)

    saved = json.loads(json.dumps(ours, cls=ibm.RuntimeEncoder), cls=ibm.RuntimeDecoder)[0]
    assert np.array_equal(saved.data.evs, ours[0].data.evs)
    assert np.array_equal(saved.metadata["note"], ours[0].metadata["note"])
    values = [result["value"] for result in np.ravel(saved.metadata["results"])]
    assert values == [result.value for result in ours[0].metadata["results"].flat]


def test_no_pubs_give_no_results():
    assert len(Estimator().run([]).result()) == 0


@pytest.mark.parametrize(
    ("pubs", "precision"),
    [
        (PUB, None),
        ([(rotation(0.8), "ZZ")], None),
        ([(rotation(), "Z")], None),
        ([(*PUB, [[1, 2]])], None),
        ([(rotation(), ["Z", "X"], [[1], [2], [3]])], None),
        ([(rotation(0.8), SparsePauliOp("Z", 1j))], None),
        ([(*PUB, None, -1)], None),
        ([PUB], -1),
        ([PUB], "0.1"),
        ([("circuit", "Z")], None),
    ],
)
def test_bad_pubs_raise_what_qiskit_raises(pubs, precision):
    with pytest.raises((ValueError, TypeError)) as theirs:
        StatevectorEstimator().run(pubs, precision=precision)
    with pytest.raises(theirs.type) as ours:
        Estimator().run(pubs, precision=precision)
    assert str(theirs.value) in str(ours.value)


@pytest.mark.parametrize("precision", [np.nan, np.inf, 1e-300, True])
def test_a_precision_that_means_nothing_is_refused(precision):
    with pytest.raises(InputError, match=r"pubs\[1\]: precision is"):
        Estimator().run([PUB, (*PUB, None, precision)])


def test_only_final_measurements_are_left_out():
    circuit = rotation(0.8)
    circuit.measure_all()
    assert_near(run_one(Estimator(**CHEAP), (circuit, "X")), np.sin(0.8))
    circuit.h(0)
    with pytest.raises(InputError, match="`measure`"):
        Estimator().run([(circuit, "X")])


def test_terms_that_qiskit_drops_are_pointed_out():
    observables = [{"I": 2e-8, "Z": 5e-9}, SparsePauliOp(["I", "Z"], [1, 1e-17])]
    notes = run_one(Estimator(**CHEAP), (rotation(0.8), observables)).metadata["note"]
    assert ["5e-09" in notes[0], "drop" in notes[1]] == [True, False]


# Copies.


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]
)
def test_an_estimator_its_job_and_its_result_can_be_copied(duplicate):
    estimator = Estimator(**CHEAP)
    job = estimator.run([PUB])
    twin_job = duplicate(job)
    assert isinstance(twin_job, PrimitiveJob)
    assert (twin_job.done(), twin_job.job_id()) == (True, job.job_id())
    original = job.result()[0].metadata["results"].item()
    assert type(original) is ExpectationValue

    twin = duplicate(estimator)
    for result in (twin_job.result()[0], duplicate(job.result())[0], run_one(twin)):
        assert result.data.evs == original.value
        assert result.metadata["results"].item() == original
    twin.options.shots = 5
    assert estimator.options.shots == CHEAP["shots"]


def test_a_pickled_job_holds_no_sampler():
    job = Estimator(sampler=UnpicklableSampler(), twirl=False, **CHEAP).run([PUB])
    assert_near(pickle.loads(pickle.dumps(job)).result()[0], np.cos(0.8))
