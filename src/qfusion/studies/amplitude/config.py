"""The `amplitude` section of the config."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from qfusion.devices.calibration import Calibration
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
    distinct,
    listed,
)
from qfusion.readers.text import content_hash
from qfusion.studies.amplitude.analysis_config import Accuracy, Days, Rivals, Suite
from qfusion.studies.amplitude.tables import THESIS, TWIRLED

MAX_SWEEP_VALUES = 50_000_000
MAX_QUBITS = 20
FEWEST_POINTS = 6

Power = Annotated[Whole, Field(ge=0, le=1024)]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,31}$")]
Analysis = Literal["couplings", "accuracy", "layers", "scaling", "suite", "days", "rivals"]
Qubit = Annotated[Whole, Field(ge=0)]
Bit = Annotated[Whole, Field(ge=0, le=1)]


class OwnProblem(Section):
    circuit: str
    """The state preparation A: OpenQASM 2 or 3, or QPY, with one parameter or none."""
    name: Name = "own"
    """The `problem` key of its results."""
    objective: Several[Qubit] = (0,)
    """The qubits that say whether an outcome is good."""
    good: Annotated[tuple[Bit, ...], BeforeValidator(listed)] | None = None
    """The value of each objective qubit in the good outcome, in that order; all 1 if left out."""
    study: bool = False
    """Also show the thesis's analyses of it, and run the suite and the race of `analyses`."""

    @model_validator(mode="after")
    def _consistent(self) -> "OwnProblem":
        if self.name == THESIS:
            raise ValueError(f"the name {THESIS} is taken")
        if self.good is not None and len(self.good) != len(self.objective):
            raise ValueError(f"good has {len(self.good)} values for {len(self.objective)} qubits")
        return self

    @property
    def outcome(self) -> dict[str, tuple[int, ...]]:
        return {"objective": self.objective, "good": self.good or (1,) * len(self.objective)}

    @cached_property
    def shape(self) -> tuple[int, int, list[int]]:
        """Qubits, parameters and the qubits in use. Only a problem of one's own pays for Qiskit."""
        from qfusion.readers.circuits.circuit_files import load_problem

        problem = load_problem(Path(self.circuit).expanduser(), **self.outcome)
        return problem.width, problem.preparation.num_parameters, problem.active

    def former_content(self) -> str | None:
        """What a ledger may know it by, from before its included files were counted."""
        alone = content_hash(self.circuit)
        return None if alone == circuit_hash(self.circuit) else alone

    def source(self) -> dict[str, Any]:
        return {"circuit": self.circuit, "content": circuit_hash(self.circuit), **self.outcome}


class Transpile(Section):
    optimization_level: Annotated[Whole, Field(ge=0, le=3)] = 1
    """Qiskit's level; 1 was its default when the thesis was written."""
    layout: Literal["auto", "best"] | Several[Qubit] = "auto"
    """`auto` leaves it to Qiskit, and `best` takes the qubits with the least predicted error.
    A list gives the device qubit for qubit 0, 1, …"""
    reflection: Literal["thesis", "cheapest"] = "thesis"
    """S_0 as a multi-controlled Z for Qiskit to route, or made for the device's links."""
    prune: bool = False
    """Drop the gates of A that cannot change the objective qubits' outcome."""


TUNED = Transpile(optimization_level=2, layout="best", reflection="cheapest", prune=True)


class ExplicitSchedule(Section):
    name: Name
    """The schedule's name in tables and figures."""
    powers: Several[Power]
    """Set j uses the first j+1 of these."""
    weights: tuple[Annotated[float, Field(gt=0, le=1e12)], ...] | None = None
    """Relative shots of each power; equal if left out."""

    @model_validator(mode="after")
    def _one_weight_a_power(self) -> "ExplicitSchedule":
        if self.weights is not None and len(self.weights) != len(self.powers):
            raise ValueError(f"{len(self.weights)} weights for {len(self.powers)} powers")
        return self


class Reshot(Section):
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
    def _names_differ(cls, schedules: Sequence[str | ExplicitSchedule]) -> Any:
        distinct([s if isinstance(s, str) else s.name for s in schedules])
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
    analyses: Annotated[tuple[Analysis, ...], BeforeValidator(listed)] = get_args(Analysis)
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
    def _ascending(cls, values: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(values))

    @property
    def name(self) -> str:
        return self.problem.name if self.problem else THESIS

    @property
    def widths(self) -> tuple[int, ...]:
        return self.problem.shape[:1] if self.problem else self.qubits

    def active(self, width: int) -> Sequence[int]:
        """The qubits that A uses. Only they need room on a device."""
        return self.problem.shape[2] if self.problem else range(width)

    @property
    def is_study(self) -> bool:
        """Whether the thesis's analyses are asked for, and not only an answer."""
        return self.problem is None or self.problem.study

    @property
    def sweep_points(self) -> int:
        return 1 if self.problem and not self.problem.shape[1] else self.points

    @property
    def is_whole_period(self) -> bool:
        """Whether t runs from 0 to 2π, as in the thesis."""
        start, stop = self.sweep
        return start == 0 and math.isclose(stop, math.tau, rel_tol=1e-3)

    @property
    def outcome(self) -> dict[str, tuple[int, ...]]:
        return self.problem.outcome if self.problem else {"objective": (0,), "good": (1,)}

    @property
    def floor(self) -> float:
        return 0.5 ** len(self.outcome["objective"])

    def build(self, variant: str) -> dict[str, Any]:
        """How a variant is compiled."""
        if variant == "standard":
            return self.transpile.model_dump()
        return TUNED.model_dump() | ({"reflection": "one_qubit"} if variant == "shortcut" else {})

    def twirls(self, variant: str) -> bool:
        """Tell whether a variant's circuits are twirled."""
        return self.twirl or variant == TWIRLED

    @property
    def linear_powers(self) -> tuple[int, ...]:
        """The powers of the thesis's sets, 0, 1, 2, …, as far as `powers` has them."""
        return tuple(takewhile(self.powers.__contains__, named_powers("linear")))

    def schedules(self) -> list[dict[str, Any]]:
        """Every schedule with its powers and weights written out. A plan chooses its own."""
        result: list[dict[str, Any]] = []
        name: str
        weights: Sequence[float] | None
        for schedule in self.reshot.schedules:
            if schedule == "planned":
                name, powers, weights = "planned", self.powers, None
            elif isinstance(schedule, str):
                powers = tuple(takewhile(self.powers.__contains__, named_powers(schedule)))
                name, weights = schedule, named_weights(schedule, len(powers))
            else:
                name, powers = schedule.name, schedule.powers
                weights = schedule.weights or [1] * len(powers)
            result.append({"name": name, "powers": powers, "weights": weights})
        return result

    def conflicts(self, devices: Sequence[Calibration]) -> Iterator[tuple[str, str]]:
        """(key, cause) for each setting that clashes with another, or with a device."""
        if self.sweep[0] >= self.sweep[1]:
            yield "sweep", "it must run from a lower value to a higher one"
        if self.problem and "shortcut" in self.variants:
            yield "variants", "shortcut is right for the thesis's state preparation alone"
        rows = self.sweep_points * len(self.powers) * 2 ** len(self.active(max(self.widths)))
        if rows > MAX_SWEEP_VALUES:
            yield "points", f"one job would hold {rows:,} rows; the limit is {MAX_SWEEP_VALUES:,}"
        if self.is_study:
            yield from self.obstacles()
        for device in devices:
            if not device.is_ideal:
                yield from self._device_conflicts(device)

    def obstacles(self) -> Iterator[tuple[str, str]]:
        """The same for reshots, spectra and fits, which an answer alone does without."""
        reshot = self.reshot
        if self.points < FEWEST_POINTS and (self.sweep_points > 1 or not self.problem):
            yield "points", f"a cosine needs at least {FEWEST_POINTS} points"
        if reshot.shots > self.shots:
            yield "reshot.shots", f"{reshot.shots} is above the {self.shots} of amplitude.shots"
        elif reshot.shots * reshot.repeats > self.shots:
            yield (
                "reshot.repeats",
                f"{reshot.repeats} disjoint repeats of amplitude.reshot.shots = {reshot.shots} "
                f"need more than the {self.shots} of amplitude.shots; "
                f"at most {self.shots // reshot.shots} fit",
            )
        if 1 < self.sweep_points <= 2 * (harmonic := 2 * max(self.powers) + 1):
            yield "points", f"harmonic {harmonic} needs at least {2 * harmonic + 1} points"
        sets = sum(len(s["powers"]) for s in self.schedules())
        rows = (
            self.sweep_points * len(self.powers) * max(reshot.repeats * sets, self.accuracy.repeats)
        )
        if rows > MAX_SWEEP_VALUES:
            yield "points", f"one job would hold {rows:,} rows; the limit is {MAX_SWEEP_VALUES:,}"
        named = any(isinstance(schedule, str) for schedule in reshot.schedules)
        if "accuracy" in self.analyses and 0 not in self.powers and not named:
            yield "analyses", "accuracy needs m = 0, which amplitude.powers lacks"
        for schedule in self.schedules():
            needed = schedule["powers"] if schedule["weights"] else [0]
            if missing := sorted(set(needed) - set(self.powers)):
                cause = f"{schedule['name']} needs m = {missing[0]}, which amplitude.powers lacks"
                yield "reshot.schedules", cause

    def _device_conflicts(self, device: Calibration) -> Iterator[tuple[str, str]]:
        active, layout, room = self.active(max(self.widths)), self.transpile.layout, device.room
        widest = len(active)
        if widest > room:
            cause = f"{widest} is wider than {device.backend}, which has {room} connected, working"
            yield (
                "problem.circuit" if self.problem else "qubits",
                cause + " qubit" + "s" * (room != 1),
            )
        elif not isinstance(layout, str):
            if len(layout) <= active[-1]:
                yield (
                    "transpile.layout",
                    f"{len(layout)} qubits are listed; {active[-1] + 1} are needed",
                )
            elif not any(island.issuperset(layout[q] for q in active) for island in device.islands):
                cause = f"{list(layout)} are not all connected, working qubits of {device.backend}"
                yield "transpile.layout", cause
