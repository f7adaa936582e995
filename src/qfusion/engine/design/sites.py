"""Sites: the qubits that a run uses. With rounds, the first tests several, and the best is kept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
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
from qfusion.engine.design.compiling import compiler_for
from qfusion.errors import InputError
from qfusion.inference.references.channel import ChannelNoise
from qfusion.inference.references.measured import FITTED
from qfusion.inference.shapes import ECHO_OFF, POWER, Shape
from qfusion.planning.references.measured_belief import DEEPEST_LOSS

# If 15% of the qubits are bad, a site of four has one half of the time, and three sites all have
# one 11% of the time.
SITES = 3
# The shots of each site's test, and the loss that its mirror is expected to have. Twice that loss
# then lies four standard errors away.
TEST_SHOTS, TEST_LOSS = 160, 0.45
# A move forfeits the first round. It must lower the loss by this factor, and by this many standard
# errors.
WORTH_MOVING, SURE = 1.3, 2


@dataclass(frozen=True)
class Site:
    problem: Problem
    calibration: Calibration
    layers: Layers
    amplified: bool
    """Whether its qubits suit Q. Otherwise they suit A, and it runs no S_0."""
    has_oracle: bool = True

    @cached_property
    def compiler(self) -> PowerCompiler:
        return compiler_for(self.problem, self.calibration, switchable=True)

    @cached_property
    def for_q(self) -> "Site":
        """The amplified site, which takes over what was compiled for this one."""
        site = replace(self, amplified=True)
        vars(site)["compiler"] = self.compiler
        return site

    @cached_property
    def circuits(self) -> CircuitSet:
        recipe = self.compiler.recipe(amplified=self.amplified)
        kinds = (self.amplified, self.calibration.has_old_gates, self.has_oracle)
        return CircuitSet(recipe, self.problem.event, *kinds)

    @cached_property
    def losses(self) -> list[float]:
        """Predicted for A, for an iteration's A or A†, and for S_0."""
        if self.calibration.is_ideal:
            return self.circuits.block_losses(typical_loss)
        options = (self.calibration, self.layers.calibrated)
        return self.circuits.block_losses(lambda c: predicted_loss(c, *options, process=True))

    @cached_property
    def misread(self) -> float:
        """Predicted, as a mean over the objective qubits."""
        if self.calibration.is_ideal:
            return TYPICAL_MISREAD
        read = readout_map(self.circuits.circuit(Shape(POWER)))
        own = [
            readout_loss(self.calibration, read[q], contrast=False) for q in self.problem.objective
        ]
        return float(np.mean(own)) * (self.layers.readout or self.layers.symmetric_readout)

    @property
    def iteration_loss(self) -> float:
        return 2 * self.losses[1] + self.losses[2]

    @property
    def is_too_deep(self) -> bool:
        """For any S_0. The shallowest circuit with one holds A three times."""
        return self.losses[0] + 2 * self.losses[1] > DEEPEST_LOSS

    def visibility(self, power: int) -> float:
        readout = 2 * self.misread * len(self.problem.objective)
        return math.exp(-readout - self.losses[0] - power * self.iteration_loss)

    @property
    def expected(self) -> Floats:
        """The fields of `ChannelNoise`, as far as the calibration predicts them."""
        sizes = self.circuits.structure
        typical = [sizes.preparation, sizes.opening, sizes.reflection]
        loss, opening, reflection = np.log(np.divide(self.losses, typical))
        predicted = {"loss": loss, "opening": opening - loss, "reflection": reflection - loss}
        predicted["misread"] = logit(np.clip(2 * self.misread, 1e-3, 0.9))
        usual = dict(zip(ChannelNoise._fields, FITTED.means, strict=True))
        return np.array([*(usual | predicted).values()]).round(3)

    @property
    def test(self) -> Shape:
        """The circuit by which it is compared with other sites."""
        return Shape(ECHO_OFF, max(round(TEST_LOSS / self.iteration_loss) * self.amplified, 1))

    @cached_property
    def next(self) -> "Site | None":
        """The best that shares no qubit with this or an earlier one."""
        taken = used_qubits(self.circuits.circuit(Shape(POWER, int(self.amplified))))
        dead: dict[Key, float] = {("readout_error", (qubit,)): 1.0 for qubit in taken}
        rest = replace(self.calibration, values={**self.calibration.values, **dead})
        if self.calibration.is_ideal or rest.room < len(taken):
            return None
        try:
            return site if (site := replace(self, calibration=rest)).losses else None
        except InputError:
            return None

    def candidates(self) -> list["Site"]:
        found = [self]
        while len(found) < SITES and (following := found[-1].next):
            found.append(following)
        return found

    def numbered(self, number: int) -> "Site":
        return self.candidates()[number] if number else self


def best_site(first_round: Sequence[Outcome]) -> int:
    """Site 0 unless another did clearly better in the test that they all had."""
    others = [each for each in first_round if each.circuit.site]
    if not others:
        return 0
    best = max(others, key=lambda each: each.hits / each.shots)
    home = [e for e in first_round if not e.circuit.site and e.circuit.shape == best.circuit.shape]
    if not home:
        return 0
    shares = np.array([(each.hits + 0.5) / (each.shots + 1) for each in (home[0], best)])
    error = np.sqrt(shares * (1 - shares) @ [1 / home[0].shots, 1 / best.shots])
    chance = 0.5 ** len(best.circuit.bits)
    here, there = -np.log(((shares - chance) / (1 - chance)).clip(1e-3))
    return best.circuit.site * bool(
        np.diff(shares)[0] > SURE * error and here > WORTH_MOVING * there
    )
