"""Turns the record of one amplitude into an estimate.

`fit_amplitude` gives the answer together with the fit that made it. `analyse` adds what only the
whole record knows: the full cost, the notes and the post-processing. A sum calls `fit_amplitude`
for each of its terms. docs/references.md describes the noise model and its checks.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qfusion.engine.analysis.diagnosing import diagnose
from qfusion.engine.analysis.evidence import Evidence
from qfusion.engine.analysis.fit import Fit
from qfusion.engine.analysis.unamplified import explain_no_amplification
from qfusion.engine.analysis.updating import build_belief_of_powers, build_posterior, update_prior
from qfusion.engine.records.record import MEASURED, Record
from qfusion.errors import InputError
from qfusion.inference.binomial import FALSE_SIGNAL, clopper_pearson, could_be_pure_noise
from qfusion.inference.references.measured import Posterior
from qfusion.inference.result import Estimate, Tally
from qfusion.inference.shapes import ECHO_OFF
from qfusion.planning.cost import Cost
from qfusion.planning.final_estimate import conclude
from qfusion.planning.goal import Goal
from qfusion.planning.references.forecasts import Forecast, forecast_at
from qfusion.planning.thresholds import MUCH_MORE, STUCK
from qfusion.store.ledger import JOB_OVERHEAD

# A budget counts as spent from this share on. Whole circuits seldom add up to all of it.
SPENT = 0.9
DEAD = (
    "The device showed no signal: the reference and all hits look like fair coins, so the "
    "amplitude could be anything."
)
UNMEASURED = "A reference showed no signal, so the noise is too strong to have been measured."
ONE_SIDED = (
    f"{UNMEASURED} No amplified circuit shows any, so the amplitude is bounded on one side only."
)
THIN = (
    "The limits on circuits left too few twirls, so the interval allows for coherent errors. "
    "More circuits would narrow it."
)
MISFIT = (
    "The circuits disagree with each other by more than their shots explain, as when a device "
    "drifts. The interval was widened until they agree."
)
COHERENT = "More shots would narrow the interval little: coherent errors limit it{}."
UNTOLD = (
    "More shots would narrow the interval little: these circuits cannot tell exactly how errors "
    "move the objective. A shorter circuit, better qubits or a further round would."
)
# The angle, the loss, the flips and the false zeros can fit any four shapes, the readout a fifth.
TESTED_SHAPES = 6
# The typical loss of the longest A in tools/channel_corpus.py, on which the priors were fitted.
FITTED_LOSS = 1.15
TOO_DEEP = (
    "The circuit is deeper than any on which the noise's priors were fitted, so the estimate may "
    "be overcorrected. The interval also spans the uncorrected hit rate, {:.3g}."
)


def analyse(record: Record) -> Estimate:
    """Return the result of a run for one amplitude, from those rounds that are finished."""
    return record.request.goal.post_process(analyse_amplitude(record))


def analyse_amplitude(record: Record) -> Estimate:
    """Return the estimate of the amplitude itself, before any post-processing."""
    check_has_counts(record)
    goal = record.request.goal
    evidence = Evidence.of(record)
    fit = fit_amplitude(evidence, goal)
    estimate = fit.estimate

    cost = evidence.cost
    reference_cost = cost - Cost(shots=estimate.shots, queries=estimate.queries)
    estimate = estimate.with_reference(reference_cost.shots, reference_cost.queries)

    notes = [estimate.note]
    if evidence.is_thin:
        notes.append(THIN)
    return replace(
        estimate,
        rounds=len(evidence.rounds),
        note=compose_note(record, (estimate.low, estimate.high), cost, notes),
        level=goal.level,
        origin=describe_origin(record),
        diagnostics=diagnose(fit, evidence),
    )


def check_has_counts(record: Record) -> None:
    """Refuse a record in which no round is finished."""
    if not record.finished_rounds:
        waiting = len(record.rounds[0].waiting) if record.rounds else "its"
        raise InputError(f"the run has no estimate yet: {waiting} circuits wait for their counts")


def fit_amplitude(evidence: Evidence, goal: Goal) -> Fit:
    """Fit the run's model to the counts of one amplitude."""
    level = goal.look_level
    if evidence.model_name == MEASURED:
        fit = _fit_measured_noise(evidence, level)
    elif goal.is_fixed:
        fit = Fit(evidence.tally.estimate(evidence.model_name, update_prior(evidence), level))
    else:
        fit = Fit(conclude(build_belief_of_powers(evidence, goal)))
    if evidence.reference_failed:
        return replace(fit, estimate=_allow_for_failed_reference(fit.estimate, evidence, level))
    return fit


def _fit_measured_noise(evidence: Evidence, level: float) -> Fit:
    """Fit the amplitude together with the noise that the references measured.

    If the counts reject the model, the posterior is widened until they fit. The amplitude is then
    the widened one's, and the interval spans those of both posteriors.
    """
    unwidened = build_posterior(evidence)
    posterior = unwidened.widen_to_fit()
    amplitude, low, high = unwidened.summarise(level)
    plain_width = high - low
    forecast = forecast_at(posterior)
    # `widen_to_fit` returns the very same posterior if it needs no widening.
    if posterior is unwidened:
        verdict = "good" if _can_test_model(posterior) else "unchecked"
        note = "" if evidence.is_thin else _describe_what_limits_width(forecast)
    else:
        amplitude, wide_low, wide_high = posterior.summarise(level)
        low = min(low, wide_low)
        high = max(high, wide_high)
        verdict = "poor"
        note = MISFIT

    is_too_deep = unwidened.model.structure.preparation > FITTED_LOSS
    if is_too_deep and 0 in evidence.tally.by_power:
        shots, hits = evidence.tally.by_power[0]
        least_rate, most_rate = clopper_pearson(hits, shots, 1 - level)
        low = min(low, least_rate)
        high = max(high, most_rate)
        note = f"{TOO_DEEP.format(hits / shots)} {note}".strip()
    estimate = evidence.tally.with_answer(amplitude, low, high, verdict)
    return Fit(
        estimate=replace(estimate, note=note),
        posterior=posterior,
        forecast=forecast,
        p_value=unwidened.p_value,
        widening=float((high - low) / plain_width) if plain_width else 1.0,
    )


def _can_test_model(posterior: Posterior) -> bool:
    """Tell whether enough kinds of circuit ran that their counts could have rejected the model."""
    shapes = posterior.observed.shapes
    has_mirror = any(shape.role == ECHO_OFF for shape in shapes)
    return has_mirror and len(shapes) >= TESTED_SHAPES


def _describe_what_limits_width(forecast: Forecast) -> str:
    """Return a note if many more shots would hardly narrow the interval, and else ""."""
    model = forecast.model
    variance_now, variance_later = (
        forecast.variances(more * forecast.spent, one_peak=True)[0] for more in (0, MUCH_MORE)
    )
    if np.median(variance_later / variance_now) < STUCK**2:
        return ""
    coherent_variance = model.predict_blur(forecast.points, forecast.shapes) ** 2
    if np.median(coherent_variance / variance_later) < 0.5:
        return UNTOLD
    remedy = ", as far as twirls leave them" if model.twirled else "; twirl them away"
    return COHERENT.format(remedy)


def _allow_for_failed_reference(estimate: Estimate, evidence: Evidence, level: float) -> Estimate:
    """Widen an estimate whose reference did no better than fair coins.

    Unless an amplified circuit shows signal, nothing bounds the visibility from below. Noise pulls
    a hit rate towards the *floor*, which is that of a fully mixed state. So the amplitude may lie
    anywhere beyond the hit rate of m = 0, as seen from the floor.
    """
    verdict = "poor" if estimate.fit == "poor" else "unchecked"
    amplified_powers = [power for power in estimate.powers if power > 0]
    if _shows_signal(evidence, amplified_powers):
        return replace(estimate, fit=verdict, note=UNMEASURED)
    if 0 not in estimate.powers or not _shows_signal(evidence, [0]):
        return replace(estimate, low=0.0, high=1.0, fit=verdict, note=DEAD)

    # The powers are ascending, so the first is m = 0.
    hits = estimate.hits[0]
    shots = estimate.shots_per_power[0]
    least_rate, most_rate = clopper_pearson(hits, shots, 1 - level)
    if hits > evidence.initial_prior.floor * shots:
        low, high = min(estimate.low, least_rate), 1.0
    else:
        low, high = 0.0, max(estimate.high, most_rate)
    return replace(estimate, low=low, high=high, fit=verdict, note=ONE_SIDED)


def _shows_signal(evidence: Evidence, powers: Iterable[int]) -> bool:
    """Tell whether the hits of these powers differ from those of pure noise."""
    tally = Tally()
    for power in powers:
        shots, hits = evidence.tally.by_power[power]
        tally.add([power], [shots], [hits])
    if not tally.shots:
        return False
    return not could_be_pure_noise(tally.counts, evidence.initial_prior.floor, FALSE_SIGNAL)[0]


def compose_note(
    record: Record, interval: tuple[float, float], cost: Cost, notes: Sequence[str]
) -> str:
    """Return a result's `note`.

    It tells of a goal that was missed, then gives `notes`, why nothing was amplified and the
    warnings of the counts' sources, and ends with any budget that is left.
    """
    shortfall = ""
    if record.ending:
        # A fault of the post-processing is raised where it is applied, beside the amplitude.
        with suppress(InputError):
            shortfall = record.request.goal.describe_shortfall(interval, record.ending.cause)
        closing = _describe_unspent_budget(record, cost)
    else:
        closing = "" if record.has_lost_jobs else "The run is not finished."
    warnings = dict.fromkeys(source.warning for source in record.sources)
    unamplified = explain_no_amplification(record)
    sentences = [record.loss, shortfall, *record.notes, *notes, unamplified, *warnings, closing]
    return " ".join(filter(None, sentences))


def describe_origin(record: Record) -> str:
    """Return a result's `origin`: where its counts were taken, and on which days."""
    sources = record.sources
    phrases = list(dict.fromkeys(source.origin for source in sources))
    dates = sorted({source.date for source in sources} - {""})
    if dates:
        first_and_last = dict.fromkeys([dates[0], dates[-1]])
        phrases.append(" to ".join(first_and_last))
    return ", ".join(phrases)


def _describe_unspent_budget(record: Record, cost: Cost) -> str:
    """Return a note if the limits on circuits kept a run from spending its budget, and else ""."""
    goal = record.request.goal
    may_stop_early = goal.width or goal.threshold is not None
    if may_stop_early or not record.request.limits.circuit_shots:
        return ""
    seconds = record.planned_seconds + len(record.rounds) * JOB_OVERHEAD
    budgets = {
        "shots": (cost.shots, goal.shots),
        "queries": (cost.queries, goal.queries),
        "seconds": (round(seconds, 1), goal.seconds and round(goal.seconds, 1)),
    }
    given = {unit: (spent, most) for unit, (spent, most) in budgets.items() if most}
    if any(spent >= SPENT * most for spent, most in given.values()):
        return ""
    unit, (spent, most) = next(iter(given.items()))
    return f"The limits on circuits allowed {spent:,} of the {most:,} {unit}."
