"""The counterparts of the thesis: its last qubit, the shapes of its curves, and their causes."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, T, compiled_for, thesis_circuit
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit

from qfusion.circuits.compile.timing import circuit_seconds, schedule_late
from qfusion.pipeline.config import parse_config
from qfusion.readers.calibrations.sources import load
from qfusion.studies.amplitude import days
from qfusion.studies.amplitude.thesis import mechanism
from qfusion.studies.amplitude.thesis.curve_shapes import classify_shape, summarise_sets
from qfusion.studies.amplitude.thesis.first_harmonic import schedule_early, simulate_variations
from qfusion.studies.amplitude.thesis.last_qubit import fuse_last_qubit

INCOHERENT = "gates+readout+idle"
COUPLED = f"{INCOHERENT}+calibrated_zz"


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(0.3, 1), st.floats(-np.pi, np.pi), st.floats(0.3, 0.8))
def test_shapes_are_told_apart_under_shot_noise(amplitude, phase, threshold):
    noise = np.random.default_rng(0).normal(0, 0.02, len(T))
    cosine = np.cos(T + phase)
    assert classify_shape(amplitude * cosine + noise) == "cosine"
    assert classify_shape(0.05 * cosine + noise) == "flat"
    assert classify_shape(np.sign(cosine) * (abs(cosine) > threshold) + noise) == "steps"
    assert classify_shape(0.7 * np.cos(2 * T + phase) + noise) == "distorted"


def test_the_leftmost_bit_is_fused():
    """Qubit 0 always reads 0 here, and only the last qubit follows the sweep."""
    rows = [
        {"m": m, "point": point, "t": t, "outcome": outcome, "count": count}
        for m in range(3)
        for point, t in enumerate(T)
        for hits in [round(4000 * np.sin((2 * m + 1) * t / 2) ** 2)]
        for outcome, count in (("100", hits), ("000", 4000 - hits))
    ]
    counts = pd.DataFrame(rows).assign(qubits=3, origin="made up")
    truth = pd.DataFrame({"point": range(len(T)), "t": T, "amplitude": np.sin(T / 2) ** 2})
    rng = np.random.default_rng(0)
    sets = summarise_sets(
        fuse_last_qubit(counts, truth, rng, powers=(0, 1, 2), shots=600, repeats=6)
    )
    assert list(sets["shape"]) == ["cosine"] * 3
    # The mean of sin²t over the shots is the binomial error of set 0.
    assert sets["mse"][0] == pytest.approx(0.5 / 600, rel=0.3)
    assert sets["mse"][2] < sets["mse"][0] / 3


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_threshold_against_a_search_of_the_likelihood(number):
    phi = np.linspace(1e-3, np.pi / 2, 20_001)
    without_signal = sum(np.log(np.sin((2 * m + 1) * phi) ** 2) / 2 for m in range(1, number + 1))

    def most_likely_z(z_at_0):
        at_0 = (1 + z_at_0) * np.log(1 + np.cos(phi)) + (1 - z_at_0) * np.log(1 - np.cos(phi))
        return np.cos(phi[np.argmax(at_0 / 2 + without_signal)])

    threshold = mechanism.find_threshold(mechanism.SETS[number])
    assert most_likely_z(threshold - 0.01) < 0.1
    assert most_likely_z(threshold + 0.01) > 0.8


@pytest.mark.parametrize(
    ("qubits", "shapes", "errors"),
    [
        (3, ["cosine", "flat", "flat"], [0.190, 0.487, 0.477, 0.500, 0.499]),
        (5, ["cosine", "steps", "steps"], [0.036, 0.088, 0.266, 0.471, 0.501]),
    ],
)
def test_powers_without_signal_give_the_thesiss_figures(qubits, shapes, errors):
    sets = summarise_sets(mechanism.fuse_without_signal(qubits, np.random.default_rng(1)))
    assert list(sets["shape"][:3]) == shapes
    assert list(sets["mse"]) == pytest.approx(errors, rel=0.25)


def test_an_early_schedule_starts_each_gate_when_its_qubits_are_free():
    device = load("fake_yorktown")
    circuit = QuantumCircuit(3, 3)
    circuit.sx([0, 2])
    circuit.cx(0, 1)
    circuit.cx(1, 2)
    circuit.measure(range(3), range(3))
    early = schedule_early(circuit, device)
    starts = {(s.instruction.name, s.qubits): s.start for s in schedule_late(early, device)}
    assert starts["sx", (2,)] == pytest.approx(0, abs=1e-15)
    assert starts["measure", (0,)] == pytest.approx(starts["measure", (2,)])
    assert circuit_seconds(early, device) == pytest.approx(circuit_seconds(circuit, device))


@pytest.fixture(scope="module")
def variations():
    def compile_on(layout):
        return compiled_for("fake_yorktown", thesis_circuit(3, 2), layout=list(layout))

    circuits = {
        (qubits, m): compiled_for("fake_yorktown", thesis_circuit(qubits, m), layout=range(qubits))
        for qubits, m in [(3, 2), (3, 0), (4, 0)]
    }
    rng = np.random.default_rng(0)
    return pd.DataFrame(simulate_variations(circuits, compile_on, load("fake_yorktown"), rng))


# The figures of a density-matrix model that was written apart from ours.
@pytest.mark.parametrize(
    ("variation", "amplitudes"),
    [
        ("no couplings", [0.723, 0.633]),
        ("all noise", [0.620, 0.369]),
        ("the sign as IBM lists it", [0.613, 0.318]),
        ("gates as early as possible", [0.610, 0.312]),
        ("each CX as an instant", [0.478, 0.023]),
        ("a symmetric Z⊗Z term", [0.713, 0.616]),
    ],
)
def test_the_amplitudes_at_m_0_match_an_independent_model(variations, variation, amplitudes):
    rows = variations[(variations["variation"] == variation) & (variations["m"] == 0)]
    assert list(rows["first"]) == pytest.approx(amplitudes, abs=0.012)


def test_only_the_couplings_lift_the_first_harmonic(variations):
    rows = variations[variations["m"] == 2].set_index("variation")
    ratio = rows["first"] / rows["expected"]
    assert ratio["no couplings"] < 0.2
    assert ratio["all noise"] > 1
    assert ratio["couplings alone"] > 1
    # Misread bits scale all harmonics alike.
    assert ratio["no readout errors"] == pytest.approx(ratio["all noise"])
    assert ratio["qubits 0 1 2"] == pytest.approx(ratio["all noise"])
    assert all(a < b for a, b in pairwise(ratio[[f"couplings × {x}" for x in (0.5, 0.75, 1.25)]]))
    assert ratio[rows["group"] == "draws"].nunique() == 40


@pytest.mark.parametrize(
    ("config", "noises"),
    [
        ({}, {INCOHERENT, COUPLED}),
        ({"amplitude": {"analyses": ["accuracy"]}}, {INCOHERENT}),
        ({"noise": {"idle": False}}, {"gates+readout", "gates+readout+calibrated_zz"}),
        ({"noise": {"zz_khz": 10}}, {f"{INCOHERENT}+zz"}),
        ({"noise": {"zz_khz": "calibration"}}, {COUPLED}),
        ({"backends": ["fake_manila"]}, {INCOHERENT}),
    ],
)
def test_only_the_thesiss_device_is_run_again_with_its_couplings(config, noises):
    executed = parse_config(config).jobs["amplitude"].executed
    assert {case["noise"] for case in executed} - {"none"} == noises
    assert len({tuple(sorted(case.items())) for case in executed}) == len(executed)


@pytest.mark.parametrize(
    ("analyses", "count"), [(["couplings", "accuracy"], 4), (["couplings"], 0)]
)
def test_a_case_is_spared_the_slow_models_only_if_they_are_compared_on_it(analyses, count):
    jobs = parse_config({"amplitude": {"analyses": analyses}}).jobs["amplitude"]
    cases = [{key: str(value) for key, value in case.items()} for case in jobs.executed]
    spared = filter(jobs.needs_only_thesis_estimator, cases)
    assert [case["noise"] for case in spared] == [COUPLED] * count


def test_the_thesiss_config_runs_the_thesis_alone():
    config = parse_config(yaml.safe_load((ROOT / "config/thesis.yaml").read_text()))
    jobs = config.jobs["amplitude"]
    assert config.studies == ("amplitude",)
    assert jobs.comparisons + jobs.suite + jobs.days + jobs.rivals == []
    assert {case["noise"] for case in jobs.counterparts} == {"none", INCOHERENT, COUPLED}


def test_each_problem_and_day_meets_its_own_best_baseline():
    rows = pd.DataFrame(
        {
            "truth": [0.2, 0.2, 0.2, 0.6],
            "day": ["usual", "usual", "tripled", "usual"],
            "raw": [0.21, 0.23, 0.5, 0.9],
            "corrected": [0.2, 0.3, 0.4, 0.64],
            "expert": [0.3, 0.3, 0.25, 0.7],
        }
    )
    assert list(days.find_best_baseline_errors(rows)) == pytest.approx([0.01, 0.03, 0.05, 0.04])
