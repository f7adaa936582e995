"""The hits behind one amplitude, and the terms behind an expectation value."""

from textwrap import shorten

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qfusion.circuits.problem.paulis import written_terms
from qfusion.inference.decay import noisy
from qfusion.inference.prior import Prior
from qfusion.inference.result import Estimate, ExpectationValue, Tally
from qfusion.store import plotting

MOST_TERMS, LONGEST_LABEL = 16, 34


def hits_figure(found: Estimate, floor: float) -> Figure:
    powers, shots = np.array(found.powers), np.array(found.shots_per_power)
    rates, smoothed = np.array(found.hits) / shots, (np.array(found.hits) + 0.5) / (shots + 1)
    title = f"Amplitude {found.written()}, fit {found.fit}, {found.shots:,} shots\n{found.origin}"
    figure, ((axes,),) = plotting.panels(1, 1, 2.6, title)
    tally = Tally()
    tally.add(found.powers, found.shots_per_power, found.hits)
    _, start, decay = map(np.median, noisy.draws(tally.counts, Prior(floor, twirled=True)))
    every = np.arange(powers[-1] + 1)
    perfect = np.sin((2 * every + 1) * np.arcsin(np.sqrt(found.amplitude))) ** 2
    axes.plot(every, perfect, ".", color=plotting.GREY, label="a perfect device at this amplitude")
    decayed = floor + start * np.exp(-decay * every) * (perfect - floor)
    axes.plot(every, decayed, color=plotting.ORANGE, label="the same with the fitted decay")
    errors = np.sqrt(smoothed * (1 - smoothed) / shots)
    axes.errorbar(
        powers, rates, errors, fmt="o", color=plotting.BLUE, label="hits, ± 1 standard error"
    )
    axes.set(xlabel="Grover power m", ylabel="Share of good outcomes", ylim=(-0.03, 1.03))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    plotting.legend_below(figure)
    return figure


def terms_figure(found: ExpectationValue) -> Figure:
    """The terms with the widest intervals."""
    terms = sorted(found.terms, key=lambda term: term.low - term.high)[:MOST_TERMS]
    title = f"Expectation value {found.written()}, fit {found.fit}, {found.shots:,} shots"
    height = 1.4 + 0.2 * len(terms)
    figure, ((values, widths),) = plotting.panels(1, 2, height, f"{title}\n{found.origin}")
    for is_direct, label, colour in (
        (False, "amplified", plotting.BLUE),
        (True, "measured together at m = 0", plotting.ORANGE),
    ):
        own = {n: term for n, term in enumerate(terms) if (term.method == "together") == is_direct}
        if own:
            values.barh(list(own), [t.value for t in own.values()], color=colour, label=label)
            widths.barh(list(own), [t.high - t.low for t in own.values()], color=colour)
    labels = [
        shorten(written_terms(term.paulis), LONGEST_LABEL, placeholder=" …") for term in terms
    ]
    for axes, names in ((values, labels), (widths, [""] * len(terms))):
        axes.set(yticks=range(len(terms)), yticklabels=names, ylim=(len(terms) - 0.4, -0.6))
        axes.xaxis.set_major_locator(MaxNLocator(4))
    values.set_xlabel("What it adds to the sum")
    widths.set_xlabel("Width of its interval")
    plotting.legend_below(figure)
    return figure
