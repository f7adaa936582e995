"""Deciding whether a point has enough signal for a test of its fit. See docs/model.md.

The *visibility* of a power is the share of its signal that noise leaves. Counts with next to none
fit every amplitude, so that passing the test would say nothing.
"""

import numpy as np

from qfusion.arrays import Booleans, Floats
from qfusion.inference.hit_counts import HitCounts

# A power is *visible* if its visibility is above this.
LEAST_VISIBILITY = 0.1
# It counts toward a signal if it is visible with at least this posterior chance.
SURE = 0.95


def has_signal(visible_chance: Floats, counts: HitCounts) -> Booleans:
    """Tell whether each point has shots at two powers above 0 that are surely visible: (point,).

    `visible_chance` has the shape (point, power), or (power,) if all points share it.
    """
    is_informative = (visible_chance >= SURE) & (counts.powers > 0) & (counts.shots > 0)
    return np.asarray(is_informative.sum(axis=1) >= 2)
