"""The Grover study's rules, on tables that must meet them and tables that must not."""

import numpy as np
import pytest
from claim_helpers import (
    MEETS,
    MISSES,
    assert_rests_on,
    find_claim,
    grid,
    list_verdicts,
    make_assumed_device,
    make_device,
)

from qfusion.studies.grover import claims as grover


def judge_grover(*, agrees, device, shots=grover.PAPER_SHOTS):
    """Judge tables that meet every rule, or tables that miss every rule."""
    overall = grid(backend=["ideal", "ibmqx5"], construction=["paper", "tuned"], qubits=4)
    success = np.array([0.4739, 0.4739, 0.0662, 0.12]) if agrees else 0.0625
    overall = overall.assign(success=success, low=success - 0.001, high=success + 0.001)
    overall = overall.assign(shots=shots, origin="noise model")
    last_pair = 0.7812 if agrees else 0.7
    pairs = grid(backend="ideal", qubits=4, shots=10_000, success=[0.7812] * 119 + [last_pair])
    bias = grid(backend="ibmqx5", construction="paper", qubits=4, qubit=[0, 1], bias_error=0.001)
    bias["bias"] = [0.06, 0.01] if agrees else [0.01, 0.06]
    torino = grid(hardware_success=0.5, success=0.51 if agrees else 0.6)
    return list(grover.judge_claims(overall, pairs, bias, torino, [device]))


@pytest.mark.parametrize(
    ("agrees", "expected"), [(True, ["reproduced"] * 5 + ["improved"]), (False, ["differs"] * 6)]
)
def test_grover_is_judged_on_a_device_with_reported_errors(agrees, expected):
    claims = judge_grover(agrees=agrees, device=make_device("ibmqx5"))
    assert list_verdicts(claims[:6]) == expected
    assert not any("assumed" in claim.note for claim in claims)


@pytest.mark.parametrize(("agrees", "outcome"), [(True, MEETS), (False, MISSES)])
def test_grover_on_assumed_errors_tests_no_claim_about_hardware(agrees, outcome):
    claims = judge_grover(agrees=agrees, device=make_assumed_device("ibmqx5"))
    for claim in claims[2:6]:
        assert_rests_on(claim, "the assumed gate errors of ibmqx5", outcome)
    assert_rests_on(find_claim(claims, "ibm_torino"), "a guessed circuit and layout", outcome)


def test_too_few_shots_cannot_tell_ibmqx5_from_a_dead_device():
    claims = judge_grover(agrees=True, device=make_device("ibmqx5"), shots=1000)
    claim = find_claim(claims, "Success on ibmqx5")
    assert (claim.verdict, claim.measured) == ("not_testable", 0.0662)
