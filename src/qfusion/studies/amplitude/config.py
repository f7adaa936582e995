"""The `amplitude` section of the config."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from qfusion.devices.calibration import Calibration
from qfusion.settings import Probability, Section, Several, Whole, distinct

MAX_SWEEP_VALUES = 50_000_000

Power = Annotated[Whole, Field(ge=0, le=1024)]


class Transpile(Section):
    optimization_level: Annotated[Whole, Field(ge=0, le=3)] = 1
    """Qiskit's level; 1 was its default when the thesis was written."""
    layout: Literal["auto"] | Several[Annotated[Whole, Field(ge=0)]] = "auto"
    """`auto` leaves it to Qiskit. A list gives the device qubit for qubit 0, 1, …"""


class ExplicitSchedule(Section):
    name: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,31}$")]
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
    schedules: Several[Literal["linear", "exponential"] | ExplicitSchedule] = (
        "linear",
        "exponential",
    )
    """`linear` (0, 1, 2, …) and `exponential` (0, 1, 2, 4, …) go as far as `powers` has them.
    The figures and the thesis's tables show the first."""

    @field_validator("schedules")
    @classmethod
    def _names_differ(cls, schedules: Sequence[str | ExplicitSchedule]) -> Any:
        distinct([s if isinstance(s, str) else s.name for s in schedules])
        return schedules


class Fuse(Section):
    models: Several[Literal["ideal"]] = ("ideal",)
    """Models of `qfusion.fuse`; `ideal` is the thesis's estimator."""
    level: Probability = 0.95
    """Coverage of the intervals."""


class Fit(Section):
    false_alarm: Probability = 1e-3
    """Level of the tests behind the verdicts `flat` and `poor`."""
    max_distortion: Annotated[float, Field(gt=0)] = 0.15
    """A curve is `distorted` if, beyond noise, it misses the fit by this share of the amplitude."""


class Amplitude(Section):
    qubits: Several[Annotated[Whole, Field(ge=1, le=16)]] = (2, 3, 4, 5)
    """Widths of the state preparation A."""
    powers: Annotated[Several[Power], Field(max_length=32)] = (0, 1, 2, 3, 4)
    """Grover powers m to run."""
    points: Annotated[Whole, Field(ge=6, le=100_000)] = 75
    """Values of t, evenly spaced in [0, 2π)."""
    shots: Annotated[Whole, Field(ge=1, le=100_000_000)] = 8192
    """Shots for each power and point."""
    transpile: Transpile = Transpile()
    reshot: Reshot = Reshot()
    fuse: Fuse = Fuse()
    fit: Fit = Fit()

    @field_validator("qubits", "powers")
    @classmethod
    def _ascending(cls, values: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(values))

    def schedules(self) -> list[dict[str, Any]]:
        """Every schedule with its powers and weights written out."""
        named = {"linear": range(32), "exponential": [0, *(2**k for k in range(11))]}
        result: list[dict[str, Any]] = []
        name: str
        for schedule in self.reshot.schedules:
            if isinstance(schedule, str):
                name, weights = schedule, None
                powers = tuple(takewhile(self.powers.__contains__, named[schedule]))
            else:
                name, powers, weights = schedule.name, schedule.powers, schedule.weights
            result.append({"name": name, "powers": powers, "weights": weights or [1] * len(powers)})
        return result

    def conflicts(self, devices: Sequence[Calibration]) -> Iterator[tuple[str, str]]:
        """(key, cause) for each setting that clashes with another, or with a device."""
        reshot, widest = self.reshot, max(self.qubits)
        if reshot.shots > self.shots:
            yield "reshot.shots", f"{reshot.shots} is above the {self.shots} of amplitude.shots"
        elif reshot.shots * reshot.repeats > self.shots:
            yield (
                "reshot.repeats",
                f"{reshot.repeats} disjoint repeats of amplitude.reshot.shots = {reshot.shots} "
                f"need more than the {self.shots} of amplitude.shots; "
                f"at most {self.shots // reshot.shots} fit",
            )
        if self.points <= 2 * (harmonic := 2 * max(self.powers) + 1):
            yield "points", f"harmonic {harmonic} needs at least {2 * harmonic + 1} points"
        sets = sum(len(s["powers"]) for s in self.schedules())
        rows = self.points * len(self.powers) * max(2**widest, reshot.repeats * sets)
        if rows > MAX_SWEEP_VALUES:
            yield "points", f"one job would hold {rows:,} rows; the limit is {MAX_SWEEP_VALUES:,}"
        for schedule in self.schedules():
            if missing := sorted(set(schedule["powers"] or [0]) - set(self.powers)):
                cause = f"{schedule['name']} needs m = {missing[0]}, which amplitude.powers lacks"
                yield "reshot.schedules", cause
        for device in devices:
            if not device.is_ideal:
                yield from self._device_conflicts(device)

    def _device_conflicts(self, device: Calibration) -> Iterator[tuple[str, str]]:
        widest, layout = max(self.qubits), self.transpile.layout
        room = len(device.islands[0]) if device.islands else 0
        if widest > room:
            cause = f"{widest} is wider than {device.backend}, which has {room} connected, working"
            yield "qubits", cause + " qubit" + "s" * (room != 1)
        elif layout != "auto":
            if len(layout) < widest:
                yield "transpile.layout", f"{len(layout)} qubits are listed; {widest} are needed"
            elif not any(island.issuperset(layout[:widest]) for island in device.islands):
                cause = f"{list(layout)} are not all connected, working qubits of {device.backend}"
                yield "transpile.layout", cause
