"""Recovers the twirls of one circuit from the rows in which release 250d619 sent them.

A *PUB* is what IBM's Sampler runs: a circuit with parameters (the *template*), rows of angles, and
the shots of each row. A row makes the template one *twirl*: a random version with the same
outcomes, except that it reads some bits inverted. Those bits are its *flips*.
The rows must come out in their old order, or they are paid for again: see `old_calls.py`.

A circuit's shots were shared evenly among its twirls, and each twirl's were written in base 8. Each
place 8ᵏ had one PUB, whose rows have 8ᵏ shots, and a twirl's digit there is its number of rows. The
PUBs are listed by ascending place, without a place whose digits are all 0. For example, 1,190 shots
give twirls 0 to 5 each 75 = 113₈, and twirls 6 to 15 each 74 = 112₈:

    PUB   shots of a row   twirl of each row
    0      1               0, 0, 0, 1, 1, 1, …, 5, 5, 5, 6, 6, …, 15, 15
    1      8               0, 1, …, 15
    2     64               0, 1, …, 15
"""

from collections.abc import Sequence

import numpy as np

from qfusion.arrays import Floats
from qfusion.circuits.suppression.twirling import Instances, make_single_instance, twirl_circuit
from qfusion.execution.hardware.pubs import Pub
from qfusion.planning.schedules import apportion

BASE = 8

SplitPub = Sequence[Pub]
"""The parts in which one PUB was sent, in order. One that was too large for a job was halved."""


def recover_twirls(
    pubs: Sequence[SplitPub], seed: int | None
) -> tuple[Instances, list[tuple[int, int]]]:
    """Return the twirls of one circuit, and the twirl and the shots of each row of its PUBs.

    `pubs` must be in ascending place. `seed` is that of the twirls, or None if there were none.
    """
    template = pubs[0][0].circuit
    # The ledger holds no flips. They follow from the gates and the seed, whatever the angles.
    bound = template.assign_parameters(np.zeros(template.num_parameters))
    flips = (make_single_instance(bound) if seed is None else twirl_circuit(bound, seed)).flips
    total = sum(part.executions for parts in pubs for part in parts)
    shots = np.array(apportion(total, [1] * len(flips)))  # (twirl,)
    angles = np.zeros((len(flips), template.num_parameters))
    places = [BASE**k for k in range(total.bit_length()) if (shots // BASE**k % BASE).any()]
    rows = []
    for place, parts in zip(places, pubs, strict=True):
        digits = shots // place % BASE
        twirl_of_row = np.repeat(np.arange(len(shots)), digits)
        row_angles = _join_rows(parts, row_count=len(twirl_of_row), row_shots=place)
        # A template without parameters was sent with one unused column, which is cut off.
        angles[twirl_of_row] = row_angles[:, : template.num_parameters]
        rows += [(twirl, place) for twirl in twirl_of_row.tolist()]
    return Instances(template, angles, flips), rows


def _join_rows(parts: SplitPub, row_count: int, row_shots: int) -> Floats:
    """Return the angles (row, column) that a PUB had before it was halved.

    Halving may have split one row's shots among parts, each of which repeats its angles. So all
    shots are numbered in order, and a row takes the angles that were sent with its first shot.
    If two rows of 8 shots were sent as rows of 4, 4 and 8, those end before shots 4, 8 and 16.
    The first shots, 0 and 8, then fall in the sent rows 0 and 2.
    """
    sent_angles = np.vstack([part.values for part in parts])
    sent_ends = np.cumsum([part.shots for part in parts for _ in part.values])
    first_shots = row_shots * np.arange(row_count)
    return sent_angles[np.searchsorted(sent_ends, first_shots, "right")]
