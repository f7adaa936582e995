"""The thesis's claims, judged on this run's tables."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.tables import THESIS
from qfusion.studies.verdicts import Claim, Kind, mean_of, where

NOISELESS = "Noiseless simulation."
NOISY = "Noise model of a 2021 snapshot, against hardware in 2020."
# The thesis prints five decimals.
ROUNDING = 5e-6
# How far an MSE of the noise model may lie from that of the hardware.
FACTOR = 1.5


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
    suite: pd.DataFrame
    same_sizes: bool
    """Whether the run has the thesis's points and shots, on which its MSEs depend."""


def claims(
    tables: Mapping[str, pd.DataFrame], *, points: int, shots: int, reshots: int
) -> list[Claim]:
    build = {"problem": THESIS, "variant": "standard"}
    fusion = build | {"model": "ideal", "schedule": "linear"}
    evidence = Evidence(
        **{
            name: where(tables[name], **build)
            for name in ("fits", "spectra", "visibility", "depths")
        },
        **{name: where(tables[name], **fusion) for name in ("fused_fits", "errors")},
        accuracy=where(tables["accuracy"], problem=THESIS, shots=published.RESHOTS),
        ladders=tables["ladders"],
        suite=tables["suite"],
        same_sizes=(points, shots, reshots)
        == (published.POINTS, published.SHOTS, published.RESHOTS),
    )
    groups = (_noiseless, _sweeps, _noisy_fusion, _improvements)
    return [claim for group in groups for claim in group(evidence)]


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
        claim = Claim(f"Table 3.2: {name}", "Table 3.2", "published", value)
        yield claim.within(
            mean_of(sweeps, name), 3 * spread, f"That is 3 standard errors. {NOISELESS}"
        )
    mse = mean_of(sweeps, "mse_fit")
    # The mean of 75 squared normal errors, with variances that follow sin²t.
    spread = mse * math.sqrt(3 / published.POINTS)
    note = f"That is 3 standard deviations of one sweep's MSE. {NOISELESS}"
    claim = Claim("Table 3.2: MSE against the fit", "Table 3.2", "published", row[4])
    yield claim.within(mse, 3 * spread + ROUNDING, note)

    for j, row in enumerate(published.TABLES["3.7"].rows):
        repeats = where(fused, set=j)["mse_fit"].astype(float)
        repeats = repeats if len(repeats) > 2 else repeats[:0]
        note = f"That is 3 standard deviations of one repeat's MSE. {NOISELESS}"
        claim = Claim(f"Table 3.7: MSE against the fit, set {j}", "Table 3.7", "published", row[4])
        yield claim.within(repeats.mean(), 3 * repeats.std() + ROUNDING, note)

    fused_mse, direct_mse = mean_of(errors, "mse", set=4), mean_of(sweeps, "mse_ideal")
    wins = f"fusion's MSE is {fused_mse:.2g} and the plain sweep's {direct_mse:.2g}. {NOISELESS}"
    kinds: dict[str, Kind] = {"shots": "published", "queries": "own"}
    for cost, kind in kinds.items():
        saving = published.SHOTS / mean_of(errors, cost, set=4)
        text = f"Fusion beats the 8192-shot sweep with 13 times fewer executions, counted in {cost}"
        note = f"Rule: at least 13, with a lower error; {wins}"
        yield Claim(text, "Section 3.2", kind, 13).judged(
            saving, saving >= 13 and fused_mse < direct_mse, note
        )


def _sweeps(e: Evidence) -> Iterator[Claim]:
    device = {"backend": published.DEVICE, "origin": "noise model"}
    for number in ("3.3", "3.4", "3.5", "3.6"):
        table = published.TABLES[number]
        amplitude, ours = (
            table.rows[0][2],
            mean_of(e.fits, "p2", qubits=table.qubits, m=0, **device),
        )
        text = f"Table {number}: amplitude at m = 0 on {table.qubits} qubits"
        claim = Claim(text, f"Table {number}", "published", amplitude)
        yield claim.within(ours, 0.1 * amplitude, f"That is 10%. {NOISY}")

    fit = where(e.fits, qubits=2, m=0, **device)
    lag, ours = published.LAG, (1 - mean_of(fit, "p0")) * math.pi - mean_of(fit, "p1")
    text = "Table 3.3: the curve lags the ideal one at t = π, in radians"
    yield Claim(text, "Table 3.3", "derived", lag).within(ours, lag / 2, f"That is 50%. {NOISY}")

    spectrum = where(e.spectra, qubits=3, m=2, **device)
    ratio = mean_of(spectrum, "amplitude", harmonic=1) / mean_of(spectrum, "amplitude", harmonic=5)
    text = "Figure 3.8: at (3;2) the first harmonic is above the fifth, as their ratio"
    yield Claim(text, "Figure 3.8", "derived", 1).judged(
        ratio, ratio > 1, f"Rule: above 1. {NOISY}"
    )

    for qubits in (4, 5):
        visibility = mean_of(e.visibility, "visibility", qubits=qubits, m=1, **device)
        text = f"One Grover iteration leaves a flat curve on {qubits} qubits, as its visibility"
        claim = Claim(text, "Section 3.1", "derived", 0)
        yield claim.judged(visibility, visibility < 0.1, f"Rule: below 0.1. {NOISY}")

    for qubits, depths in published.DEPTHS.items():
        ours = mean_of(e.depths, "comparable_depth", backend=published.DEVICE, qubits=qubits, m=4)
        claim = Claim(f"Depth of ({qubits};4)", "Section 3.1", "published", depths[4])
        yield claim.within(ours, depths[4] / 10, "That is 10%. Both are in u1, u2, u3 and CX.")


def _noisy_fusion(e: Evidence) -> Iterator[Claim]:
    errors = where(e.errors, backend=published.DEVICE, origin="noise model")
    for number, sets in {"3.8": range(5), "3.9": range(5), "3.10": [4], "II.1": [4]}.items():
        table = published.TABLES[number]
        for j in sets:
            theirs = _ideal_mse(*table.rows[j])
            ours = mean_of(errors, "mse", set=j, qubits=table.qubits)
            powers = f"fusing m = 0..{j}" if j else "m = 0 alone"
            text = f"Table {number}: MSE against cos t of {powers} on {table.qubits} qubits"
            says_little = " Always answering 0 gives 0.5, and would pass too." * (
                theirs / FACTOR <= 0.5 <= theirs * FACTOR
            )
            yield Claim(text, f"Table {number}", "derived", theirs).judged(
                ours,
                theirs / FACTOR <= ours <= theirs * FACTOR,
                f"Rule: within a factor of {FACTOR}.{says_little} The published figure is the "
                f"thesis's fit against cos t, plus its MSE against that fit. {NOISY}",
            )

    by_set = [mean_of(errors, "mse", set=j, qubits=2) for j in range(5)]
    best = math.nan if any(map(math.isnan, by_set)) else by_set.index(min(by_set))
    claim = Claim("The set that fuses best on 2 qubits", "Section 3.2.1", "published", 3)
    yield claim.judged(best, best == 3, f"Rule: it has the least MSE against cos t. {NOISY}")


def _improvements(e: Evidence) -> Iterator[Claim]:
    for qubits in (3, 4, 5):
        rows = where(
            e.accuracy, backend=published.DEVICE, qubits=qubits, noise="gates+readout+idle"
        )
        methods = ("best", "direct_rescaled")
        best, alone = (mean_of(rows, "mse", method=name) for name in methods)
        margin = 2 * math.hypot(*(mean_of(rows, "mse_error", method=name) for name in methods))
        text = (
            f"Our best method beats a corrected m = 0 on {qubits} qubits of Yorktown, as their MSEs"
        )
        note = "Rule: lower by 2 standard errors. Both figures are ours, from a noise model."
        yield Claim(text, "docs/noise.md", "own", alone).judged(
            best, best < alone - margin, note, win="improved"
        )

    (labib, tuned), errors, (labib_rms, tuned_rms) = (
        [mean_of(e.ladders, name, ladder=ladder) for ladder in ("labib", "tuned")]
        for name in ("score", "score_error", "rms_error")
    )
    text = "Labib's ladder: cost × 95th-percentile error"
    note = f"That is 3 standard errors, if the published figure's equals ours. {NOISELESS}"
    claim = Claim(text, "Labib, arXiv:2609.02715", "third_party", published.LADDER_SCORE)
    yield claim.within(labib, 3 * math.sqrt(2) * errors[0], note)
    text = "A ladder tuned for that one cost beats it in that score and in RMS error, as its score"
    note = (
        f"Rule: lower by 3 standard errors, with no larger RMS error; that is {tuned_rms:.2g} "
        f"against {labib_rms:.2g}. All figures are ours. {NOISELESS}"
    )
    claim = Claim(text, "docs/noise.md", "own", labib)
    beats = tuned + 3 * math.hypot(*errors) < labib and tuned_rms <= labib_rms
    yield claim.judged(tuned, beats, note, win="improved")

    fused = where(e.suite, method="fused")
    fused = fused[(fused["qubits"] <= 4) & (fused["backend"] != published.DEVICE)]
    ratio = (fused["median_error"] / fused["perfect_error"]).astype(float).median()
    coverage = mean_of(fused, "coverage")
    text = (
        "Single amplitudes on 3 and 4 qubits, Yorktown aside: our error over a perfect device's "
        "at m = 0"
    )
    note = f"Rule: at most 0.5, with at least 93% coverage; that is {coverage:.1%}. Noise models."
    claim = Claim(text, "docs/estimate.md", "own", 0.5)
    yield claim.judged(ratio, ratio <= 0.5 and coverage >= 0.93, note, win="improved")


def _ideal_mse(p0: float, p1: float, p2: float, p3: float, mse_fit: float) -> float:
    angles = (2 * math.pi * i / published.POINTS for i in range(published.POINTS))
    misses = ((p2 * math.cos(p0 * t + p1) + p3 - math.cos(t)) ** 2 for t in angles)
    return sum(misses) / published.POINTS + mse_fit
