"""The one way in which the powers of a problem are compiled."""

from collections.abc import Sequence

from qiskit import QuantumCircuit

from qfusion.circuits.amplification import Problem
from qfusion.circuits.power_compiler import PowerCompiler
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.prediction import summed_visibility, visibilities
from qfusion.errors import InputError


def check_room(problem: Problem, calibration: Calibration) -> None:
    if len(problem.active) > calibration.room:
        raise InputError(
            f"the circuit uses {len(problem.active)} qubits; {calibration.backend} has "
            f"{calibration.room} that are connected and work"
        )


def compiler_for(
    problem: Problem,
    calibration: Calibration,
    *,
    optimization_level: int = 2,
    layout: str | Sequence[int] = "best",
    reflection: str = "cheapest",
    prune: bool = True,
    seed: int = 0,
    switchable: bool = False,
) -> PowerCompiler:
    """The defaults are every option at its best: what the study calls `tuned`."""
    check_room(problem, calibration)

    def score(m: int, compiled: QuantumCircuit) -> float:
        if switchable:
            return summed_visibility(problem, compiled, calibration, INCOHERENT)
        return float(visibilities(problem, {m: compiled}, calibration, INCOHERENT)[0][0])

    options = (optimization_level, layout, reflection, prune, seed)
    return PowerCompiler(problem, calibration, *options, score, switchable)
