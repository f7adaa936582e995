"""Sums up the counts that bear on one amplitude, and says whether they hold bad news.

A run has Grover powers Q^m A, and on a noisy device also *references* that measure their noise.
"Circuits" in docs/references.md lists them. A *shape* is a circuit's role with its power m. A
*site* is a set of device qubits, and only the counts of one site are fitted together.

Each circuit runs as *twirls*: random equivalent versions, in balanced *sets* of 16. An `Outcome`
pools them. A *probe* is the one reference of an old run that has otherwise only powers.

Nothing is fitted here. `updating.py` turns the evidence into a posterior.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qfusion.engine.analysis.outcomes import Outcome, read_outcomes, reads_parity
from qfusion.engine.records.record import MEASURED, Record, Round, count_cost
from qfusion.inference.binomial import could_be_coins
from qfusion.inference.events import ODD, Event
from qfusion.inference.prior import Prior
from qfusion.inference.references.channel import Structure
from qfusion.inference.references.measured import Observed
from qfusion.inference.result import Tally
from qfusion.inference.shapes import ECHO_OFF, POWER, READOUT, Shape
from qfusion.planning.cost import Cost
from qfusion.planning.packing import TWIRL_VARIANCE

# Twirling is too thin if it leaves more than this many times the variance of the shot noise. The
# small excess keeps rounding from deciding a case that is exactly at the limit.
THIN_VARIANCE_RATIO = 2 + 1e-6


@dataclass(eq=False)
class Evidence:
    """What some finished rounds show of one amplitude, on one site.

    The amplitude is that of a whole run, or of one term of a sum. The counts are summed once, so
    make new evidence when the record gains counts.
    """

    rounds: Sequence[Round]
    """The circuits that bear on the amplitude, with their counts."""
    good: Event
    """The outcomes whose probability is the amplitude."""
    model_name: str
    """The model that analyses the counts, as in `Record.model`."""
    initial_prior: Prior
    """What was known of the noise before any counts."""
    structure: Structure | None
    """The sizes of the site's circuits, as the noise model needs them.

    It is None if the run does not measure its noise, or has had no round on this site.
    """
    site: int = 0
    """The site's number. Site 0 is the one that the calibration favours."""

    @classmethod
    def of(cls, record: Record) -> "Evidence":
        """Return the evidence for a run's amplitude, on the site of its last finished round."""
        rounds = record.finished_rounds
        return cls(
            rounds=rounds,
            good=record.request.event,
            model_name=record.model,
            initial_prior=record.prior,
            structure=rounds[-1].structure if rounds else None,
            site=rounds[-1].site if rounds else 0,
        )

    @classmethod
    def of_term(cls, record: Record, group_number: int, qubits: Sequence[int]) -> "Evidence":
        """Return the evidence for a term of a sum, from the circuits that its group reads.

        The term's amplitude is the probability that `qubits` have an odd parity.
        """
        rounds = [round_.select_group(group_number) for round_ in record.finished_rounds]
        return cls(
            rounds=[round_ for round_ in rounds if round_.circuits],
            good=Event(qubits, good=(), accepted=ODD),
            model_name=record.model,
            initial_prior=record.prior,
            structure=record.groups[group_number].structure,
        )

    def move_to(self, site: int) -> "Evidence":
        """Return the evidence of a site that has only been tested so far."""
        return replace(self, site=site, structure=None)

    # The counts.

    @cached_property
    def outcomes_on_all_sites(self) -> list[Outcome]:
        """The pooled counts of each circuit, in the order in which they were planned."""
        outcomes: list[Outcome] = []
        for round_ in self.rounds:
            outcomes.extend(read_outcomes(round_, self.good))
        return outcomes

    @property
    def outcomes(self) -> list[Outcome]:
        """The pooled counts of each circuit on this site."""
        everywhere = self.outcomes_on_all_sites
        return [outcome for outcome in everywhere if outcome.circuit.site == self.site]

    def select(self, role: str) -> list[Outcome]:
        """Return the outcomes of this site's circuits with one role."""
        return [outcome for outcome in self.outcomes if outcome.circuit.role == role]

    @property
    def probe_outcomes(self) -> list[Outcome]:
        """The outcomes of a `DecayProbe`, which is all that a run of powers alone may add."""
        if self.model_name == MEASURED:
            return []
        return [outcome for outcome in self.outcomes if outcome.circuit.role != POWER]

    @property
    def cost(self) -> Cost:
        """The shots and the queries that these rounds spent, on all sites."""
        return count_cost(self.rounds)

    @cached_property
    def tally(self) -> Tally:
        """The shots and hits of the powers Q^m A, without any reference circuit."""
        tally = Tally()
        for outcome in self.select(POWER):
            tally.add([outcome.circuit.power], [outcome.shots], [outcome.hits])
        return tally

    @cached_property
    def observed(self) -> Observed | None:
        """The shots and hits of each shape, summed over the rounds; None before any count.

        A set of twirls cancels coherent errors only if its members get equal shots. Unequal shots
        leave the variance `leftover` = TWIRL_VARIANCE · imbalance / shots², on a scale where the
        shot noise has the variance 1 / shots. "Thin twirls" in docs/references.md derives that.
        """
        totals: dict[Shape, np.ndarray] = defaultdict(lambda: np.zeros(3))
        for outcome in self.outcomes:
            totals[outcome.circuit.shape] += (outcome.shots, outcome.hits, outcome.imbalance)
        if not totals:
            return None
        shots, hits, imbalance = np.array(list(totals.values())).T
        # Without twirling, the noise model itself allows for coherent errors.
        twirl_variance = TWIRL_VARIANCE if self.initial_prior.twirled else 0.0
        leftover = twirl_variance * imbalance / shots**2
        return Observed(shapes=list(totals), shots=shots, hits=hits, leftover=leftover)

    # Bad news in the counts.

    @property
    def is_thin(self) -> bool:
        """Whether some shape had so few or such unequal twirls that coherent errors may remain."""
        observed = self.observed
        if self.model_name == "ideal" or observed is None:
            return False
        # This is the variance that the twirls leave, over that of the shot noise.
        variance_ratio = observed.leftover * observed.shots
        # A probe's hits are not fitted, so its twirls do not matter.
        probes = {outcome.circuit.shape for outcome in self.probe_outcomes}
        is_fitted = np.array([shape not in probes for shape in observed.shapes])
        return bool((variance_ratio[is_fitted] > THIN_VARIANCE_RATIO).any())

    @cached_property
    def reference_failed(self) -> bool:
        """Whether a reference that should read all zeros did no better than fair coins might."""
        references = (self.select(ECHO_OFF), self.select(READOUT), self.probe_outcomes)
        return any(self._has_failed(outcomes) for outcomes in references if outcomes)

    def _has_failed(self, outcomes: Sequence[Outcome]) -> bool:
        """Judge a reference by its shallowest circuit, as a deep one may fail on a good device."""
        lowest_power = min(outcome.circuit.power for outcome in outcomes)
        shallowest = [outcome for outcome in outcomes if outcome.circuit.power == lowest_power]
        shots = sum(outcome.shots for outcome in shallowest)
        hits = sum(outcome.hits for outcome in shallowest)
        circuit = shallowest[0].circuit
        # A parity is one coin, however many bits it is made of.
        coins = 1 if reads_parity(circuit, self.good) else len(circuit.bits)
        if not could_be_coins(coins, shots, hits):
            return False
        # A failure says nothing if the shots are so few that a good device would fail too.
        # A device counts as good here if it reads all zeros in 7 of 8 shots.
        hits_of_good_device = shots * 7 // 8
        return not could_be_coins(coins, shots, hits_of_good_device)
