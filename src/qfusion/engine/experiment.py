"""The steps from a problem to circuits that are ready to run."""

import logging
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats, Integers
from qfusion.circuits.amplification import Problem
from qfusion.circuits.angles import canonical
from qfusion.circuits.budget import typical_loss
from qfusion.circuits.measuring import read_in_order
from qfusion.circuits.paulis import Terms, amplified_together, measured_together
from qfusion.circuits.power_compiler import PowerCompiler
from qfusion.circuits.suppression import suppressed
from qfusion.circuits.switches import bound
from qfusion.circuits.twirling import Instances
from qfusion.devices.calibration import Calibration
from qfusion.devices.clock import Clock
from qfusion.devices.layers import INCOHERENT, Layers, is_perfect
from qfusion.devices.unstated import TYPICAL_MISREAD, unstated, with_typical_errors
from qfusion.engine import round_trips
from qfusion.engine.compiling import compiler_for
from qfusion.engine.prediction import Prediction, visibilities
from qfusion.engine.problems import Question
from qfusion.engine.record import MEASURED
from qfusion.engine.request import SIMULATION, Request
from qfusion.engine.sites import Site
from qfusion.inference.measured import Model
from qfusion.inference.prior import Prior
from qfusion.inference.response import decay_of
from qfusion.inference.shapes import ECHO, Shape
from qfusion.planning.fixed import Plan, Unit, extended, noiseless_plan, plan
from qfusion.planning.goal import Goal, Limits
from qfusion.planning.measuring import FEWEST_SHAPES, MeasuredBelief
from qfusion.planning.mixes import MOST_SHAPES
from qfusion.planning.schedules import TWIRLS, ladder_up_to
from qfusion.store.keys import seed_for

LOG = logging.getLogger("qfusion")
DEFAULT_MAX_POWER = 64
# Deeper circuits repeat the same iteration, so their visibility follows from these.
PREDICTED_POWERS = (0, 1, 2, 3, 4)
# One circuit's gates, at most. It limits the power of a long iteration on a perfect device.
MAX_GATES = 50_000


@dataclass(frozen=True)
class Experiment:
    """A problem on a device. Nothing in it depends on a count."""

    problem: Problem
    calibration: Calibration
    layers: Layers = INCOHERENT
    """The noise that plans expect of the calibration."""
    elsewhere: bool = False
    """Whether something other than our simulation runs it. Then even `ideal` may be noisy."""
    twirl: bool = True
    decouple: bool = False
    seed: int = 0
    """Of the twirls."""
    stored: Mapping[int, QuantumCircuit] | None = None
    """Each power's circuit, if a stage of the workflow has compiled them. Plans keep to these."""
    clock: Clock | None = None
    """The device's, for the delays of an export."""
    has_oracle: bool = True
    """Terms that are measured together have none."""

    @classmethod
    def of(
        cls,
        request: Request,
        problem: Problem,
        device: Calibration,
        layers: Layers,
        clock: Clock | None,
    ) -> "Experiment":
        elsewhere = request.runner != SIMULATION
        planned_for = with_typical_errors(device) if elsewhere else device
        suppression = (request.twirl, request.decouple, request.seed or 0)
        return cls(problem, planned_for, layers, elsewhere, *suppression, clock=clock)

    @cached_property
    def compiler(self) -> PowerCompiler:
        return compiler_for(self.problem, self.calibration)

    @property
    def is_noiseless(self) -> bool:
        return is_perfect(self.calibration, self.layers) and not self.elsewhere

    @property
    def twirls(self) -> bool:
        return self.twirl and not self.is_noiseless

    @property
    def model(self) -> str:
        return "ideal" if self.is_noiseless else MEASURED

    def site(self, amplified: bool) -> Site:
        """The qubits that the calibration favours, for Q or for A alone."""
        if amplified not in self.worked_out:
            LOG.info("Compiling %s for %s.", "Q" if amplified else "A", self.calibration.backend)
            self.worked_out[amplified] = (
                self.site(amplified=False).for_q
                if amplified
                else Site(self.problem, self.calibration, self.layers, False, self.has_oracle)
            )
        site: Site = self.worked_out[amplified]
        return site

    def measuring(self, terms: Terms, together: bool) -> "Experiment":
        """That of some of an observable's terms, in the state that A prepares."""
        if (key := (tuple(terms.items()), together)) not in self.worked_out:
            build = measured_together if together else amplified_together
            problem = build(self.problem.preparation, terms)
            self.worked_out[key] = replace(self, problem=problem, has_oracle=not together)
        own: Experiment = self.worked_out[key]
        return own

    @cached_property
    def worked_out(self) -> dict[Hashable, Any]:
        """Whatever follows from it alone, and is slow to find."""
        return {}

    @property
    def is_too_deep(self) -> bool:
        return not self.is_noiseless and self.site(amplified=False).is_too_deep

    def circuit(
        self, shape: Shape, amplified: bool, values: Mapping[str, float] | None
    ) -> QuantumCircuit:
        """A copy, with A's parameters at these values."""
        if self.is_noiseless:
            return bound(self.compiler.circuit(shape.power), values)
        return self.site(amplified).circuits.circuit(shape, values)

    def belief_on(self, site: Site, goal: Goal, limits: Limits) -> MeasuredBelief:
        """Before any count."""
        circuits = min(
            limits.circuits, (goal.shots or goal.queries or np.inf) // limits.fewest_shots
        )
        # Whole sets of twirls come first, as long as enough shapes are left.
        sets = circuits // (TWIRLS if self.twirls else 1)
        most = int(np.clip(sets, min(circuits, FEWEST_SHAPES), MOST_SHAPES))
        model = Model(site.circuits.structure, self.twirl)
        deepest = self.deepest(goal.max_power, site.circuits.circuit(Shape(ECHO, 1)))
        belief = MeasuredBelief(model, site.expected, deepest, site.amplified, goal.look_level)
        belief = replace(belief, most_shapes=most)
        return belief if site.has_oracle else replace(belief, deepest=1, has_oracle=False)

    @cached_property
    def prediction(self) -> Prediction:
        LOG.info("Compiling for %s.", self.calibration.backend)
        compiled = self.stored or self.compiler.compile(PREDICTED_POWERS)
        powers = np.array(list(compiled))
        if self.calibration.is_ideal and not self.is_noiseless:
            losses = np.array([typical_loss(circuit) for circuit in compiled.values()])
            return Prediction(powers, np.exp(-losses - 2 * TYPICAL_MISREAD), "assumption")
        layers = self.layers.calibrated
        return Prediction(powers, *visibilities(self.problem, compiled, self.calibration, layers))

    @cached_property
    def expected_noise(self) -> Prior | None:
        """What one amplitude's plan expects, and its counts must then fix. A sweep learns its
        noise for free."""
        if self.is_noiseless or self.problem.preparation.num_parameters:
            return None
        predicted = decay_of(self.prediction.powers, self.prediction.visibility)
        return Prior(self.problem.floor, predicted=predicted, twirled=self.twirl)

    @property
    def _is_guess(self) -> bool:
        return self.calibration.is_ideal or bool(self.elsewhere and unstated(self.calibration))

    @property
    def prior(self) -> Prior:
        """For a new record. Its prediction is for the report, and enters no interval."""
        if self.is_noiseless or self._is_guess:
            return Prior(self.problem.floor, twirled=self.twirl)
        direct = self.site(amplified=False)
        predicted = (round(direct.visibility(0), 6), direct.iteration_loss)
        return Prior(self.problem.floor, predicted=predicted, twirled=self.twirl)

    @property
    def prior_of_powers(self) -> Prior:
        """For fusing them alone. An assumption may shape a plan, but never an interval."""
        if self._is_guess or self.expected_noise is None:
            return Prior(self.problem.floor, twirled=self.twirl)
        return self.expected_noise

    def deepest(self, max_power: int | None, iteration: QuantumCircuit | None = None) -> int:
        size = (self.compiler.circuit(1) if iteration is None else iteration).size()
        fitting = max(MAX_GATES // max(size, 1), 1)
        return min(DEFAULT_MAX_POWER if max_power is None else max_power, fitting)

    def visibility(self, powers: Integers) -> Floats:
        return extended(self.prediction.visibility, powers)

    def plan(self, budget: int, unit: Unit, max_power: int | None = None) -> Plan:
        """Of powers alone."""
        if self.is_noiseless and not self.stored:
            return noiseless_plan(self.deepest(max_power), budget, unit, self.problem.floor)
        powers, visibility, _ = self.prediction
        if not self.stored:
            powers = np.array(ladder_up_to(self.deepest(max_power)))
            visibility = self.visibility(powers)
        return plan(powers, visibility, budget, unit, self.problem.floor, self.expected_noise)

    def template(
        self, compiled: QuantumCircuit, number: int, sets: int = 1
    ) -> tuple[Instances, list[int], list[int]]:
        """The twirls of a circuit in the round of this number; the device qubit that each of its
        bits reads; and the qubit of A that it stands for."""
        circuit, qubits, bits = read_in_order(compiled)
        seed = seed_for(self.seed, "twirl", {"circuit": circuit.name, "round": number})
        options = (seed, self.twirls, self.decouple, sets)
        return suppressed(canonical(circuit), self.calibration, *options), qubits, bits

    def expectation_of(self, mirror: QuantumCircuit) -> round_trips.Expectation:
        decay = decay_of(PREDICTED_POWERS[1:], self.prediction.visibility[1:])[1]
        return round_trips.expectation_of(mirror, self.calibration, self.layers.calibrated, decay)


def experiment_for(
    question: Question, request: Request, device: Calibration, layers: Layers, clock: Clock | None
) -> Experiment:
    """One that was made for the question's circuit before, if there is one."""
    key = (
        device.digest,
        layers,
        clock,
        request.runner,
        request.twirl,
        request.decouple,
        request.seed,
    )
    if key not in question.experiments:
        question.experiments[key] = Experiment.of(request, question.problem, device, layers, clock)
    found: Experiment = question.experiments[key]
    return found
