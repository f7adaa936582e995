"""Grids on the angle φ = 2θ, which runs from 0 to π as the amplitude sin²θ runs from 0 to 1.

A grid cuts that range into *cells*. Power m has the *order* n = 2m + 1. Its N shots, at the
visibility V, give φ the Fisher information N·(n·V)². One over the root of the total information
is the standard deviation of a peak of the posterior, which the cells must resolve.
"""

from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats, Integers
from qfusion.inference.hit_counts import HitCounts

# No grid of equal cells has more of them than this.
LARGEST_GRID = 2**16
# Rows of counts are worked on in blocks, so that one array holds about this many numbers.
BLOCK = 2**18


class EvenGrid(NamedTuple):
    """Equal cells that cover the whole range of φ."""

    angles: Floats
    """The centre of each cell."""
    count_weight: float
    """A factor for the counts. It is below 1 only if even the largest grid is too coarse, and
    then widens the posterior to what the grid can show."""


def even_angles(count: int) -> Floats:
    """Return the centres of `count` equal cells from 0 to π."""
    return np.pi * (np.arange(count) + 0.5) / count


def choose_even_grid(
    counts: HitCounts, visibility: Floats | float = 1.0, step: float = 0.6
) -> EvenGrid:
    """Choose equal cells that resolve the posterior of the most informative row of `counts`.

    `step` is the width of a cell, in standard deviations of that posterior. `visibility` is one
    number, or one for each power.
    """
    information = counts.shots @ (counts.orders * visibility) ** 2  # (row,)
    wanted_cells = np.pi * np.sqrt(information.max(initial=1)) / step
    # However few the shots are, each half period of the deepest power gets 8 cells.
    fewest_cells = max(8 * counts.orders[-1], 192)
    allowed_cells = min(max(wanted_cells, fewest_cells), LARGEST_GRID)
    cell_count = 64 * int(np.ceil(allowed_cells / 64))
    count_weight = min(1.0, float(cell_count / wanted_cells) ** 2)
    return EvenGrid(even_angles(cell_count), count_weight)


def choose_cell_edges(orders: Integers, shots: Floats) -> Floats:
    """Return the edges of cells, from 0 to π, within which all hit rates are nearly linear in φ.

    `orders` and `shots` have an entry for each circuit. The cells are symmetric about π/2.
    """
    # The curvature that a cell neglects, (n·width)²/16, stays below a third of the shot noise.
    wanted_cells = 2 * np.max(orders * np.maximum(shots, 16) ** 0.25)
    widest = np.pi / np.clip(wanted_cells, 96, LARGEST_GRID // 2)

    # Near 0 and π, hits or misses are few and far from normal. So the first cells are as narrow
    # as a peak of the posterior, and the next ones grow to an eighth of their distance from 0.
    narrowest = float(1 + shots @ orders**2) ** -0.5
    edges = [0.0]
    while edges[-1] < np.pi / 2:
        width = min(max(narrowest, edges[-1] / 8), widest)
        edges.append(edges[-1] + width)

    # The last edge has overshot π/2, so all are scaled back.
    lower_half = np.array(edges) * np.pi / 2 / edges[-1]
    upper_half = np.pi - lower_half[-2::-1]
    return np.append(lower_half, upper_half)
