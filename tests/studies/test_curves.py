import numpy as np
import pandas as pd
import pytest
from helpers import T
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from qfusion.studies.amplitude.cosine import fit_cosine
from qfusion.studies.amplitude.spectra import compute_spectrum
from qfusion.studies.amplitude.swept_values import analyse_harmonics, tabulate_expectation


def model(t, p0, p1, p2, p3):
    return p2 * np.cos(p0 * t + p1) + p3


@given(st.floats(0.9, 12), st.floats(-3, 3), st.floats(0.05, 1), st.floats(-0.3, 0.3))
def test_a_cosine_is_recovered(p0, p1, p2, p3):
    fit = fit_cosine(T, model(T, p0, p1, p2, p3), np.full(75, 1e-8))
    assert fit.parameters == pytest.approx([p0, p1, p2, p3], abs=1e-5)
    assert fit.verdict == "good"


def test_fits_agree_with_scipy_and_their_errors_with_the_scatter():
    rng = np.random.default_rng(0)
    z = 0.95 * np.cos(3 * T + 0.1)
    curves = 1 - 2 * rng.binomial(500, (1 - z) / 2, (300, 75)) / 500
    fits = [fit_cosine(T, y, (1 - z**2) / 500) for y in curves]
    assert fits[0].parameters == pytest.approx(
        curve_fit(model, T, curves[0], [3, 0, 1, 0])[0], abs=1e-6
    )
    scatter = np.std([fit.parameters for fit in fits], axis=0)
    assert np.mean([fit.errors for fit in fits], axis=0) == pytest.approx(scatter, rel=0.15)
    assert np.mean([fit.verdict == "good" for fit in fits]) > 0.98
    assert np.mean([fit_cosine(T, y).verdict == "good" for y in curves]) > 0.95


@pytest.mark.parametrize("variance", [None, np.full(75, 1e-4)])
@pytest.mark.parametrize(
    ("shape", "verdict"),
    [
        (0 * T + 0.1, "flat"),
        (np.sign(np.cos(T)), "distorted"),
        (np.round(0.75 * np.cos(T)), "distorted"),
        (1.0 * (np.cos(T) > 0.8), "distorted"),
        (T / 7, "distorted"),
        (np.cos(T) + 0.05 * np.cos(3 * T), "poor"),
    ],
)
def test_other_shapes_are_flagged(shape, verdict, variance):
    fit = fit_cosine(T, shape + np.random.default_rng(1).normal(0, 0.01, 75), variance)
    assert fit.verdict == verdict
    assert fit.parameters[2] < 1.5


@given(st.lists(st.sampled_from([-1.0, 0.0, 1.0]), min_size=5, max_size=5))
def test_no_staircase_gives_a_wild_amplitude(levels):
    assert 0 <= fit_cosine(T, np.repeat(levels, 15)).parameters[2] < 2.5


@given(st.lists(st.floats(-1, 1), min_size=2, max_size=30))
def test_a_spectrum_rebuilds_its_curve_and_holds_its_power(values):
    y = np.array(values)
    found = compute_spectrum(y)
    angles = 2 * np.pi * np.outer(np.arange(len(y)), np.arange(len(found.amplitude))) / len(y)
    assert np.cos(angles + found.phase) @ found.amplitude == pytest.approx(y, abs=1e-12)
    assert found.power.sum() == pytest.approx(np.mean(y**2), abs=1e-12)


def test_the_floor_is_what_noise_alone_gives():
    noise = np.random.default_rng(2).normal(0, 0.1, (400, 75))
    rms = np.sqrt(np.mean([compute_spectrum(y).amplitude[1:] ** 2 for y in noise]))
    assert compute_spectrum(noise[0], 0.01).floor[1] == pytest.approx(rms, rel=0.02)


def test_visibility_phase_and_leak_of_a_known_curve():
    z = 0.6 * np.cos(5 * T - 0.2) + 0.1 * np.cos(T) + 0.03
    curve = pd.DataFrame({"m": 2, "z": z, "z_ideal": np.cos(5 * T), "z_error": 0.0, "origin": ""})
    (row,) = analyse_harmonics(curve)[1].itertuples()
    assert (row.harmonic, row.strongest_other) == (5, 1)
    found = [row.visibility, row.phase_shift, row.offset, row.leaked_power]
    assert found == pytest.approx([0.6, -0.2, 0.03, 0.1**2 / 2])


def test_hits_are_read_from_the_objective_qubit():
    counts = pd.DataFrame({"outcome": ["001", "100", "110"], "count": [10, 30, 60]})
    counts = counts.assign(m=0, point=0, t=0.0, origin="")
    truth = pd.DataFrame({"point": [0], "amplitude": [0.1]})
    assert tabulate_expectation(counts, truth, [0], [1])["hits"].tolist() == [10]
    assert tabulate_expectation(counts, truth, [2, 1], [1, 0])["hits"].tolist() == [30]
