"""The `budget` section of the config, and the jobs that it asks for."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from qfusion.devices.layers import Layers
from qfusion.readers.settings import Devices, Section, Several, Shots, Whole, naming_key
from qfusion.store.keys import Keys
from qfusion.studies.device_days import Sites, latest

WIDTHS = {"ising": 4, "qpe": 4, "grover2": 2, "grover3": 3}


@dataclass(frozen=True)
class BudgetJobs:
    cases: list[Keys]
    held_out: list[Keys]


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
        with naming_key("budget.backends"):
            own = sites.holding(self.backends, max(WIDTHS[name] for name in self.workloads))
        with naming_key("budget.held_out"):
            held_out = [site.simulated().keys(layers) for site in sites.holding(self.held_out, 3)]
        return BudgetJobs([site.keys(layers) for site in own], latest(held_out))
