"""The whole config, checked before any job starts."""

from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from functools import cached_property
from typing import Annotated, Any, get_args

from pydantic import BaseModel, Field, ValidationError

from qfusion.devices import sources
from qfusion.devices.calibration import Calibration
from qfusion.errors import InputError
from qfusion.settings import Figures, Noise, Section, Several, Simulation, Whole
from qfusion.studies.amplitude.config import Amplitude


class Config(Section):
    seed: Annotated[Whole, Field(ge=0)] = 2020
    """Master seed; each artifact's seed is a hash of it and the artifact's keys."""
    backends: Several[str] = ("ideal", "fake_yorktown")
    """`ideal`, or any IBM snapshot that qiskit-ibm-runtime ships, such as `fake_torino`."""
    noise: Noise = Noise()
    simulation: Simulation = Simulation()
    figures: Figures = Figures()
    amplitude: Amplitude = Amplitude()

    @cached_property
    def devices(self) -> list[Calibration]:
        return [sources.load(source) for source in self.backends]


def parse_config(raw: Mapping[str, Any]) -> Config:
    """Raises InputError with one line for each wrong key."""
    try:
        config = Config.model_validate(raw)
    except ValidationError as error:
        problems = _explained(error)
    else:
        problems = dict(_unreadable(config)) or {
            f"amplitude.{key}": why for key, why in config.amplitude.conflicts(config.devices)
        }
    if problems:
        raise InputError("\n".join(f"config key {key}: {why}" for key, why in problems.items()))
    return config


def _unreadable(config: Config) -> Iterator[tuple[str, str]]:
    """(key, cause) for each device or file that the config names and that cannot be read."""
    also = config.amplitude.accuracy.also
    readers: dict[str, Callable[[], object]] = {
        "backends": lambda: config.devices,
        "amplitude.problem.circuit": lambda: config.amplitude.widths,
        "amplitude.accuracy.also": lambda: [sources.load(each.backend) for each in also],
    }
    for key, read in readers.items():
        try:
            read()
        except InputError as error:
            yield key, str(error)


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from sections_in(inner)


def _explained(error: ValidationError) -> dict[str, str]:
    causes: dict[str, list[str]] = {}
    for item in error.errors():
        path, known = "", Config.model_fields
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
