"""Building blocks of the config models, the sections that all studies share, and their errors.

A *section* is a Pydantic model of one mapping in the config. The docstrings of its fields are the
text of config/README.md. `validate_section` turns Pydantic's errors into a line for each wrong key.

A `Device` names a *source* of calibrations, which calibrations/sources.py defines. In `Hardware`,
an *acquisition* is the jobs of one device under one date, and the *ledger* is the folder that keeps
them. See "The ledger" in docs/hardware.md.
"""

import datetime as dt
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, get_args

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
from qfusion.readers.dates import parse_day

T = TypeVar("T")
Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    """Types are lax on purpose: Snakemake hands nested `--config` values over as strings."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )

    @model_validator(mode="before")
    @classmethod
    def _use_defaults_if_empty(cls, value: Any) -> Any:
        return {} if value is None else value


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


def wrap_in_list(value: Any) -> Any:
    """Let a single value stand for a list of one."""
    return [value] if isinstance(value, str | int | dict) else value


def require_distinct(values: Sequence[Hashable]) -> Any:
    """Return the values, or raise ValueError if one of them comes twice."""
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{value!r} is listed twice")
        seen.add(value)
    return values


# An integer. Pydantic alone would take `true` for 1.
Whole = Annotated[int, BeforeValidator(_refuse_boolean)]
Shots = Annotated[Whole, Field(ge=1, le=100_000_000)]
DeviceName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]
Date = Annotated[dt.date, BeforeValidator(parse_day)]
Probability = Annotated[float, Field(gt=0, lt=1)]
# One or more values, none twice. A single value needs no brackets.
Several = Annotated[
    tuple[T, ...],
    BeforeValidator(wrap_in_list),
    Field(min_length=1),
    AfterValidator(require_distinct),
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
    """A further cap, on their QPU time: as IBM billed it, or else as estimated."""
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
    resubmit: Annotated[tuple[str, ...], BeforeValidator(wrap_in_list)] = ()
    """Ids of failed or cancelled jobs to pay for again."""
    settle_seconds: Annotated[float, Field(ge=0, le=3600)] = 60
    """After a run died while submitting, how long IBM gets to list that job before it is resent."""

    @property
    def options(self) -> dict[str, Any]:
        """The settings that change the counts, where they differ from their defaults.

        They are part of the identity of a PUB, which is one circuit of a job with its shots.
        """
        names = {"twirling", "dynamical_decoupling", "rep_delay"}
        return self.model_dump(include=names, exclude_defaults=True)

    @field_validator("ledger")
    @classmethod
    def _require_outside_results(cls, ledger: str) -> str:
        if Path(ledger).expanduser().resolve().is_relative_to(Path("results").resolve()):
            raise ValueError("it must lie outside results/, which may be deleted")
        return ledger


def validate_section(model: type[Model], given: Any, name: str) -> Model:
    """Build a model from plain data, or raise InputError with one line for each wrong key.

    `name` stands at the start of each line.
    """
    try:
        return model.model_validate(given)
    except ValidationError as error:
        causes = explain_errors(model, error)
        lines = [f"{name} {key}: {cause}" for key, cause in causes.items()]
        raise InputError("\n".join(lines)) from None


def explain_errors(model: type[BaseModel], error: ValidationError) -> dict[str, str]:
    """Return the cause in words for each wrong key, which is written as `devices[0].name`."""
    causes: dict[str, list[str]] = {}
    for detail in error.errors():
        path, known_keys, unknown_key = _locate_error(model, detail)
        if unknown_key is None:
            causes.setdefault(path, []).append(_explain_wrong_value(detail, known_keys))
        else:
            causes[path] = [_explain_unknown_key(unknown_key, known_keys)]

    # A union reports each branch, and a list that it is short of its bad items. Keep the deepest.
    return {
        path.lstrip("."): ", or ".join(dict.fromkeys(messages))
        for path, messages in causes.items()
        if not any(other.startswith((f"{path}.", f"{path}[")) for other in causes)
    }


class _ErrorLocation(NamedTuple):
    path: str
    """The way to the error, with a dot before every key: `.devices[0].name`."""
    known_keys: list[str]
    """The keys of the section at which the way ends."""
    unknown_key: str | None
    """The last key of the way, if the error is that its section has no such key."""


def _locate_error(model: type[BaseModel], detail: Mapping[str, Any]) -> _ErrorLocation:
    """Follow the steps of one of Pydantic's errors down through the sections.

    The steps ("devices", 0, "Device", "name") give the path `.devices[0].name`.
    """
    is_about_key = detail["type"] in ("extra_forbidden", "invalid_key")
    steps = detail["loc"]
    path = ""
    fields = model.model_fields
    for depth, step in enumerate(steps, 1):
        if step in fields:
            path += f".{step}"
            # A field that holds no section has no keys, like the bare `Section`.
            section = next(find_sections(fields[step].annotation), Section)
            fields = section.model_fields
        elif is_about_key and depth == len(steps):
            return _ErrorLocation(f"{path}.{step}", list(fields), unknown_key=str(step))
        elif isinstance(step, int):
            path += f"[{step}]"
        # Any other step is Pydantic's name for a branch of a union.
    return _ErrorLocation(path, list(fields), unknown_key=None)


def _explain_unknown_key(key: str, known_keys: list[str]) -> str:
    if close_keys := get_close_matches(key, known_keys, n=1):
        return f"unknown key; did you mean {close_keys[0]}?"
    return f"unknown key; known here: {', '.join(known_keys)}"


def _explain_wrong_value(detail: Mapping[str, Any], known_keys: list[str]) -> str:
    message = detail["msg"].removeprefix("Value error, ")
    if detail["type"] == "model_type":
        message = f"Input should be a mapping of {', '.join(known_keys)}"
    # A "value_error" comes from one of our validators, which word their own messages.
    if isinstance(detail["input"], str | int | float) and detail["type"] != "value_error":
        message += f" (got {detail['input']!r:.60})"
    return message[0].lower() + message[1:]


def find_sections(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield the models that a type annotation mentions, as in `tuple[str | Device, ...]`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from find_sections(argument)


@contextmanager
def naming_key(key: str) -> Iterator[None]:
    """Put a config key's name before the message of any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"config key {key}: {error}") from None


def refuse_conflicts(section: str, conflicts: Iterable[tuple[str, str]]) -> None:
    """Raise InputError if there is any pair of a key and a cause, with one line for each key."""
    lines = [f"config key {section}.{key}: {cause}" for key, cause in dict(conflicts).items()]
    if lines:
        raise InputError("\n".join(lines))
