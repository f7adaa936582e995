"""The classifier study's rules, on tables that must meet them and tables that must not."""

import numpy as np
import pandas as pd
import pytest
from claim_helpers import (
    MEETS,
    MISSES,
    assert_rests_on,
    grid,
    list_verdicts,
    make_device,
)

from qfusion.studies.classifier import claims as classifier
from qfusion.studies.classifier.evaluation import prediction_interval


def judge_classifier(*, agrees, origin):
    """Judge tables that meet every rule, or tables that miss every rule."""
    networks = [*classifier.TTN, *classifier.IRIS]
    case = {"backend": "b", "origin": "noise model", "start": [0, 1, 2]}
    rows = grid(**case, network=networks, steps=100, method=["app02", "app03"])
    rows = rows.assign(ratio=1.0, cost=1.0)
    days = grid(**case, day=["a", "b"], method=["app01", "app02", "app03"])
    days = days.assign(same_day=4.0, other_days=4.0)
    is_app03 = rows["method"] == "app03"
    if agrees:
        is_iris = rows["network"].isin(classifier.IRIS)
        rows["ratio"] = np.where(is_app03, np.where(is_iris, 1.425, 1.2191), 1)
        rows["cost"] = np.where(is_app03, 1, np.where(is_iris, 1.217, 1.2353))
        days["same_day"] = 4.92
        days["other_days"] = days["method"].map({"app01": 4.02, "app02": 3.45, "app03": 4.31})
    # The starts differ a little, so that a prediction interval has a width.
    spread = np.where(is_app03, rows["start"].map({0: 0.99, 1: 1.0, 2: 1.01}), 1)
    rows["ratio"] *= spread
    rows["cost"] *= spread
    mappings = rows[rows["network"] == "iris6"].assign(link="1-0")
    accuracy = 1.0 if agrees else 0.9
    trained = grid(
        network=networks, method="app02", setting="held_out", noiseless_accuracy=accuracy
    )
    history = [make_device("b", origin=origin)]
    return list(classifier.judge_claims(rows, trained, days, mappings, history, learning_rate=0.1))


@pytest.mark.parametrize(
    ("origin", "assumptions"),
    [
        ("synthetic", "a guessed circuit, a guessed learning rate (0.1) and a synthetic history"),
        ("reported", "a guessed circuit and a guessed learning rate (0.1)"),
    ],
)
@pytest.mark.parametrize(
    ("agrees", "outcome", "noiseless"), [(True, MEETS, "reproduced"), (False, MISSES, "differs")]
)
def test_a_guessed_classifier_tests_no_claim(origin, assumptions, agrees, outcome, noiseless):
    claims = judge_classifier(agrees=agrees, origin=origin)
    assert list_verdicts(claims) == ["not_testable"] * 8 + [noiseless] * 2
    for claim in claims[:8]:
        assert_rests_on(claim, assumptions, outcome)


def test_the_papers_own_ratios_and_costs_give_its_figures():
    claims = judge_classifier(agrees=True, origin="synthetic")[:8]
    assert [c.measured for c in claims] == pytest.approx([c.published for c in claims])


def test_a_prediction_interval_holds_one_more_start():
    gains = 100 * np.expm1(np.random.default_rng(0).normal(0.2, 0.1, (2000, 7)))
    ends = np.array([prediction_interval(pd.Series(row[1:])) for row in gains])
    held = (ends[:, 0] < gains[:, 0]) & (gains[:, 0] < ends[:, 1])
    assert held.mean() == pytest.approx(0.95, abs=0.015)
