"""Says why a run had no Grover power above 0.

The reason is worked out from the record alone, so that `load` gives the same as the run did. A
*loss* is −ln of the share of shots that meet no error.
"""

import math

from qfusion.engine.records.record import MEASURED, Record
from qfusion.inference.shapes import ECHO, POWER
from qfusion.planning.goal import THRESHOLD_DECIDED, WIDTH_REACHED
from qfusion.planning.references.measured_belief import DEEPEST_LOSS, FEWEST_SHAPES, FEWEST_SHOTS
from qfusion.planning.references.sum_shares import LADDER

# The noise is named as the cause if an iteration is predicted to leave less than this of a signal.
FAINT_SIGNAL = 0.8


def explain_no_amplification(record: Record) -> str:
    """Return a note if no power above 0 ran although one was allowed, and else ""."""
    circuits = [circuit for round_ in record.finished_rounds for circuit in round_.circuits]
    deep_roles = {circuit.role for circuit in circuits if circuit.power > 0}
    if POWER in deep_roles or record.request.goal.max_power == 0:
        return ""
    # An echo also turns with the angle, so a run that has one is not without any amplification.
    opening = "No Grover power above 0 ran" if ECHO in deep_roles else "Nothing was amplified"
    return f"{opening}: {_find_reason(record)}."


def _find_reason(record: Record) -> str:
    """Return the first cause that applies. Those that no option can remove come first."""
    limits = record.request.limits
    if _is_too_deep(record):
        return "the circuit is too deep for any power to keep its signal on this device"

    # An amplitude counts as one group. Amplifying takes several circuits for at least one of them.
    group_count = max(len(record.groups), 1)
    circuits_needed = FEWEST_SHAPES + group_count - 1
    shots = record.cost.shots
    has_few_circuits = limits.circuits < circuits_needed
    has_large_circuits = limits.fewest_shots > 1 and shots < circuits_needed * limits.fewest_shots
    if has_few_circuits or has_large_circuits:
        return "the limits on circuits leave too few of them"
    if record.ending and record.ending.cause in (WIDTH_REACHED.reason, THRESHOLD_DECIDED.reason):
        return "the goal was met without that"

    shots_needed = LADDER * FEWEST_SHOTS if record.groups else FEWEST_SHOTS
    if shots < shots_needed:
        return f"the budget is too small, at {shots:,} shots"
    if shots < group_count * shots_needed:
        return f"the budget is too small to share among {group_count} groups of terms"
    if record.prior.predicted:
        _, iteration_loss = record.prior.predicted
        signal = math.exp(-iteration_loss)
        if signal < FAINT_SIGNAL:
            return (
                f"an iteration should leave at most {100 * signal:.2g}% of the signal, so no power "
                "pays with this budget"
            )
    conditions = "this budget and this noise" if record.model == MEASURED else "this budget"
    return f"with {conditions}, no power was expected to lower the error"


def _is_too_deep(record: Record) -> bool:
    """Tell whether the shallowest power, which holds A three times, would lose nearly every shot.

    An amplitude's record has the calibration's prediction. Other records have only the losses that
    typical gates would give.
    """
    if record.prior.predicted:
        _, iteration_loss = record.prior.predicted
        # That of the unamplified site holds A twice, and no S_0.
        return 1.5 * iteration_loss > DEEPEST_LOSS
    structures = [group.structure for group in record.groups] or [record.rounds[0].structure]
    return all(
        structure is not None and structure.preparation + 2 * structure.opening > DEEPEST_LOSS
        for structure in structures
    )
