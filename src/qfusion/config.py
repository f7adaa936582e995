"""The whole config, checked before any job starts."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field, ValidationError

from qfusion.devices.sites import Sites
from qfusion.errors import InputError
from qfusion.settings import (
    Devices,
    Figures,
    Hardware,
    Noise,
    Section,
    Simulation,
    Whole,
    blaming,
    explained,
)
from qfusion.studies.amplitude.cases import AmplitudeJobs, amplitude_jobs
from qfusion.studies.amplitude.config import Amplitude


class Config(Section):
    seed: Annotated[Whole, Field(ge=0)] = 2020
    """Master seed; each artifact's seed is a hash of it and the artifact's keys."""
    backends: Devices = ("ideal", "fake_yorktown")
    """The amplitude study's devices: `ideal`, a bundled name such as `fake_torino`, a file or a
    folder, each with an optional `@DATE` or `@FIRST..LAST`. A bare `ibm_NAME` runs on hardware."""
    noise: Noise = Noise()
    simulation: Simulation = Simulation()
    hardware: Hardware = Hardware()
    figures: Figures = Figures()
    amplitude: Amplitude = Amplitude()

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.hardware)

    @cached_property
    def amplitude_jobs(self) -> AmplitudeJobs:
        with blaming("backends"):
            sites = self.sites.of(self.backends)
        return amplitude_jobs(self.amplitude, sites, self.sites, self.noise.layers)


def parse_config(raw: Mapping[str, Any]) -> Config:
    """Reads every device and file that the config names. Raises InputError, naming the key."""
    try:
        config = Config.model_validate(raw)
    except ValidationError as error:
        problems = explained(Config, error).items()
        raise InputError("\n".join(f"config key {key}: {why}" for key, why in problems)) from None
    for study in ("amplitude",):
        getattr(config, f"{study}_jobs")
    return config
