"""The thesis's claims, judged on this run's tables."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from qfusion.store.claims import Claim, judged, mean_of, where, within
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.tables import THESIS

NOISELESS = "Noiseless simulation."
NOISY = "Noise model of a 2021 snapshot, against hardware in 2020."
# The thesis prints five decimals.
ROUNDING = 5e-6


@dataclass(frozen=True)
class Evidence:
    """The study's tables, cut down to the thesis's circuits, estimator and schedule."""

    fits: pd.DataFrame
    fused_fits: pd.DataFrame
    errors: pd.DataFrame
    spectra: pd.DataFrame
    visibility: pd.DataFrame
    depths: pd.DataFrame
    accuracy: pd.DataFrame
    ladders: pd.DataFrame
    same_sizes: bool
    """Whether the run has the thesis's points and shots, on which its MSEs depend."""


def claims(
    tables: Mapping[str, pd.DataFrame], *, points: int, shots: int, reshots: int
) -> list[Claim]:
    thesis = {"problem": THESIS, "variant": "standard", "model": "ideal", "schedule": "linear"}
    evidence = Evidence(
        **{name: where(frame, **thesis) for name, frame in tables.items() if name != "accuracy"},
        accuracy=where(tables["accuracy"], problem=THESIS, shots=published.RESHOTS),
        same_sizes=(points, shots, reshots)
        == (published.POINTS, published.SHOTS, published.RESHOTS),
    )
    return [*_noiseless(evidence), *_sweeps(evidence), *_noisy_fusion(evidence), *_beyond(evidence)]


def _noiseless(e: Evidence) -> Iterator[Claim]:
    sweeps = where(e.fits, backend="ideal", m=0)
    fused = where(e.fused_fits, backend="ideal")
    errors = where(e.errors, backend="ideal")
    if not e.same_sizes:
        sweeps, fused, errors = sweeps[:0], fused[:0], errors[:0]

    (row,) = published.TABLES["3.2"].rows
    for name, value in zip(("p0", "p1", "p2", "p3"), row[:4], strict=True):
        # Both figures carry shot noise: theirs of one sweep, ours of a mean over the widths.
        spread = mean_of(sweeps, f"{name}_error") * math.sqrt(1 + 1 / max(len(sweeps), 1))
        note = f"That is 3 standard errors. {NOISELESS}"
        yield within(f"Table 3.2: {name}", value, mean_of(sweeps, name), 3 * spread, note)
    mse = mean_of(sweeps, "mse_fit")
    # The mean of 75 squared normal errors, with variances that follow sin²t.
    spread = mse * math.sqrt(3 / published.POINTS)
    note = f"That is 3 standard deviations of one sweep's MSE. {NOISELESS}"
    yield within("Table 3.2: MSE against the fit", row[4], mse, 3 * spread + ROUNDING, note)

    for j, row in enumerate(published.TABLES["3.7"].rows):
        repeats = where(fused, set=j)["mse_fit"].astype(float)
        repeats = repeats if len(repeats) > 2 else repeats[:0]
        note = f"That is 3 standard deviations of one repeat's MSE. {NOISELESS}"
        claim = f"Table 3.7: MSE against the fit, set {j}"
        yield within(claim, row[4], repeats.mean(), 3 * repeats.std() + ROUNDING, note)

    fused_mse, direct_mse = mean_of(errors, "mse", set=4), mean_of(sweeps, "mse_ideal")
    wins = f"fusion's MSE is {fused_mse:.2g} and the plain sweep's {direct_mse:.2g}. {NOISELESS}"
    for cost in ("shots", "queries"):
        saving = published.SHOTS / mean_of(errors, cost, set=4)
        yield judged(
            f"Fusion beats the 8192-shot sweep with 13 times fewer executions, counted in {cost}",
            13,
            saving,
            saving >= 13 and fused_mse < direct_mse,
            f"Rule: at least 13, with a lower error; {wins}",
        )


def _sweeps(e: Evidence) -> Iterator[Claim]:
    device = {"backend": published.DEVICE, "origin": "noise model"}
    for number in ("3.3", "3.4", "3.5", "3.6"):
        table = published.TABLES[number]
        amplitude = table.rows[0][2]
        ours = mean_of(e.fits, "p2", qubits=table.qubits, m=0, **device)
        claim = f"Table {number}: amplitude at m = 0 on {table.qubits} qubits"
        yield within(claim, amplitude, ours, 0.1 * amplitude, f"That is 10%. {NOISY}")

    fit = where(e.fits, qubits=2, m=0, **device)
    lag, ours = published.LAG, (1 - mean_of(fit, "p0")) * math.pi - mean_of(fit, "p1")
    claim = "Table 3.3: the curve lags the ideal one at t = π, in radians"
    yield within(claim, lag, ours, lag / 2, f"That is 50%. {NOISY}")

    spectrum = where(e.spectra, qubits=3, m=2, **device)
    ratio = mean_of(spectrum, "amplitude", harmonic=1) / mean_of(spectrum, "amplitude", harmonic=5)
    claim = "Figure 3.8: at (3;2) the first harmonic is above the fifth, as their ratio"
    yield judged(claim, 1, ratio, ratio > 1, f"Rule: above 1. {NOISY}")

    for qubits in (4, 5):
        visibility = mean_of(e.visibility, "visibility", qubits=qubits, m=1, **device)
        claim = f"One Grover iteration leaves a flat curve on {qubits} qubits, as its visibility"
        yield judged(claim, 0, visibility, visibility < 0.1, f"Rule: below 0.1. {NOISY}")

    for qubits, depths in published.DEPTHS.items():
        ours = mean_of(e.depths, "depth", qubits=qubits, m=4, **device)
        note = "That is 25%. Ours is in rz, sx and CX, the thesis's in u1, u2, u3 and CX."
        yield within(f"Depth of ({qubits};4)", depths[4], ours, depths[4] / 4, note)


def _noisy_fusion(e: Evidence) -> Iterator[Claim]:
    for number in ("3.8", "3.9", "3.10", "II.1"):
        table = published.TABLES[number]
        labels = {"backend": published.DEVICE, "origin": "noise model", "qubits": table.qubits}
        theirs, ours = _ideal_mse(*table.rows[4]), mean_of(e.errors, "mse", set=4, **labels)
        collapses = theirs > 0.25
        yield judged(
            f"Table {number}: fusion of m = 0..4 on {table.qubits} qubits "
            f"{'collapses' if collapses else 'does not collapse'}, as its MSE against cos t",
            theirs,
            ours,
            (ours > 0.25) == collapses,
            "Rule: a collapse is an MSE above 0.25, half that of always answering 0. The published "
            f"figure is the thesis's fit against cos t, plus its MSE against that fit. {NOISY}",
        )


def _beyond(e: Evidence) -> Iterator[Claim]:
    for number in ("3.9", "3.10", "II.1"):
        table = published.TABLES[number]
        rows = where(e.accuracy, backend=published.DEVICE, qubits=table.qubits)
        rows = where(rows, noise="gates+readout+idle")
        best, alone = (mean_of(rows, "mse", method=name) for name in ("best", "direct_rescaled"))
        margin = 2 * math.hypot(
            *(mean_of(rows, "mse_error", method=m) for m in ("best", "direct_rescaled"))
        )
        yield judged(
            f"Fusion fails on {table.qubits} qubits, as the MSE of our best method",
            _ideal_mse(*table.rows[4]),
            best,
            best < alone - margin,
            f"Rule: improved if 2 standard errors below m = 0 alone, rescaled ({alone:.2g}); "
            f"otherwise fusion still gains nothing. {NOISY}",
            win="improved",
            loss="reproduced",
        )

    score, error = (mean_of(e.ladders, name, ladder="labib") for name in ("score", "score_error"))
    claim = "Labib's ladder: cost × 95th-percentile error"
    note = f"That is 3 standard errors, if the published figure's equals ours. {NOISELESS}"
    yield within(claim, published.LADDER_SCORE, score, 3 * math.sqrt(2) * error, note)
    score, error = (mean_of(e.ladders, name, ladder="tuned") for name in ("score", "score_error"))
    yield judged(
        "A tuned ladder of the same cost: cost × 95th-percentile error",
        published.LADDER_SCORE,
        score,
        score + 3 * error < published.LADDER_SCORE,
        f"Rule: lower by 3 standard errors. {NOISELESS}",
        win="improved",
    )


def _ideal_mse(p0: float, p1: float, p2: float, p3: float, mse_fit: float) -> float:
    angles = (2 * math.pi * i / published.POINTS for i in range(published.POINTS))
    misses = ((p2 * math.cos(p0 * t + p1) + p3 - math.cos(t)) ** 2 for t in angles)
    return sum(misses) / published.POINTS + mse_fit
