"""What an executor is given, and what it gives back. Bit 0 is the rightmost of an outcome.

An *executor* turns circuits into counts. There are three: our simulation, a user's Sampler, and
IBM's hardware through the ledger. `engine/driver.py` calls it once a round, for all its runs.

A *run* is one estimate in progress. It takes its shots in *rounds*. The *ledger* is the folder that
keeps paid jobs. A *twirl*, or *instance*, is one random version of a circuit: a row of values for
the parameters of a *template*. It reads some bits inverted, which are its *flips*. See
`circuits/suppression/twirling.py`.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

if TYPE_CHECKING:
    from qfusion.circuits.suppression.twirling import Instances

Item = TypeVar("Item")
Label = TypeVar("Label", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Task:
    """One circuit to run, which is one of the random twirls of a template."""

    name: str
    instances: "Instances"
    """The template with all its twirls."""
    instance: int
    """Which of those twirls to run."""
    shots: int


@dataclass(frozen=True)
class Sent:
    """A job that was submitted, and can be fetched again by its id."""

    job: str
    circuits: Sequence[str]
    """The names of its tasks, in their order."""


@dataclass(frozen=True)
class Taken:
    """The counts of some circuits as they were read, with the twirls' flips still in them."""

    counts: Mapping[str, Mapping[str, int]]
    """The shots of each outcome, by the name of the task."""
    origin: str
    """Tells people which device gave the counts, and whether it was simulated."""
    date: str
    """The day of the run, or that of a simulation's calibration. It is empty if there is none."""
    warning: str = ""


@dataclass(frozen=True)
class Refused:
    """The counts of a job that do not fit its circuits. They were paid for, so they are kept."""

    circuits: Sequence[str]
    """The names of the job's tasks, in their order."""
    counts: Sequence[Sequence[Mapping[str, int]]]
    """The counts of each row of each result, in the order in which they came."""
    cause: str


RoundEvent = Sent | Taken | Refused


@dataclass(frozen=True)
class Batch:
    """The circuits of one run's round that have no counts yet."""

    tasks: Sequence[Task]
    number: int
    """The number of the round, from 0."""
    salt: str
    """Tells this run from others. Seeds and the ledger's ids follow from it."""
    sent: Sequence[Sent] = ()
    """The jobs that an earlier attempt submitted for this round."""
    later_shots: int = 0
    """The shots that the run's later rounds may still take."""
    run_name: str = ""
    """A digest of the request and the salt. Runs of two requests may have the same salt."""


class Delivery(NamedTuple):
    """A job's id or some counts, which the driver must store."""

    position: int
    """Which of the batches it belongs to."""
    event: RoundEvent


class Executor(Protocol):
    """Runs the batches of any number of runs on one device."""

    @property
    def is_remote(self) -> bool:
        """Whether the driver should announce a round's cost at once, as its jobs join a queue."""

    def __call__(self, batches: Sequence[Batch]) -> Iterator[Delivery]:
        """Yield each thing that is worth keeping at once, and go on when it has been stored."""


def group_by(items: Iterable[Item], label: Callable[[Item], Label]) -> dict[Label, list[Item]]:
    """Sort items into lists by their labels. Labels and items keep the order in which they come."""
    groups = defaultdict(list)
    for item in items:
        groups[label(item)].append(item)
    return dict(groups)


def pool_counts(masks: Sequence[int], counts: Sequence[Mapping[str, int]]) -> dict[str, int]:
    """Undo the flips of a circuit's twirls, and add up their counts.

    Each twirl's mask has a 1 for each bit that it reads inverted.
    """
    total: Counter[str] = Counter()
    for mask, twirl_counts in zip(masks, counts, strict=False):
        for outcome, count in twirl_counts.items():
            unflipped = int(outcome, 2) ^ mask
            total[f"{unflipped:0{len(outcome)}b}"] += count
    return dict(sorted(total.items()))
