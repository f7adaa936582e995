"""Building blocks of the config models, and the sections that all studies share."""

import datetime as dt
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from qfusion.errors import InputError
from qfusion.readers.dates import day_of

T = TypeVar("T")
Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    """Types are lax on purpose: Snakemake hands nested `--config` values over as strings."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _empty_means_defaults(cls, value: Any) -> Any:
        return {} if value is None else value


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | dict) else value


def distinct(values: Sequence[Hashable]) -> Any:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{value!r} is listed twice")
        seen.add(value)
    return values


Whole = Annotated[int, BeforeValidator(_not_boolean)]
Shots = Annotated[Whole, Field(ge=1, le=100_000_000)]
DeviceName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]
Date = Annotated[dt.date, BeforeValidator(day_of)]
Probability = Annotated[float, Field(gt=0, lt=1)]
# One or more values, none twice. A single value needs no brackets.
Several = Annotated[
    tuple[T, ...], BeforeValidator(listed), Field(min_length=1), AfterValidator(distinct)
]


class Simulation(Section):
    exact_qubits: Annotated[Whole, Field(ge=1, le=13)] = 10
    """Noisy circuits up to this width are simulated exactly, wider ones shot by shot."""


class Figures(Section):
    formats: Several[Literal["png", "pdf", "svg"]] = ("png",)
    """File formats of every figure."""
    dpi: Annotated[Whole, Field(ge=50, le=1200)] = 150
    """Resolution of PNG files."""


class Device(Section):
    source: str
    """A source, as in the plain form."""
    name: DeviceName | None = None
    """The `backend` key of its results, in place of the source's own name."""
    every: Annotated[Whole, Field(ge=1)] = 1
    """Of a history, take every n-th day."""


Devices = Several[str | Device]


class Hardware(Section):
    submit: bool = False
    """The opt-in. Without it a run prints what it would submit, and stops."""
    max_shots: Annotated[Whole, Field(ge=0)] = 0
    """A hard cap on the shots of all jobs in the ledger together."""
    max_seconds: Annotated[float, Field(ge=0)] | None = None
    """A further cap, on their estimated QPU time."""
    instance: str | None = None
    """The name or CRN of the instance that pays. If left out, the runtime chooses."""
    units_per_minute: Annotated[float, Field(gt=0, le=1e6)] = 1
    """The resource units of a minute of QPU time, where IBM gives a limit in those alone."""
    twirling: bool = False
    """The runtime's Pauli twirling of gates and readout, for every study's circuits."""
    dynamical_decoupling: bool = False
    """The runtime's dynamical decoupling, likewise."""
    rep_delay: Annotated[float, Field(ge=0, le=1)] | None = None
    """Seconds between shots. If left out, the device's default."""
    add_to_old_date: bool = False
    """The consent to add jobs to an acquisition that is more than a day old."""
    date: Date | None = None
    """The acquisition to work on. If left out: the device's latest in the ledger, or else today."""
    ledger: str = "ledger"
    """The folder that keeps jobs and their counts. Back it up."""
    wait_minutes: Annotated[float, Field(ge=0)] = 0
    """How long collecting waits for queued jobs before it stops."""
    resubmit: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    """Ids of failed or cancelled jobs to pay for again."""
    settle_seconds: Annotated[float, Field(ge=0, le=3600)] = 60
    """After a run died while submitting, how long IBM gets to list that job before it is resent."""

    @property
    def options(self) -> dict[str, Any]:
        """Those that change the counts, and so are part of a PUB's identity; none by default."""
        names = {"twirling", "dynamical_decoupling", "rep_delay"}
        return self.model_dump(include=names, exclude_defaults=True)

    @field_validator("ledger")
    @classmethod
    def _outside_results(cls, ledger: str) -> str:
        if Path(ledger).expanduser().resolve().is_relative_to(Path("results").resolve()):
            raise ValueError("it must lie outside results/, which may be deleted")
        return ledger


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from sections_in(inner)


def explained(model: type[BaseModel], error: ValidationError) -> dict[str, str]:
    """The cause for each wrong key, in words."""
    causes: dict[str, list[str]] = {}
    for item in error.errors():
        path, known = "", model.model_fields
        for place, step in enumerate(item["loc"], 1):
            unknown = item["type"] in ("extra_forbidden", "invalid_key") and place == len(
                item["loc"]
            )
            if step in known:
                path += f".{step}"
                known = next(sections_in(known[str(step)].annotation), Section).model_fields
            elif unknown:
                path += f".{step}"
                close = get_close_matches(str(step), known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"known here: {', '.join(known)}"
                causes[path] = [f"unknown key; {hint}"]
                break
            elif isinstance(step, int):
                path += f"[{step}]"
            # Any other step is Pydantic's name for a branch of a union.
        else:
            message = item["msg"].removeprefix("Value error, ")
            if item["type"] == "model_type":
                message = f"Input should be a mapping of {', '.join(known)}"
            if isinstance(item["input"], str | int | float) and item["type"] != "value_error":
                message += f" (got {item['input']!r:.60})"
            causes.setdefault(path, []).append(message[0].lower() + message[1:])

    # A union reports each branch, and a list that it is short of its bad items. Keep the deepest.
    return {
        path.lstrip("."): ", or ".join(dict.fromkeys(messages))
        for path, messages in causes.items()
        if not any(other.startswith((f"{path}.", f"{path}[")) for other in causes)
    }


def parsed(model: type[Model], given: Any, name: str) -> Model:
    """Raises InputError with one line for each wrong key. `name` stands before each."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        problems = explained(model, error).items()
        raise InputError("\n".join(f"{name} {key}: {why}" for key, why in problems)) from None


@contextmanager
def naming_key(key: str) -> Iterator[None]:
    """Puts a config key's name before any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"config key {key}: {error}") from None


def refuse(section: str, conflicts: Iterable[tuple[str, str]]) -> None:
    """Raises InputError if there is any (key, cause), with one line for each key."""
    if found := dict(conflicts):
        raise InputError(
            "\n".join(f"config key {section}.{key}: {why}" for key, why in found.items())
        )
