"""Applies the chosen error suppression to one compiled circuit. See docs/estimate.md."""

from qiskit import QuantumCircuit

from qfusion.circuits.suppression.decoupling import add_decoupling
from qfusion.circuits.suppression.twirling import Instances, make_single_instance, twirl_circuit
from qfusion.devices.calibration import Calibration


def suppress_errors(
    compiled: QuantumCircuit,
    calibration: Calibration,
    seed: int,
    twirl: bool,
    decouple: bool,
    sets: int = 1,
) -> Instances:
    """Return the instances in which a circuit is to be run.

    With `twirl` there are `sets` sets of 16, which `seed` decides. Otherwise there is one instance.
    """
    # Decoupling comes first, so that its pulses are twirled too.
    if decouple:
        compiled = add_decoupling(compiled, calibration)
    if twirl:
        return twirl_circuit(compiled, seed, sets)
    return make_single_instance(compiled)
