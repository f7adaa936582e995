"""The noise-aware models, on counts made here from known noise and on public hardware runs."""

import gc

import numpy as np
import pandas as pd
import pytest
from helpers import (
    assert_near_truth,
    compiled_for,
    exact,
    shared_data,
    thesis_circuit,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from qfusion import fuse
from qfusion.inference.decay import noisy

M = np.arange(5)
FADING = 0.85 * 0.75**M
BANDS = [(0, 1), (0, 0.02), (0.2, 0.25), (0.48, 0.52), (0.98, 1)]


def rates(a, visibility=FADING, floor=0.5, powers=M):
    ideal = np.sin(np.outer(np.arcsin(np.sqrt(a)), 2 * powers + 1)) ** 2
    return floor + visibility * (ideal - floor)


def covered(result, a):
    return (result.low <= a) & (a <= result.high)


def known_noise(hits, shots, visibility):
    """The posterior mean and standard deviation of a, by brute force."""
    a = np.sin(np.linspace(0, np.pi / 2, 3001)[1:-1]) ** 2
    p = rates(a, visibility)
    score = hits @ np.log(p).T + (shots - hits) @ np.log(1 - p).T
    weights = np.exp(score - score.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights @ a, np.sqrt(weights @ a**2 - (weights @ a) ** 2)


@pytest.mark.parametrize(
    ("model", "points", "sweeps"), [("shared", 5, 50), ("shared", 75, 8), ("decay", 300, 1)]
)
@pytest.mark.parametrize("band", BANDS)
def test_intervals_cover_and_are_not_needlessly_wide(model, points, sweeps, band):
    rng, inside, inside_twirled, widths, bounds = np.random.default_rng(0), [], [], [], []
    for _ in range(sweeps):
        a = rng.uniform(*band, points)
        hits = rng.binomial(120, rates(a))
        inside += list(covered(fuse(M, 120, hits, model=model), a))
        # These counts have no coherent error, and the bound leaves no room for one.
        twirled = fuse(M, 120, hits, model=model, twirled=True)
        widths += list(twirled.high - twirled.low)
        inside_twirled += list(covered(twirled, a))
        bounds += list(3.92 * known_noise(hits, 120, FADING)[1])
    assert np.mean(inside) >= 0.93
    # Five points in one narrow band share one error of the learned noise; see docs/limits.md.
    assert np.mean(inside_twirled) >= (0.9 if points == 5 else 0.93)
    # Near 0 and 1, few counts cannot tell decay from a stalled signal; at 0.5, from a dead device.
    ambiguous = {(0, 0.02): 0.08, (0.98, 1): 0.08, (0.48, 0.52): 0.6}
    assert np.median(widths) < ambiguous.get(band, 2 * np.median(bounds))


@pytest.mark.parametrize("visibility", [FADING, np.array([0.6, 0.65, 0.3, 0.4, 0.1])])
def test_shared_comes_close_to_knowing_the_noise(visibility):
    rng, a = np.random.default_rng(1), np.sin(np.linspace(0, np.pi, 75, endpoint=False)) ** 2
    hits = rng.binomial(120, rates(a, visibility), (10, 75, 5))
    ours = np.mean([(fuse(M, 120, h, model="shared").amplitude - a) ** 2 for h in hits])
    bound = np.mean([(known_noise(h, 120, visibility)[0] - a) ** 2 for h in hits])
    assert ours < 1.25 * bound
    assert 100 * ours < np.mean((fuse(M, 120, hits).amplitude - a) ** 2)


def test_shared_costs_little_without_noise():
    a = np.sin(np.linspace(0, np.pi, 75, endpoint=False)) ** 2
    hits = np.random.default_rng(2).binomial(120, rates(a, 1).clip(0, 1), (10, 75, 5))
    ours = np.mean([(fuse(M, 120, h, model="shared").amplitude - a) ** 2 for h in hits])
    assert ours < 1.2 * np.mean((fuse(M, 120, hits).amplitude - a) ** 2)


@pytest.mark.parametrize("band", [(0.1, 0.13), (0.3, 0.35), (0.8, 0.82)])
def test_five_thousand_points_in_a_narrow_band(band):
    rng = np.random.default_rng(3)
    a = rng.uniform(*band, 5000)
    hits = rng.binomial(120, rates(a))
    result = fuse(M, 120, hits, model="shared")
    assert covered(result, a).mean() >= 0.93
    bound = np.mean((known_noise(hits, 120, FADING)[0] - a) ** 2)
    assert np.mean((result.amplitude - a) ** 2) < 1.5 * bound


@pytest.mark.parametrize("model", ["decay", "shared"])
def test_a_low_floor_and_a_deep_ladder(model):
    rng, powers = np.random.default_rng(4), np.array([0, 1, 2, 4, 8, 16, 32])
    a = rng.uniform(0.02, 0.9, 60)
    hits = rng.binomial(300, rates(a, 0.95 * np.exp(-0.04 * powers), 0.125, powers))
    result = fuse(powers, 300, hits, model=model, floor=0.125)
    assert covered(result, a).mean() >= 0.9
    assert np.median(np.abs(result.amplitude - a)) < 0.002


def test_a_calibration_narrows_what_one_power_cannot():
    blind = fuse([0], 10_000, [2600], model="decay")
    told = fuse([0], 10_000, [2600], model="decay", visibility=[0.8], readout=(0.09, 0.09))
    assert told.low < 0.2 < told.high
    assert told.high - told.low < 0.6 * (blind.high - blind.low)
    assert blind.fit == told.fit == "unchecked"


@pytest.mark.parametrize("model", ["ideal", "decay", "shared"])
def test_a_dead_device_is_never_good(model):
    hits = np.random.default_rng(5).binomial(500, 0.5, (40, 5))
    assert np.mean(fuse(M, 500, hits, model=model).fit == "good") <= 0.05


@pytest.mark.parametrize(
    ("device", "qubits", "band"),
    [("fake_yorktown", 4, (0.98, 1)), ("fake_kingston", 2, (0.48, 0.52))],
)
def test_shared_covers_a_narrow_band_under_a_full_noise_model(device, qubits, band):
    rng = np.random.default_rng(8)
    a = rng.uniform(*band, 75)
    circuits = [compiled_for(device, thesis_circuit(qubits, m)) for m in M]
    read = [exact(c, device, "gates+readout+idle", np.arccos(1 - 2 * a)) for c in circuits]
    hits = rng.binomial(120, np.stack(read, axis=1)[..., 1::2].sum(axis=2), (16, 75, 5))
    assert np.mean([covered(fuse(M, 120, h, model="shared"), a) for h in hits]) >= 0.97


@pytest.mark.parametrize("flip", [False, True])
def test_an_extreme_amplitude_is_kept_when_only_the_first_power_has_signal(flip):
    a, p = 0.99, np.array([0.72, 0.45, 0.44, 0.41, 0.44])
    if flip:
        a, p = 1 - a, 1 - p
    result = fuse(M, 120, np.random.default_rng(7).binomial(120, p, (100, 5)), model="decay")
    assert covered(result, a).mean() >= 0.93
    assert np.mean(result.fit == "good") <= 0.1


@pytest.mark.parametrize("model", ["decay", "shared"])
def test_counts_that_break_the_model_are_poor(model):
    rng = np.random.default_rng(6)
    hits = rng.binomial(2000, rng.uniform(0.1, 0.9, (30, 5)))
    assert np.mean(fuse(M, 2000, hits, model=model).fit == "poor") >= 0.9


@pytest.mark.parametrize("model", ["ideal", "decay", "shared"])
def test_no_hardware_run_is_confidently_wrong(model):
    runs = pd.read_csv(shared_data("amplitude/hardware_hits.csv"))
    for name, run in runs.groupby("experiment"):
        result = fuse(run["m"], run["shots"], run["hits"], model=model, floor=run["floor"].iloc[0])
        holds = covered(result, run["true_amplitude"].iloc[0])
        assert holds or result.fit != "good", name
        assert holds or model == "ideal", name


@settings(max_examples=15)
@given(st.data(), st.sampled_from(["decay", "shared"]), st.floats(0.01, 0.99))
def test_any_counts_give_an_ordered_interval(data, model, floor):
    powers = data.draw(st.lists(st.integers(0, 12), min_size=1, max_size=4))
    shots = data.draw(st.sampled_from([1, 7, 1000, 10**6]))
    row = st.lists(st.integers(0, shots), min_size=len(powers), max_size=len(powers))
    r = fuse(
        powers, shots, data.draw(st.lists(row, min_size=1, max_size=6)), model=model, floor=floor
    )
    assert np.all((r.low >= 0) & (r.low <= r.amplitude) & (r.amplitude <= r.high) & (r.high <= 1))
    assert np.all(r.low < r.high)


@pytest.mark.parametrize("model", ["ideal", "decay", "shared"])
def test_an_empty_batch(model):
    assert fuse(M, 10, np.zeros((0, 5)), model=model).amplitude.shape == (0,)


@pytest.mark.parametrize("band", [(0, 1), (0.2, 0.25)])
def test_a_long_sweep_loses_nothing_by_its_windows(band, monkeypatch):
    rng, powers = np.random.default_rng(3), np.arange(4)
    angles = np.arcsin(np.sqrt(rng.uniform(*band, (400, 1))))
    hits = rng.binomial(200, 0.5 - 0.45 * 0.8**powers * np.cos((4 * powers + 2) * angles))
    known = np.where(np.arange(400) == 7, np.sin(angles[7]) ** 2, np.nan)
    monkeypatch.setattr(noisy, "BLOCK", 2**15)
    windowed = fuse(powers, 200, hits, model="shared", known=known)
    monkeypatch.setattr(noisy, "WINDOWED_BLOCKS", np.inf)
    monkeypatch.setattr(noisy, "BLOCK", 2**18)
    whole = fuse(powers, 200, hits, model="shared", known=known)
    for name in ("amplitude", "low", "high"):
        moved = abs(getattr(windowed, name) - getattr(whole, name))
        assert (moved <= 0.03 * (whole.high - whole.low)).all()
    assert (windowed.fit == whole.fit).all()


@pytest.mark.parametrize(("powers", "shots"), [(np.arange(30), 10**5), (M, 10**10)])
@pytest.mark.parametrize("twirled", [False, True])
def test_counts_that_rule_out_nearly_all_noise_still_get_an_interval(powers, shots, twirled):
    a = np.array([0.02, 0.3, 0.81])
    hits = np.random.default_rng(0).binomial(shots, rates(a, 1, powers=powers))
    found = fuse(powers, shots, hits, model="decay", twirled=twirled)
    assert_near_truth(found, a, max_width=0.01)
    assert found.amplitude == pytest.approx(a, abs=1e-4)


@pytest.mark.parametrize("model", ["decay", "shared"])
def test_a_fit_frees_its_arrays_without_the_garbage_collector(model):
    """Collections are rare in a run, so arrays in a cycle of references would pile up."""

    def count_arrays_in_cycles():
        gc.collect()
        gc.set_debug(gc.DEBUG_SAVEALL)
        try:
            fuse([0, 1, 2], 100, [[73, 13, 100], [25, 100, 25]], model=model)
            gc.collect()
            return sum(isinstance(held, np.ndarray) for held in gc.get_referents(*gc.garbage))
        finally:
            gc.set_debug(0)
            gc.garbage.clear()

    assert count_arrays_in_cycles() == 0
