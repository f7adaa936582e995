"""Tests whether an export's results were paired with the right circuits, by comparing twirls.

`execution/twirl_agreement.py` says what twirls are, and how their agreement is measured.
"""

from collections.abc import Mapping, Sequence

from qfusion.engine.records.record import Planned
from qfusion.errors import InputError
from qfusion.execution.tasks import group_by
from qfusion.execution.twirl_agreement import (
    GOOD_AGREEMENT,
    LEAST_AGREEMENT,
    TwirlCounts,
    measure_agreement,
)

NAMING_ADVICE = "Name each file after its circuit, with the whole `name` that the manifest lists"
# Bits are taken to be reversed if the twirls then agree in this much more of their signal.
GAIN_IF_REVERSED = 0.15

CountsByName = dict[str, Mapping[str, int]]


def check_twirls_agree(circuits: Sequence[Planned], counts: CountsByName, *, is_named: bool) -> str:
    """Refuse counts whose twirls clearly disagree. Return a warning if they may, and else ""."""
    agreement = _compare_twirls(circuits, counts)
    reversed_counts: CountsByName = {
        name: {outcome[::-1]: shots for outcome, shots in circuit_counts.items()}
        for name, circuit_counts in counts.items()
    }
    reversed_agreement = _compare_twirls(circuits, reversed_counts)
    if reversed_agreement > max(agreement + GAIN_IF_REVERSED, GOOD_AGREEMENT):
        raise InputError(
            "the twirls of a circuit agree only if the bits of each outcome are reversed. For "
            "plain counts with bit 0 leftmost, as Braket's and PennyLane's are, give --bit0 left"
        )
    cause = "twirls of a circuit disagree once their flips are undone"
    # Names vouch for a pairing, so it takes more to refuse results that have them.
    if agreement < (LEAST_AGREEMENT if is_named else GOOD_AGREEMENT):
        raise InputError(
            f"the {cause}, so the results are in another order than the export's, or of another "
            f"export. {NAMING_ADVICE}"
        )
    if agreement < GOOD_AGREEMENT:
        return f"The {cause}: check the files' names."
    return ""


def _compare_twirls(circuits: Sequence[Planned], counts: CountsByName) -> float:
    """Return the twirls' agreement, or 1 if there is too little signal to tell."""
    agreement = measure_agreement(
        [TwirlCounts(twirl.flips, counts[twirl.name]) for twirl in twirls]
        for twirls in group_by(circuits, lambda circuit: circuit.template).values()
    )
    return 1 if agreement is None else agreement
