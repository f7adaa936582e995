"""What an executor is given, and what it gives back. Bit 0 is the rightmost of an outcome.

An *executor* turns circuits into counts. There are three: our simulation, a user's Sampler, and
IBM's hardware through the ledger. `engine/driver.py` calls it once a round, for all its runs.

A *run* is one estimate in progress. It takes its shots in *rounds*. The *ledger* is the folder that
keeps paid jobs. A *twirl*, or *instance*, is one random version of a circuit: a row of values for
the parameters of a *template*. It reads some bits inverted, which are its *flips*. See
`circuits/suppression/twirling.py`.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

from qfusion.execution.cancelling import Cancellation

if TYPE_CHECKING:
    from qfusion.circuits.suppression.twirling import Instances

# IBM's limit on circuits × shots in one job.
MAX_EXECUTIONS = 10_000_000
# Our own limit on the angles in one job. They take 400 MB of memory, and far less once compressed.
MOST_VALUES = 50_000_000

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
    pub: str = ""
    """Tasks of one run that agree in this are sent as the rows of one PUB. It is the name of the
    first of them in the round, even if that one has its counts already."""
    seconds: float | None = None
    """The QPU time of one shot, if the device's gate times are known."""
    shared: str = ""
    """Names a list of circuits that other runs read too. It is empty if this one is not shared."""
    shared_row: int = 0
    """The place of this circuit in that list. Tasks that agree in both are run only once."""


@dataclass(frozen=True)
class Sent:
    """A job that was submitted, and can be fetched again by its id."""

    job: str
    circuits: Sequence[str]
    """The names of this run's tasks in the job, in their order."""
    pubs: Sequence[int] = ()
    """For each of those, the place of its PUB in the job. Records before format 5 have none."""
    is_withdrawn: bool = False
    """Whether a call that was stopped has since taken the job out of the queue."""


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
    jobs: int = 1
    """The number of jobs that gave these counts."""
    share: float = 1
    """The part of those jobs that is this run's, by its shots."""
    seconds: float | None = None
    """That part of their QPU time: as billed if that is known, and else as estimated."""


@dataclass(frozen=True)
class Refused:
    """The counts of a job that do not fit its circuits. They were paid for, so they are kept."""

    circuits: Sequence[str]
    """The names of the job's tasks, in their order."""
    counts: Sequence[Sequence[Mapping[str, int]]]
    """The counts of each row of each result, in the order in which they came."""
    cause: str


RoundEvent = Sent | Taken | Refused


class LaterRounds(NamedTuple):
    """What a run expects to spend after its present round."""

    rounds: int = 0
    shots: int = 0
    seconds: float = 0
    """The QPU time of those shots, without the overheads of their jobs."""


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
    forecast_later: Callable[[], LaterRounds] = LaterRounds
    """Works out what the run's later rounds may take. That can be slow."""
    most_circuits: int | None = None
    """The most circuits that the vendor takes at once."""
    run_name: str = ""
    """A digest of the request and the salt. Runs of two requests may have the same salt."""


Store = Callable[[Mapping[int, RoundEvent]], None]
"""Stores what one job means to each run, given by the position of the run's batch."""


class Executor(Protocol):
    """Runs the batches of any number of runs, in as few jobs as it can."""

    @property
    def is_remote(self) -> bool:
        """Whether the driver should announce a round's cost at once, as its jobs join a queue."""

    def find_pause(self, backend: str) -> float:
        """Return the seconds that the device waits between two shots."""

    def run(self, batches: Sequence[Batch], store: Store, cancellation: Cancellation) -> None:
        """Run all tasks, and store each thing that is worth keeping as soon as it is known."""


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
    for mask, twirl_counts in zip(masks, counts, strict=True):
        for outcome, count in twirl_counts.items():
            unflipped = int(outcome, 2) ^ mask
            total[f"{unflipped:0{len(outcome)}b}"] += count
    return dict(sorted(total.items()))
