"""An experiment is a problem on a device: all that is known of a run before it has any count.

It compiles the circuits, predicts their noise from the calibration, and twirls them. The section
"From a problem to a round" of docs/compiling.md shows how these steps fit together.
"""

import logging
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats, Integers
from qfusion.circuits.compile.angles import canonical
from qfusion.circuits.compile.error_prediction import typical_loss
from qfusion.circuits.compile.power_compiler import PowerCompiler
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.measuring import read_in_order
from qfusion.circuits.problem.paulis import Terms, amplified_together, measured_together
from qfusion.circuits.problem.switches import bound
from qfusion.circuits.suppression.suppressing import suppressed
from qfusion.circuits.suppression.twirling import Instances
from qfusion.devices.calibration import Calibration
from qfusion.devices.clock import Clock
from qfusion.devices.layers import INCOHERENT, Layers, is_perfect
from qfusion.devices.unstated import TYPICAL_MISREAD, unstated, with_typical_errors
from qfusion.engine.design.compiling import compiler_for
from qfusion.engine.design.prediction import Prediction, visibilities
from qfusion.engine.design.sites import Site
from qfusion.engine.inputs.problems import Question
from qfusion.engine.records.record import MEASURED
from qfusion.engine.records.request import SIMULATION, Request
from qfusion.inference.prior import Prior
from qfusion.inference.references.measured import MeasuredModel
from qfusion.inference.response import decay_of
from qfusion.inference.shapes import ECHO, Shape
from qfusion.planning.cost import Unit
from qfusion.planning.goal import Goal, Limits
from qfusion.planning.powers.fixed import Plan, extended, noiseless_plan, plan
from qfusion.planning.references.measured_belief import FEWEST_SHAPES, MeasuredBelief
from qfusion.planning.references.mixes import MOST_SHAPES
from qfusion.planning.schedules import TWIRLS, ladder_up_to
from qfusion.store.keys import seed_for

LOG = logging.getLogger("qfusion")
DEFAULT_MAX_POWER = 64
# Only these powers are compiled for a prediction. Deeper circuits repeat the same iteration, so
# their visibility follows from these.
PREDICTED_POWERS = (0, 1, 2, 3, 4)
# The most gates in one circuit. This limits the power of a long iteration on a perfect device.
MAX_GATES = 50_000

Result = TypeVar("Result")


@dataclass(frozen=True)
class Experiment:
    """A problem on a device. Nothing in it depends on a count, so many runs can share it."""

    problem: Problem
    calibration: Calibration
    layers: Layers = INCOHERENT
    """The kinds of noise that plans expect of the device."""
    elsewhere: bool = False
    """Whether the circuits run outside our simulation. Then even `ideal` may be noisy."""
    twirl: bool = True
    """Whether twirling was asked for. `twirls` says whether it is done."""
    decouple: bool = False
    """Whether long waits get dynamical decoupling."""
    seed: int = 0
    """The seed of the twirls."""
    stored: Mapping[int, QuantumCircuit] | None = None
    """Each power's circuit, if a stage of the workflow has compiled them. Plans use only these."""
    clock: Clock | None = None
    """The device's clock, to which an export fits its delays."""
    has_oracle: bool = True
    """Whether the problem has an S_x. Terms of an observable that are read together have none."""
    worked_out: dict[Hashable, Any] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )
    """The cache of slow results that follow from the fields above, such as compiled circuits.

    It is the only part that changes. A copy made by `dataclasses.replace` starts with an empty one.
    """

    @classmethod
    def of(
        cls,
        request: Request,
        problem: Problem,
        device: Calibration,
        layers: Layers,
        clock: Clock | None,
    ) -> "Experiment":
        """Make the experiment that a request asks for."""
        elsewhere = request.runner != SIMULATION
        # A real device has errors even where its calibration states none.
        calibration = with_typical_errors(device) if elsewhere else device
        return cls(
            problem=problem,
            calibration=calibration,
            layers=layers,
            elsewhere=elsewhere,
            twirl=request.twirl,
            decouple=request.decouple,
            seed=request.seed or 0,
            clock=clock,
        )

    def _compute_once(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """Return what `worked_out` holds under the key, and compute it first if it is missing."""
        if key not in self.worked_out:
            self.worked_out[key] = compute()
        result: Result = self.worked_out[key]
        return result

    def measuring(self, terms: Terms, together: bool) -> "Experiment":
        """Return the experiment for some terms of an observable, in the state that A prepares.

        If `together`, the terms commute and are read without amplification. Otherwise they
        anticommute, and their sum is amplified as one amplitude.
        """

        def make_experiment() -> Experiment:
            make_problem = measured_together if together else amplified_together
            problem = make_problem(self.problem.preparation, terms)
            return replace(self, problem=problem, has_oracle=not together)

        return self._compute_once(("terms", tuple(terms.items()), together), make_experiment)

    # The kind of run.

    @property
    def is_noiseless(self) -> bool:
        """Whether the device is known to be perfect, which only our own simulation can be."""
        return is_perfect(self.calibration, self.layers) and not self.elsewhere

    @property
    def twirls(self) -> bool:
        """Whether the circuits are twirled. A perfect device has no need of it."""
        return self.twirl and not self.is_noiseless

    @property
    def model(self) -> str:
        """The name of the noise model by which a new record will be analysed."""
        return "ideal" if self.is_noiseless else MEASURED

    @property
    def prior(self) -> Prior:
        """The prior that a new record stores. Its prediction is reported, but sets no interval."""
        if self.is_noiseless or self._errors_are_assumed:
            return Prior(self.problem.floor, twirled=self.twirl)
        site = self.site(amplified=False)
        predicted = (round(site.visibility(0), 6), site.iteration_loss)
        return Prior(self.problem.floor, predicted=predicted, twirled=self.twirl)

    @property
    def _errors_are_assumed(self) -> bool:
        """Whether typical errors stand in for some that the calibration does not state."""
        return self.calibration.is_ideal or bool(self.elsewhere and unstated(self.calibration))

    # The circuits, for both kinds of run.

    def circuit(
        self, shape: Shape, amplified: bool, values: Mapping[str, float] | None
    ) -> QuantumCircuit:
        """Return a copy of a shape's compiled circuit, with A's parameters set to `values`."""
        if self.is_noiseless:
            return bound(self.compiler.circuit(shape.power), values)
        return self.site(amplified).circuits.circuit(shape, values)

    def template(
        self, compiled: QuantumCircuit, number: int, sets: int = 1
    ) -> tuple[Instances, list[int], list[int]]:
        """Make a compiled circuit ready to run in round `number`, with `sets` sets of twirls.

        Returns the twirled instances, the device qubit that each measured bit reads, and the qubit
        of A that each measured bit stands for.
        """
        circuit, device_qubits, problem_qubits = read_in_order(compiled)
        seed = seed_for(self.seed, "twirl", {"circuit": circuit.name, "round": number})
        instances = suppressed(
            canonical(circuit),
            self.calibration,
            seed=seed,
            twirl=self.twirls,
            decouple=self.decouple,
            sets=sets,
        )
        return instances, device_qubits, problem_qubits

    def deepest(self, max_power: int | None, iteration: QuantumCircuit | None = None) -> int:
        """Return the highest power that both `max_power` and MAX_GATES allow.

        `iteration` gives the number of gates in one iteration. By default it is the power m = 1.
        """
        if iteration is None:
            iteration = self.compiler.circuit(1)
        if max_power is None:
            max_power = DEFAULT_MAX_POWER
        gates_per_iteration = max(iteration.size(), 1)
        iterations_that_fit = max(MAX_GATES // gates_per_iteration, 1)
        return min(max_power, iterations_that_fit)

    # A run that measures its noise with reference circuits.

    def site(self, amplified: bool) -> Site:
        """Return the qubits that the calibration favours: for Q if `amplified`, or else for A."""

        def make_site() -> Site:
            LOG.info("Compiling %s for %s.", "Q" if amplified else "A", self.calibration.backend)
            if amplified:
                # The two sites share one compiler, so that no work is done twice.
                return self.site(amplified=False).for_q
            return Site(
                problem=self.problem,
                calibration=self.calibration,
                layers=self.layers,
                amplified=False,
                has_oracle=self.has_oracle,
            )

        return self._compute_once(("site", amplified), make_site)

    @property
    def is_too_deep(self) -> bool:
        """Whether A alone is predicted to lose so much that no circuit with an S_0 can pay."""
        return not self.is_noiseless and self.site(amplified=False).is_too_deep

    def belief_on(self, site: Site, goal: Goal, limits: Limits) -> MeasuredBelief:
        """Return what the planner believes of a run on this site, before any count."""
        most_shapes = self._count_affordable_shapes(goal, limits)
        model = MeasuredModel(site.circuits.structure, twirled=self.twirl)
        deepest = self.deepest(goal.max_power, iteration=site.circuits.circuit(Shape(ECHO, 1)))
        belief = MeasuredBelief(
            model=model,
            expected=site.expected,
            deepest=deepest,
            amplified=site.amplified,
            level=goal.look_level,
            most_shapes=most_shapes,
        )
        if site.has_oracle:
            return belief
        # Without an oracle the only power is m = 0, but its mirror counts as m = 1. This overrides
        # even `max_power=0`, so such a run may still measure its noise. It amplifies nothing.
        return replace(belief, deepest=1, has_oracle=False)

    def _count_affordable_shapes(self, goal: Goal, limits: Limits) -> int:
        """Return how many shapes a round may hold, given the budget and the vendor's limits."""
        # A goal with only a width has no budget. Then `inf // n` is NaN, and `min` keeps its first
        # argument, so only the vendor's limit counts. The order of the arguments matters.
        budget = goal.shots or goal.queries or np.inf
        circuits = min(limits.circuits, budget // limits.fewest_shots)
        circuits_per_shape = TWIRLS if self.twirls else 1
        # Each shape gets a whole set of twirls, unless that would leave too few shapes.
        fully_twirled_shapes = circuits // circuits_per_shape
        fewest_shapes = min(circuits, FEWEST_SHAPES)
        return int(np.clip(fully_twirled_shapes, fewest_shapes, MOST_SHAPES))

    # A run of powers alone: on a perfect device, in the amplitude study, or of record format 1.

    @property
    def compiler(self) -> PowerCompiler:
        """The compiler of plain powers. A site has its own, whose oracle can be switched off."""
        return self._compute_once("compiler", lambda: compiler_for(self.problem, self.calibration))

    @property
    def prediction(self) -> Prediction:
        """The visibility that the calibration predicts for the stored powers, or the first few."""
        return self._compute_once("prediction", self._predict_visibilities)

    def _predict_visibilities(self) -> Prediction:
        LOG.info("Compiling for %s.", self.calibration.backend)
        compiled = self.stored or self.compiler.compile(PREDICTED_POWERS)
        powers = np.array(list(compiled))
        if self.calibration.is_ideal and not self.is_noiseless:
            # The device is noisy, but its calibration has no errors. Typical ones are assumed.
            gate_losses = np.array([typical_loss(circuit) for circuit in compiled.values()])
            visibility = np.exp(-gate_losses - 2 * TYPICAL_MISREAD)
            return Prediction(powers, visibility, method="assumption")
        visibility, method = visibilities(
            self.problem, compiled, self.calibration, self.layers.calibrated
        )
        return Prediction(powers, visibility, method)

    def visibility(self, powers: Integers) -> Floats:
        """Predict the visibility of any powers, by extrapolating `prediction` where it ends."""
        return extended(self.prediction.visibility, powers)

    @property
    def expected_noise(self) -> Prior | None:
        """The noise that a plan for one amplitude expects, and must spend shots to learn.

        It is None on a perfect device. It is also None for a sweep, whose many points show the
        noise at no extra cost.
        """
        return self._compute_once("expected_noise", self._predict_noise)

    def _predict_noise(self) -> Prior | None:
        is_sweep = self.problem.preparation.num_parameters > 0
        if self.is_noiseless or is_sweep:
            return None
        predicted = decay_of(self.prediction.powers, self.prediction.visibility)
        return Prior(self.problem.floor, predicted=predicted, twirled=self.twirl)

    @property
    def prior_of_powers(self) -> Prior:
        """The prior for fusing powers that ran without references.

        It leaves out a prediction from assumed errors, which may shape a plan but no interval.
        """
        if self._errors_are_assumed or self.expected_noise is None:
            return Prior(self.problem.floor, twirled=self.twirl)
        return self.expected_noise

    def plan(self, budget: int, unit: Unit, max_power: int | None = None) -> Plan:
        """Share a budget of shots or queries among the powers, for one round."""
        if self.is_noiseless and not self.stored:
            return noiseless_plan(self.deepest(max_power), budget, unit, self.problem.floor)
        prediction = self.prediction
        if self.stored:
            powers = prediction.powers
            visibility = prediction.visibility
        else:
            powers = np.array(ladder_up_to(self.deepest(max_power)))
            visibility = self.visibility(powers)
        return plan(powers, visibility, budget, unit, self.problem.floor, self.expected_noise)


def experiment_for(
    question: Question, request: Request, device: Calibration, layers: Layers, clock: Clock | None
) -> Experiment:
    """Return the experiment for a request. The question keeps it, so that it is compiled once."""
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
    experiment: Experiment = question.experiments[key]
    return experiment
