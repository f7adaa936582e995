"""When an estimate is finished."""

from dataclasses import dataclass, replace
from numbers import Real

from qfusion.errors import InputError
from qfusion.estimation.counts import MAX_SHOTS
from qfusion.estimation.planning import Unit

DEEPEST, MAX_ROUNDS = 2048, 10_000


@dataclass(frozen=True)
class Goal:
    """It ends at whichever limit comes first."""

    shots: int | None = None
    queries: int | None = None
    width: float | None = None
    max_power: int | None = None
    rounds: int = 1
    level: float = 0.95

    def __post_init__(self) -> None:
        ranges = {"shots": (1, MAX_SHOTS), "queries": (1, MAX_SHOTS), "max_power": (0, DEEPEST)}
        for name, (low, high) in (ranges | {"rounds": (1, MAX_ROUNDS)}).items():
            if (value := getattr(self, name)) is None and name != "rounds":
                continue
            if not (_is_number(value) and low <= value <= high and value == int(value)):
                raise InputError(
                    f"{name} is {value!r}; it must be a whole number from {low} to {high:,}"
                )
            object.__setattr__(self, name, int(value))
        for name in ("level", *["width"] * (self.width is not None)):
            if not (_is_number(value := getattr(self, name)) and 0 < value < 1):
                raise InputError(f"{name} is {value!r}; it must lie between 0 and 1")
        if self.shots is None and self.queries is None and self.width is None:
            raise InputError("give a budget in shots or queries, or a width")

    @property
    def is_fixed(self) -> bool:
        """Whether one plan for one budget meets it."""
        return self.rounds == 1 and self.width is None and None in (self.shots, self.queries)

    @property
    def budget(self) -> tuple[int, Unit]:
        return (self.queries, "queries") if self.queries else (self.shots or 0, "shots")

    def less(self, shots: int, queries: int) -> "Goal":
        return replace(
            self,
            shots=self.shots and self.shots - shots,
            queries=self.queries and self.queries - queries,
        )


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
