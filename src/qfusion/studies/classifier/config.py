"""The `classifier` section of the config, and the jobs that it asks for."""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from pydantic import Field

from qfusion.devices.layers import Layers
from qfusion.readers.noise import Noise
from qfusion.readers.settings import Device, Section, Several, Shots, Whole, naming_key, refuse
from qfusion.store.keys import Keys
from qfusion.studies.device_days import Sites

NetworkName = Literal["ttn1", "ttn2", "alt1", "alt2", "iris4", "iris6"]


@dataclass(frozen=True)
class ClassifierJobs:
    days: list[Keys]
    trained: list[Keys]
    """Keyed by the history's last day."""
    evaluated: list[Keys]


class ClassifierNoise(Noise):
    gates: bool | Literal["alam"] = "alam"
    """As in the top-level `noise`. `alam` is the paper's model."""
    readout: bool | Literal["symmetric"] = False
    """The paper's model has no readout error."""
    idle: bool = False
    """Nor does a waiting qubit decay in it."""


class Sgd(Section):
    starts: Annotated[Whole, Field(ge=2, le=200)] = 40
    """Of the training with plain gradient descent, on which the paper's claims are judged."""
    iterations: Annotated[Whole, Field(ge=1, le=5000)] = 2000
    """Its steps. The paper took 100, and the rest show what becomes of its gain."""
    learning_rate: Annotated[float, Field(gt=0, le=2)] = 0.1
    """Its step size, which the paper does not give."""


class Classifier(Section):
    history: str | Device = "synthetic:ibmqx4"
    """Any source with 3 days or more. The paper's own 43 days are not public."""
    backend: str | Device | None = None
    """Where the trained circuits take their shots; the history's last day if left out."""
    noise: ClassifierNoise = ClassifierNoise()
    networks: Several[NetworkName] = get_args(NetworkName)
    """Parity with 1 or 2 layers of TTN or ALT, and iris with 4 or 6 layers."""
    starts: Annotated[Whole, Field(ge=2, le=200)] = 10
    """Random starting points, shared by all methods."""
    iterations: Annotated[Whole, Field(ge=1, le=5000)] = 100
    """Steps of training."""
    batch: Annotated[Whole, Field(ge=1, le=70)] = 5
    """Iris samples in each step. Parity uses all 16 inputs."""
    optimiser: Literal["adam", "sgd"] = "adam"
    """`sgd` is the paper's plain stochastic gradient descent."""
    learning_rate: Annotated[float, Field(gt=0, le=2)] = 0.3
    """The step size. Adam's falls to 0 by the last step."""
    sgd: Sgd = Sgd()
    shots: Shots = 1024
    """Shots of each trained circuit on each input."""

    def jobs(self, sites: Sites, _: Layers) -> ClassifierJobs:
        width = 2 if all(name.startswith("iris") for name in self.networks) else 4
        with naming_key("classifier.history"):
            history = sites.of([self.history])
        if len(history) < 3:
            refuse(
                "classifier", [("history", f"it has {len(history)} of the 3 days that are needed")]
            )
        with naming_key("classifier.backend" if self.backend else "classifier.history"):
            site = sites.holding([self.backend or history[-1].source], width)[-1]
        days = [day.keys(self.noise.layers) for day in history]
        final = site.keys(self.noise.layers) if self.backend else days[-1]
        return ClassifierJobs(
            days,
            *([keys | {"network": name} for name in self.networks] for keys in (days[-1], final)),
        )
