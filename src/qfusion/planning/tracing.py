"""Finding the range of a user's function over an interval, where it need not be monotonic.

A goal's `post_processing` maps the amplitude's interval to the reported one in this way.
"""

from collections.abc import Callable

import numpy as np

# The function is first tried at this many evenly spaced points.
GRID_POINTS = 129
# This many of its highest maxima are refined, and as many of its lowest minima.
MOST_TURNS = 8
# A refinement tries ZOOM_POINTS between the neighbours of the best point, which makes the grid
# four times as fine. It does so ZOOMS times.
ZOOM_POINTS = 9
ZOOMS = 12


def trace_extremes(
    function: Callable[[float], float], low: float, high: float
) -> dict[float, float]:
    """Return points from `low` to `high`, each with the function's value there.

    The points crowd in on where the function turns. So their values span its range, unless it has
    a spike between two points of the first grid.
    """
    grid = np.linspace(low, high, GRID_POINTS).tolist()
    values = {point: function(point) for point in grid}
    # The maxima of −function are its minima.
    for sign in (1, -1):
        heights = [sign * values[point] for point in grid]
        for index in _find_highest_maxima(heights):
            values |= _zoom_in(function, sign, grid, index)
    return values


def _find_highest_maxima(heights: list[float]) -> list[int]:
    """Return the indices of the local maxima that lie between the ends, the highest first."""
    inner = range(1, len(heights) - 1)
    maxima = [i for i in inner if heights[i - 1] < heights[i] >= heights[i + 1]]
    return sorted(maxima, key=lambda i: -heights[i])[:MOST_TURNS]


def _zoom_in(
    function: Callable[[float], float], sign: int, grid: list[float], index: int
) -> dict[float, float]:
    """Close in on the maximum of sign·function near `grid[index]`, and return what was tried."""
    values: dict[float, float] = {}
    for _ in range(ZOOMS):
        before = grid[max(index - 1, 0)]
        after = grid[min(index + 1, len(grid) - 1)]
        grid = np.linspace(before, after, ZOOM_POINTS).tolist()
        values |= {point: function(point) for point in grid}
        index = int(np.argmax([sign * values[point] for point in grid]))
    return values
