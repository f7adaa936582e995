"""A result's circuits, the model that they are set against, and the split of its width."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL_TRUTH, small_problem
from qiskit import QuantumCircuit
from scipy.stats import power_divergence

from qfusion import adapt, estimate, expectation, load
from qfusion.engine.api.loading import result_of
from qfusion.engine.records.folders import Folder

NOISY = {"device": "fake_lima", "max_power": 3, "seed": 1}
THETA = np.arcsin(np.sqrt(SMALL_TRUTH))


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evidence") / "record"
    estimate(small_problem(), 1, shots=4000, record=folder, **NOISY)
    return Folder.at(folder).read()


def change_counts(record, change):
    """Return a record of one round in which each circuit has `change(circuit, counts)`."""
    (round_,) = record.rounds
    counts = round_.counts
    changed = {circuit.name: change(circuit, counts[circuit.name]) for circuit in round_.circuits}
    taken = replace(round_.taken[0], counts=changed)
    return replace(record, rounds=[replace(round_, taken=[taken])])


def assert_near_rates(rows, rates):
    """A fitted rate errs by less than the raw one, so four standard errors are a wide margin."""
    errors = np.sqrt((rates * (1 - rates) + 1 / rows["shots"]) / rows["shots"])
    assert (abs(rows["predicted"] - rates) < 4 * errors).all()


def test_measured_noise_predicts_the_exact_rates_better_than_the_hits_do(record):
    # So many shots give the simulator's exact rates to about four digits.
    exact = estimate(small_problem(), 1, shots=10**9, **NOISY).circuits
    exact = exact.assign(rate=exact["hits"] / exact["shots"])[["role", "power", "rate"]]
    others = [estimate(small_problem(), 1, shots=4000, **NOISY | {"seed": n}) for n in (2, 3, 4)]
    fitted_errors = []
    raw_errors = []
    for result in [result_of(record), *others]:
        assert result.circuits["shots"].sum() == result.shots
        rows = result.circuits.merge(exact)
        assert len(rows) >= 5
        assert rows["role"].nunique() >= 3
        assert_near_rates(rows, rows["rate"])
        fitted_errors += list((rows["predicted"] - rows["rate"]) * np.sqrt(rows["shots"]))
        raw_errors += list((rows["hits"] / rows["shots"] - rows["rate"]) * np.sqrt(rows["shots"]))
    assert np.linalg.norm(fitted_errors) < np.linalg.norm(raw_errors)


@pytest.mark.parametrize("rounds", [1, 2])
def test_a_perfect_device_has_the_closed_form_and_the_g_test(rounds):
    result = estimate(small_problem(), 1, shots=4000, max_power=6, rounds=rounds, seed=1)
    rows = result.circuits
    orders = 2 * rows["power"] + 1
    fitted = np.sin(orders * np.arcsin(np.sqrt(result.amplitude))) ** 2
    assert list(rows["predicted"]) == pytest.approx(list(fitted), abs=1e-9)
    assert_near_rates(rows, np.sin(orders * THETA) ** 2)
    assert result.diagnostics.bias_share == 0

    observed = np.append(rows["hits"], rows["shots"] - rows["hits"])
    expected = np.append(fitted, 1 - fitted) * np.tile(rows["shots"], 2)
    test = power_divergence(observed, expected, ddof=len(rows), lambda_="log-likelihood")
    assert result.diagnostics.p_value == pytest.approx(test.pvalue, abs=0.05)

    is_large = (np.minimum(fitted, 1 - fitted) * rows["shots"]) > 30
    scores = (rows["hits"] - fitted * rows["shots"]) / np.sqrt(
        rows["shots"] * fitted * (1 - fitted)
    )
    assert is_large.any()
    assert list(rows["residual"][is_large]) == pytest.approx(list(scores[is_large]), abs=0.3)


@pytest.mark.parametrize("options", [{"model": "decay"}, {"model": "ideal", "query_loss": 0.04}])
@pytest.mark.parametrize("seed", [1, 2])
def test_adapt_predicts_the_rates_of_a_decaying_device(options, seed):
    def rates(powers):
        orders = 2 * powers + 1
        return 0.5 + 0.96**orders * (np.sin(orders * THETA) ** 2 - 0.5)

    rng = np.random.default_rng(seed)
    result = adapt(lambda m, shots: rng.binomial(shots, rates(m)), queries=40_000, **options)
    rows = result.circuits
    assert rows["shots"].sum() == result.shots
    assert_near_rates(rows, rates(rows["power"]))


def test_an_old_record_has_its_decay_and_a_row_for_its_probe(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("record-format-1.zip"), tmp_path)
    result = load(tmp_path)
    rows = result.circuits
    assert rows["shots"].sum() == result.shots
    assert list(rows["role"][rows["predicted"].isna()]) == ["mirror"]
    powers = rows.dropna(subset="predicted")
    assert_near_rates(powers, powers["hits"] / powers["shots"])
    # Noise pulls the deepest power towards a half.
    assert 0.5 < powers["predicted"].iloc[-1] < np.sin(7 * THETA) ** 2
    result.plot().draw_without_rendering()


def test_the_test_of_another_site_has_a_row_without_a_prediction(record):
    (round_,) = record.rounds
    moved = [replace(c, site=2) if c.role == "echo" else c for c in round_.circuits]
    result = result_of(replace(record, rounds=[replace(round_, circuits=moved)]))
    rows = result.circuits
    assert rows["shots"].sum() == result.shots
    elsewhere = rows[rows["predicted"].isna()]
    assert set(zip(elsewhere["role"], elsewhere["other_site"], strict=True)) == {("echo", 2)}
    result.plot().draw_without_rendering()


def test_the_share_of_shot_noise_is_the_spread_of_resampled_counts(record):
    rng = np.random.default_rng(1)

    def resample(_, counts):
        shots = np.array(list(counts.values()))
        drawn = rng.multinomial(shots.sum(), shots / shots.sum())
        return dict(zip(counts, drawn.tolist(), strict=True))

    spread = np.std([result_of(change_counts(record, resample)).amplitude for _ in range(40)])
    result = result_of(record)
    deviation = (result.high - result.low) / (2 * 1.96)
    assert deviation * np.sqrt(1 - result.diagnostics.bias_share) == pytest.approx(spread, rel=0.4)
    # With endless shots, next to none of the width is their noise.
    assert estimate(small_problem(), 1, shots=10**9, **NOISY).diagnostics.bias_share > 0.9


def test_a_circuit_that_disagrees_stands_out_and_its_widening_is_bias(record):
    def spoil(circuit, counts):
        if circuit.shape != ("power", 2):
            return counts
        half = sum(counts.values()) // 2
        return {"0" * len(circuit.bits): half, "1" * len(circuit.bits): half}

    result = result_of(change_counts(record, spoil))
    assert result.fit == "poor"
    assert result.diagnostics.p_value < 0.01
    assert result.diagnostics.bias_share > 0.8
    rows = result.circuits.set_index(["role", "power"])
    assert rows["residual"].abs().idxmax() == ("power", 2)


def test_each_term_of_a_sum_has_its_own_rows():
    result = expectation(small_problem(), "0.5*ZI - 0.3*IZ + II", max_power=0, seed=1)
    truths = {"ZI": SMALL_TRUTH, "IZ": np.sin(0.5) ** 2}
    rows = result.circuits
    assert_near_rates(rows, rows["term"].map(truths))
    assert set(rows["term"]) == set(truths)
    for term in result.terms:
        (label,) = term.paulis
        assert term.circuits.equals(rows[rows["term"] == label].reset_index(drop=True))
    assert result.note == ""


def deep_problem():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    for _ in range(30):
        for qubit in range(3):
            circuit.cry(1.0 + qubit, qubit, (qubit + 1) % 3)
    return circuit


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"shots": 60}, "too small, at 60 shots"),
        ({"max_circuits": 1}, "the limits on circuits"),
        ({"shots": 300, "observable": "ZZ + XX + YY + ZX + XZ"}, "budget is too small"),
        ({"shots": 600, "circuit": deep_problem()}, "too deep"),
    ],
)
def test_the_note_says_why_nothing_was_amplified(options, reason, tmp_path):
    options = {"circuit": small_problem(), "record": tmp_path, **NOISY, **options}
    result = expectation(**options) if "observable" in options else estimate(objective=1, **options)
    assert result.circuits.query("role == 'power'")["power"].max() == 0
    assert reason in result.note
    assert load(tmp_path).note == result.note


def test_no_reason_is_given_where_none_is_needed():
    assert estimate(small_problem(), 1, max_power=0, seed=1).note == ""
    assert adapt(lambda _, shots: shots // 3, shots=500, max_power=0).note == ""
    assert "Nothing was amplified" in adapt(lambda _, shots: shots // 3, queries=2, rounds=1).note
