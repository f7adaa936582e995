"""All claims of the amplitude study: the thesis's, and then our own.

`thesis/claims.py` has the rules for the first, and this module those for the second.
docs/amplitude.md#claims lists the verdicts, and docs/noise.md#results defines the methods.

`Claim(text, source, kind, stated figure)` is judged by its methods `judged` and `within`.
`where` selects rows by their labels, and `mean_of` averages a column, or gives NaN without rows.
A claim whose figure is NaN stays `not_testable`. All three come from `studies/verdicts.py`.
"""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.tables import THESIS
from qfusion.studies.amplitude.thesis import claims as thesis
from qfusion.studies.amplitude.thesis.device import select_thesis_device
from qfusion.studies.verdicts import Claim, mean_of, where

DOCS = "docs/noise.md"
# The pass marks of our own claims. A coverage is the share of intervals that hold the truth.
LEAST_COVERAGE = 0.9
LEAST_SUITE_COVERAGE = 0.93
MOST_SUITE_ERROR_RATIO = 0.5


def judge_claims(
    tables: Mapping[str, pd.DataFrame], *, points: int, shots: int, reshots: int
) -> Iterator[Claim]:
    """Judge every claim. The keywords are the sizes of this run's experiment.

    scripts/amplitude/claims.py says which table each name in `tables` stands for.
    """

    def select_standard(name: str) -> pd.DataFrame:
        return where(tables[name], problem=THESIS, variant="standard")

    def select_noisy(name: str) -> pd.DataFrame:
        return select_thesis_device(select_standard(name))

    def select_noiseless(name: str, **labels: object) -> pd.DataFrame:
        rows = where(select_standard(name), backend="ideal", **labels)
        # Without noise an MSE is all shot noise, so only the thesis's sizes can match it.
        thesis_sizes = (published.POINTS, published.SHOTS, published.RESHOTS)
        if (points, shots, reshots) != thesis_sizes:
            return rows.head(0)
        return rows

    noiseless_fits = select_noiseless("fits", m=0)
    thesis_fusion = {"model": "ideal", "schedule": "linear"}
    yield from thesis.judge_noiseless_sweep(noiseless_fits)
    yield from thesis.judge_noiseless_fusion(select_noiseless("fused_fits", **thesis_fusion))
    yield from thesis.judge_saving(select_noiseless("errors", **thesis_fusion), noiseless_fits)
    yield from thesis.judge_noisy_sweeps(where(select_noisy("fits"), m=0))
    yield thesis.judge_first_harmonic(select_noisy("spectra"))
    yield from thesis.judge_flat_curves(select_noisy("visibility"))
    yield from thesis.judge_depths(where(select_standard("depths"), backend=published.DEVICE))
    yield from thesis.judge_noisy_fusion(select_noisy("last_qubit"))
    yield thesis.judge_best_set(select_noisy("last_qubit"))
    yield from thesis.judge_mechanism(tables["mechanism"])

    accuracy = where(tables["accuracy"], problem=THESIS, shots=published.RESHOTS)
    yield from _judge_repair(select_thesis_device(accuracy))
    yield _judge_coverage(select_thesis_device(accuracy))
    yield from _judge_ladders(tables["ladders"])
    yield _judge_suite(tables["suite"])


def _describe_model(accuracy: pd.DataFrame) -> str:
    return f"Noise model ({', '.join(accuracy['noise'].unique())})."


def _judge_repair(accuracy: pd.DataFrame) -> Iterator[Claim]:
    """Judge whether our best method beats m = 0 alone on each width of Yorktown."""
    note = f"Rule: lower by 2 standard errors. Both figures are ours. {_describe_model(accuracy)}"
    for qubits in (3, 4, 5):
        best = where(accuracy, qubits=qubits, method="best")
        baseline = where(accuracy, qubits=qubits, method="direct_rescaled")
        margin = 2 * math.hypot(mean_of(best, "mse_error"), mean_of(baseline, "mse_error"))
        text = (
            f"Our best method beats a corrected m = 0 on {qubits} qubits of Yorktown, as their MSEs"
        )
        best_mse = mean_of(best, "mse")
        baseline_mse = mean_of(baseline, "mse")
        claim = Claim(text, DOCS, "own", baseline_mse)
        yield claim.judged(best_mse, best_mse < baseline_mse - margin, note, win="improved")


def _judge_coverage(accuracy: pd.DataFrame) -> Claim:
    """Judge whether our best method's intervals hold on every width of Yorktown."""
    text = "Our best method's intervals hold the truth on Yorktown, as the least share of a width"
    claim = Claim(text, DOCS, "own", LEAST_COVERAGE)
    coverage = float(where(accuracy, method="best")["coverage"].astype(float).min())
    note = f"Rule: at least {LEAST_COVERAGE}. {_describe_model(accuracy)}"
    return claim.judged(coverage, coverage >= LEAST_COVERAGE, note, win="improved")


def _judge_ladders(ladders: pd.DataFrame) -> Iterator[Claim]:
    """Judge Labib's published score, and whether our tuned ladder is better."""
    labib = where(ladders, ladder="labib")
    tuned = where(ladders, ladder="tuned")
    labib_score = mean_of(labib, "score")
    tuned_score = mean_of(tuned, "score")

    text = "Labib's ladder: cost × 95th-percentile error"
    claim = Claim(text, "Labib, arXiv:2609.02715", "third_party", published.LADDER_SCORE)
    note = f"That is 3 standard errors, if the published figure's equals ours. {thesis.NOISELESS}"
    yield claim.within(labib_score, 3 * math.sqrt(2) * mean_of(labib, "score_error"), note)

    labib_rms = mean_of(labib, "rms_error")
    tuned_rms = mean_of(tuned, "rms_error")
    margin = 3 * math.hypot(mean_of(labib, "score_error"), mean_of(tuned, "score_error"))
    text = "A ladder tuned for that one cost beats it in that score and in RMS error, as its score"
    note = (
        f"Rule: lower by 3 standard errors, with no larger RMS error; that is {tuned_rms:.2g} "
        f"against {labib_rms:.2g}. All figures are ours. {thesis.NOISELESS}"
    )
    beats = tuned_score < labib_score - margin and tuned_rms <= labib_rms
    yield Claim(text, DOCS, "own", labib_score).judged(tuned_score, beats, note, win="improved")


def _judge_suite(suite: pd.DataFrame) -> Claim:
    """Judge whether fusion on a noisy device halves the error of sampling a perfect one."""
    fused = where(suite, method="fused")
    fused = fused[(fused["qubits"] <= 4) & (fused["backend"] != published.DEVICE)]
    ratio = (fused["median_error"] / fused["perfect_error"]).astype(float).median()
    coverage = mean_of(fused, "coverage")
    text = (
        "Single amplitudes on 3 and 4 qubits, Yorktown aside: our error over a perfect device's "
        "at m = 0"
    )
    note = (
        f"Rule: at most {MOST_SUITE_ERROR_RATIO}, with at least {LEAST_SUITE_COVERAGE:.0%} "
        f"coverage; that is {coverage:.1%}. Noise models."
    )
    claim = Claim(text, "docs/estimate.md", "own", MOST_SUITE_ERROR_RATIO)
    holds = ratio <= MOST_SUITE_ERROR_RATIO and coverage >= LEAST_SUITE_COVERAGE
    return claim.judged(ratio, holds, note, win="improved")
