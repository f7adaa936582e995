"""The `amplitude` section of the config. docs/amplitude.md describes the study.

A is the state preparation, t its parameter, and m the number of Grover iterations, or power.
The docstrings of the fields are copied into the manual. Each field is checked alone here, and
`config_conflicts.py` checks them against each other and against the devices.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from qfusion.devices.layers import has_calibrated_zz
from qfusion.planning.schedules import named_powers, named_weights
from qfusion.readers.includes import circuit_hash
from qfusion.readers.settings import (
    Date,
    DeviceName,
    Probability,
    Section,
    Several,
    Shots,
    Whole,
    require_distinct,
    wrap_in_list,
)
from qfusion.readers.text import content_hash
from qfusion.studies.amplitude.analysis_config import Accuracy, Days, Rivals, Suite
from qfusion.studies.amplitude.tables import THESIS, TWIRLED

MAX_QUBITS = 20

Power = Annotated[Whole, Field(ge=0, le=1024)]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,31}$")]
Analysis = Literal["couplings", "accuracy", "layers", "scaling", "suite", "days", "rivals"]
Qubit = Annotated[Whole, Field(ge=0)]
Bit = Annotated[Whole, Field(ge=0, le=1)]


class CircuitSize(NamedTuple):
    width: int
    parameter_count: int
    active_qubits: list[int]


class OwnProblem(Section):
    """A user's state preparation, which takes the place of the thesis's."""

    # Unlike other sections it is not frozen, since it remembers the size of its circuit.
    model_config = ConfigDict(frozen=False)

    circuit: str
    """The state preparation A: OpenQASM 2 or 3, or QPY, with one parameter or none."""
    name: Name = "own"
    """The `problem` key of its results."""
    objective: Several[Qubit] = (0,)
    """The qubits that say whether an outcome is good."""
    good: Annotated[tuple[Bit, ...], BeforeValidator(wrap_in_list)] | None = None
    """The value of each objective qubit in the good outcome, in that order; all 1 if left out."""
    study: bool = False
    """Also show the thesis's analyses of it, and run the suite and the race of `analyses`."""

    @model_validator(mode="after")
    def _check_name_and_outcome(self) -> "OwnProblem":
        if self.name == THESIS:
            raise ValueError(f"the name {THESIS} is taken")
        if self.good is not None and len(self.good) != len(self.objective):
            raise ValueError(f"good has {len(self.good)} values for {len(self.objective)} qubits")
        return self

    @property
    def outcome(self) -> dict[str, tuple[int, ...]]:
        """The `objective` qubits and their `good` values, with the default filled in."""
        return {"objective": self.objective, "good": self.good or (1,) * len(self.objective)}

    @cached_property
    def size(self) -> CircuitSize:
        """The size of the circuit. Its file is read once, when this is first asked for."""
        # Qiskit is slow to import, and a config without a problem of its own does not need it.
        from qfusion.readers.circuits.circuit_files import load_problem

        problem = load_problem(Path(self.circuit).expanduser(), **self.outcome)
        return CircuitSize(problem.width, problem.preparation.num_parameters, problem.active)

    def compute_former_hash(self) -> str | None:
        """Return the hash by which an older ledger may know the circuit, or None if it is today's.

        That hash covered the circuit's own file, and not the files that it includes.
        """
        without_includes = content_hash(self.circuit)
        return None if without_includes == circuit_hash(self.circuit) else without_includes

    def describe_source(self) -> dict[str, Any]:
        """Return the settings from which a job loads the problem, with a hash of its content."""
        return {"circuit": self.circuit, "content": circuit_hash(self.circuit), **self.outcome}


class Transpile(Section):
    """How circuits are compiled for a device."""

    optimization_level: Annotated[Whole, Field(ge=0, le=3)] = 1
    """Qiskit's level; 1 was its default when the thesis was written."""
    layout: Literal["auto", "best"] | Several[Qubit] = "auto"
    """`auto` leaves it to Qiskit, and `best` takes the qubits with the least predicted error.
    A list gives the device qubit for qubit 0, 1, …"""
    reflection: Literal["thesis", "cheapest"] = "thesis"
    """S_0 as a multi-controlled Z for Qiskit to route, or made for the device's links."""
    prune: bool = False
    """Drop the gates of A that cannot change the objective qubits' outcome."""


# The options of every variant but `standard`.
TUNED = Transpile(optimization_level=2, layout="best", reflection="cheapest", prune=True)


class ExplicitSchedule(Section):
    name: Name
    """The schedule's name in tables and figures."""
    powers: Several[Power]
    """Set j uses the first j+1 of these."""
    weights: tuple[Annotated[float, Field(gt=0, le=1e12)], ...] | None = None
    """Relative shots of each power; equal if left out."""

    @model_validator(mode="after")
    def _check_weight_count(self) -> "ExplicitSchedule":
        if self.weights is not None and len(self.weights) != len(self.powers):
            raise ValueError(f"{len(self.weights)} weights for {len(self.powers)} powers")
        return self


class Reshot(Section):
    """The small experiments that are cut from the shots of a sweep, and then fused."""

    shots: Annotated[Whole, Field(ge=1)] = 600
    """Shots of one fused experiment, over all its powers."""
    repeats: Annotated[Whole, Field(ge=1, le=10_000)] = 12
    """Independent experiments, cut from disjoint shots."""
    schedules: Several[Literal["linear", "exponential", "ladder", "planned"] | ExplicitSchedule] = (
        "linear",
        "exponential",
        "planned",
    )
    """`linear` (0, 1, 2, …), `exponential` (0, 1, 2, 4, …) and `ladder` (0, 1, 2, 3, 4, 6, 9, …,
    with fewer shots as it deepens) go as far as `powers` has them. `planned` is what
    `qfusion plan` advises. The figures and the thesis's tables show the first."""

    @field_validator("schedules")
    @classmethod
    def _check_names_differ(cls, schedules: Sequence[str | ExplicitSchedule]) -> Any:
        require_distinct([entry if isinstance(entry, str) else entry.name for entry in schedules])
        return schedules


class Fuse(Section):
    models: Several[Literal["ideal", "decay", "shared"]] = ("ideal", "decay", "shared")
    """Models of `qfusion.fuse`; `ideal` is the thesis's estimator."""
    every_set: bool = False
    """`ideal` fuses every set. The slower models fuse each schedule's last, unless this is on."""
    level: Probability = 0.95
    """Coverage of the intervals."""


class FitSettings(Section):
    false_alarm: Probability = 1e-3
    """Level of the tests behind the verdicts `flat` and `poor`."""
    max_distortion: Annotated[float, Field(gt=0)] = 0.15
    """A curve is `distorted` if, beyond noise, it misses the fit by this share of the amplitude."""


class ImportedFile(Section):
    m: Power
    """The Grover power of these counts."""
    file: str
    """Any file that `qfusion counts` reads."""
    first: Annotated[Whole, Field(ge=0)] | None = None
    """If the file holds more: the number of the sweep's first circuit in it."""
    register_name: Annotated[str | None, Field(alias="register")] = None
    """The register to read; all of them together if left out."""
    bit0: Literal["left", "right"] | None = None
    """The end of an outcome at which bit 0 stands, where the file cannot tell."""
    first_axis: Literal["sweep", "twirls"] | None = None
    """What the rows of an Executor's result are, where the file cannot tell."""


class Import(Section):
    """The counts of one device, day and width, which were taken elsewhere."""

    backend: DeviceName
    """The device that gave the counts."""
    date: Date
    """The day on which it did."""
    qubits: Annotated[Whole, Field(ge=1)] | None = None
    """The width of A; needed unless the study has only one."""
    origin: Literal["hardware", "simulation", "unknown origin"] = "unknown origin"
    """What tables and figures call these counts, after the word `imported`."""
    files: tuple[ImportedFile, ...]
    """One for each of `powers`."""


class Amplitude(Section):
    problem: OwnProblem | None = None
    """Your own state preparation in place of the thesis's. `qubits` is then its width."""
    qubits: Several[Annotated[Whole, Field(ge=1, le=MAX_QUBITS)]] = (2, 3, 4, 5)
    """Widths of the state preparation A."""
    powers: Annotated[Several[Power], Field(max_length=32)] = (0, 1, 2, 3, 4)
    """Grover powers m to run."""
    points: Annotated[Whole, Field(ge=1, le=100_000)] = 75
    """Values of t, evenly spaced over the sweep."""
    sweep: tuple[float, float] = (0.0, 2 * math.pi)
    """t runs from the first value up to, but not including, the second."""
    shots: Shots = 8192
    """Shots for each power and point."""
    variants: Several[Literal["standard", "tuned", "shortcut"]] = ("standard", "tuned")
    """`standard` is compiled as `transpile` says, and `tuned` with every option at its best.
    `shortcut` reflects one qubit only, which is right for the thesis's A alone."""
    analyses: Annotated[tuple[Analysis, ...], BeforeValidator(wrap_in_list)] = get_args(Analysis)
    """`couplings` runs the thesis on `fake_yorktown` once more, with that device's ZZ couplings,
    and varies them. The others are what the thesis did not do: all methods compared on its sweep,
    noise layer by layer, error against queries, a suite of single amplitudes, the same on bad
    days, and a race against other estimators."""
    twirl: bool = False
    """Pauli-twirl the gates and the readout, over 16 instances that share the shots."""
    decouple: bool = False
    """Fill long waits with dynamical decoupling; in the suite too."""
    transpile: Transpile = Transpile()
    reshot: Reshot = Reshot()
    fuse: Fuse = Fuse()
    fit: FitSettings = FitSettings()
    accuracy: Accuracy = Accuracy()
    suite: Suite = Suite()
    days: Days = Days()
    rivals: Rivals = Rivals()
    imports: tuple[Import, ...] = ()
    """Counts that you already have, analysed in place of executing circuits."""

    @field_validator("qubits", "powers")
    @classmethod
    def _sort_ascending(cls, values: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(values))

    @property
    def name(self) -> str:
        """The `problem` key of the results."""
        return self.problem.name if self.problem else THESIS

    @property
    def widths(self) -> tuple[int, ...]:
        return (self.problem.size.width,) if self.problem else self.qubits

    def list_active_qubits(self, width: int) -> Sequence[int]:
        """List the qubits that A uses. Only they need room on a device."""
        return self.problem.size.active_qubits if self.problem else range(width)

    @property
    def is_study(self) -> bool:
        """Whether the thesis's analyses are asked for, and not only an answer."""
        return self.problem is None or self.problem.study

    @property
    def sweep_points(self) -> int:
        """The number of values of t. A circuit without a parameter has a single point."""
        if self.problem and self.problem.size.parameter_count == 0:
            return 1
        return self.points

    @property
    def is_whole_period(self) -> bool:
        """Whether t runs from 0 to 2π, as in the thesis."""
        start, stop = self.sweep
        return start == 0 and math.isclose(stop, math.tau, rel_tol=1e-3)

    @property
    def outcome(self) -> dict[str, tuple[int, ...]]:
        """The `objective` qubits and their `good` values. The thesis reads 1 on qubit 0."""
        return self.problem.outcome if self.problem else {"objective": (0,), "good": (1,)}

    @property
    def floor(self) -> float:
        """The hit rate of a fully mixed state."""
        return 0.5 ** len(self.outcome["objective"])

    def choose_build(self, variant: str) -> dict[str, Any]:
        """Return the compiler's options for a variant. They are the fields of `Transpile`."""
        if variant == "standard":
            return self.transpile.model_dump()
        options = TUNED.model_dump()
        if variant == "shortcut":
            options["reflection"] = "one_qubit"
        return options

    def twirls(self, variant: str) -> bool:
        """Tell whether a variant's circuits are twirled."""
        return self.twirl or variant == TWIRLED

    def list_planned_variants(self, noise: str) -> list[str]:
        """List the variants that the comparison of methods plans for, under this `noise` key.

        Under a device's own couplings, twirling is part of the best method.
        """
        variants = ["tuned"]
        if "shortcut" in self.variants:
            variants.append("shortcut")
        if has_calibrated_zz(noise) and not self.twirl:
            variants.append(TWIRLED)
        return variants

    def list_compared_variants(self, noise: str) -> list[str]:
        """List all variants that the comparison of methods runs, under this `noise` key."""
        return ["standard", *self.list_planned_variants(noise)]

    @property
    def linear_powers(self) -> tuple[int, ...]:
        """The powers of the thesis's sets, 0, 1, 2, …, as far as `powers` has them."""
        return self._list_available_powers("linear")

    def list_schedules(self) -> list[dict[str, Any]]:
        """Write out each schedule of the reshots as its `name`, `powers` and `weights`.

        The weights of `planned` are None, since a plan shares out the shots itself.
        """
        return [self._write_out(schedule) for schedule in self.reshot.schedules]

    def _write_out(self, schedule: str | ExplicitSchedule) -> dict[str, Any]:
        if isinstance(schedule, ExplicitSchedule):
            weights = schedule.weights or [1] * len(schedule.powers)
            return {"name": schedule.name, "powers": schedule.powers, "weights": weights}
        if schedule == "planned":
            return {"name": schedule, "powers": self.powers, "weights": None}
        powers = self._list_available_powers(schedule)
        return {"name": schedule, "powers": powers, "weights": named_weights(schedule, len(powers))}

    def _list_available_powers(self, schedule: str) -> tuple[int, ...]:
        """Follow a named schedule up to the first power that this study does not run."""
        return tuple(takewhile(lambda m: m in self.powers, named_powers(schedule)))
