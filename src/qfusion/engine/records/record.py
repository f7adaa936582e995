"""The record of one run: plain data, and enough to analyse it without compiling anything.

A `Record` holds the request and a list of rounds. A `Round` holds its plan, which is a list of
`Planned` circuits, and the counts that have come back for them. `folders.py` keeps it on disk.

A compiled circuit runs as several *twirls*: random versions of one *template*, with the same
outcomes apart from bits that are read inverted. Each twirl that is run is a `Planned` of its own.
"From shots to circuits" in docs/adaptive.md defines the other words, such as site and reference.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from qfusion.engine.records.request import Request, Table
from qfusion.execution.tasks import Refused, RoundEvent, Sent, Taken
from qfusion.inference.prior import Prior
from qfusion.inference.references.channel import Structure
from qfusion.inference.shapes import Shape
from qfusion.planning.cost import Cost
from qfusion.store.ledger import JOB_OVERHEAD, digest

MEASURED = "measured"
"""The model of a run that measures its noise. The others are those of `fuse`."""


@dataclass(frozen=True)
class Planned:
    """One circuit that is run. Bit 0 is the rightmost of an outcome, and of `flips`."""

    name: str
    role: str
    """What the circuit is for. `inference/shapes.py` lists the roles."""
    power: int
    shots: int
    template: int
    """Circuits of a round with the same template are twirls of one another."""
    instance: int
    """Which of its twirls this is."""
    qubits: Sequence[int]
    """The device qubit that each of its bits reads."""
    bits: Sequence[int]
    """The qubit of A that each of its bits stands for."""
    flips: str
    """1 for each bit that it reads inverted."""
    site: int = 0
    """Which of the run's candidate sets of qubits it is on."""
    groups: list[int] = field(default_factory=list)
    """Which of an observable's groups read it."""
    seconds: float | None = None
    """The QPU time of one shot, if the device's gate times are known."""
    shared: str = ""
    """Names the circuits that are run once for several runs, if this is one of them."""

    @property
    def shape(self) -> Shape:
        return Shape(self.role, self.power)

    @property
    def queries(self) -> int:
        """The calls of A or its inverse in one shot."""
        return self.shape.queries


@dataclass(frozen=True)
class Group:
    """Terms of an observable that the same circuits measure."""

    terms: Mapping[str, float]
    together: bool
    """Whether they commute, and are read at m = 0. Otherwise they anticommute, and their sum is one
    amplitude."""
    objective: Sequence[int]
    """The qubits of A that are read for them."""
    structure: Structure | None
    """What the noise model knows of the group's circuits, if the run measures its noise."""
    is_reduced: bool
    """Whether the compiler has reduced its oracle to one qubit."""
    basis: str = ""
    """If other runs read the same shots: a label with the letters of all their terms."""

    @property
    def circuit_terms(self) -> Mapping[str, float]:
        """The terms for which its circuits are compiled."""
        return {self.basis: 1.0} if self.basis else self.terms


class DecayProbe(Protocol):
    """A circuit that should read all zeros, and so tells how fast the signal of the powers decays.

    No new run has one, since references measure more. `legacy/round_trips.py` has the only kind.
    """

    def refine_prior(self, prior: Prior, shots: int, zeros: int) -> Prior:
        """Return the prior of the noise, with what the probe's counts have shown."""

    def as_data(self) -> dict[str, Any]:
        """Return the probe as a plan stores it."""


@dataclass
class Round:
    """Circuits that were planned together, with the jobs and the counts that belong to them."""

    circuits: Sequence[Planned]
    probe: DecayProbe | None = None
    """How to read the round's one circuit that is not a power, in a run of powers alone."""
    sent: list[Sent] = field(default_factory=list)
    """The jobs that were submitted, and can be fetched again."""
    taken: list[Taken] = field(default_factory=list)
    """The counts that came back, with an entry for each job or set of files."""
    structure: Structure | None = None
    """What the noise model knows of the circuits on its site, if the run measures its noise."""
    amplified: bool = True
    """Whether that site's qubits were chosen for Q."""
    refused: list[Refused] = field(default_factory=list)
    """The results of a Sampler that did not fit their circuits. No estimate uses them."""

    @property
    def site(self) -> int:
        """The number of the site on which the round runs, apart from its tests of other sites."""
        return self.circuits[0].site

    @property
    def sources(self) -> dict[str, Taken]:
        """Where each circuit's counts came from. If it has several sources, the latest counts."""
        return {name: source for source in self.taken for name in source.counts}

    @property
    def counts(self) -> dict[str, Mapping[str, int]]:
        """The counts of each circuit that has any, by the circuit's name."""
        return {name: source.counts[name] for name, source in self.sources.items()}

    @property
    def waiting(self) -> list[Planned]:
        """The circuits that have no counts yet."""
        sources = self.sources
        return [circuit for circuit in self.circuits if circuit.name not in sources]

    @property
    def events(self) -> list[RoundEvent]:
        """All that has happened to the round since it was planned."""
        return [*self.sent, *self.refused, *self.taken]

    def add(self, event: RoundEvent) -> None:
        """Add a job, or some counts."""
        if isinstance(event, Sent):
            self.sent.append(event)
        elif isinstance(event, Refused):
            self.refused.append(event)
        else:
            self.taken.append(event)

    def has(self, event: RoundEvent) -> bool:
        """Tell whether an event was added, even if a file has since turned its tuples to lists."""
        return digest(vars(event)) in [digest(vars(known)) for known in self.events]

    @property
    def used_counts(self) -> list[Taken]:
        """The entries of `taken` that no later one has replaced."""
        used = {id(source): source for source in self.sources.values()}
        return list(used.values())

    @property
    def planned_seconds(self) -> float:
        """The QPU time of its shots by their gate times, as far as those are known."""
        return sum(circuit.shots * (circuit.seconds or 0) for circuit in self.circuits)

    @property
    def seconds(self) -> float | None:
        """The QPU time that the finished round took, with its job's overhead, or None."""
        reported = [source.seconds for source in self.used_counts]
        if None not in reported:
            return sum(filter(None, reported))
        # An export's counts come without a time.
        return JOB_OVERHEAD + self.planned_seconds if self.planned_seconds else None

    def select_group(self, number: int) -> "Round":
        """Return the round with only those circuits that one group of terms reads."""
        circuits = [circuit for circuit in self.circuits if number in circuit.groups]
        return replace(self, circuits=circuits)


@dataclass(frozen=True)
class Ending:
    """Marks a run as finished."""

    cause: str
    """Why no further round follows."""
    post_processing: Table | None = None
    """The post-processing's values across the interval, where the request's are too coarse."""


@dataclass
class Record:
    """All that one run was asked, has planned and has measured."""

    request: Request
    salt: str
    """Tells this run from others. Simulated shots and the ledger's ids follow from it."""
    model: str
    """The name of the model that analyses the counts: `MEASURED`, "ideal" or "decay"."""
    prior: Prior
    """What was known of the noise before any counts."""
    rounds: list[Round] = field(default_factory=list)
    ending: Ending | None = None
    groups: list[Group] = field(default_factory=list)
    """The groups of the observable's terms. A run for one amplitude has none."""
    notes: Sequence[str] = ()
    """What the result must say of how its question was understood, as in `Question.notes`."""
    loss: str = ""
    """Says in whole sentences which files the record's folder has lost. It is never stored."""
    has_lost_jobs: bool = False
    """Whether the loss includes jobs or counts, for which going on would pay again."""
    serves_repeats: bool = False
    """Whether it is from a release whose Estimator measured a repeated value only once."""

    @property
    def finished_rounds(self) -> list[Round]:
        """The rounds in which every circuit has its counts."""
        return [round_ for round_ in self.rounds if not round_.waiting]

    @property
    def open_round(self) -> int | None:
        """The number, from 0, of the first round that waits for counts."""
        return next((number for number, round_ in enumerate(self.rounds) if round_.waiting), None)

    @property
    def circuits(self) -> list[Planned]:
        """The circuits of all rounds, finished or not."""
        return [circuit for round_ in self.rounds for circuit in round_.circuits]

    @property
    def sources(self) -> list[Taken]:
        """Where the counts came from, with an entry for each circuit of the finished rounds."""
        return [source for round_ in self.finished_rounds for source in round_.sources.values()]

    @property
    def cost(self) -> Cost:
        """The shots and the queries that the finished rounds spent."""
        return count_cost(self.finished_rounds)

    @property
    def jobs(self) -> int:
        """The jobs in which the finished rounds ran. Other runs may have shared them."""
        return sum(source.jobs for round_ in self.finished_rounds for source in round_.used_counts)

    @property
    def seconds(self) -> float | None:
        """This run's part of the QPU time of those jobs, or None if that is unknown."""
        by_round = [round_.seconds for round_ in self.finished_rounds]
        return None if None in by_round else float(sum(filter(None, by_round)))

    @property
    def billed_shot_seconds(self) -> float:
        """The part of `seconds` that is not overhead, as far as it was reported."""
        sources = (source for round_ in self.finished_rounds for source in round_.used_counts)
        return sum(
            source.seconds - source.share * source.jobs * JOB_OVERHEAD
            for source in sources
            if source.seconds is not None
        )

    @property
    def planned_seconds(self) -> float:
        """The QPU time of the shots of all rounds, by their gate times and without overheads."""
        return sum(round_.planned_seconds for round_ in self.rounds)


def count_cost(rounds: Sequence[Round]) -> Cost:
    """Add up the shots and the queries in the counts of some finished rounds."""
    total_shots = 0
    total_queries = 0
    for round_ in rounds:
        counts_by_name = round_.counts
        for circuit in round_.circuits:
            shots = sum(counts_by_name[circuit.name].values())
            total_shots += shots
            total_queries += shots * circuit.queries
    return Cost(shots=total_shots, queries=total_queries)
