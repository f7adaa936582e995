"""Plans for Grover powers that run without reference circuits.

Three kinds of run have none: one on a perfect device, the sweeps of the amplitude study, and one
that an early release began. Their noise model is a visibility that decays with the power, which
docs/model.md describes.

The *visibility* is the share of the signal that noise leaves. A *sweep* is a circuit with a
parameter, which is run at many values, or *points*.
"""

import logging
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.error_prediction import typical_loss
from qfusion.devices.unstated import TYPICAL_MISREAD
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.prediction import Prediction, predict_visibilities
from qfusion.inference.prior import Prior
from qfusion.inference.response import fit_decay
from qfusion.planning.cost import Unit
from qfusion.planning.powers.fixed import Plan, extend_visibility, plan_schedule, plan_without_noise
from qfusion.planning.schedules import ladder_up_to

LOG = logging.getLogger("qfusion")
# Only these powers are compiled for a prediction. Deeper circuits repeat the same iteration, so
# their visibility follows from these.
PREDICTED_POWERS = (0, 1, 2, 3, 4)


class PowersAlone:
    """Predicts the noise of an experiment's powers, and shares a budget among them."""

    def __init__(
        self, experiment: Experiment, stored: Mapping[int, QuantumCircuit] | None = None
    ) -> None:
        """`stored` has each power's circuit, if the workflow has compiled them beforehand.

        Plans then use only those powers, whatever their `max_power` is.
        """
        self.experiment = experiment
        self.stored = stored

    @cached_property
    def prediction(self) -> Prediction:
        """The visibility that the calibration predicts for the stored powers, or the first few."""
        experiment = self.experiment
        calibration = experiment.calibration
        LOG.info("Compiling for %s.", calibration.backend)
        compiled = self.stored or experiment.compiler.compile(PREDICTED_POWERS)
        if calibration.is_ideal and not experiment.is_noiseless:
            # The device is noisy, but its calibration has no errors. Typical ones are assumed.
            gate_losses = np.array([typical_loss(circuit) for circuit in compiled.values()])
            visibility = np.exp(-gate_losses - 2 * TYPICAL_MISREAD)
            return Prediction(np.array(list(compiled)), visibility, method="assumption")
        layers = experiment.layers.calibrated
        return predict_visibilities(experiment.problem, compiled, calibration, layers)

    def visibility(self, powers: Integers) -> Floats:
        """Predict the visibility of any powers, by extrapolating `prediction` where it ends."""
        return extend_visibility(self.prediction.visibility, powers)

    @cached_property
    def expected_noise(self) -> Prior | None:
        """The noise that a plan for one amplitude expects, and must spend shots to learn.

        It is None on a perfect device. It is also None for a sweep, whose many points show the
        noise at no extra cost.
        """
        problem = self.experiment.problem
        is_sweep = problem.preparation.num_parameters > 0
        if self.experiment.is_noiseless or is_sweep:
            return None
        predicted = fit_decay(self.prediction.powers, self.prediction.visibility)
        return Prior(problem.floor, predicted=predicted, twirled=self.experiment.twirl)

    @property
    def prior(self) -> Prior:
        """The prior for fusing the powers' hits.

        It leaves out a prediction from assumed errors, which may shape a plan but no interval.
        """
        experiment = self.experiment
        if experiment.errors_are_assumed or self.expected_noise is None:
            return Prior(experiment.problem.floor, twirled=experiment.twirl)
        return self.expected_noise

    def plan(self, budget: int, unit: Unit, max_power: int | None = None) -> Plan:
        """Share a budget of shots or queries among the powers, for one round."""
        experiment = self.experiment
        floor = experiment.problem.floor
        if experiment.is_noiseless and not self.stored:
            return plan_without_noise(experiment.deepest(max_power), budget, unit, floor)
        prediction = self.prediction
        if self.stored:
            powers = prediction.powers
            visibility = prediction.visibility
        else:
            powers = np.array(ladder_up_to(experiment.deepest(max_power)))
            visibility = self.visibility(powers)
        return plan_schedule(powers, visibility, budget, unit, floor, self.expected_noise)
