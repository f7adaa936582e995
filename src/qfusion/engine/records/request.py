"""What was asked. A run is resumed, or found in the ledger, only for the very same request.

The *ledger* is the folder that keeps paid hardware jobs ("The ledger" in docs/hardware.md).
"""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qfusion.circuits.compile.angles import STEP, count_grid_steps
from qfusion.circuits.problem.paulis import round_coefficient
from qfusion.errors import InputError
from qfusion.inference.events import Event
from qfusion.planning.goal import Goal, Limits, PostProcessing
from qfusion.store.ledger import digest

# The ways of running, of which a request's `runner` is one.
SIMULATION = "simulation"
SAMPLER = "sampler"
HARDWARE = "hardware"
EXPORT = "export"
# A function cannot be stored, but its values at these amplitudes can. They crowd towards 0 and 1.
PROBES = (np.sin(np.linspace(0, np.pi / 2, 129)) ** 2).round(12).tolist()
SHOWN_AS = {"runner": "the way of running", "settings": "the noise or the device's options"}

Table = Sequence[Sequence[float]]
"""Pairs of an amplitude and what post-processing makes of it."""


@dataclass(frozen=True)
class Request:
    """All that identifies a run. `engine/inputs/calls.py` builds it from a user's call.

    Most fields are the arguments of `estimate` of the same names.
    """

    circuit: str
    """The fingerprint of the state preparation."""
    objective: Sequence[int]
    good: Sequence[int]
    goal: Goal
    limits: Limits = field(default_factory=Limits)
    twirl: bool = True
    decouple: bool = False
    seed: int | None = None
    device: str = ""
    """The name of the backend that the circuits are compiled for."""
    runner: str = SIMULATION
    """The way of running: SIMULATION, SAMPLER, HARDWARE or EXPORT."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else changes the counts: a simulation's noise, or the options of hardware."""
    accepted: str | None = None
    """The good outcomes, as in `Event`, if there are several."""
    observable: Mapping[str, float] | None = None
    """The coefficient of each Pauli label, if their sum is asked for in place of an amplitude."""
    values: Mapping[str, float] | None = None
    """The values of the circuit's parameters, by name."""
    repeat: int | None = None
    """How many earlier values of the same call of an Estimator ask the very same, if any do."""

    def __post_init__(self) -> None:
        check_seed(self.seed)
        if self.seed is not None:
            object.__setattr__(self, "seed", int(self.seed))

    @property
    def event(self) -> Event:
        return Event(self.objective, self.good, self.accepted)

    @property
    def terms(self) -> dict[str, float]:
        """The observable's terms that need shots, which are all but the identity.

        Plans are made from these, so they are rounded as in `round_coefficient`. That moves a
        term by far less than any interval's width. The constant keeps all its digits.
        """
        rounded = _round_coefficients(self.observable or {})
        return {label: coefficient for label, coefficient in rounded.items() if label.strip("I")}

    @property
    def label_width(self) -> int:
        """The letters in each label of the observable."""
        return len(next(iter(self.observable or [""])))

    @property
    def constant(self) -> float:
        """The coefficient of the identity in the observable."""
        return sum(c for label, c in (self.observable or {}).items() if not label.strip("I"))

    @property
    def is_certain(self) -> bool:
        """Whether the answer is the same for every state, so that no circuit needs to run."""
        if self.observable is None:
            return self.event.floor in (0, 1)
        return not self.terms

    def as_data(self) -> dict[str, Any]:
        """Return the request as a record stores it.

        These keys feed the digest that finds paid jobs, so each is written out, and none may ever
        be renamed. A new option must be None unless it is used.
        """
        goal = self.goal
        return {
            "circuit": self.circuit,
            "objective": self.objective,
            "good": self.good,
            "twirl": self.twirl,
            "decouple": self.decouple,
            "seed": self.seed,
            "device": self.device,
            "runner": self.runner,
            "settings": self.settings,
            "accepted": self.accepted,
            "observable": self.observable,
            "values": self.values,
            "repeat": self.repeat,
            "shots": goal.shots,
            "queries": goal.queries,
            "seconds": goal.seconds,
            "width": None if goal.width is None else float(goal.width),
            "max_power": goal.max_power,
            "rounds": goal.rounds,
            "level": goal.level,
            "post_processing": tabulate(goal.post_processing, PROBES),
            "threshold": goal.threshold,
            "max_circuits": self.limits.max_circuits,
            "circuit_shots": self.limits.circuit_shots,
        }

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Request":
        """Read what `as_data` gave."""
        goal = Goal(
            shots=data["shots"],
            queries=data["queries"],
            seconds=data["seconds"],
            width=data["width"],
            max_power=data["max_power"],
            rounds=data["rounds"],
            level=data["level"],
            post_processing=interpolate(data["post_processing"]),
            threshold=data["threshold"],
        )
        return cls(
            circuit=data["circuit"],
            objective=data["objective"],
            good=data["good"],
            goal=goal,
            limits=Limits(max_circuits=data["max_circuits"], circuit_shots=data["circuit_shots"]),
            twirl=data["twirl"],
            decouple=data["decouple"],
            seed=data["seed"],
            device=data["device"],
            runner=data["runner"],
            settings=data["settings"],
            accepted=data["accepted"],
            observable=data["observable"],
            values=data["values"],
            repeat=data["repeat"],
        )

    @property
    def name(self) -> str:
        """The digest under which a ledger keeps this request's record."""
        return digest(_identity(self.as_data()))

    def differences(self, stored: Mapping[str, Any]) -> list[str]:
        """Name the options in which a stored request differs from this one, for a message."""
        mine = _identity(self.as_data())
        theirs = _identity(stored)
        keys = [key for key in mine | theirs if digest(mine.get(key)) != digest(theirs.get(key))]
        return [SHOWN_AS.get(key, key) for key in keys]


def check_seed(seed: object) -> None:
    """Raise InputError unless the seed is None, or a whole number that is not negative."""
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed is {seed!r}; it must be a whole number from 0 up")


def _identity(request: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of a stored request that decides what is run.

    The level and the post-processing say what a width or a threshold means. Without either they
    change only the report, and are dropped. So is an option that is None, which lets a later
    release add options and keep every name.
    """
    data = dict(request)
    if data["width"] is None and data.get("threshold") is None:
        del data["level"], data["post_processing"]
    elif table := data["post_processing"]:
        data["post_processing"] = [[f"{value:.7g}" for value in pair] for pair in table]
    if data.get("observable"):
        data["observable"] = _round_coefficients(data["observable"])
    if data.get("values"):
        # Values that this makes equal are still told apart by the angles in `circuit`.
        data["values"] = round_values(data["values"])
    # Only a simulation's shots are drawn anew without a seed.
    if data["runner"] != SIMULATION:
        data["seed"] = data["seed"] or 0
    return {name: value for name, value in data.items() if value is not None}


def _round_coefficients(terms: Mapping[str, float]) -> dict[str, float]:
    return {label: round_coefficient(coefficient) for label, coefficient in terms.items()}


def round_values(values: Mapping[str, float]) -> dict[str, float]:
    """Put parameter values on the grid of angles, which is how a request's name has them."""
    with np.errstate(over="ignore"):
        on_grid = count_grid_steps(list(values.values())) * STEP
    return dict(zip(values, on_grid.tolist(), strict=True))


def tabulate(function: PostProcessing | None, amplitudes: Iterable[float]) -> Table | None:
    """Tabulate a post-processing at those of the amplitudes where it has a finite value.

    The table is None if the function changes nothing, like the default of qiskit-algorithms.
    """
    if function is None:
        return None
    table = []
    with warnings.catch_warnings(action="ignore"):
        for amplitude in sorted(set(amplitudes)):
            # It is the user's, and need not be defined far from the answer.
            with suppress(Exception):
                if math.isfinite(value := float(function(amplitude))):
                    table.append([amplitude, value])
    is_identity = len(table) > 1 and all(amplitude == value for amplitude, value in table)
    return None if is_identity else table


def interpolate(table: Table | None) -> PostProcessing | None:
    """Turn a table back into a post-processing, which gives NaN outside the table's range."""
    if not table:
        return None
    amplitudes, values = np.array(table, dtype=float).T
    return lambda amplitude: float(np.interp(amplitude, amplitudes, values, np.nan, np.nan))
