"""`qfusion.Estimator`, beside Qiskit's own and inside its algorithms."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit_algorithms import VQE
from qiskit_algorithms.optimizers import NFT
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from scipy.stats import norm

from qfusion import Estimator, expectation, load
from qfusion.circuits.compile import power_compiler

H2 = SparsePauliOp(["II", "IZ", "ZI", "ZZ", "XX"], [-1.052, 0.398, -0.398, -0.011, 0.181])


def ansatz():
    circuit, (a, b) = QuantumCircuit(2, metadata={"kind": "test"}), map(Parameter, ("a", "oracle"))
    circuit.ry(a, 0)
    circuit.rx(2 * b, 1)
    circuit.cx(0, 1)
    circuit.ry(a - b, 1)
    return circuit


def assert_holds(found, exact):
    assert found.data.shape == found.data.evs.shape == found.data.stds.shape == exact.data.shape
    assert np.all(found.metadata["low"] - 1e-7 <= exact.data.evs)
    assert np.all(found.metadata["high"] + 1e-7 >= exact.data.evs)
    widths = found.metadata["high"] - found.metadata["low"]
    assert np.all(abs(found.data.evs - exact.data.evs) <= widths + 1e-7)
    assert np.allclose(2 * norm.isf((1 - found.metadata["level"]) / 2) * found.data.stds, widths)


def test_pubs_broadcast_as_in_the_reference_estimator():
    circuit, values = ansatz(), np.random.default_rng(0).uniform(-3, 3, (2, 2))
    observables = [[H2], [{"YZ": -2.0}], [SparseObservable("0+")], ["II"]]
    named = {tuple(circuit.parameters[::-1]): values[0, ::-1]}
    pubs = [(circuit, H2, named), (circuit.assign_parameters(values[1]), ["XY", "ZI"])]
    estimator = Estimator(shots=2000, max_power=3, seed=1, level=0.9999)
    assert isinstance(estimator, BaseEstimatorV2)
    found = estimator.run([(circuit, observables, values), *pubs]).result()
    observables[2] = [SparsePauliOp.from_sparse_observable(observables[2][0])]
    exact = StatevectorEstimator().run([(circuit, observables, values), *pubs]).result()
    for ours, theirs in zip(found, exact, strict=True):
        assert_holds(ours, theirs)
    assert found[0].metadata["shots"].tolist() == [[2000] * 2] * 3 + [[0] * 2]
    assert found[0].metadata["fit"].shape == (4, 2)
    assert found[1].metadata["circuit_metadata"] == {"kind": "test"}


@pytest.mark.parametrize("device", ["ideal", "fake_torino"])
def test_a_precision_is_reached(device):
    pub = (ansatz(), H2, [0.4, 1.1])
    (found,) = Estimator(device=device, seed=1).run([pub], precision=0.004).result()
    assert 0.0004 < found.data.stds <= found.metadata["target_precision"] == 0.004
    (exact,) = StatevectorEstimator().run([pub]).result()
    assert abs(found.data.evs - exact.data.evs) < 4 * found.data.stds


def test_a_circuit_is_compiled_once_and_each_value_has_its_record(monkeypatch, tmp_path):
    calls, compile_circuit = [], power_compiler.compile_circuit
    monkeypatch.setattr(
        power_compiler,
        "compile_circuit",
        lambda *a, **k: calls.append(1) or compile_circuit(*a, **k),
    )
    circuit, options = ansatz(), {"shots": 3000, "max_power": 3, "seed": 1, "level": 0.9999}
    estimator = Estimator(device="fake_manila", record=tmp_path, **options)
    estimator.run([(circuit, H2, [0.3, 0.2])]).result()
    first, pub = len(calls), (circuit.copy(), H2, [[0, 0], [2.0, np.pi / 2]])
    (found,) = estimator.run([pub]).result()
    assert len(calls) == first > 0
    assert_holds(found, StatevectorEstimator().run([pub]).result()[0])
    loaded = [load(folder) for folder in tmp_path.iterdir()]
    assert len(loaded) == 3
    assert all(each in loaded for each in found.metadata["results"])
    circuit.x(0)
    (changed,) = estimator.run([(circuit, H2, [0, 0])]).result()
    assert_holds(changed, StatevectorEstimator().run([(circuit, H2, [0, 0])]).result()[0])


def test_circuits_and_observables_may_have_a_layout():
    circuit, backend, values = ansatz(), FakeManilaV2(), [0.4, 1.1]
    placed = transpile(circuit, backend, initial_layout=[4, 1], seed_transpiler=1)
    options = {"shots": 3000, "max_power": 2, "seed": 1, "level": 0.999}
    (exact,) = StatevectorEstimator().run([(circuit, H2, values)]).result()
    pub = (placed, H2.apply_layout(placed.layout), values)
    assert_holds(Estimator(device=backend, **options).run([pub]).result()[0], exact)
    found = expectation(placed.assign_parameters(values), H2, **options)
    assert found.low < exact.data.evs < found.high < found.low + 0.05


def test_vqe_finds_the_ground_state_under_noise():
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("t"), 0)
    circuit.x(1)
    circuit.cx(0, 1)
    estimator = Estimator(device="fake_torino", shots=8000, max_power=9, seed=1)
    vqe = VQE(estimator, circuit, NFT(maxiter=2), initial_point=[0.5])
    least = np.linalg.eigvalsh(H2.to_matrix())[0]
    assert vqe.compute_minimum_eigenvalue(H2).eigenvalue == pytest.approx(least, abs=1.6e-3)


def test_bad_input_is_refused_before_a_job():
    with pytest.raises(ValueError, match="no option resilience_level"):
        Estimator(resilience_level=2)
    with pytest.raises(ValueError, match="shots is 0"):
        Estimator(shots=0)
    with pytest.raises(ValueError, match="not a finite number"):
        Estimator().run([(ansatz(), H2, [0, np.nan])])
