import numpy as np
import pandas as pd
import pytest
from helpers import shared_data
from hypothesis import given
from hypothesis import strategies as st
from qiskit.circuit import ParameterVector
from qiskit.quantum_info import Statevector
from scipy.stats import ttest_rel

from qfusion.circuits.compile.compilation import start_of
from qfusion.devices.calibration import Calibration
from qfusion.devices.drift import DRIFT, average_days, measure_drift
from qfusion.devices.layers import Layers
from qfusion.readers.calibrations.sources import load, load_history
from qfusion.studies.classifier.evaluation import compare_paired
from qfusion.studies.classifier.networks import amplitude_angles, amplitude_encoding, build_network
from qfusion.studies.classifier.training import NoisyClassifier, TrainingSetup

SETTINGS = {
    "seed": 11,
    "starts": 10,
    "iterations": 100,
    "batch": 5,
    "learning_rate": 0.3,
    "shots": 1024,
}


@given(
    st.lists(st.floats(-9, 9), min_size=4, max_size=4).filter(lambda x: np.linalg.norm(x) > 0.01)
)
def test_the_encoding_is_the_normalised_features(features):
    circuit = amplitude_encoding(ParameterVector("a", 3))
    state = Statevector(circuit.assign_parameters(amplitude_angles(np.array([features]))[0]))
    np.testing.assert_allclose(state.data, features / np.linalg.norm(features), atol=1e-9)


@pytest.mark.parametrize("name", ["ttn1", "ttn2", "alt1", "alt2", "iris4", "iris6"])
def test_noiseless_training_classifies_unseen_inputs(name):
    net, device = build_network(name), load("ibmqx4")
    compiled = net.compile(device)
    assert start_of(compiled) == list(range(net.circuit.num_qubits))
    assert compiled.count_ops()["cx"] == net.circuit.count_ops()["cx"]
    day, seen = (
        NoisyClassifier(net, compiled, device, Layers()),
        np.setdiff1d(range(len(net.labels)), net.held_out),
    )
    weights, _ = TrainingSetup(net, [], Layers(), **SETTINGS).train(
        [day], seen if seen.size else net.held_out
    )
    accuracy = np.mean((day.predict(weights) * net.labels)[:, net.held_out] > 0)
    assert accuracy >= (0.98 if seen.size else 1)


@pytest.mark.parametrize("name", ["alt2", "iris4"])
def test_the_costs_gradient_matches_finite_differences(name):
    net, device, rng = build_network(name), load("ibmqx4"), np.random.default_rng(0)
    day = NoisyClassifier(
        net, net.compile(device), device, Layers(alam=True, readout=True, idle=True)
    )
    weights, shares = (
        rng.uniform(-3, 3, (1, net.weight_count)),
        rng.dirichlet(np.ones(len(net.labels)), 1),
    )
    up, down = (
        (day.predict(weights + h * np.eye(net.weight_count)) - net.labels) ** 2 @ shares[0]
        for h in (1e-6, -1e-6)
    )
    np.testing.assert_allclose(
        day.differentiate_cost(weights, shares)[1][0], (up - down) / 2e-6, atol=1e-7
    )


def test_held_out_days_play_no_part_in_training():
    days, settings = load_history("synthetic:ibmqx4")[:6], SETTINGS | {"starts": 2, "iterations": 5}
    angles = []
    for later in (days[4:], load_history("synthetic1:ibmqx4")[4:6]):
        results = list(
            TrainingSetup(
                build_network("ttn1"), [*days[:4], *later], Layers(alam=True), **settings
            ).compare_methods()
        )
        angles.append(
            pd.concat(trained for _, trained, _ in results).set_index(["setting", "method"])[
                "angles"
            ]
        )
    same = (angles[0] == angles[1]).groupby(["setting", "method"]).all()
    assert same["held_out"].all()
    assert list(same["in_sample"]) == [False, True, False, False]
    assert set(results[-1][2].query("tested == 1")["day"]) == {day.date for day in days[4:]}


def test_the_drift_is_manilas():
    found = measure_drift(load_history(str(shared_data("history/ibmq_manila_device_data.csv"))))
    for kind, wanted in DRIFT.items():
        assert found[kind] == pytest.approx(wanted, abs=0.005)


def test_synthetic_days_say_so_and_drift_as_stated():
    runs = [load_history(f"synthetic{seed}:fake_manila") for seed in range(8)]
    assert {(len(days), days[0].origin, days[0].backend) for days in runs} == {
        (43, "synthetic", "synthetic_fake_manila")
    }
    found = [measure_drift(days) for days in runs]
    for kind, wanted in DRIFT.items():
        # 43 days underestimate both a little.
        assert np.mean([own[kind] for own in found], axis=0) == pytest.approx(wanted, abs=0.1)


def test_the_mean_day_leaves_outliers_out():
    days = [Calibration("x", "2020-01-01", {("t1", (0,)): value}) for value in (1, 2, 3, 4, 100)]
    assert average_days(days).values["t1", (0,)] == 2.5


def test_the_paired_interval_is_students():
    ours, baseline = pd.Series([1.0, 2.5, 3.1, 4.4]), pd.Series([1.2, 2.4, 3.9, 4.5])
    found, wanted = compare_paired(ours, baseline), ttest_rel(ours, baseline).confidence_interval()
    assert (3 * found["low"], 3 * found["high"]) == pytest.approx(wanted)
