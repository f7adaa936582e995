import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from qfusion.circuits.compile.compilation import find_unsupported
from qfusion.circuits.compile.timing import circuit_seconds
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.devices.target import build_target
from qfusion.execution.qpy import read_circuits, write_circuits
from qfusion.execution.simulation.aer import simulate_probabilities
from qfusion.execution.simulation.program import build_program
from qfusion.mitigation.extrapolation import find_extrapolation_weights
from qfusion.readers.calibrations.sources import load
from qfusion.studies.vqe.amplifying import amplify_energies
from qfusion.studies.vqe.ansatze import compute_curves
from qfusion.studies.vqe.circuits import AnsatzBuilder, NoiseScale
from qfusion.studies.vqe.hamiltonian import compute_hamiltonian
from qfusion.studies.vqe.mitigating import Mitigation
from qfusion.studies.vqe.tables import TERMS


@pytest.fixture(scope="module")
def h2():
    return pd.DataFrame(map(compute_hamiltonian, [0.3, 0.7, 0.7414, 1.2, 1.8, 2.5]))


def test_the_hamiltonian_has_the_fci_ground_state(h2):
    assert list(h2["fci"][1:3]) == pytest.approx([-1.136189, -1.137270], abs=1e-6)
    for row in h2.to_dict("records"):
        energies, states = np.linalg.eigh(SparsePauliOp(TERMS, [row[t] for t in TERMS]).to_matrix())
        assert energies[0] == pytest.approx(row["fci"], abs=1e-9)
        assert np.abs(states[[0, 3], 0]).max() < 1e-12


@pytest.mark.parametrize("device", ["singh", "fake_sherbrooke"])
def test_noiseless_vqe_is_exact(h2, device):
    found = pd.concat(
        compute_curves(AnsatzBuilder(load(device)), Layers(), h2, ["hardware", "six", "conserving"])
    )
    assert found["error"].abs().max() < 1e-6
    own = found[found["ansatz"] == "conserving"]
    np.testing.assert_allclose(own["concurrence"], np.abs(np.sin(2 * own["theta"])), atol=1e-6)


def test_the_reports_timing_survives_a_file(tmp_path):
    builder = AnsatzBuilder(load("singh"))
    assert builder.length("X", NoiseScale()) == pytest.approx(405e-9)
    assert builder.length("X", NoiseScale(wait=20e-9)) == pytest.approx(465e-9)
    write_circuits(
        tmp_path / "a.qpy", [builder.build_circuit("conserving", "X", NoiseScale(wait=20e-9))]
    )
    # The perfect readout itself follows its 300 ns of decay.
    assert circuit_seconds(read_circuits(tmp_path / "a.qpy")[0], builder.device) == pytest.approx(
        765e-9
    )


def test_the_best_method_is_within_half_a_millihartree(h2):
    _, methods = Mitigation(AnsatzBuilder(load("singh")), 20, 5).simulate_exactly(INCOHERENT, h2)
    worst = (
        1e3
        * methods["error"].abs().groupby([methods["signalling"], methods["extrapolation"]]).max()
    )
    assert worst[1, "richardson_stretched"] < 0.5 < worst[1, "none"] < worst[0, "none"] / 3
    # One excitation decays for about 430 ns, and each decay is caught.
    assert list(methods.query("signalling == 1")["kept"]) == pytest.approx(
        [np.exp(-0.43 / 25)] * 54, abs=0.002
    )


@pytest.mark.parametrize("device", ["singh", "fake_lima"])
def test_aer_agrees_and_the_error_bars_are_honest(h2, device):
    calibration, h2 = load(device), h2[1:2]
    mitigation = Mitigation(AnsatzBuilder(calibration), 20, 3)
    circuits, _ = mitigation.build_circuits(INCOHERENT, h2)
    assert device == "singh" or not any(
        find_unsupported(c, build_target(calibration)) for c in circuits
    )
    read = {
        c.name: simulate_probabilities(build_program(c, calibration, INCOHERENT), np.zeros(1))[0]
        for c in circuits
    }

    def estimate(draw):
        counts = {
            name: dict(zip(["00", "01", "10", "11"], draw(p), strict=True))
            for name, p in read.items()
        }
        return pd.concat(mitigation.analyse_counts(counts, h2))

    truth = estimate(lambda p: 20_000 * p)
    np.testing.assert_allclose(
        truth["energy"], mitigation.simulate_exactly(INCOHERENT, h2)[1]["energy"], atol=2e-5
    )
    rng = np.random.default_rng(0)
    draws = [estimate(lambda p: rng.multinomial(20_000, p / p.sum()))["energy"] for _ in range(100)]
    np.testing.assert_allclose(np.std(draws, axis=0), truth["standard_error"], rtol=0.25)


@given(st.lists(st.floats(-2, 2), min_size=1, max_size=3), st.floats(-3, 0.9))
def test_extrapolation_is_exact_for_a_polynomial(coefficients, target):
    levels = np.array([1, 1.5, 2.5, 4])
    found = find_extrapolation_weights(levels, target, len(coefficients) - 1) @ np.polyval(
        coefficients, levels
    )
    assert found == pytest.approx(np.polyval(coefficients, target), abs=1e-9)


def test_amplification_reaches_chemical_accuracy_from_few_shots():
    far = pd.DataFrame([compute_hamiltonian(1.5)])
    (row,) = amplify_energies(far, 1, device="fake_kingston", shots=20_000)
    assert far["fci"][0] - 1.6e-3 < row["low"] < row["high"] < far["fci"][0] + 1.6e-3
    assert row["queries"] > row["shots"] == 20_000
