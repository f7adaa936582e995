"""The claims of Blomkvist Karlsson and Strömberg, judged on this run's tables.

docs/grover.md lists the claims, and tables.py defines `overall`, `pairs`, `bias` and `torino`.
"""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from qfusion.devices.calibration import IDEAL, Calibration
from qfusion.studies.verdicts import Claim, list_assumptions, mean_of, where

PAPER_DEVICE = "ibmqx5"
PAPER_CIRCUIT = {"construction": "paper", "qubits": 4}
# The paper ran each of its 16 oracles 8192 times.
PAPER_SHOTS = 16 * 8192
# The paper's success on its device, and that of guessing one of 16 states.
DEVICE_SUCCESS = 0.0662
CHANCE = 1 / 16


def judge_claims(
    overall: pd.DataFrame,
    pairs: pd.DataFrame,
    bias: pd.DataFrame,
    torino: pd.DataFrame,
    calibrations: Sequence[Calibration],
) -> Iterator[Claim]:
    """Judge every claim. `calibrations` are those of the devices in `overall`."""
    yield _judge_simulator(where(overall, backend=IDEAL, **PAPER_CIRCUIT))
    yield _judge_two_solutions(where(pairs, backend=IDEAL, qubits=4))

    on_device = where(overall, backend=PAPER_DEVICE, **PAPER_CIRCUIT)
    assumptions = list_assumptions(on_device, calibrations)
    for claim in (
        _judge_device_success(on_device),
        _judge_lead_over_chance(on_device),
        _judge_even_states(where(bias, backend=PAPER_DEVICE, **PAPER_CIRCUIT)),
    ):
        yield claim.resting_on(*assumptions)

    noisy = overall[overall["backend"] != IDEAL]
    for _, rows in noisy.groupby(["backend", "qubits"]):
        yield _judge_tuned_circuit(rows, calibrations)
    yield _judge_torino(torino)


def _compute_tolerance(success: float, rows: pd.DataFrame) -> float:
    """Return 3 standard errors of the difference between the paper's success and that of `rows`."""
    variance = success * (1 - success) * (1 / PAPER_SHOTS + 1 / mean_of(rows, "shots"))
    return 3 * math.sqrt(variance)


def _judge_simulator(ideal: pd.DataFrame) -> Claim:
    """Judge the success that the paper's noiseless simulator gave over all oracles."""
    claim = Claim("Success on the simulator", "Section 4.5", "published", 0.4739)
    tolerance = _compute_tolerance(claim.published, ideal)
    note = "That is 3 standard errors; theory gives 121/256. Noiseless simulation."
    return claim.within(mean_of(ideal, "success"), tolerance, note)


def _judge_two_solutions(pairs: pd.DataFrame) -> Claim:
    """Judge the success for two marked states, which the paper calculates and does not run."""
    claim = Claim("Success for two solutions", "Section 5.1.1", "published", 0.7812)
    variance = claim.published * (1 - claim.published) / mean_of(pairs, "shots")
    tolerance = 4 * math.sqrt(variance)
    worst_miss = (pairs["success"].astype(float) - claim.published).abs().max()
    note = (
        f"Rule: each of the {len(pairs)} oracles is within {tolerance:.2g}, or 4 standard errors. "
        f"The worst is off by {worst_miss:.2g}, and ours is their mean. "
        "The paper's figure is from theory, and ours from a noiseless simulation."
    )
    return claim.judged(mean_of(pairs, "success"), worst_miss <= tolerance, note)


def _judge_device_success(on_device: pd.DataFrame) -> Claim:
    """Judge the success on the paper's device, if our shots can tell it from guessing."""
    claim = Claim(f"Success on {PAPER_DEVICE}", "Section 4.6", "published", DEVICE_SUCCESS)
    success = mean_of(on_device, "success")
    tolerance = _compute_tolerance(DEVICE_SUCCESS, on_device)
    dead_device = f"A dead device would give {CHANCE}"
    if tolerance >= DEVICE_SUCCESS - CHANCE:
        why = f"{dead_device}, which so few shots cannot tell from {DEVICE_SUCCESS}."
        return claim.untestable(success, why)
    return claim.within(success, tolerance, f"That is 3 standard errors. {dead_device}.")


def _judge_lead_over_chance(on_device: pd.DataFrame) -> Claim:
    """Judge whether the search on the paper's device does better than guessing."""
    text = f"The marked state comes up more often than chance on {PAPER_DEVICE}, as the ratio"
    claim = Claim(text, "Section 4.6", "derived", DEVICE_SUCCESS / CHANCE)
    low = mean_of(on_device, "low") / CHANCE
    high = mean_of(on_device, "high") / CHANCE
    note = f"Rule: our 95% interval, {low:.3f} to {high:.3f}, lies above 1."
    return claim.judged(mean_of(on_device, "success") / CHANCE, low > 1, note)


def _judge_even_states(bias: pd.DataFrame) -> Claim:
    """Judge whether qubit 0 leans toward 0 the most, as the paper's striped heat map needs."""
    text = f"Even states are more frequent on {PAPER_DEVICE}, as P(qubit 0 reads 0) − 1/2"
    claim = Claim(text, "Section 4.6", "derived", 0)
    lean = mean_of(bias, "bias", qubit=0)
    standard_error = mean_of(bias, "bias_error", qubit=0)
    largest_other = bias.loc[bias["qubit"] != 0, "bias"].astype(float).abs().max()
    note = (
        "Rule: above 0 by 3 standard errors, and above every other qubit's bias. "
        f"The largest of those is {largest_other:.2g}."
    )
    return claim.judged(lean, lean > max(3 * standard_error, largest_other), note)


def _judge_tuned_circuit(rows: pd.DataFrame, calibrations: Sequence[Calibration]) -> Claim:
    """Judge whether our construction beats the paper's, on one device and at one width."""
    case = rows.iloc[0]
    tuned = where(rows, construction="tuned")
    baseline = where(rows, construction="paper")
    text = (
        f"Success of the tuned circuit on {case['backend']}, {case['qubits']} qubits, "
        "beside the paper's construction there"
    )
    claim = Claim(text, "docs/grover.md", "own", mean_of(baseline, "success"))
    note = (
        "Rule: the 95% intervals lie apart. Both figures are ours, at one optimisation level, "
        f"from: {case['origin']}."
    )
    is_better = mean_of(tuned, "low") > mean_of(baseline, "high")
    judged = claim.judged(mean_of(tuned, "success"), is_better, note, win="improved")
    return judged.resting_on(*list_assumptions(rows, calibrations))


def _judge_torino(torino: pd.DataFrame) -> Claim:
    """Set a noise model beside a third party's results from ibm_torino.

    We rebuild their circuit and choose its qubits, since they do not record which they used.
    """
    text = "Success of 3 iterations on ibm_torino, over 4 optimisation levels"
    published = mean_of(torino, "hardware_success")
    claim = Claim(text, "xthecapx/qiskit-qward, S4-1", "third_party", published)
    note = "The published figure is hardware in 2026, ours an earlier snapshot's noise model."
    judged = claim.within(mean_of(torino, "success"), 0.05, note)
    return judged.resting_on("a guessed circuit and layout")
