"""Draws the hits behind one amplitude, and the terms behind an expectation value."""

from textwrap import fill, shorten

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qfusion.arrays import Floats, Integers
from qfusion.circuits.problem.paulis import format_terms
from qfusion.inference.decay import separate
from qfusion.inference.prior import Prior
from qfusion.inference.result import Estimate, ExpectationValue, Tally
from qfusion.store import plotting

MOST_TERMS = 16
# In characters.
LONGEST_LABEL = 34


def draw_hits(estimate: Estimate, floor: float) -> Figure:
    """Draw the hit rate of each power, beside the curves of a perfect and a decaying device.

    `floor` is the hit rate of a fully mixed state.
    """
    if not estimate.powers:
        return _draw_certain_answer("Amplitude", estimate.amplitude, estimate)
    title = (
        f"Amplitude {estimate.written()}, fit {estimate.fit}, {estimate.shots:,} shots\n"
        f"{estimate.origin}"
    )
    figure, ((axes,),) = plotting.make_panel_grid(1, 1, 2.6, title)

    all_powers = np.arange(estimate.powers[-1] + 1)
    theta = np.arcsin(np.sqrt(estimate.amplitude))
    perfect = np.sin((2 * all_powers + 1) * theta) ** 2
    decayed = floor + _fit_visibility(estimate, floor, all_powers) * (perfect - floor)
    perfect_label = "a perfect device at this amplitude"
    axes.plot(all_powers, perfect, ".", color=plotting.GREY, label=perfect_label)
    axes.plot(all_powers, decayed, color=plotting.ORANGE, label="the same with the fitted decay")

    shots = np.array(estimate.shots_per_power)
    hits = np.array(estimate.hits)
    # Half a hit and half a miss are added, so that a rate of 0 or 1 has an error bar too.
    smoothed = (hits + 0.5) / (shots + 1)
    axes.errorbar(
        np.array(estimate.powers),
        hits / shots,
        np.sqrt(smoothed * (1 - smoothed) / shots),
        fmt="o",
        color=plotting.BLUE,
        label="hits, ± 1 standard error",
    )
    axes.set(xlabel="Grover power m", ylabel="Share of good outcomes", ylim=(-0.03, 1.03))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    plotting.add_legend_below(figure)
    return figure


def _draw_certain_answer(name: str, value: float, result: Estimate | ExpectationValue) -> Figure:
    """Draw an answer that needed no shots, and so has neither hits nor terms."""
    figure, ((axes,),) = plotting.make_panel_grid(1, 1, 1.2, f"{name} {value!r}\n{result.origin}")
    axes.set_axis_off()
    text = result.note or "The answer is the same for every state."
    axes.text(0.5, 0.5, fill(text, width=70), ha="center", va="center", parse_math=False)
    return figure


def _fit_visibility(estimate: Estimate, floor: float, powers: Integers) -> Floats:
    """Fit an exponential decay to the estimate's hits, and return its visibility at each power."""
    tally = Tally()
    tally.add(estimate.powers, estimate.shots_per_power, estimate.hits)
    _, start, decay = map(
        np.median, separate.draw_from_posterior(tally.counts, Prior(floor, twirled=True))
    )
    return np.asarray(start * np.exp(-decay * powers))


def draw_terms(result: ExpectationValue) -> Figure:
    """Draw the value and the width of the terms with the widest intervals."""
    if not result.terms:
        return _draw_certain_answer("Expectation value", result.value, result)
    terms = sorted(result.terms, key=lambda term: term.high - term.low, reverse=True)[:MOST_TERMS]
    title = f"Expectation value {result.written()}, fit {result.fit}, {result.shots:,} shots"
    height = 1.4 + 0.2 * len(terms)
    figure, ((value_axes, width_axes),) = plotting.make_panel_grid(
        1, 2, height, f"{title}\n{result.origin}"
    )

    together_rows = [row for row, term in enumerate(terms) if term.method == "together"]
    amplified_rows = [row for row in range(len(terms)) if row not in together_rows]
    for rows, label, colour in (
        (amplified_rows, "amplified", plotting.BLUE),
        (together_rows, "measured together at m = 0", plotting.ORANGE),
    ):
        if rows:
            value_axes.barh(rows, [terms[row].value for row in rows], color=colour, label=label)
            width_axes.barh(rows, [terms[row].high - terms[row].low for row in rows], color=colour)

    names = [shorten(format_terms(term.paulis), LONGEST_LABEL, placeholder=" …") for term in terms]
    for axes, labels in ((value_axes, names), (width_axes, [""] * len(terms))):
        axes.set(yticks=range(len(terms)), yticklabels=labels, ylim=(len(terms) - 0.4, -0.6))
        axes.xaxis.set_major_locator(MaxNLocator(4))
    value_axes.set_xlabel("What it adds to the sum")
    width_axes.set_xlabel("Width of its interval")
    plotting.add_legend_below(figure)
    return figure
