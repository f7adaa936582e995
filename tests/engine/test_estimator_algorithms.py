"""`qfusion.Estimator` inside qiskit-algorithms, against closed forms.

The state is RY(a)|0>. Its <Z> is cos a, and its geometric tensor is 1/4.
"""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from qiskit_algorithms import TimeEvolutionProblem, VarQITE, VarQRTE, gradients
from qiskit_algorithms.time_evolvers.variational import (
    ImaginaryMcLachlanPrinciple,
    RealMcLachlanPrinciple,
)

from qfusion import Estimator

Z = SparsePauliOp("Z")


@pytest.fixture
def ansatz():
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("a"), 0)
    return circuit


@pytest.fixture
def estimator():
    """Each of its values has a standard deviation of at most 0.001."""
    return Estimator(shots=10**6, max_power=0, seed=1)


@pytest.mark.parametrize(
    "make_gradient",
    [
        gradients.ParamShiftEstimatorGradient,
        gradients.LinCombEstimatorGradient,
        lambda estimator: gradients.FiniteDiffEstimatorGradient(estimator, epsilon=0.2),
        lambda estimator: gradients.SPSAEstimatorGradient(estimator, epsilon=0.2, seed=1),
    ],
)
def test_a_gradient_is_right_and_reports_its_precision(make_gradient, ansatz, estimator):
    result = make_gradient(estimator).run([ansatz], [Z], [[0.7]]).result()
    assert result.gradients[0] == pytest.approx([-np.sin(0.7)], abs=0.025)
    assert result.precision == 0

    estimator.options.default_precision = 0.05
    gradient = make_gradient(estimator)
    # The identity needs no shots.
    arguments = ([ansatz], [SparsePauliOp("I")], [[0.7]])
    assert gradient.run(*arguments).result().precision == 0.05
    assert gradient.run(*arguments, precision=0.1).result().precision == 0.1


def test_the_metric_tensors_are_right(ansatz, estimator):
    tensor = gradients.LinCombQGT(estimator)
    assert tensor.run([ansatz], [[0.7]]).result().qgts[0] == pytest.approx(0.25, abs=0.005)
    fisher = gradients.QFI(tensor).run([ansatz], [[0.7]], precision=0.01).result()
    assert fisher.qfis[0] == pytest.approx(1, abs=0.06)
    assert fisher.precision == 0.01


def evolve(method, principle, hamiltonian, ansatz, estimator, derivative_type="REAL"):
    """Take one of Euler's steps, of 0.1 from a = 1."""
    kind = gradients.DerivativeType[derivative_type]
    gradient = gradients.LinCombEstimatorGradient(estimator, derivative_type=kind)
    principle = principle(gradients.LinCombQGT(estimator), gradient)
    problem = TimeEvolutionProblem(SparsePauliOp(hamiltonian), 0.1)
    result = method(ansatz, [1.0], principle, estimator, num_timesteps=1).evolve(problem)
    return result.parameter_values[-1][0]


def test_imaginary_time_moves_the_state(ansatz, estimator):
    angle = evolve(VarQITE, ImaginaryMcLachlanPrinciple, "Z", ansatz, estimator)
    assert angle == pytest.approx(1 + 0.2 * np.sin(1), abs=0.005)


def test_real_time_moves_the_state(ansatz, estimator):
    angle = evolve(VarQRTE, RealMcLachlanPrinciple, "Y", ansatz, estimator, "IMAG")
    assert angle == pytest.approx(1.2, abs=0.005)


def test_an_error_that_the_solver_swallows_is_logged(ansatz, caplog):
    estimator = Estimator(hardware={"submit": True})
    assert evolve(VarQITE, ImaginaryMcLachlanPrinciple, "Z", ansatz, estimator) == 1
    assert "The Estimator has failed: hardware is for a device named ibm_NAME" in caplog.text
