"""Schedules that follow a fixed rule: which Grover powers m to run, and their shots.

A *ladder* is a schedule whose powers grow geometrically, and whose shots fall with depth. See
"Schedules" in docs/noise.md. The Snakefile imports this file, so it must not import NumPy.
"""

from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from typing import NamedTuple

# A twirled circuit's shots are shared among this many instances.
TWIRLS = 16
# Each power of a ladder is about this many times the one before, as in LABIB_LADDER.
LADDER_RATIO = 1.45


class Schedule(NamedTuple):
    """Grover powers, and the shots of each."""

    powers: tuple[int, ...]
    shots: tuple[int, ...]

    @property
    def queries(self) -> int:
        """Calls of A or its inverse: 2m+1 for each shot."""
        return sum(n * (2 * m + 1) for m, n in zip(self.powers, self.shots, strict=True))


# The schedule of Labib (arXiv:2609.02715), who counts max(m, 1) for a shot: 569 in all.
LABIB_LADDER = Schedule((0, 1, 2, 3, 4, 6, 9, 13, 20, 28, 41, 60), tuple(range(12, 0, -1)))

# At the same cost, from tools/search_ladder.py. Many distinct powers leave few rival peaks.
TUNED_LADDER = Schedule(
    (0, 1, 2, 3, 4, 5, 6, 8, 11, 14, 15, 16, 18, 23, 25, 28, 32, 37, 43, 44, 46, 51, 64),
    (11, 11, 6, 5, 3, 1, 2, 3, *[1] * 15),
)


def named_powers(name: str) -> Iterator[int]:
    """Yield the endless powers of the schedule `linear`, `exponential` or `ladder`."""
    yield 0
    yield 1
    for k in count(2):
        power_by_name = {
            "linear": k,  # 0, 1, 2, 3, 4, …
            "exponential": 2 ** (k - 1),  # 0, 1, 2, 4, 8, …
            "ladder": round(LADDER_RATIO**k),  # 0, 1, 2, 3, 4, 6, 9, …
        }
        yield power_by_name[name]


def ladder_up_to(deepest: int) -> list[int]:
    return list(takewhile(lambda m: m <= deepest, named_powers("ladder")))


def named_weights(name: str, size: int) -> list[int]:
    """Return the relative shots of a named schedule's first `size` powers."""
    if name == "ladder":
        return list(range(size, 0, -1))
    return [1] * size


def apportion(total: int, weights: Sequence[float]) -> tuple[int, ...]:
    """Split `total` into whole shares in proportion to the weights.

    Each share is rounded down, and those with the largest remainders get one more. Remainders that
    agree to nine decimals are a tie, which goes to the first.
    """
    exact = [total * weight / sum(weights) for weight in weights]
    shares = [int(share) for share in exact]
    by_remainder = sorted(range(len(exact)), key=lambda i: round(shares[i] - exact[i], 9))
    for index in by_remainder[: total - sum(shares)]:
        shares[index] += 1
    return tuple(shares)


def nested_sets(powers: Sequence[int], weights: Sequence[float], shots: int) -> list[Schedule]:
    """Return schedules that spend all the shots on the first power, on the first two, and so on."""
    return [
        Schedule(tuple(powers[:size]), apportion(shots, weights[:size]))
        for size in range(1, len(powers) + 1)
    ]
