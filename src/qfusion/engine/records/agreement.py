"""Tests whether results were paired with the right circuits, by comparing each circuit's twirls.

A circuit runs as several *twirls*, which are random versions of one *template*. Each reads some of
its bits inverted. Once those *flips* are undone, all twirls must show the same ⟨Z⟩ on each bit,
which is its share of zeros less that of ones. Results in a wrong order have the wrong flips undone,
and disagree.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from qfusion.engine.records.record import Planned
from qfusion.errors import InputError
from qfusion.execution.tasks import group_by

NAMING_ADVICE = "Name each file after its circuit, such as c0000_m0.json"
# In a wrong order about 1/16 of the twirls' signal agrees. Coherent errors that leave any signal
# take far less than the 40% that this allows.
GOOD_AGREEMENT = 0.6
# Names vouch for a pairing, so results that have them are refused only below this.
LEAST_AGREEMENT_IF_NAMED = 0.3
# Bits are taken to be reversed if the twirls then agree in this much more of their signal.
GAIN_IF_REVERSED = 0.15
# The test needs this mean squared ⟨Z⟩, and this many standard errors of it.
WEAKEST_SIGNAL = 0.05
SURE = 10

CountsByName = dict[str, Mapping[str, int]]


def check_twirls_agree(circuits: Sequence[Planned], counts: CountsByName, *, is_named: bool) -> str:
    """Refuse counts whose twirls clearly disagree. Return a warning if they may, and else ""."""
    agreement = _measure_agreement(circuits, counts)
    reversed_counts: CountsByName = {
        name: {outcome[::-1]: shots for outcome, shots in circuit_counts.items()}
        for name, circuit_counts in counts.items()
    }
    reversed_agreement = _measure_agreement(circuits, reversed_counts)
    if reversed_agreement > max(agreement + GAIN_IF_REVERSED, GOOD_AGREEMENT):
        raise InputError(
            "the twirls of a circuit agree only if the bits of each outcome are reversed. For "
            "plain counts with bit 0 leftmost, as Braket's and PennyLane's are, give --bit0 left"
        )
    cause = "twirls of a circuit disagree once their flips are undone"
    if agreement < (LEAST_AGREEMENT_IF_NAMED if is_named else GOOD_AGREEMENT):
        raise InputError(
            f"the {cause}, so the results are in another order than the export's, or of another "
            f"export. {NAMING_ADVICE}"
        )
    if agreement < GOOD_AGREEMENT:
        return f"The {cause}: check the files' names."
    return ""


def _measure_agreement(circuits: Sequence[Planned], counts: CountsByName) -> float:
    """Return the mean product of two twirls' ⟨Z⟩ over the mean square of one twirl's.

    Both means are over all bits and templates. The ratio is 1 if the twirls agree and about 0 if
    their signs are random. It is also 1 if there is too little signal to tell.
    """
    products = 0.0
    squares = 0.0
    variance_of_squares = 0.0
    value_count = 0
    for twirls in group_by(circuits, lambda circuit: circuit.template).values():
        # Both arrays have a row for each twirl, and `z` has a column for each bit.
        shots = np.array([[sum(counts[twirl.name].values())] for twirl in twirls])
        have_different_flips = len({twirl.flips for twirl in twirls}) > 1
        if not have_different_flips or shots.min() <= 1:
            continue
        z = np.array([_sum_signs(twirl, counts[twirl.name]) for twirl in twirls]) / shots
        # (Σz)² − Σz² is the sum over all ordered pairs of different twirls.
        products += np.sum(z.sum(axis=0) ** 2 - (z**2).sum(axis=0)) / (len(twirls) - 1)
        # This estimates ⟨Z⟩² without the bias that shot noise gives to z².
        squares += np.sum((shots * z**2 - 1) / (shots - 1))
        # Without any signal, each of those estimates has a variance of about 2/shots².
        variance_of_squares += z.shape[1] * np.sum(2 / shots**2.0)
        value_count += z.size
    is_testable = squares > max(WEAKEST_SIGNAL * value_count, SURE * variance_of_squares**0.5)
    return float(products / squares) if is_testable else 1


def _sum_signs(circuit: Planned, counts: Mapping[str, int]) -> list[int]:
    """Return the zeros less the ones of each bit, with the circuit's flips undone."""
    return [
        sum(shots if outcome[place] == flip else -shots for outcome, shots in counts.items())
        for place, flip in enumerate(circuit.flips)
    ]
