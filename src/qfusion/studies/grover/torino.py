"""Set a noise model beside hardware, on one search that others ran on ibm_torino.

Their results are experiment S4-1 of xthecapx/qiskit-qward (Apache-2.0), from 2026-01-27. It does
not record which qubits were used, so we let the compiler choose. See docs/grover.md.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qfusion.circuits.compile.compilation import compile_circuit
from qfusion.circuits.problem.amplification import build_zero_reflection, copy_with_measurements
from qfusion.circuits.problem.search import build_search
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import INCOHERENT
from qfusion.devices.target import build_target
from qfusion.execution.simulation.probabilities import compute_probabilities
from qfusion.execution.simulation.program import build_program


class PublishedRun(NamedTuple):
    depth: int
    """The depth of their compiled circuit."""
    hits: int
    """The shots that gave the marked state."""


MARKED = "0110"
ITERATIONS = 3
SHOTS = 1024
# Their runs at Qiskit's optimisation levels 0 to 3.
HARDWARE = (
    PublishedRun(depth=897, hits=253),
    PublishedRun(depth=587, hits=405),
    PublishedRun(depth=434, hits=451),
    PublishedRun(depth=434, hits=471),
)


def compare_with_hardware(device: Calibration, seed: int) -> Iterator[dict[str, Any]]:
    """Simulate their search at each optimisation level, and yield the rows of `grover/torino`."""
    circuit = copy_with_measurements(
        build_search(build_zero_reflection(len(MARKED)), [MARKED], ITERATIONS)
    )
    target = build_target(device)
    for level, published in enumerate(HARDWARE):
        compiled = compile_circuit(
            circuit, target, optimization_level=level, layout=None, seed=seed
        )
        # A circuit without a parameter is simulated as a sweep of one point.
        (exact,) = compute_probabilities(build_program(compiled, device, INCOHERENT), np.zeros(1))
        yield {
            "optimization_level": level,
            "depth": compiled.depth(),
            "success": exact[int(MARKED, 2)],
            "hardware_depth": published.depth,
            "hardware_success": published.hits / SHOTS,
            "origin": INCOHERENT.origin,
        }
