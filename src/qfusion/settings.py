"""Building blocks of the config models, and the sections that all studies share."""

from collections.abc import Hashable, Sequence
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from qfusion.devices.layers import COHERENT, Layers

T = TypeVar("T")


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
Probability = Annotated[float, Field(gt=0, lt=1)]
# One or more values, none twice. A single value needs no brackets.
Several = Annotated[
    tuple[T, ...], BeforeValidator(listed), Field(min_length=1), AfterValidator(distinct)
]


class Noise(Section):
    gates: bool = True
    """Depolarising noise and relaxation during each gate."""
    readout: bool | Literal["symmetric"] = True
    """Misread bits, asymmetric where the calibration says so; `symmetric` uses the mean rate."""
    idle: bool = True
    """Relaxation while a qubit waits in the scheduled circuit."""
    over_rotation: Annotated[float, Field(ge=-0.5, le=0.5)] = 0.0
    """Coherent: the share by which every pulse turns too far. No calibration reports it."""
    zz_khz: Annotated[float, Field(ge=-10_000, le=10_000)] = 0.0
    """Coherent: residual ZZ coupling on every link. No calibration here reports it."""

    @property
    def layers(self) -> Layers:
        return Layers(
            gates=self.gates,
            readout=self.readout is True,
            symmetric_readout=self.readout == "symmetric",
            idle=self.idle,
            over_rotation=self.over_rotation,
            zz=1e3 * self.zz_khz,
        )

    def sizes(self, label: str) -> dict[str, float]:
        """Of the coherent layers that a `noise` key names."""
        return {name: getattr(self.layers, name) for name in COHERENT if name in label.split("+")}


class Simulation(Section):
    exact_qubits: Annotated[Whole, Field(ge=1, le=13)] = 10
    """Noisy circuits up to this width are simulated exactly, wider ones shot by shot."""


class Figures(Section):
    formats: Several[Literal["png", "pdf", "svg"]] = ("png",)
    """File formats of every figure."""
    dpi: Annotated[Whole, Field(ge=50, le=1200)] = 150
    """Resolution of PNG files."""
