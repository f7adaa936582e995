import json
import re
from itertools import islice

import numpy as np
import pytest
from helpers import ROOT, cli

from qfusion import estimate, fuse
from qfusion.planning.powers.fixed import plan_schedule
from qfusion.planning.schedules import LABIB_LADDER, TUNED_LADDER, named_powers

POWERS = np.array(LABIB_LADDER.powers)


def test_the_ladder_is_labibs():
    assert tuple(islice(named_powers("ladder"), 12)) == LABIB_LADDER.powers


def test_the_tuned_ladder_beats_labibs_at_equal_cost():
    rng, scores = np.random.default_rng(2026), []
    for powers, shots in (LABIB_LADDER, TUNED_LADDER):
        assert np.dot(shots, np.maximum(powers, 1)) == 569
        sines = rng.uniform(0.1, 0.9, 5000)
        hits = rng.binomial(
            shots, np.sin(np.outer(np.arcsin(sines), 2 * np.array(powers) + 1)) ** 2
        )
        scores.append(
            569 * np.quantile(np.abs(fuse(powers, shots, hits).amplitude ** 0.5 - sines), 0.95)
        )
    assert scores[0] == pytest.approx(2.69, abs=0.15)
    assert scores[1] < 2.4


@pytest.mark.parametrize(("budget", "unit"), [(600, "shots"), (3000, "queries")])
@pytest.mark.parametrize("decay", [0, 0.15])
def test_a_plan_keeps_its_budget_and_its_promise(budget, unit, decay):
    found = plan_schedule(POWERS[:8], np.exp(-decay * POWERS[:8]), budget, unit)
    powers, shots = found.schedule
    assert (sum(shots) if unit == "shots" else found.schedule.queries) == budget
    assert found.error < 0.9 * found.direct_error
    rng = np.random.default_rng(0)
    theta = rng.uniform(0, np.pi / 2, 1500)
    waves = np.cos(2 * np.outer(theta, 2 * np.array(powers) + 1))
    hits = rng.binomial(shots, 0.5 - 0.5 * waves * found.visibility)
    errors = fuse(powers, shots, hits, model="shared").amplitude - np.sin(theta) ** 2
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(found.error, rel=0.3)


@pytest.mark.parametrize("shots", [600, 10**9])
def test_the_direct_error_is_binomial(shots):
    found = plan_schedule(np.array([0]), np.ones(1), shots, "shots")
    assert found.error == pytest.approx(np.sqrt(1 / 8 / shots), rel=0.03)


def test_the_command_says_when_m0_is_best(capsys):
    assert (
        "m = 0 alone is best" in cli(capsys, "plan", "--shots", 600, "--visibility", 0.9, 0.15).out
    )


def test_the_command_plans_for_a_circuit_on_a_device(capsys):
    circuit = [ROOT / "config/examples/integral.qasm", "--objective", 2, "--device", "fake_lima"]
    rows = json.loads(cli(capsys, "plan", *circuit, "--shots", 500, "--format", "json").out)
    assert sum(row["shots"] for row in rows) == 500
    assert rows[0]["m"] == 0
    assert 1 > rows[0]["visibility"] > rows[-1]["visibility"] > 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--shots", 0], "budget is 0"),
        (["--shots", 9, "--decay", "nan"], "--decay"),
        (["--shots", 9, "--visibility", 1, 2], "--visibility"),
        (["--shots", 9, "--device", "ideal"], "go together"),
    ],
)
def test_bad_arguments(capsys, arguments, message):
    assert message in cli(capsys, "plan", *arguments, status=2).err


def test_the_plan_of_one_amplitude_is_what_estimate_runs(capsys):
    path = ROOT / "config/examples/ghz.qasm"
    said = cli(capsys, "plan", path, "--objective", 2, "--device", "fake_lima", "--shots", 2000).out
    found = estimate(path, 2, device="fake_lima", shots=2000, seed=1)
    assert f"The other {found.reference_shots} shots" in said
    for m, shots in zip(found.powers, found.shots_per_power, strict=True):
        assert re.search(rf"^{m} +{shots} ", said, re.MULTILINE)
