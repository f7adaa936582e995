"""A *site* is a set of device qubits, with the problem's circuits compiled for them.

A run starts on site 0, the *home*, which the calibration favours. If it has several rounds, the
first may also test the next best sites, and the run moves to one that does clearly better.

A *loss* L is what errors take from the signal: a block of gates leaves exp(−L) of it. "The plan"
in docs/references.md gives the reasons for the tests.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from scipy.special import logit

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import readout_map, used_qubits
from qfusion.circuits.compile.error_prediction import predicted_loss, readout_loss, typical_loss
from qfusion.circuits.compile.power_compiler import PowerCompiler
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.references import CircuitSet
from qfusion.devices.calibration import Calibration, Key
from qfusion.devices.layers import Layers
from qfusion.devices.unstated import TYPICAL_MISREAD
from qfusion.engine.analysis.outcomes import Outcome
from qfusion.engine.design.compiling import make_compiler
from qfusion.errors import InputError
from qfusion.inference.references.channel import ChannelNoise
from qfusion.inference.references.measured_model import FITTED
from qfusion.inference.shapes import ECHO_OFF, POWER, Shape
from qfusion.planning.references.measured_belief import DEEPEST_LOSS

# If 15% of the qubits are bad, a site of four has one half of the time, and three sites all have
# one 11% of the time.
SITES = 3
# A site's test is a mirror with this expected loss and these shots. Twice that loss then lies four
# standard errors away.
TEST_LOSS = 0.45
TEST_SHOTS = 160
# A move forfeits the first round. So the home must have this many times the other site's loss, and
# its test must be this many standard errors worse.
WORTH_MOVING = 1.3
SURE = 2


class Losses(NamedTuple):
    """The predicted loss of each block of a circuit."""

    preparation: float
    """That of the A whose state is measured."""
    opening: float
    """That of an A or A† within an iteration."""
    reflection: float
    """That of S_0."""


@dataclass(eq=False)
class Site:
    """The best qubits of a calibration for a problem. It compiles and predicts on demand, once."""

    problem: Problem
    calibration: Calibration
    layers: Layers
    """The kinds of noise that the predictions include."""
    amplified: bool
    """Whether its qubits suit Q. Otherwise they suit A, and it runs no S_0."""
    has_oracle: bool = True
    """Whether the problem has an S_x. Terms of an observable that are read together have none."""

    @cached_property
    def compiler(self) -> PowerCompiler:
        return make_compiler(self.problem, self.calibration, switchable=True)

    def make_amplified(self) -> "Site":
        """Return the site that suits Q. It shares this one's compiler, so no work is done twice."""
        site = replace(self, amplified=True)
        site.compiler = self.compiler
        return site

    @cached_property
    def circuits(self) -> CircuitSet:
        """The circuit of each shape on these qubits."""
        return CircuitSet(
            recipe=self.compiler.recipe(amplified=self.amplified),
            event=self.problem.event,
            amplified=self.amplified,
            old_gates=self.calibration.has_old_gates,
            has_oracle=self.has_oracle,
        )

    # What the calibration predicts. One without errors gets those of a typical device.

    @cached_property
    def losses(self) -> Losses:
        return Losses(*self.circuits.block_losses(self._predict_loss))

    def _predict_loss(self, circuit: QuantumCircuit) -> float:
        if self.calibration.is_ideal:
            return typical_loss(circuit)
        return predicted_loss(circuit, self.calibration, self.layers.calibrated, process=True)

    @cached_property
    def misread(self) -> float:
        """The chance that a bit is read wrongly, as a mean over the objective qubits."""
        if self.calibration.is_ideal:
            return TYPICAL_MISREAD
        if not (self.layers.readout or self.layers.symmetric_readout):
            return 0.0
        device_qubits = readout_map(self.circuits.circuit(Shape(POWER)))
        chances = [
            readout_loss(self.calibration, device_qubits[qubit], contrast=False)
            for qubit in self.problem.objective
        ]
        return float(np.mean(chances))

    @property
    def iteration_loss(self) -> float:
        """The loss of one Q, which holds A, A† and S_0."""
        return 2 * self.losses.opening + self.losses.reflection

    @property
    def is_too_deep(self) -> bool:
        """Whether no circuit with an S_0 can pay. The shallowest one holds A three times."""
        return self.losses.preparation + 2 * self.losses.opening > DEEPEST_LOSS

    def visibility(self, power: int) -> float:
        """Return the share of the signal that Q^m A should keep, readout included."""
        readout = 2 * self.misread * len(self.problem.objective)
        return math.exp(-readout - self.losses.preparation - power * self.iteration_loss)

    @property
    def expected(self) -> Floats:
        """The fields of `ChannelNoise` that a plan expects.

        The calibration predicts four of them, and the others get their priors' means. Those four
        are on the scales of docs/channel.md: a loss is the logarithm of its ratio to a typical
        device's, and the losses of the other blocks are relative to that of A.
        """
        structure = self.circuits.structure
        typical = [structure.preparation, structure.opening, structure.reflection]
        loss, opening, reflection = np.log(np.divide(self.losses, typical))
        predicted = {
            "loss": loss,
            "opening": opening - loss,
            "reflection": reflection - loss,
            # The limits keep the logit finite.
            "misread": logit(np.clip(2 * self.misread, 1e-3, 0.9)),
        }
        usual = dict(zip(ChannelNoise._fields, FITTED.means, strict=True))
        return np.array(list((usual | predicted).values())).round(3)

    # The other sites, and the test that compares them.

    @property
    def test_shape(self) -> Shape:
        """The mirror by which it is compared with other sites. Its loss is near TEST_LOSS."""
        if not self.amplified:
            return Shape(ECHO_OFF, 1)
        return Shape(ECHO_OFF, max(round(TEST_LOSS / self.iteration_loss), 1))

    def list_candidates(self) -> list["Site"]:
        """List this site and the next best, up to SITES in all. No two share a qubit."""
        candidates = [self]
        while len(candidates) < SITES and (following := candidates[-1].next_best):
            candidates.append(following)
        return candidates

    def find_site(self, number: int) -> "Site":
        """Return the candidate with this number. This site is number 0, and compiles no other."""
        return self if number == 0 else self.list_candidates()[number]

    @cached_property
    def next_best(self) -> "Site | None":
        """The best site on the qubits that are left, or None if they have no room for one."""
        widest = Shape(POWER, 1 if self.amplified else 0)
        taken = used_qubits(self.circuits.circuit(widest))
        # The compiler avoids a qubit that is always misread.
        dead: dict[Key, float] = {("readout_error", (qubit,)): 1.0 for qubit in taken}
        rest = replace(self.calibration, values={**self.calibration.values, **dead})
        if self.calibration.is_ideal or rest.room < len(taken):
            return None
        site = replace(self, calibration=rest)
        try:
            # Only compiling shows whether the circuits fit.
            _ = site.losses
        except InputError:
            return None
        return site


def choose_site(first_round: Sequence[Outcome]) -> int:
    """Return the number of the site to go on with: 0, unless another tested clearly better."""
    tests_elsewhere = [outcome for outcome in first_round if outcome.circuit.site != 0]
    if not tests_elsewhere:
        return 0
    best = max(tests_elsewhere, key=lambda outcome: outcome.hits / outcome.shots)
    for outcome in first_round:
        if outcome.circuit.site == 0 and outcome.circuit.shape == best.circuit.shape:
            return best.circuit.site if _is_clearly_better(best, home=outcome) else 0
    return 0


def _is_clearly_better(other: Outcome, home: Outcome) -> bool:
    """Compare two sites by the share of all-zero outcomes in their mirrors.

    A mirror with the loss L has the share chance + (1 − chance)·exp(−L), where `chance` is that
    of random bits.
    """
    # Half a hit and half a miss are added, so that no share is 0 or 1.
    shares = np.array([(test.hits + 0.5) / (test.shots + 1) for test in (home, other)])
    standard_error = np.sqrt(shares * (1 - shares) @ [1 / home.shots, 1 / other.shots])
    is_significant = shares[1] - shares[0] > SURE * standard_error
    chance = 0.5 ** len(other.circuit.bits)
    signals = ((shares - chance) / (1 - chance)).clip(1e-3)
    home_loss, other_loss = -np.log(signals)
    return bool(is_significant and home_loss > WORTH_MOVING * other_loss)
