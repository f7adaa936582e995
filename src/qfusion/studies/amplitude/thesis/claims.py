"""The thesis's claims, judged on this run's tables.

Every function takes tables that are already cut down to the thesis's own circuits. A fit is
p2·cos(p0·t + p1) + p3, set j fuses the Grover powers m = 0 to j, and (3;2) means 3 qubits at m = 2.
A claim that is returned unjudged stays `not_testable`. docs/amplitude.md#claims lists the verdicts.

`published.py` holds the thesis's numbers, and Yorktown is its device. `Claim`, `where` and
`mean_of` come from `studies/verdicts.py`. An `Outline` is a fused curve's MSE, its shape, and its
*swing*, or standard deviation along t; see `curve_shapes.py`.
"""

import math
from collections.abc import Iterator

import pandas as pd

from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.thesis.curve_shapes import COSINE, FACTOR, FLAT, Outline
from qfusion.studies.verdicts import Claim, Kind, mean_of, where

NOISELESS = "Noiseless simulation."
# The thesis prints five decimals.
ROUNDING = 5e-6
NOISY_WIDTHS = (2, 3, 4, 5)
# Section 3.2 says that fusion needs this many times fewer executions than the plain sweep.
PUBLISHED_SAVING = 13
# Section 3.2.1 finds that this set fuses best on 2 qubits.
PUBLISHED_BEST_SET = 3
# A curve counts as flat below this visibility.
FLAT_VISIBILITY = 0.1


def describe_noise(rows: pd.DataFrame) -> str:
    """Say which noise model of Yorktown these rows come from."""
    layers = ", ".join(rows["noise"].unique())
    return f"Noise model ({layers}) of a 2021 snapshot, against hardware in 2020."


def judge_noiseless_sweep(fits: pd.DataFrame) -> Iterator[Claim]:
    """Judge Table 3.2 on the fits of the noiseless sweeps at m = 0."""
    (theirs,) = published.TABLES["3.2"].rows
    for name in ("p0", "p1", "p2", "p3"):
        # Both figures carry shot noise: theirs of one sweep, ours of a mean over the widths.
        spread = mean_of(fits, f"{name}_error") * math.sqrt(1 + 1 / max(len(fits), 1))
        claim = Claim(f"Table 3.2: {name}", "Table 3.2", "published", getattr(theirs, name))
        note = f"That is 3 standard errors. {NOISELESS}"
        yield claim.within(mean_of(fits, name), 3 * spread, note)
    mse = mean_of(fits, "mse_fit")
    # The mean of 75 squared normal errors, with variances that follow sin²t.
    # Over n points its relative variance is 2·mean(sin⁴t) / (n·mean(sin²t)²), which is 3/n.
    spread = mse * math.sqrt(3 / published.POINTS)
    note = f"That is 3 standard deviations of one sweep's MSE. {NOISELESS}"
    claim = Claim("Table 3.2: MSE against the fit", "Table 3.2", "published", theirs.mse)
    yield claim.within(mse, 3 * spread + ROUNDING, note)


def judge_noiseless_fusion(fused_fits: pd.DataFrame) -> Iterator[Claim]:
    """Judge Table 3.7 on the fits of the noiseless fused curves."""
    for number, theirs in enumerate(published.TABLES["3.7"].rows):
        text = f"Table 3.7: MSE against the fit, set {number}"
        claim = Claim(text, "Table 3.7", "published", theirs.mse)
        repeats = where(fused_fits, set=number)["mse_fit"].astype(float)
        if len(repeats) > 2:
            note = f"That is 3 standard deviations of one repeat's MSE. {NOISELESS}"
            claim = claim.within(repeats.mean(), 3 * repeats.std() + ROUNDING, note)
        yield claim


def judge_saving(errors: pd.DataFrame, fits: pd.DataFrame) -> Iterator[Claim]:
    """Judge whether noiseless fusion beats the plain sweep at a thirteenth of its cost."""
    fused_mse = mean_of(errors, "mse", set=4)
    direct_mse = mean_of(fits, "mse_ideal")
    note = (
        f"Rule: at least {PUBLISHED_SAVING}, with a lower error; fusion's MSE is {fused_mse:.2g} "
        f"and the plain sweep's {direct_mse:.2g}. {NOISELESS}"
    )
    kinds: dict[str, Kind] = {"shots": "published", "queries": "own"}
    for cost, kind in kinds.items():
        saving = published.SHOTS / mean_of(errors, cost, set=4)
        text = f"Fusion beats the 8192-shot sweep with 13 times fewer executions, counted in {cost}"
        claim = Claim(text, "Section 3.2", kind, PUBLISHED_SAVING)
        yield claim.judged(saving, saving >= PUBLISHED_SAVING and fused_mse < direct_mse, note)


def judge_noisy_sweeps(fits: pd.DataFrame) -> Iterator[Claim]:
    """Judge Tables 3.3 to 3.6 on the fits of Yorktown's sweeps at m = 0."""
    noise = describe_noise(fits)
    for qubits in NOISY_WIDTHS:
        number = published.SWEEP_TABLES[qubits]
        amplitude = published.TABLES[number].rows[0].p2
        text = f"Table {number}: amplitude at m = 0 on {qubits} qubits"
        claim = Claim(text, f"Table {number}", "published", amplitude)
        ours = mean_of(fits, "p2", qubits=qubits)
        yield claim.within(ours, 0.1 * amplitude, f"That is 10%. {noise}")

    # At t = π the fit's angle is p0·π + p1, where the ideal one is π.
    lag = (1 - mean_of(fits, "p0", qubits=2)) * math.pi - mean_of(fits, "p1", qubits=2)
    text = "Table 3.3: the curve lags the ideal one at t = π, in radians"
    claim = Claim(text, "Table 3.3", "derived", published.LAG)
    yield claim.within(lag, published.LAG / 2, f"That is 50%. {noise}")


def judge_first_harmonic(spectra: pd.DataFrame) -> Claim:
    """Judge Figure 3.8 on the spectra of Yorktown's sweeps."""
    qubits, m = published.OPEN_QUESTION
    spectrum = where(spectra, qubits=qubits, m=m)
    ratio = mean_of(spectrum, "amplitude", harmonic=1) / mean_of(spectrum, "amplitude", harmonic=5)
    text = "Figure 3.8: at (3;2) the first harmonic is above the fifth, as their ratio"
    claim = Claim(text, "Figure 3.8", "derived", 1)
    return claim.judged(ratio, ratio > 1, f"Rule: above 1. {describe_noise(spectra)}")


def judge_flat_curves(visibility: pd.DataFrame) -> Iterator[Claim]:
    """Judge whether one Grover iteration erases the signal on 4 and 5 qubits of Yorktown."""
    for qubits in (4, 5):
        ours = mean_of(visibility, "visibility", qubits=qubits, m=1)
        text = f"One Grover iteration leaves a flat curve on {qubits} qubits, as its visibility"
        claim = Claim(text, "Section 3.1", "derived", 0)
        note = f"Rule: below {FLAT_VISIBILITY}. {describe_noise(visibility)}"
        yield claim.judged(ours, ours < FLAT_VISIBILITY, note)


def judge_depths(depths: pd.DataFrame) -> Iterator[Claim]:
    """Judge the depths of the deepest circuits, as compiled for Yorktown."""
    for qubits, theirs in published.DEPTHS.items():
        ours = mean_of(depths, "comparable_depth", qubits=qubits, m=4)
        claim = Claim(f"Depth of ({qubits};4)", "Section 3.1", "published", theirs[4])
        yield claim.within(ours, theirs[4] / 10, "That is 10%. Both are in u1, u2, u3 and CX.")


def _outline_published_set(qubits: int, number: int) -> Outline:
    table = published.fusion_table(qubits)
    fit = table.rows[number]
    return Outline(fit.mse_against_cosine(), fit.swing(), table.shapes[number])


def _outline_our_sets(summaries: pd.DataFrame, qubits: int) -> dict[int, Outline]:
    """Return the outline of each of our sets on this width, by the set's number."""
    rows = where(summaries, qubits=qubits).to_dict("records")
    return {row["set"]: Outline(row["mse"], row["swing"], row["shape"]) for row in rows}


def judge_noisy_fusion(last_qubit: pd.DataFrame) -> Iterator[Claim]:
    """Judge every set of Tables 3.8 to II.1 on the fusion of Yorktown's last qubit."""
    for qubits in NOISY_WIDTHS:
        outlines = _outline_our_sets(last_qubit, qubits)
        for number in range(len(published.POWERS)):
            yield _judge_set(qubits, number, outlines, describe_noise(last_qubit))


def _judge_set(qubits: int, number: int, outlines: dict[int, Outline], noise: str) -> Claim:
    source = f"Table {published.FUSION_TABLES[qubits]}"
    theirs = _outline_published_set(qubits, number)
    powers = f"fusing m = 0..{number}" if number else "m = 0 alone"
    text = f"{source}: MSE against cos t of {powers} on {qubits} qubits"
    claim = Claim(text, source, "derived", theirs.mse)
    if number not in outlines:
        return claim
    ours = outlines[number]
    holds = ours.is_like(theirs)
    rule = f"the same shape, with MSE and swing within a factor of {FACTOR}"
    if theirs.shape == FLAT:
        # Otherwise a device that only ever gave noise would reproduce the collapse.
        holds = holds and outlines[0].shape == COSINE
        rule = f"flat although set 0 is a cosine, with an MSE within a factor of {FACTOR}"
    note = (
        f"Rule: {rule}. Shape and swing: {theirs.shape}, {theirs.swing:.2f} in the thesis; "
        f"{ours.shape}, {ours.swing:.2f} on our last qubit. {noise}"
    )
    return claim.judged(ours.mse, holds, note)


def judge_best_set(last_qubit: pd.DataFrame) -> Claim:
    """Judge which set has the least error on 2 qubits of Yorktown."""
    claim = Claim(
        "The set that fuses best on 2 qubits", "Section 3.2.1", "published", PUBLISHED_BEST_SET
    )
    outlines = _outline_our_sets(last_qubit, 2)
    if len(outlines) < len(published.POWERS):
        return claim
    best = min(published.POWERS, key=lambda number: outlines[number].mse)
    note = f"Rule: it has the least MSE against cos t. {describe_noise(last_qubit)}"
    return claim.judged(best, best == PUBLISHED_BEST_SET, note)


def judge_mechanism(mechanism: pd.DataFrame) -> Iterator[Claim]:
    """Judge whether powers without signal turn the thesis's set 0 into its other four sets."""
    later_sets = range(1, len(published.POWERS))
    for qubits in (3, 4, 5):
        text = (
            f"Table {published.FUSION_TABLES[qubits]} follows from its set 0 and powers without "
            f"signal on {qubits} qubits, as the sets that match"
        )
        claim = Claim(text, "docs/amplitude.md", "own", len(later_sets))
        outlines = _outline_our_sets(mechanism, qubits)
        if outlines:
            matches = sum(
                outlines[number].is_like(_outline_published_set(qubits, number))
                for number in later_sets
            )
            note = (
                f"Rule: sets 1 to 4 all have the thesis's shape, with MSE and swing within a "
                f"factor of {FACTOR}. Synthetic counts; no device is simulated."
            )
            claim = claim.judged(matches, matches == len(later_sets), note)
        yield claim
