"""Shares the work of twirling between circuits that differ only in their angles.

Those are the circuits of one shape at several values of A's parameters. They get the same template
object, by which the simulator knows that it can simulate them together.
"""

from qiskit import QuantumCircuit

from qfusion.circuits.compile.angles import canonicalise_angles, wrap_angles
from qfusion.circuits.compile.outlines import Outline, split_off_angles
from qfusion.circuits.problem.measuring import read_in_order
from qfusion.circuits.suppression.decoupling import add_decoupling
from qfusion.circuits.suppression.twirling import Instances, TwirlPlan, plan_twirls
from qfusion.devices.calibration import Calibration

# The templates that are kept have at most this many gates together, which take about 200 MB.
MOST_KEPT_GATES = 250_000


class TwirlCache:
    """Twirls circuits for one device, and keeps the plans that it has used most recently."""

    def __init__(self, calibration: Calibration, *, decouple: bool) -> None:
        self.calibration = calibration
        self.decouple = decouple
        # The key is an outline, a seed and a number of sets. The plan that was used last is last.
        self._plans: dict[tuple[Outline, int, int], TwirlPlan] = {}

    def twirl(self, compiled: QuantumCircuit, seed: int, sets: int) -> Instances:
        """Return a circuit's twirls, after `read_in_order`, canonical angles and any decoupling."""
        if self.decouple:
            # Its pulses may have angles of their own, so they are added before those are listed.
            circuit, _, _ = read_in_order(compiled)
            compiled = add_decoupling(canonicalise_angles(circuit), self.calibration)
            outline, angles = split_off_angles(compiled)
        else:
            outline, raw_angles = split_off_angles(compiled)
            angles = wrap_angles(raw_angles)

        key = (outline, seed, sets)
        plan = self._plans.pop(key, None)
        if plan is None:
            # This moves only measurements, so the angles keep their order.
            circuit, _, _ = read_in_order(compiled)
            plan = plan_twirls(circuit, seed, sets)
            self._make_room(len(plan.template))
        self._plans[key] = plan
        return plan.make_instances(angles)

    def _make_room(self, new_gates: int) -> None:
        """Drop the plans that have been unused for longest, until this many more gates fit."""
        gates = new_gates + sum(len(plan.template) for plan in self._plans.values())
        while self._plans and gates > MOST_KEPT_GATES:
            oldest = next(iter(self._plans))
            gates -= len(self._plans.pop(oldest).template)
