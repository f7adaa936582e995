"""What a run finds about the thesis. Each function gives nothing if the run lacks its table.

docs/amplitude.md describes the thesis. Its *set j* fuses the Grover powers 0 to j, so set 0 is
m = 0 alone. A *width* is a number of qubits, and MSE is the mean squared error of ⟨Z⟩ over a sweep.
The *ratio* is the size of a sweep's first harmonic over that of the expected one, 2m+1.
A *case* is the rows of one device and noise. docs/tables.md has the columns of these tables:

    amplitude/last_qubit, amplitude/fusion_error
        A row gives the `mse` of one width and set, and its standard error `mse_error`.
    amplitude/first_harmonic
        A row gives the sizes `first` and `expected` for one `variation` of the simulation.
        Its `group` says what is varied, and is `model` where nothing is.
    amplitude/mechanism
        A row gives the `shape` of one width and set, beside the thesis's `published_shape`.
        `signal` is the amplitude of the thesis's curve at m = 0.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from qfusion.devices.layers import NONE
from qfusion.pipeline.report.results import Tables, get_rows, keep_last_days, split_cases
from qfusion.pipeline.report.wording import (
    Finding,
    describe_source,
    format_number,
    format_range,
    format_widths,
    name_device,
)
from qfusion.studies.amplitude import published
from qfusion.studies.verdicts import join_words, where

# Two errors differ clearly if they lie this many standard errors apart.
MARGIN = 2
# Always answering 0 has an MSE of 0.5 over a whole period. From this MSE on, fusion is as useless.
USELESS_MSE = 0.45
SHAPE_WORDS = {
    "flat": "is flat",
    "cosine": "is a cosine",
    "steps": "goes in steps",
    "distorted": "is distorted",
}
# The groups of variations that say how firm the first harmonic is, and those that say more.
FIRMNESS = {"draws": "random draws of the couplings", "modelling": "other modelling choices"}
FURTHER_VARIATIONS = {
    "size": "scalings of all couplings",
    "links": "cases with one link uncoupled",
    "layout": "layouts on the chip",
}


def judge_thesis_fusion(tables: Tables) -> list[Finding]:
    """Say for each device and noise whether the thesis's fusion does better than its set 0."""
    return [_state_comparison(rows) for rows in _list_fused_cases(tables)]


def summarise_thesis_fusion(tables: Tables) -> list[Finding]:
    """Set the most telling case of the thesis's fusion beside the noiseless one."""
    cases = _list_fused_cases(tables)
    if not cases:
        return []
    leading, *others = cases
    finding = _state_comparison(leading)
    for rows in others:
        if rows["noise"].iloc[0] == NONE:
            finding = replace(finding, support=f"Without noise it is {_compare_sets(rows)}.")
    return [finding]


def _list_fused_cases(tables: Tables) -> list[pd.DataFrame]:
    cases = split_cases(_select_fused_sets(tables))
    return [rows for rows in cases if rows["set"].max() > 0]


def _select_fused_sets(tables: Tables) -> pd.DataFrame:
    """Select the errors of the thesis's estimator, on the qubit that it fused if we did so too.

    The thesis fused the last qubit. Without that table, qubit 0 stands in, with the thesis's own
    choice of circuits, model and powers. The new column `read` says which, in words.
    """
    last_qubit = get_rows(tables, "amplitude/last_qubit")
    if len(last_qubit):
        return keep_last_days(last_qubit).assign(read="the last qubit")
    errors = get_rows(tables, "amplitude/fusion_error")
    if errors.empty:
        return errors
    errors = where(errors, variant="standard", model="ideal", schedule="linear")
    return keep_last_days(errors).assign(read="qubit 0")


def _state_comparison(rows: pd.DataFrame) -> Finding:
    first = rows.iloc[0]
    alone, fused = _select_first_and_last_sets(rows)
    errors = (
        f"Its MSE is {format_range(fused['mse'])}, "
        f"and that of m = 0 alone is {format_range(alone['mse'])}."
    )
    return Finding(
        f"On {name_device(first)}, fusing all powers is {_compare_sets(rows)}.",
        source=f"{describe_source(first)}; {first['read']} is fused",
        detail=f"{errors} {_describe_shapes(fused)}".strip(),
        topic="The thesis's fusion",
        anchor="fusion",
    )


def _select_first_and_last_sets(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    by_width = rows.set_index("qubits").sort_index()
    return where(by_width, set=0), where(by_width, set=rows["set"].max())


def _compare_sets(rows: pd.DataFrame) -> str:
    """Write a phrase such as "worse than m = 0 alone on 2 qubits".

    Each width gets one outcome, from its last set against set 0. A useless MSE overrides the rest.
    """
    alone, fused = _select_first_and_last_sets(rows)
    excess = fused["mse"] - alone["mse"]
    margin = MARGIN * np.hypot(fused["mse_error"], alone["mse_error"])
    outcomes = pd.Series("not clearly different from m = 0 alone", index=excess.index)
    outcomes[excess > margin] = "worse than m = 0 alone"
    outcomes[excess < -margin] = "better than m = 0 alone"
    # USELESS_MSE holds only for a sweep over a whole period, and only such a sweep has a shape.
    if "shape" in fused:
        outcomes[fused["mse"] >= USELESS_MSE] = "about as bad as always answering 0"
    clauses = [
        f"{outcome} on {format_widths(widths.index)}"
        for outcome, widths in outcomes.groupby(outcomes, sort=False)
    ]
    return ", and ".join(clauses)


def _describe_shapes(fused: pd.DataFrame) -> str:
    if "shape" not in fused:
        return ""
    clauses = [
        f"{SHAPE_WORDS[shape]} on {format_widths(widths.index)}"
        for shape, widths in fused.groupby("shape", sort=False)
    ]
    return f"The fused curve {join_words(clauses)}."


def explain_first_harmonic(tables: Tables) -> list[Finding]:
    """Say whether the device's couplings put the first harmonic above the fifth, and how firmly."""
    rows = _select_ratios(tables)
    if rows.empty:
        return []
    base = where(rows, group="model").iloc[0]
    coupled = base["ratio"]
    uncoupled = where(rows, group="noise", variation="no couplings")["ratio"].iloc[0]
    if coupled <= 1:
        conclusion = "In this model the couplings are not enough for the effect."
    elif uncoupled > 1:
        conclusion = "In this model the effect does not need the couplings."
    else:
        conclusion = "The couplings are enough for the effect, but not proved to be its cause."
    sentences = [
        "The thesis leaves open why the first harmonic beats the fifth on 3 qubits at m = 2.",
        f"In our simulation their ratio is {coupled:.2f} with the device's own ZZ couplings, "
        f"and {uncoupled:.2f} without them.",
        _count_ratios_above_one(rows, FIRMNESS),
        conclusion,
    ]
    finding = Finding(
        " ".join(filter(None, sentences)),
        source=f"Simulated exactly: {base['backend']}, {base['date']}; nothing is fitted",
        topic="The first harmonic",
        anchor="first-harmonic",
    )
    return [finding]


def describe_further_variations(tables: Tables) -> str:
    """Say how the ratio fares under the variations that its finding leaves out."""
    rows = _select_ratios(tables)
    if rows.empty:
        return ""
    return _count_ratios_above_one(rows, FURTHER_VARIATIONS)


def _select_ratios(tables: Tables) -> pd.DataFrame:
    rows = get_rows(tables, "amplitude/first_harmonic")
    if rows.empty:
        return rows
    # That is 3 qubits at m = 2, where the expected harmonic is the fifth.
    qubits, m = published.OPEN_QUESTION
    rows = where(rows, qubits=qubits, m=m)
    return rows.assign(ratio=rows["first"] / rows["expected"])


def _count_ratios_above_one(rows: pd.DataFrame, groups: dict[str, str]) -> str:
    clauses = []
    for group, words in groups.items():
        ratios = where(rows, group=group)["ratio"]
        if len(ratios):
            above = (ratios > 1).sum()
            clauses.append(f"in {above} of {len(ratios)} {words} (range {format_range(ratios)})")
    return f"The ratio is above 1 {join_words(clauses)}." if clauses else ""


def explain_shapes(tables: Tables) -> list[Finding]:
    """Say how far powers without signal account for the shapes of the thesis's fused curves."""
    rows = get_rows(tables, "amplitude/mechanism")
    if rows.empty:
        return []
    fused = rows[rows["set"] > 0]
    matches = (fused["shape"] == fused["published_shape"]).sum()
    statement = (
        "The thesis's own curves at m = 0, fused with powers that have no signal, take the shape "
        f"that it found in {matches} of {len(fused)} sets."
    )
    finding = Finding(
        statement,
        source="Simulated: synthetic counts, with no model of a device",
        support=" ".join(_compare_signal_with_threshold(fused)),
        topic="Flat or in steps",
        anchor="mechanism",
    )
    return [finding]


def _compare_signal_with_threshold(fused: pd.DataFrame) -> Iterator[str]:
    thresholds = fused["threshold"].dropna()
    if thresholds.empty:
        return
    yield (
        "The estimate jumps from near 0 to near ±1 where |⟨Z⟩| at m = 0 passes a threshold, "
        f"which is {format_range(thresholds)}, depending on the set."
    )
    signals = fused.groupby("qubits")["signal"].first()
    least = thresholds.min()
    groups = {
        "stays below it, which leaves a flat line": signals[signals <= least],
        "can pass it, which makes steps": signals[signals > least],
    }
    for outcome, group in groups.items():
        if len(group):
            sizes = join_words([format_number(signal) for signal in group])
            yield f"On {format_widths(group.index)} the thesis's signal ({sizes}) {outcome}."
