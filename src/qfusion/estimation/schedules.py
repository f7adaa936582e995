"""Which powers to run, and how many shots to give each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Schedule(NamedTuple):
    powers: tuple[int, ...]
    shots: tuple[int, ...]

    @property
    def queries(self) -> int:
        """Calls of A or its inverse: 2m+1 for each shot."""
        return sum(n * (2 * m + 1) for m, n in zip(self.powers, self.shots, strict=True))


def apportion(total: int, weights: Sequence[float]) -> tuple[int, ...]:
    """Whole shares that add up to `total`, by largest remainder; ties go to the first."""
    exact = total * np.asarray(weights, dtype=float) / sum(weights)
    shares = np.floor(exact).astype(int)
    order = np.argsort((shares - exact).round(9), kind="stable")
    shares[order[: total - shares.sum()]] += 1
    return tuple(shares.tolist())


def nested_sets(powers: Sequence[int], weights: Sequence[float], shots: int) -> list[Schedule]:
    """Set j spends all the shots on the first j+1 powers."""
    return [
        Schedule(tuple(powers[:size]), apportion(shots, weights[:size]))
        for size in range(1, len(powers) + 1)
    ]
