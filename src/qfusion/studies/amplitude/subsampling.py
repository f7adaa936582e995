"""Reshots: smaller experiments that are cut from the shots of a larger one."""

import numpy as np

from qfusion.arrays import Integers


def draw_reshots(
    hits: Integers, taken: Integers, shots: int, repeats: int, rng: np.random.Generator
) -> Integers:
    """Draw `repeats` disjoint samples of `shots` at each point, and return the hits in each.

    At each point the larger experiment had `hits` in `taken` shots. No shot is used twice, so the
    repeats are independent experiments. The result has the shape (repeat, point).
    """
    if shots * repeats > np.min(taken):
        raise ValueError(f"{repeats} repeats of {shots} shots need more than {np.min(taken)} shots")
    unused_hits = np.array(hits)
    unused_misses = np.asarray(taken) - hits
    drawn_hits = np.empty((repeats, *unused_hits.shape), dtype=np.int64)
    for repeat in range(repeats):
        drawn_hits[repeat] = rng.hypergeometric(unused_hits, unused_misses, shots)
        unused_hits = unused_hits - drawn_hits[repeat]
        unused_misses = unused_misses - (shots - drawn_hits[repeat])
    return drawn_hits
