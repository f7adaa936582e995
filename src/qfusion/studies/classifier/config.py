"""The `classifier` section of the config, and the jobs that it asks for. See docs/classifier.md.

The docstrings of the sections' fields are the manual's text for their keys.

A *history* is a device's calibrations on several days, and a *network* is a classifier's circuit.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from pydantic import Field

from qfusion.devices.layers import Layers
from qfusion.readers.noise import Noise
from qfusion.readers.settings import (
    Device,
    Section,
    Several,
    Shots,
    Whole,
    naming_key,
    refuse_conflicts,
)
from qfusion.store.keys import Keys
from qfusion.studies.device_days import Sites

NetworkName = Literal["ttn1", "ttn2", "alt1", "alt2", "iris4", "iris6"]
# The first third of the days chooses the qubits, and the last third is held out.
LEAST_DAYS = 3


@dataclass(frozen=True)
class ClassifierJobs:
    """The keys of the study's jobs: `backend`, `date` and `noise`."""

    days: list[Keys]
    """Each day of the history, the oldest first."""
    trained: list[Keys]
    """The training of each `network`. It uses all days, and has the keys of the last."""
    evaluated: list[Keys]
    """Where each trained `network` takes its shots."""


# The keys of the top-level `noise`, with the paper's model as their defaults.
class ClassifierNoise(Noise):
    gates: bool | Literal["alam"] = "alam"
    """As in the top-level `noise`. `alam` is the paper's model."""
    readout: bool | Literal["symmetric"] = False
    """The paper's model has no readout error."""
    idle: bool = False
    """Nor does a waiting qubit decay in it."""


# A second training, by the paper's plain stochastic gradient descent (SGD).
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
        """List the study's jobs. They use this section's `noise`, and not the top-level one."""
        layers = self.noise.layers
        with naming_key("classifier.history"):
            history = sites.resolve([self.history])
        if len(history) < LEAST_DAYS:
            problem = f"it has {len(history)} of the {LEAST_DAYS} days that are needed"
            refuse_conflicts("classifier", [("history", problem)])
        days = [day.keys(layers) for day in history]

        # Iris networks have 2 qubits, and parity networks 4.
        width = 2 if all(name.startswith("iris") for name in self.networks) else 4
        if self.backend:
            with naming_key("classifier.backend"):
                shot_day = sites.resolve_for_width([self.backend], width)[-1].keys(layers)
        else:
            with naming_key("classifier.history"):
                # This is called only to refuse a device that is too small.
                sites.resolve_for_width([history[-1].source], width)
            shot_day = days[-1]
        return ClassifierJobs(
            days=days,
            trained=[days[-1] | {"network": name} for name in self.networks],
            evaluated=[shot_day | {"network": name} for name in self.networks],
        )
