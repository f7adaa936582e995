"""The one reference of a record of format 1: a *round trip*, which is Q^m A and then its inverse.

A round trip returns to |0…0⟩ unless an error occurred. If an error leaves its n bits random, then

    share of zeros = chance + (1 − chance) · exp(−gate loss − readout loss),  chance = 2⁻ⁿ.

So the counts measure the gate loss. Its ratio to the predicted one scales the predicted decay
rate κ. The files of that format call a round trip a "mirror".
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.compile.error_prediction import predicted_loss, readout_loss, typical_loss
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import Layers
from qfusion.devices.unstated import TYPICAL_MISREAD
from qfusion.inference.binomial import could_be_coins, least_signal
from qfusion.inference.prior import Prior


class Expectation(NamedTuple):
    """What the calibration says of a round trip. Old files hold these fields, in this order."""

    bits: int
    """How many bits it reads."""
    gate_loss: float
    readout_loss: float
    decay: float
    """The predicted decay rate κ of the run's powers."""

    def refine_prior(self, prior: Prior, shots: int, zeros: int) -> Prior:
        """Return the prior with the decay that the round trip measured."""
        prior = replace(prior, measured_decay=_measure_decay(self, shots, zeros))
        has_failed = could_be_coins(self.bits, shots, zeros)
        if has_failed and _should_pass(self, shots):
            # The calibration is plainly wrong about this device, so its prediction is dropped.
            return replace(prior, predicted=None)
        return prior

    def as_data(self) -> dict[str, Any]:
        return self._asdict()


def predict_losses(
    round_trip: QuantumCircuit, calibration: Calibration, layers: Layers, decay: float
) -> Expectation:
    """Predict the losses of a round trip. A calibration without errors gives typical ones."""
    qubits = readout_map(round_trip).values()
    if calibration.is_ideal:
        gates = typical_loss(round_trip)
        readout = TYPICAL_MISREAD * len(qubits)
    else:
        gates = predicted_loss(round_trip, calibration, layers, process=True)
        readout = 0.0
        if layers.readout or layers.symmetric_readout:
            readout = sum(readout_loss(calibration, qubit, contrast=False) for qubit in qubits)
    return Expectation(bits=len(qubits), gate_loss=gates, readout_loss=readout, decay=decay)


def _should_pass(expected: Expectation, shots: int) -> bool:
    """Tell whether twice the signal that it needs was expected. Only then is a failure news.

    The signal is the share of zeros less `chance`. `least_signal` gives the share above which the
    counts cannot be those of fair coins, and a round trip *fails* if it stays below that.
    """
    chance = 0.5**expected.bits
    survival = math.exp(-expected.gate_loss - expected.readout_loss)
    return (1 - chance) * survival > 2 * (least_signal(chance, shots) - chance)


def _measure_decay(expected: Expectation, shots: int, zeros: int) -> tuple[float, float] | None:
    """Return κ and the standard deviation of its logarithm, or None if the counts say too little.

    A round trip that failed gives the least κ that would make it fail, give or take a factor of e.
    """
    if not expected.gate_loss:
        return None
    chance = 0.5**expected.bits
    if could_be_coins(expected.bits, shots, zeros):
        if not _should_pass(expected, shots):
            return None
        least_loss = -math.log((least_signal(chance, shots) - chance) / (1 - chance))
        return expected.decay * max(least_loss / expected.gate_loss, 1), 1

    share = (zeros + 0.5) / (shots + 1)
    gate_loss = -math.log((share - chance) / (1 - chance)) - expected.readout_loss
    shot_noise = math.sqrt(share * (1 - share) / shots) / (share - chance)
    # A day's readout errors differ from the calibration's by about half.
    deviation = math.hypot(shot_noise, expected.readout_loss / 2)
    if gate_loss < 2 * deviation:
        return None
    return expected.decay * gate_loss / expected.gate_loss, deviation / gate_loss
