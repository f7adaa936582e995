"""The `vqe` section of the config, and the jobs that it asks for. See docs/vqe.md.

The docstrings of the section's fields are the manual's text for its keys.
"""

from typing import Annotated, Literal

from pydantic import Field

from qfusion.devices.layers import Layers
from qfusion.readers.settings import (
    Devices,
    Section,
    Several,
    Shots,
    Whole,
    naming_key,
    refuse_conflicts,
)
from qfusion.store.keys import Keys
from qfusion.studies.device_days import Sites

Distances = Annotated[Several[Annotated[float, Field(ge=0.2, le=5)]], Field(max_length=200)]


class Vqe(Section):
    backends: Devices = ("singh", "fake_kingston")
    """Devices, as in the top-level `backends`. `singh` is the report's model."""
    distances: Distances = tuple(tenths / 10 for tenths in range(3, 26))
    """Bond lengths in ångström."""
    sampled: Distances = (0.4, 0.7, 1.1, 1.6, 2.0, 2.5)
    """Those of them that are also run with finite shots, through the execute stage."""
    ansatze: Several[Literal["hardware", "six", "conserving"]] = ("hardware", "six", "conserving")
    """The circuits to compare. Signalling and extrapolation always use `conserving`."""
    wait_ns: Annotated[float, Field(gt=0, le=1e5)] = 20
    """The step of the waits after each gate."""
    waits: Annotated[Whole, Field(ge=3, le=20)] = 5
    """How many waits, from 0, are extrapolated."""
    shots: Shots = 100_000
    """Shots of each circuit."""
    amplified_shots: Annotated[Shots, Field(ge=1000)] = 20_000
    """Shots in all of amplification, at each of the `sampled` distances."""
    amplify_on_hardware: bool = False
    """Whether real devices run amplification too. Simulated ones always do."""

    def jobs(self, sites: Sites, layers: Layers) -> list[Keys]:
        """List the keys of the study's jobs: each device and day, under the noise `layers`."""
        if missing := set(self.sampled) - set(self.distances):
            refuse_conflicts("vqe", [("sampled", f"{min(missing)} is not one of vqe.distances")])
        with naming_key("vqe.backends"):
            days = sites.resolve_for_width(self.backends, width=2)
        return [day.keys(layers) for day in days]
