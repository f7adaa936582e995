"""Design the next round of a run: from its record to the circuits that it runs next.

The planning package chooses the shots of each *shape*, which is a kind of circuit at a power. This
file gives it the belief to choose from, and makes a draft of its choice. "From shots to
circuits" in docs/adaptive.md defines the words and lists the steps.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from qiskit import QuantumCircuit

from qfusion.engine.analysis.evidence import Evidence
from qfusion.engine.analysis.updating import build_belief_of_powers, update_belief
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.first_site import choose_first_site, plan_site_tests
from qfusion.engine.design.powers_alone import PowersAlone
from qfusion.engine.design.pricing import price_record
from qfusion.engine.design.rescaling import rescale_record
from qfusion.engine.design.shares import Draft, PlannedShares, Share, make_draft
from qfusion.engine.design.site_belief import build_site_belief
from qfusion.engine.design.sites import TEST_SHOTS, Site, choose_site
from qfusion.engine.design.sum_design import plan_sum_round
from qfusion.engine.records.record import MEASURED, Record
from qfusion.engine.records.request import Request
from qfusion.errors import InputError
from qfusion.inference.shapes import POWER, Shape
from qfusion.planning.beliefs import Mix
from qfusion.planning.cost import Cost
from qfusion.planning.goal import OUT_OF_BUDGET, Limits, Stop
from qfusion.planning.references.measured_belief import MeasuredBelief
from qfusion.planning.rounds import choose_next_round
from qfusion.store.ledger import JOB_OVERHEAD

NO_POWER = (
    "One Grover iteration should leave about %.2g%% of the signal, and with this budget no power "
    "pays. The circuit is run as it is, beside an echo and references that measure its noise."
)


def draft_next_round(
    experiment: Experiment, record: Record, find_pause: Callable[[], float]
) -> Draft | Stop:
    """Choose the kinds of circuit and the shots of the next round, or give the reason to stop.

    The run must have a round left, and every earlier round in `record` must have its counts.
    `find_pause` gives the time between two shots. It may ask IBM, so a run that stops needs none.
    """
    if record.request.goal.seconds is not None:
        record = price_record(experiment, record, find_pause())
    if record.groups:
        # Huge or tiny coefficients are planned in a unit near their own size.
        planned = plan_sum_round(experiment, rescale_record(record))
    elif record.model != MEASURED:
        planned = _plan_powers_alone(experiment, record)
    elif record.rounds:
        planned = _plan_later_round(experiment, record)
    else:
        planned = _plan_first_round(experiment, record)
    if isinstance(planned, Stop):
        return planned

    anchor_count = _count_anchors(record)
    # `make_draft` knows the anchors only by their number, so every plan must list them first.
    draft = make_draft(experiment, record, planned, anchor_count, find_pause())
    if len(draft.planned.shares) < anchor_count:
        raise InputError(_describe_unpaid_anchors(record.request.limits, anchor_count))
    return draft if draft.planned.shares else OUT_OF_BUDGET


def draft_single_round(experiment: Experiment, record: Record, pause: float) -> Draft:
    """Draft a run as if it had no counts and only one round. That forecasts its whole cost."""
    goal = record.request.goal
    seconds = goal.seconds
    if seconds is not None:
        # The overheads of its later jobs are not there to be spent on shots.
        seconds -= (goal.rounds - 1) * JOB_OVERHEAD
    request = replace(record.request, goal=replace(goal, rounds=1, seconds=seconds))
    draft = draft_next_round(experiment, replace(record, request=request, rounds=[]), lambda: pause)
    if isinstance(draft, Stop):
        raise InputError(_describe_unpaid_anchors(request.limits, anchor_count=1))
    return draft


def _count_anchors(record: Record) -> int:
    """Return the number of *anchors*, which are the circuits that the round cannot do without.

    A first round needs m = 0 of its one amplitude, or of each group of terms.
    """
    if record.rounds:
        return 0
    return max(len(record.groups), 1)


def _describe_unpaid_anchors(limits: Limits, anchor_count: int) -> str:
    """Return the message for a budget that is too small for a first round."""
    message = f"the budget does not pay for one circuit of {limits.fewest_shots:,} shots"
    if anchor_count > 1:
        message += f" for each of {anchor_count} groups of terms"
    return message


def _plan_powers_alone(experiment: Experiment, record: Record) -> PlannedShares | Stop:
    """Plan a round without references: the device is perfect, or the run began without them."""
    mix = _choose_powers(experiment, record)
    if isinstance(mix, Stop):
        return mix

    def circuit_of(share: Share) -> QuantumCircuit:
        return experiment.compiler.circuit(share.shape.power)

    shares = [Share(shape, shots) for shape, shots in mix.items()]
    return PlannedShares(shares=shares, circuit_of=circuit_of)


def _choose_powers(experiment: Experiment, record: Record) -> Mix | Stop:
    """Return the shots of each power in a round without references, or the reason to stop."""
    goal = record.request.goal
    if goal.is_fixed:
        # One round that spends a whole budget has a planner of its own.
        plan = PowersAlone(experiment).plan(
            int(goal.budget.amount), goal.budget.unit, goal.max_power
        )
        pairs = zip(plan.schedule.powers, plan.schedule.shots, strict=True)
        return {Shape(POWER, power): shots for power, shots in pairs}

    goal = replace(goal, max_power=experiment.deepest(goal.max_power))
    evidence = Evidence.of(record)
    belief = build_belief_of_powers(evidence, goal, PowersAlone(experiment).expected_noise)
    # The belief counts only its powers. A record of format 1 has paid for one other circuit too.
    spent_elsewhere = evidence.cost - belief.spent
    rounds_done = len(record.rounds)
    return choose_next_round(goal.after_spending(spent_elsewhere), belief, rounds_done)


def _plan_first_round(experiment: Experiment, record: Record) -> PlannedShares | Stop:
    """Plan the first round on a noisy device. It chooses the qubits, and may test others."""
    goal = record.request.goal
    limits = record.request.limits
    home, iteration_loss = choose_first_site(experiment, goal, limits)
    site_tests = plan_site_tests(experiment, home, goal, limits)
    if not home.amplified and goal.max_power != 0:
        percent_of_signal = 100 * np.exp(-iteration_loss)
        logging.getLogger("qfusion").warning(NO_POWER, percent_of_signal)
    return _plan_with_references(experiment, record, home, Evidence.of(record), site_tests)


def _plan_later_round(experiment: Experiment, record: Record) -> PlannedShares | Stop:
    """Plan a later round on a noisy device. The second moves to a site that tested better."""
    evidence = Evidence.of(record)
    home = experiment.site(record.rounds[0].amplified)
    if len(record.rounds) == 1:
        best_number = choose_site(evidence.outcomes_on_all_sites)
        if best_number != 0:
            # A move sets the first round's counts aside, so it is not made if they meet the goal.
            interval = _build_belief(experiment, record.request, home, evidence).interval
            if stop := record.request.goal.stop_if_reached(*interval):
                return stop
            evidence = evidence.move_to(best_number)
    return _plan_with_references(experiment, record, home, evidence, site_tests=[])


def _plan_with_references(
    experiment: Experiment, record: Record, home: Site, evidence: Evidence, site_tests: list[Share]
) -> PlannedShares | Stop:
    """Plan powers and references on the site of `evidence`, and add the tests of the sites.

    `home` is site 0, from which the others are found by their numbers. Only a first round has
    `site_tests`. It runs on the home, and the first of its tests is the home's.
    """
    goal = record.request.goal
    belief = _build_belief(experiment, record.request, home, evidence)

    # The belief counts only what has run on its own site.
    set_aside = evidence.cost - belief.spent
    # Every test is paid for here, the home's too. The mix is chosen for the budget that is left.
    for test in site_tests:
        set_aside += Cost.of_circuit(TEST_SHOTS, test.shape.queries)
    goal_here = goal.after_spending(set_aside)

    mix = choose_next_round(goal_here, belief, rounds_done=len(record.rounds))
    if isinstance(mix, Stop):
        return mix

    @cache
    def compile_shape(site: int, shape: Shape) -> QuantumCircuit:
        return home.find_site(site).circuits.circuit(shape)

    def circuit_of(share: Share) -> QuantumCircuit:
        return compile_shape(share.site, share.shape)

    shares = _list_shares(mix, evidence.site, site_tests)
    return PlannedShares(shares=shares, circuit_of=circuit_of, home=home)


def _list_shares(mix: Mix, site: int, site_tests: list[Share]) -> list[Share]:
    """List the circuits of the mix on its site, and then the tests, whose cost is set aside.

    The order of the mix is kept. `MeasuredBelief.offer` puts m = 0 first, so the anchor leads.
    """
    shots_by_shape = dict(mix)
    if site_tests:
        # The mix may already hold the shape of the home's test, and the two then run as one.
        test_shape = site_tests[0].shape
        shots_by_shape[test_shape] = mix.get(test_shape, 0) + TEST_SHOTS
    shares = [Share(shape, shots, site=site) for shape, shots in shots_by_shape.items()]
    tests_of_other_sites = site_tests[1:]
    return shares + tests_of_other_sites


def _build_belief(
    experiment: Experiment, request: Request, home: Site, evidence: Evidence
) -> MeasuredBelief:
    """Return what the counts on the site of `evidence` say of the amplitude and the noise."""
    site = home.find_site(evidence.site)
    before_counts = build_site_belief(experiment, site, request.goal, request.limits)
    return update_belief(before_counts, evidence)
