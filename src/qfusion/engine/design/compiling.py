"""Makes the compiler that every part of qfusion uses for powers. See docs/compiling.md."""

from collections.abc import Sequence

from qiskit import QuantumCircuit

from qfusion.circuits.compile.power_compiler import PowerCompiler
from qfusion.circuits.problem.amplification import Problem
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.design.prediction import predict_visibilities, sum_visibility
from qfusion.errors import InputError


def check_room(problem: Problem, calibration: Calibration) -> None:
    """Refuse a problem that needs more connected, working qubits than the device has."""
    if len(problem.active) > calibration.room:
        raise InputError(
            f"the circuit uses {len(problem.active)} qubits; {calibration.backend} has "
            f"{calibration.room} that are connected and work"
        )


def make_compiler(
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
    """Make a compiler that judges its candidates by the engine's prediction of their visibility.

    The options are the fields of `PowerCompiler`. Their defaults give the best circuits, which the
    amplitude study calls `tuned`. The *visibility* is the share of the signal that noise leaves.
    A `switchable` circuit has a parameter that turns its oracle off, as references need.
    """
    check_room(problem, calibration)

    def predict_visibility(m: int, compiled: QuantumCircuit) -> float:
        if switchable:
            return sum_visibility(problem, compiled, calibration, INCOHERENT)
        prediction = predict_visibilities(problem, {m: compiled}, calibration, INCOHERENT)
        return float(prediction.visibility[0])

    return PowerCompiler(
        problem=problem,
        calibration=calibration,
        optimization_level=optimization_level,
        layout=layout,
        reflection=reflection,
        prune=prune,
        seed=seed,
        score=predict_visibility,
        switchable=switchable,
    )
