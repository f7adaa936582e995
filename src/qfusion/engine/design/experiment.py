"""An experiment is a problem on a device: all that is known of a run before it has any count.

It hands out the problem's compiled and twirled circuits, and what the calibration says of them.
The section "From a problem to a round" of docs/compiling.md shows how these steps fit together.

On a noisy device a run takes place on a *site* (`sites.py`), where Grover powers run beside the
references that measure their noise. On a perfect device it needs only powers, from `compiler`.
A *shape* is a kind of circuit at a power m. A is the state preparation, and Q = A·S_0·A†·S_x the
Grover iteration, in which S_x negates the good states and S_0 the state |0…0⟩.

There are three kinds of device. A calibration *is ideal* if it states no errors at all, which only
our own simulation takes to mean that there are none.

    Device                                                   is_noiseless   errors_are_assumed
    our simulation, with an ideal calibration or no noise    True           irrelevant
    one whose calibration states its errors                  False          False
    a real one whose calibration lacks some errors, or all   False          True
"""

import logging
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from qiskit import QuantumCircuit

from qfusion.circuits.compile.angles import canonicalise_angles
from qfusion.circuits.compile.power_compiler import PowerCompiler
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.measuring import read_in_order, sort_readout
from qfusion.circuits.problem.parameters import bind_values
from qfusion.circuits.problem.paulis import (
    Terms,
    make_anticommuting_problem,
    make_commuting_problem,
)
from qfusion.circuits.suppression.suppressing import suppress_errors
from qfusion.circuits.suppression.twirl_cache import TwirlCache
from qfusion.circuits.suppression.twirling import Instances
from qfusion.devices.calibration import Calibration
from qfusion.devices.clock import Clock
from qfusion.devices.layers import INCOHERENT, Layers, is_perfect
from qfusion.devices.unstated import list_unstated, with_typical_errors
from qfusion.engine.design.compiling import make_compiler
from qfusion.engine.design.sites import Site
from qfusion.engine.records.record import MEASURED
from qfusion.engine.records.request import SIMULATION, Request
from qfusion.inference.prior import Prior
from qfusion.inference.shapes import Shape
from qfusion.store.keys import seed_for

LOG = logging.getLogger("qfusion")
DEFAULT_MAX_POWER = 64
# The most gates in one circuit. This limits the power of a long iteration on a perfect device.
MAX_GATES = 50_000

Result = TypeVar("Result")


class TwirledCircuit(NamedTuple):
    """A circuit that is ready to run, and what each of its measured bits means."""

    instances: Instances
    """The circuit as a template, with the angles and flips of each of its twirls."""
    device_qubits: list[int]
    """The qubit of the device that each bit reads."""
    problem_qubits: list[int]
    """The qubit of A that each bit stands for."""


@dataclass(eq=False)
class Experiment:
    """A problem on a device. Nothing in it depends on a count, so many runs can share it.

    It remembers what it has compiled. So never set a field: `dataclasses.replace` makes a changed
    copy, which starts with an empty memory.
    """

    problem: Problem
    calibration: Calibration
    """For a real device, each error that it lacks has been filled in with a typical one.

    A note marks those, so `list_unstated` still finds them. The ideal calibration has no entries to
    fill in, and stays as it is.
    """
    layers: Layers = INCOHERENT
    """Which kinds of noise plans expect. By default those are gate, readout and idle errors."""
    elsewhere: bool = False
    """Whether the circuits run outside our simulation. They are then never taken as perfect."""
    twirl: bool = True
    """Whether the user asked for twirling. Priors and noise models take this.

    `is_twirled` says whether circuits really are. The two differ only on a noiseless device, which
    has no coherent errors either way, and so may be analysed as if it were twirled.
    """
    decouple: bool = False
    """Whether long waits get dynamical decoupling."""
    seed: int = 0
    """The seed of the twirls."""
    clock: Clock | None = None
    """The device's clock, to which an export fits its delays."""
    has_oracle: bool = True
    """Whether the problem has an S_x. Terms of an observable that are read together have none."""
    _memory: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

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

    def compute_once(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """Return the result that is kept under this key, and compute it first if there is none.

        Whatever `compute` depends on, apart from this experiment, must be part of the key.
        """
        if key not in self._memory:
            self._memory[key] = compute()
        result: Result = self._memory[key]
        return result

    def for_terms(self, terms: Terms, together: bool) -> "Experiment":
        """Return the experiment for some terms of an observable, in the state that A prepares.

        If `together`, the terms commute and are read without amplification. Otherwise they
        anticommute, and their sum is amplified as one amplitude.
        """

        def make_experiment() -> Experiment:
            make_problem = make_commuting_problem if together else make_anticommuting_problem
            problem = make_problem(self.problem.preparation, terms)
            return replace(self, problem=problem, has_oracle=not together)

        return self.compute_once(("terms", tuple(terms.items()), together), make_experiment)

    # The kind of run.

    @property
    def is_noiseless(self) -> bool:
        """Whether the device is known to be perfect, which only our own simulation can be."""
        return is_perfect(self.calibration, self.layers) and not self.elsewhere

    @property
    def is_twirled(self) -> bool:
        """Whether the circuits are twirled. A perfect device has no need of it."""
        return self.twirl and not self.is_noiseless

    @property
    def errors_are_assumed(self) -> bool:
        """Whether typical errors stand in for some that the calibration does not state."""
        return self.calibration.is_ideal or bool(self.elsewhere and list_unstated(self.calibration))

    @property
    def model(self) -> str:
        """The name of the noise model by which a new record will be analysed."""
        return "ideal" if self.is_noiseless else MEASURED

    @property
    def prior(self) -> Prior:
        """The prior that a new record stores. Its prediction is reported, but sets no interval."""
        if self.is_noiseless or self.errors_are_assumed:
            return Prior(self.problem.floor, twirled=self.twirl)
        # The site for A is used because every run compiles it, and that for Q may never be needed.
        site = self.site(amplified=False)
        first_visibility = round(site.visibility(0), 6)
        decay_per_power = site.iteration_loss
        predicted = (first_visibility, decay_per_power)
        return Prior(self.problem.floor, predicted=predicted, twirled=self.twirl)

    # The circuits.

    @cached_property
    def compiler(self) -> PowerCompiler:
        """The compiler of plain powers.

        A site has its own. That gives S_x a parameter by which a reference can turn it off.
        """
        return make_compiler(self.problem, self.calibration)

    def circuit(
        self, shape: Shape, amplified: bool, values: Mapping[str, float] | None
    ) -> QuantumCircuit:
        """Return a copy of a shape's compiled circuit, with A's parameters set to `values`."""
        if self.is_noiseless:
            return bind_values(self.compiler.circuit(shape.power), values)
        return self.site(amplified).circuits.circuit(shape, values)

    def twirl_circuit(
        self, compiled: QuantumCircuit, round_number: int, set_count: int = 1
    ) -> TwirledCircuit:
        """Make a compiled circuit ready to run, with `set_count` sets of TWIRLS random twirls.

        Each round has its own twirls. If none are wanted, the circuit is its only instance.
        Twirled circuits that differ only in their angles share one template, so never change it.
        """
        seed = seed_for(self.seed, "twirl", {"circuit": compiled.name, "round": round_number})
        if self.is_twirled:
            instances = self._twirls.twirl(compiled, seed, set_count)
        else:
            circuit, _, _ = read_in_order(compiled)
            instances = suppress_errors(
                canonicalise_angles(circuit),
                self.calibration,
                seed=seed,
                twirl=False,
                decouple=self.decouple,
            )
        device_qubits, problem_qubits = sort_readout(compiled)
        return TwirledCircuit(instances, device_qubits, problem_qubits)

    @cached_property
    def _twirls(self) -> TwirlCache:
        return TwirlCache(self.calibration, decouple=self.decouple)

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

    # The sites of a noisy device.

    def site(self, amplified: bool) -> Site:
        """Return the qubits that the calibration favours: for Q if `amplified`, or else for A."""
        return self._site_for_q if amplified else self._site_for_a

    @cached_property
    def _site_for_a(self) -> Site:
        LOG.info("Compiling A for %s.", self.calibration.backend)
        return Site(
            problem=self.problem,
            calibration=self.calibration,
            layers=self.layers,
            amplified=False,
            has_oracle=self.has_oracle,
        )

    @cached_property
    def _site_for_q(self) -> Site:
        LOG.info("Compiling Q for %s.", self.calibration.backend)
        return self._site_for_a.make_amplified()

    @property
    def is_too_deep(self) -> bool:
        """Whether A alone is predicted to lose so much that no circuit with an S_0 can pay."""
        return not self.is_noiseless and self.site(amplified=False).is_too_deep


class ExperimentCache:
    """The experiments of one circuit. Calls that share it compile their circuits only once."""

    def __init__(self) -> None:
        self._experiments: dict[Hashable, Experiment] = {}

    def get(
        self,
        request: Request,
        problem: Problem,
        device: Calibration,
        layers: Layers,
        clock: Clock | None,
    ) -> Experiment:
        """Return what `Experiment.of` makes of these arguments, and make it only if it is new.

        All calls must be about the same circuit and good outcome, since the key leaves `problem`
        out. Their observables may differ: `for_terms` takes only the circuit from the problem.
        """
        options = (request.runner, request.twirl, request.decouple, request.seed)
        key = (device.digest, layers, clock, options)
        if key not in self._experiments:
            self._experiments[key] = Experiment.of(request, problem, device, layers, clock)
        return self._experiments[key]
