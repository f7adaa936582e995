"""The `budget` section of the config, and the jobs that it asks for. See docs/budget.md.

The docstrings of the section's fields are the manual's text for its keys.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from qfusion.devices.layers import Layers
from qfusion.readers.settings import Devices, Section, Several, Shots, Whole, naming_key
from qfusion.store.keys import Keys
from qfusion.studies.device_days import Sites, select_latest

# The qubits of each circuit in workloads.py, which imports too much for the Snakefile to ask it.
WIDTHS = {"ising": 4, "qpe": 4, "grover2": 2, "grover3": 3}
# The qubits of the narrowest circuit in held_out.py. A device skips those that it cannot hold.
LEAST_HELD_OUT_WIDTH = 3


@dataclass(frozen=True)
class BudgetJobs:
    """The keys of the study's jobs: `backend`, `date` and `noise`."""

    cases: list[Keys]
    """Where the workloads run."""
    held_out: list[Keys]
    """Where the tighter estimate is tested: each device's last day, always simulated."""


class BudgetStudy(Section):
    backends: Devices = (
        "fake_belem",
        "fake_lima",
        "fake_quito",
        "fake_manila",
        "fake_jakarta",
        "fake_nairobi",
    )
    """Devices, as in the top-level `backends`."""
    workloads: Several[Literal["ising", "qpe", "grover2", "grover3"]] = (
        "ising",
        "qpe",
        "grover2",
        "grover3",
    )
    """The Ising ground state, phase estimation, and Grover's search on 2 and 3 qubits."""
    chains: Annotated[Whole, Field(ge=1, le=200)] = 6
    """The most qubit chains for each workload and device, spread from the best to the worst."""
    shots: Shots = 8192
    """Shots of each circuit."""
    held_out: Devices = ("fake_hanoi", "fake_sherbrooke", "fake_torino")
    """Simulated devices on which the tighter estimate is tested, with circuits of its own."""

    def jobs(self, sites: Sites, layers: Layers) -> BudgetJobs:
        """List the study's jobs under the noise `layers`, and refuse too small a device."""
        width = max(WIDTHS[name] for name in self.workloads)
        with naming_key("budget.backends"):
            days = sites.resolve_for_width(self.backends, width)
        with naming_key("budget.held_out"):
            held_out_days = sites.resolve_for_width(self.held_out, LEAST_HELD_OUT_WIDTH)
        return BudgetJobs(
            cases=[day.keys(layers) for day in days],
            held_out=select_latest(day.simulated().keys(layers) for day in held_out_days),
        )
