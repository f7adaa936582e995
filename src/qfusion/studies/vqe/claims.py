"""The claims of Singh's report, judged on this run's tables.

All the report's figures are from its own simulation, whose noise it states.
None is a claim about hardware, so each gets a verdict.
The tables hold hartree, and the claims millihartree (mHa).

r is a circuit's length in time, with the 300 ns of its measurement. docs/vqe.md lists the claims
and the extrapolations, and tables.py defines the tables that the arguments are named after.
"""

import math
from collections.abc import Iterator

import pandas as pd

from qfusion.studies.verdicts import Claim, list_assumed_noise, mean_of, where
from qfusion.studies.vqe.ansatze import REPORT_DISTANCE
from qfusion.studies.vqe.mitigating import CHEMICAL_ACCURACY
from qfusion.studies.vqe.tables import MHA_PER_HARTREE

MODEL_NOTE = "The report's noise model, with exact expectations."
DOCS = "docs/vqe.md"
REPORT_DEVICE = "singh"
# Our own claims are judged on the noise model of this current device, an IBM Heron.
HERON = "fake_kingston"
# The report's extrapolated error at 0.7 Å, in mHa. Ours may differ from it by half.
INTERCEPT = 1.13
INTERCEPT_TOLERANCE = INTERCEPT / 2
# A method lowers the error if the bare error is more than this many times its own.
LEAST_GAIN = 1.1


def judge_claims(
    curves: pd.DataFrame,
    methods: pd.DataFrame,
    sampled: pd.DataFrame,
    encodings: pd.DataFrame,
    amplified: pd.DataFrame,
) -> Iterator[Claim]:
    """Judge every claim."""
    yield from _judge_noiseless(where(curves, origin="noiseless simulation"))

    report_methods = where(methods, backend=REPORT_DEVICE)
    report_sampled = where(sampled, backend=REPORT_DEVICE, distance=REPORT_DISTANCE)
    report_encodings = where(encodings, backend=REPORT_DEVICE, distance=REPORT_DISTANCE)
    yield from _judge_intercepts(report_methods, report_sampled, report_encodings)
    yield _judge_signalling(report_methods, report_sampled)
    yield from _judge_extrapolations(report_methods)
    yield _judge_stretching(report_methods, report_sampled)

    yield _judge_folding(where(methods, backend=HERON), where(sampled, backend=HERON))
    yield _judge_amplification(where(amplified, backend=HERON))


def _find_worst_error(rows: pd.DataFrame) -> float:
    """Return the largest absolute error of the rows in mHa, or NaN if there are none."""
    return float(MHA_PER_HARTREE * rows["error"].astype(float).abs().max())


def _find_report_error(rows: pd.DataFrame, **labels: object) -> float:
    """Return the absolute error at the report's bond length in mHa, or NaN if it was not run."""
    return MHA_PER_HARTREE * abs(mean_of(rows, "error", distance=REPORT_DISTANCE, **labels))


def _describe_origin(sampled: pd.DataFrame, **method: object) -> str:
    """Say where an exact error comes from, and what the same method gave from shots at 0.7 Å."""
    error = MHA_PER_HARTREE * mean_of(sampled, "error", **method)
    standard_error = MHA_PER_HARTREE * mean_of(sampled, "standard_error", **method)
    if math.isnan(error):
        return MODEL_NOTE
    return f"{MODEL_NOTE} From shots at 0.7 Å: {error:.2f} ± {standard_error:.2f} mHa."


def _judge_noiseless(curves: pd.DataFrame) -> Iterator[Claim]:
    """Judge whether VQE reaches the ground state without noise.

    The report's text specifies only the conserving ansatz, so the row for all ansätze is ours.
    """
    text = "Noiseless VQE finds the ground state with {}, as its largest error in mHa"
    conserving = Claim(text.format("the conserving ansatz"), "Section 4.3", "derived", 0)
    every_ansatz = Claim(text.format("every ansatz"), DOCS, "own", 0)
    note = "Rule: below 0.001, at every distance and for both optimisers. Noiseless simulation."
    for claim, rows in ((conserving, where(curves, ansatz="conserving")), (every_ansatz, curves)):
        worst = _find_worst_error(rows)
        yield claim.judged(worst, worst < 1e-3, note)


def _judge_intercepts(
    methods: pd.DataFrame, sampled: pd.DataFrame, encodings: pd.DataFrame
) -> Iterator[Claim]:
    """Judge the report's 1.13 mHa as it defines it, at r = 0, and then at r = 300 ns."""
    text = "Error at 0.7 Å, extrapolated linearly to r = {}, in mHa"
    for claim, extrapolation, reading in (
        (
            Claim(text.format("0"), "Section 6.2", "published", INTERCEPT),
            "linear_to_zero",
            "The report's figure is the intercept of its line at r = 0.",
        ),
        (
            Claim(text.format("300 ns"), DOCS, "own", INTERCEPT),
            "linear_to_readout",
            "This stricter reading keeps the decoherence of the measurement, "
            "which the report says remains.",
        ),
    ):
        error = _find_report_error(methods, signalling=0, extrapolation=extrapolation)
        open_shell = _find_report_error(encodings, extrapolation=extrapolation)
        origin = _describe_origin(sampled, signalling=0, extrapolation=extrapolation)
        note = (
            f"That is 50%. {reading} With the open-shell encoding ours is {open_shell:.2f}. "
            f"{origin}"
        )
        yield claim.within(error, INTERCEPT_TOLERANCE, note)


def _judge_signalling(methods: pd.DataFrame, sampled: pd.DataFrame) -> Claim:
    """Judge whether discarding shots of the wrong parity lowers the error."""
    claim = Claim("Signalling lowers the error at 0.7 Å, as the ratio", "Figure 5.1", "derived", 1)
    bare = _find_report_error(methods, signalling=0, extrapolation="none")
    signalled = _find_report_error(methods, signalling=1, extrapolation="none")
    gain = bare / signalled if signalled > 0 else math.nan
    origin = _describe_origin(sampled, signalling=1, extrapolation="none")
    note = (
        f"Rule: above {LEAST_GAIN}; {bare:.2f} mHa against {signalled:.2f}. "
        f"Our parity check reads the same two operators as the report's, by other gates. {origin}"
    )
    return claim.judged(gain, gain > LEAST_GAIN, note)


def _judge_extrapolations(methods: pd.DataFrame) -> Iterator[Claim]:
    """Judge whether extrapolation lowers the error along the whole dissociation curve."""

    def collect_errors(extrapolation: str) -> pd.Series:
        rows = where(methods, signalling=0, extrapolation=extrapolation)
        return rows["error"].astype(float).abs().groupby(rows["distance"]).mean()

    text = "Extrapolation to r = {} lowers the error at every distance, as the least ratio"
    for claim, extrapolation in (
        (Claim(text.format("0"), "Figure 6.2", "derived", 1), "linear_to_zero"),
        (Claim(text.format("300 ns"), DOCS, "own", 1), "linear_to_readout"),
    ):
        gains = collect_errors("none") / collect_errors(extrapolation)
        note = f"Rule: above {LEAST_GAIN} at each of {len(gains)} distances. {MODEL_NOTE}"
        yield claim.judged(gains.min(), gains.min() > LEAST_GAIN, note)


def _judge_stretching(methods: pd.DataFrame, sampled: pd.DataFrame) -> Claim:
    """Judge our combination of signalling and extrapolation under the report's noise."""
    text = (
        "Signalling with stretched Richardson extrapolation: the largest error at any "
        "distance, in mHa"
    )
    claim = Claim(text, DOCS, "own", 0.5)
    method = {"signalling": 1, "extrapolation": "richardson_stretched"}
    worst = _find_worst_error(where(methods, **method))
    note = f"Rule: below {claim.published}. {_describe_origin(sampled, **method)}"
    return claim.judged(worst, worst < claim.published, note, win="improved")


def _judge_folding(methods: pd.DataFrame, sampled: pd.DataFrame) -> Claim:
    """Judge whether signalling and folding reach chemical accuracy from shots on a Heron."""
    text = (
        f"Signalling, folding and readout mitigation on {HERON}: the largest error from "
        "shots, in mHa"
    )
    claim = Claim(text, DOCS, "own", MHA_PER_HARTREE * CHEMICAL_ACCURACY)
    method = {"signalling": 1, "extrapolation": "linear_folded"}
    from_shots = where(sampled, **method)
    worst = _find_worst_error(from_shots)
    worst_exact = _find_worst_error(where(methods, **method))
    standard_error = MHA_PER_HARTREE * from_shots["standard_error"].astype(float).max()
    note = (
        "Rule: below chemical accuracy at every sampled distance. Standard errors reach "
        f"{standard_error:.2f}. With exact expectations: {worst_exact:.2f}. Noise model."
    )
    judged = claim.judged(worst, worst < claim.published, note, win="improved")
    return judged.resting_on(*list_assumed_noise(from_shots))


def _judge_amplification(amplified: pd.DataFrame) -> Claim:
    """Judge whether amplification reaches chemical accuracy from shots on a Heron."""
    text = f"Amplification on {HERON}: the largest error from shots, in mHa"
    claim = Claim(text, DOCS, "own", MHA_PER_HARTREE * CHEMICAL_ACCURACY)
    worst = _find_worst_error(amplified)
    shots = amplified["shots"].astype(float).max()
    queries = amplified["queries"].astype(float).max()
    note = (
        f"Rule: below chemical accuracy at every sampled distance. Each took at most {shots:,.0f} "
        f"shots and {queries:,.0f} queries, references included. Noise model."
    )
    judged = claim.judged(worst, worst < claim.published, note, win="improved")
    return judged.resting_on(*list_assumed_noise(amplified))
