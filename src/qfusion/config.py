"""The whole config, checked before any job starts."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, ValidationError

from qfusion.devices.sites import Sites
from qfusion.errors import InputError
from qfusion.settings import (
    Devices,
    Figures,
    Hardware,
    Noise,
    Section,
    Several,
    Simulation,
    Whole,
    blaming,
    explained,
)
from qfusion.studies.amplitude.cases import amplitude_jobs
from qfusion.studies.amplitude.config import Amplitude
from qfusion.studies.budget.config import Budget
from qfusion.studies.classifier.config import Classifier
from qfusion.studies.grover.config import Grover
from qfusion.studies.vqe.config import Vqe

Study = Literal["amplitude", "budget", "grover", "vqe", "classifier"]


class Config(Section):
    seed: Annotated[Whole, Field(ge=0)] = 2020
    """Master seed; each artifact's seed is a hash of it and the artifact's keys."""
    studies: Several[Study] = get_args(Study)
    """What the target `all` runs."""
    backends: Devices = ("ideal", "fake_yorktown")
    """The amplitude study's devices: `ideal`, a bundled name such as `fake_torino`, a file or a
    folder, each with an optional `@DATE` or `@FIRST..LAST`. A bare `ibm_NAME` runs on hardware."""
    noise: Noise = Noise()
    simulation: Simulation = Simulation()
    hardware: Hardware = Hardware()
    figures: Figures = Figures()
    amplitude: Amplitude = Amplitude()
    budget: Budget = Budget()
    grover: Grover = Grover()
    vqe: Vqe = Vqe()
    classifier: Classifier = Classifier()

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.hardware)

    @cached_property
    def jobs(self) -> dict[str, Any]:
        """The keys of each study's jobs. This reads every device and file that the config names."""
        with blaming("backends"):
            sites = self.sites.of(self.backends)
        jobs = {"amplitude": amplitude_jobs(self.amplitude, sites, self.sites, self.noise.layers)}
        others = (study for study in get_args(Study) if study not in jobs)
        return jobs | {s: getattr(self, s).jobs(self.sites, self.noise.layers) for s in others}


def parse_config(raw: Mapping[str, Any]) -> Config:
    """Raises InputError with one line for each wrong key."""
    try:
        config = Config.model_validate(raw)
    except ValidationError as error:
        problems = explained(Config, error).items()
        raise InputError("\n".join(f"config key {key}: {why}" for key, why in problems)) from None
    _ = config.jobs
    return config
