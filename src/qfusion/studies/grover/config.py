"""The `grover` section of the config, and the jobs that it asks for. See docs/grover.md.

The docstrings of the section's fields are the manual's text for its keys.
"""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from qfusion.devices.layers import INCOHERENT, Layers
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

Width = Annotated[Whole, Field(ge=2, le=6)]


@dataclass(frozen=True)
class GroverJobs:
    """The keys of the study's jobs: `backend`, `date` and `noise`."""

    cases: list[Keys]
    """Each device and day, at each width that it holds. They also have the key `qubits`."""
    torino: list[Keys]
    """The comparison with ibm_torino, or nothing if `torino_check` is off."""


class Grover(Section):
    backends: Devices = ("ideal", "ibmqx5", "fake_torino")
    """Devices, as in the top-level `backends`."""
    all_oracles: Width = 4
    """The width at which one iteration is run for every marked state, as in the paper."""
    qubits: Several[Width] = (2, 3, 4, 5, 6)
    """Widths at which the iterations are varied, as far as a device holds them."""
    solutions: Several[Annotated[Whole, Field(ge=1, le=8)]] = (1, 2)
    """Numbers of marked states to try, where they are under half of all states."""
    iterations: Annotated[Whole, Field(ge=1, le=12)] = 4
    """The most iterations to try. None goes further than one past the noiseless optimum."""
    shots: Shots = 8192
    """Shots of each circuit."""
    torino_check: bool = True
    """Compare the noise model of fake_torino with public results from ibm_torino."""

    def jobs(self, sites: Sites, layers: Layers) -> GroverJobs:
        """List the study's jobs under the noise `layers`, and refuse too small a device."""
        narrowest = min(self.qubits)
        if 2 * min(self.solutions) >= 2**narrowest:
            problem = f"none is under half of the states of {narrowest} qubits"
            refuse_conflicts("grover", [("solutions", problem)])
        with naming_key("grover.backends"):
            days = sites.resolve_for_width(self.backends, self.all_oracles)
        widths = sorted({self.all_oracles, *self.qubits})
        cases = [
            day.keys(layers) | {"qubits": width}
            for day in days
            for width in widths
            if width <= day.calibration.room
        ]
        torino_days = sites.resolve(["fake_torino"]) if self.torino_check else []
        return GroverJobs(cases=cases, torino=[day.keys(INCOHERENT) for day in torino_days])
