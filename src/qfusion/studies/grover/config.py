"""The `grover` section of the config, and the jobs that it asks for."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.readers.settings import Devices, Section, Several, Shots, Whole, naming_key, refuse
from qfusion.store.keys import Keys
from qfusion.studies.device_days import Sites

Width = Annotated[Whole, Field(ge=2, le=6)]


@dataclass(frozen=True)
class GroverJobs:
    cases: list[Keys]
    torino: list[Keys]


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
        widths = sorted({self.all_oracles, *self.qubits})
        if 2 * min(self.solutions) >= 2 ** min(self.qubits):
            refuse(
                "grover",
                [("solutions", f"none is under half of the states of {min(self.qubits)} qubits")],
            )
        with naming_key("grover.backends"):
            own = sites.holding(self.backends, self.all_oracles)
        cases = [
            s.keys(layers) | {"qubits": n} for s in own for n in widths if n <= s.calibration.room
        ]
        torino = sites.of(["fake_torino"] * self.torino_check)
        return GroverJobs(cases, [site.keys(INCOHERENT) for site in torino])
