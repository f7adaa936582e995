"""What the noise model promises: on hardware, under coherent errors, for rare events and with
references. The integration is checked against brute force."""

import json
from dataclasses import replace

import fit_noise_prior
import numpy as np
import pandas as pd
import pytest
from hardware_series import SEARCH, hardware_sweeps
from helpers import cli, is_near_truth, shared_data
from hypothesis import given, settings
from hypothesis import strategies as st
from noise_corpus import HELD_OUT, POWERS, TRAINING, experiment
from scipy.stats import binom

from qfusion import fuse
from qfusion.inference.decay.conditioning import condition_on_residuals
from qfusion.inference.decay.hypotheses import build_hypotheses
from qfusion.inference.decay.learning import _integrate_over_normals
from qfusion.inference.hit_counts import check_counts
from qfusion.inference.prior import FITTED, Prior
from qfusion.inference.sampling import (
    estimate_peak,
    find_interval,
    normal_scores,
    sample_stratified_sparse,
    thin_out,
)


def rates(a, decay=0.1, shift=0.0, start=0.98, floor=0.5, powers=POWERS):
    """Q turns by θ + shift."""
    phases = np.outer(np.arcsin(np.sqrt(a)), 2 * powers + 1) + np.outer(shift, 2 * powers)
    return floor + start * np.exp(-decay * powers) * (np.sin(phases) ** 2 - floor)


def covered(result, a):
    return (result.low <= a) & (a <= result.high)


@pytest.mark.parametrize(("hits", "shots"), [([27, 70, 30], 80), ([22, 5, 27], 30)])
def test_the_posterior_is_that_of_the_written_model(hits, shots):
    """Draws every unknown from its prior, and weighs it by the exact binomial likelihood."""
    rng, powers, size = np.random.default_rng(0), np.arange(3), 1_500_000
    noise, orders = build_hypotheses(powers, Prior()), 2 * powers + 1
    chances = np.exp(noise.log_chance[1:])
    which = 1 + rng.choice(len(chances), size, p=chances / chances.sum())
    strength = rng.choice(3, size, p=np.exp(noise.log_strength))
    offset, blur, scatter = noise.coherent.at(which, strength)
    response = noise.mean[which] + noise.wobble[which] * rng.normal(size=(size, 4, 3))
    for factor in noise.factors.swapaxes(0, 1):
        response += factor[which] * rng.normal(size=(size, 1, 1))
    first = rng.uniform(0, np.pi, size)
    turn = first + offset * rng.normal(size=size)
    phases = first[:, None] + np.outer(turn, orders - 1)
    swings = -np.cos(phases) / 2
    level, visibility, leak, smear = response.swapaxes(0, 1)
    p = level + visibility * swings + (powers > 0) * leak * swings[:, [0]]
    p += (powers > 1) * smear * swings[:, [1]]
    p += np.sqrt(scatter * (p * (1 - p)).clip(0)) * rng.normal(size=p.shape)
    weights = binom.pmf(hits, shots, p.clip(0, 1)).prod(axis=1)
    a = np.sin((first + blur * rng.normal(size=size)) / 2) ** 2

    found = fuse(powers, shots, hits, model="decay", level=0.8)
    tails = [np.average(side, weights=weights) for side in (a < found.low, a > found.high)]
    # With few shots the normal approximation overrates far peaks, which errs on the safe side.
    assert (0.075 if shots > 50 else 0.02) < min(tails) <= max(tails) < 0.125


def test_the_kingston_search_holds_its_amplitude():
    found = fuse(SEARCH.powers, SEARCH.shots, SEARCH.hits, model="decay", floor=SEARCH.floor)
    assert found.low < 0.125 < found.high < found.low + 0.03


@pytest.mark.parametrize("model", ["decay", "shared"])
def test_public_hardware_runs(model):
    rows = []
    for run in hardware_sweeps(shared_data("amplitude").parent):
        found = fuse(run.powers, run.shots, run.hits, model=model, floor=run.floor)
        direct = run.hits[:, 0] / run.shots[:, 0]
        errors = np.abs([found.amplitude, direct] - run.amplitudes)
        held, width = covered(found, run.amplitudes), found.high - found.low
        # Half of the series from ibm_marrakesh have next to no signal, and must be wide.
        width = np.where(run.name.startswith(("screened", "calibrated")), np.nan, width)
        rows += zip(held, found.fit == "good", width, *errors, strict=True)
    held, good, width, error, direct_error = map(np.array, zip(*rows, strict=True))
    assert len(held) == 33
    assert held.mean() >= 0.92
    assert held[good].all()
    assert np.nanmedian(width) <= 0.05
    assert error.mean() <= direct_error.mean()


def test_the_training_and_held_out_corpora_share_nothing():
    for recipe in TRAINING:
        assert set(recipe.families).isdisjoint(HELD_OUT.families)
        assert set(recipe.devices).isdisjoint(HELD_OUT.devices)


def test_unseen_circuits_under_a_full_noise_model():
    recipe = HELD_OUT._replace(seed=99, widths=(3,), twirls=(8,))
    runs, rng = [experiment(recipe, number) for number in range(32)] * 3, np.random.default_rng(0)
    a, widths = np.array([run.amplitude for run in runs]), {}
    for kind in ("incoherent", "coherent", "twirled"):
        hits = rng.binomial(1000, [run.rates[kind] for run in runs])
        found = fuse(POWERS, 1000, hits, model="decay", twirled=kind == "twirled")
        assert covered(found, a).mean() >= 0.9, kind
        assert np.mean(found.fit == "good") >= 0.5, kind
        widths[kind] = np.median(found.high - found.low)
    assert widths["coherent"] <= 0.04
    assert widths["twirled"] <= 0.012


@pytest.mark.parametrize("model", ["decay", "shared"])
@pytest.mark.parametrize("shots", [1000, 100_000])
def test_more_shots_do_not_shrink_an_interval_past_a_coherent_error(model, shots):
    rng = np.random.default_rng(1)
    a = rng.uniform(0.05, 0.4, 240)
    hits = rng.binomial(shots, rates(a, shift=rng.normal(0, 0.01, 240)))
    assert covered(fuse(POWERS, shots, hits, model=model), a).mean() >= 0.9
    assert covered(fuse(POWERS, shots, hits, model=model, twirled=True), a).mean() < 0.85


def test_the_allowance_grows_with_the_loss():
    def width(decay):
        hits = (10**6 * rates([0.2], decay)).round()
        found = fuse(POWERS, 10**6, hits, model="decay")
        return found.high - found.low

    assert 2 * width(0.01) < width(0.2)


@pytest.mark.parametrize(
    ("powers", "shots", "a"),
    [
        ([0, 1, 2], 200, 0.002),
        ([0, 1, 2], 290, 0.001),
        ([0, 1, 2], 31, 0.01),
        ([0, 1, 2, 3, 4], 62, 0.001),
        ([0, 1, 2, 4, 8], 30, 0.001),
        ([0], 5000, 0.002),
    ],
)
def test_a_rare_amplitude_is_not_taken_for_noise(powers, shots, a):
    exact = rates([a], 0, start=1, powers=np.array(powers))
    assert shots * exact.sum() >= 10 - 1e-9
    hits = np.random.default_rng(2).binomial(shots, exact, (200, len(powers)))
    found = fuse(powers, shots, hits, model="decay")
    assert found.amplitude.mean() == pytest.approx(a, rel=0.2)
    assert covered(found, a).mean() >= 0.9


def test_one_point_is_the_same_in_both_models():
    alone, swept = (
        fuse(POWERS, 500, [[140, 420, 150, 190, 370]], model=m) for m in ("decay", "shared")
    )
    assert (alone.amplitude, alone.low, alone.high) == (swept.amplitude, swept.low, swept.high)


@pytest.mark.parametrize(("a", "noise"), [(0.5, {}), (0.002, {"decay": 0.3, "start": 0.9})])
def test_references_fix_the_noise(a, noise):
    rng, truth, found = np.random.default_rng(3), np.array([a, 0, 1]), {"told": [], "alone": []}
    for _ in range(20):
        hits = rng.binomial(2000, rates(truth, **noise))
        told = fuse(POWERS, 2000, hits, model="shared", known=[np.nan, 0, 1], twirled=True)
        assert told.amplitude[1:].tolist() == told.low[1:].tolist() == [0, 1]
        alone = fuse(POWERS, 2000, hits[:1], model="decay", twirled=True)
        for name, result in (("told", told), ("alone", alone)):
            found[name].append((covered(result, a)[0], (result.high - result.low)[0]))
    (held, width), (_, lone_width) = (np.mean(rows, axis=0) for rows in found.values())
    assert held >= 0.9
    assert width < 0.7 * lone_width


def test_a_mislabelled_reference_is_poor_and_misleads_nobody():
    a = np.array([0.1, 0.3, 0.7, 0.85, 0.2])
    hits = np.random.default_rng(4).binomial(2000, rates(a))
    found = fuse(POWERS, 2000, hits, model="shared", known=[np.nan] * 4 + [0.8])
    assert found.fit.tolist() == ["good"] * 4 + ["poor"]
    assert is_near_truth(found, a)[:4].all()
    assert (found.high - found.low)[:4].max() < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "decay", "known": [0.1, np.nan]}, "need the shared model"),
        ({"model": "shared", "known": [0.1]}, r"known has shape \(1,\)"),
        ({"model": "shared", "known": [1.5, np.nan]}, "known holds 1.5"),
        ({"model": "shared", "known": ["x", 0]}, "must be an array of numbers"),
    ],
)
def test_bad_references_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fuse([0, 1], 10, [[1, 5], [2, 8]], **options)


@settings(max_examples=12)
@given(st.data(), st.floats(0.01, 0.99), st.booleans())
def test_any_sweep_with_references_gives_an_ordered_interval(data, floor, twirled):
    powers = data.draw(st.lists(st.integers(0, 12), min_size=1, max_size=4, unique=True))
    shots = data.draw(st.sampled_from([1, 7, 1000, 10**6]))
    row = st.lists(st.integers(0, shots), min_size=len(powers), max_size=len(powers))
    hits = data.draw(st.lists(row, min_size=1, max_size=4))
    known = [data.draw(st.sampled_from([np.nan, 0, 0.3, 1])) for _ in hits]
    r = fuse(powers, shots, hits, model="shared", floor=floor, known=known, twirled=twirled)
    assert np.all((r.low >= 0) & (r.low <= r.amplitude) & (r.amplitude <= r.high) & (r.high <= 1))
    assert np.array_equal(r.low < r.high, np.isnan(known))


def test_the_order_of_a_sweeps_points_does_not_matter():
    rng = np.random.default_rng(5)
    hits, order = rng.binomial(200, rates(rng.uniform(0, 1, 20))), rng.permutation(20)
    first, second = (fuse(POWERS, 200, each, model="shared") for each in (hits, hits[order]))
    np.testing.assert_allclose(first.amplitude[order], second.amplitude, atol=1e-9)


def test_the_command_takes_references_and_twirling(tmp_path, capsys):
    a, rng = np.array([0.5, 0.05, 0.9]), np.random.default_rng(6)
    hits = rng.binomial(2000, rates(a))
    rows = pd.DataFrame(
        [(point, m, 2000, hits[point, m]) for point in range(3) for m in POWERS],
        columns=["point", "m", "shots", "hits"],
    )

    def fused(frame, *flags, status=0):
        frame.to_csv(tmp_path / "hits.csv", index=False)
        done = cli(capsys, "fuse", tmp_path / "hits.csv", "--format", "json", *flags, status=status)
        return done.err if status else pd.DataFrame(json.loads(done.out))

    assert set(fused(rows)["model"]) == {"shared"}
    assert set(fused(rows[rows["point"] < 2])["model"]) == {"decay"}
    told = rows[rows["point"] < 2].assign(known_amplitude=rows["point"].map({1: 0.05}))
    found = fused(told, "--twirled")
    direct = fuse(POWERS, 2000, hits[:2], model="shared", known=[np.nan, 0.05], twirled=True)
    np.testing.assert_allclose(found[["low", "high"]].T, [direct.low, direct.high])
    assert "need the shared model" in fused(told, "--model", "decay", status=2)
    assert "row 1 (line 2): known_amplitude is 7" in fused(rows.assign(known_amplitude=7), status=2)
    clash = rows.assign(known_amplitude=rows["m"] / 10)
    assert "row 2 (line 3): known_amplitude is 0.1, but 0" in fused(clash, status=2)


def test_the_fit_moves_a_wrong_constant_toward_the_truth():
    """Counts whose powers scatter by 0.3 for each unit of loss, and a prior that expects 0.03."""
    rng, series = np.random.default_rng(7), []
    for a in rng.uniform(0.05, 0.95, 40):
        z = 2 * np.arcsin(np.sqrt(rates([a])))
        z += 0.3 * -np.expm1(-0.1 * POWERS) * rng.normal(size=5)
        counts, _ = check_counts(POWERS, 10_000, rng.binomial(10_000, np.sin(z / 2) ** 2))
        series.append(fit_noise_prior.Series("made up", 10, counts, 0.5, False, a))
    start = replace(FITTED, scatter=0.03, rough_odds=1e-6)
    first = fit_noise_prior.shape_step(series, start, map)
    assert start.scatter < first.scatter < fit_noise_prior.shape_step(series, first, map).scatter


def test_summaries_of_a_normal():
    samples = 0.3 + 0.01 * normal_scores(4000)
    np.testing.assert_allclose(
        find_interval(samples[None], 0.95)[:, 0], [0.2804, 0.3196], atol=2e-4
    )
    assert estimate_peak(samples[None]) == pytest.approx([0.3], abs=1e-3)


@given(st.integers(0, 99), st.floats(0.5, 6))
def test_thinning_keeps_a_sum(seed, spread):
    chances = np.exp(spread * np.random.default_rng(seed).normal(size=5000))
    picked, share = thin_out(chances / chances.sum(), 200)
    assert (chances[picked] / share).sum() == pytest.approx(chances.sum(), rel=0.02)
    assert len(picked) <= 201


@given(st.integers(0, 99), st.floats(0.1, 30), st.integers(1, 70))
def test_samples_of_peaks_are_the_quantiles_of_each_row(seed, spread, count):
    log_weights = spread * np.random.default_rng(seed).normal(size=(7, 50))
    quantiles = (np.arange(count) + 0.5) / count
    columns = [np.searchsorted(row.cumsum() / row.sum(), quantiles) for row in np.exp(log_weights)]
    found = sample_stratified_sparse(log_weights, count)
    np.testing.assert_array_equal(found, columns + 50 * np.arange(7)[:, None])


@given(st.integers(0, 99), st.integers(1, 14))
def test_a_term_is_conditioned_as_a_joint_normal(seed, powers):
    rng = np.random.default_rng(seed)
    loads, residual = rng.normal(size=(9, powers, 2)), rng.normal(size=(powers, 2))
    lever = rng.normal(size=(2, 2))
    left, *found = condition_on_residuals(loads, residual, lever)
    own, weights = loads[..., 1], np.r_[lever[:, 1], [0] * 7]
    covariance, cross = own.T @ own + np.eye(powers), weights @ own
    precision = np.linalg.inv(covariance)
    mean, variance = (
        cross @ precision @ residual[:, 1],
        weights @ weights - cross @ precision @ cross,
    )
    np.testing.assert_allclose(left[:, 1], precision @ residual[:, 1], atol=1e-10)
    expected = [mean, variance, np.log(np.linalg.det(covariance))]
    np.testing.assert_allclose(np.array(found)[:, 1], expected, atol=1e-10)


@pytest.mark.parametrize("information", [[[2, 0.5], [0.5, 1]], [[4, 2], [2, 1]], [[0, 0], [0, 0]]])
def test_the_evidence_of_a_hypothesis_is_the_mean_of_its_likelihood(information):
    information, pull = np.array(information, dtype=float), np.array([0.7, -0.4])
    factors = np.array([[[1, 0], [0.3, 0.5]], [[0.6, 0], [0.2, 0]]])
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    x = factors @ np.reshape(np.meshgrid(nodes, nodes), (2, -1))
    likelihood = np.exp(pull @ x - (x * (information @ x)).sum(axis=1) / 2)
    mean = likelihood @ np.outer(weights, weights).ravel() / (2 * np.pi)
    found = _integrate_over_normals(
        factors @ factors.swapaxes(1, 2), np.array([pull, pull]), information
    )
    np.testing.assert_allclose(found, np.log(mean), atol=1e-7)
