"""Turns the record of an observable into its expectation value.

The observable is a sum of Pauli terms, and it is divided into *parts*. Each part has an amplitude
a, and adds weight·(1 − 2a) to the sum. The parts are fitted one by one. There are two kinds:

- A term c·P that is read *together* with others at m = 0. Its weight is c, and a is the chance
  that P's qubits have an odd parity.
- A group of terms that anticommute. Their sum squares to Σc², so it has only the eigenvalues
  ±√(Σc²). That root is its weight, and a is the chance of the negative eigenvalue.

`inference/sum_interval.py` adds them up, allowing for the shots that they share.
"Sums" in docs/adaptive.md says how the terms are put into *groups*.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qfusion.arrays import Floats
from qfusion.circuits.problem.paulis import Terms, format_label, norm, support
from qfusion.engine.analysis.amplitude_analysis import (
    THIN,
    check_has_counts,
    compose_note,
    describe_origin,
    fit_amplitude,
)
from qfusion.engine.analysis.diagnosing import diagnose
from qfusion.engine.analysis.evidence import Evidence
from qfusion.engine.analysis.fit import Fit
from qfusion.engine.records.record import Record
from qfusion.inference.diagnostics import Diagnostics
from qfusion.inference.result import ExpectationValue, Term
from qfusion.inference.sum_interval import Addend, Reading, sum_addends

# Terms with this share of the sum's variance decide its fit, and have all their notes repeated.
TELLING_SHARE = 0.1
# A note names at most this many terms.
NAMED = 4


@dataclass(frozen=True)
class Part:
    """One amplitude of the sum: a single term, or a group of terms that anticommute."""

    terms: Terms
    weight: float
    group: int
    """The number of the group that measures it."""
    evidence: Evidence


@dataclass(frozen=True)
class FittedPart(Part):
    """A part whose amplitude has been estimated."""

    fit: Fit


def parts_of(record: Record) -> list[Part]:
    """List the parts of a record's observable, with the counts of each. Nothing is fitted."""
    parts = []
    for number, group in enumerate(record.groups):
        if group.together:
            for label, coefficient in group.terms.items():
                evidence = Evidence.of_term(record, number, qubits=list(support(label)))
                terms = {label: coefficient}
                parts.append(Part(terms, weight=coefficient, group=number, evidence=evidence))
        else:
            evidence = Evidence.of_term(record, number, qubits=group.objective)
            weight = norm(group.terms)
            parts.append(Part(group.terms, weight=weight, group=number, evidence=evidence))
    return parts


def fit_parts(record: Record) -> list[FittedPart]:
    """Estimate the amplitude of each part of a record's observable."""
    return [
        FittedPart(
            terms=part.terms,
            weight=part.weight,
            group=part.group,
            evidence=part.evidence,
            fit=fit_amplitude(part.evidence, record.request.goal),
        )
        for part in parts_of(record)
    ]


def build_addend(part: FittedPart) -> Addend:
    """Describe what a part adds to the sum, and how much each of its circuits moves that.

    A circuit's *pull* is how far one standard error of its hit rate moves the amplitude. The *bias*
    is the error that more shots would not remove. Both are shares of the amplitude's standard
    deviation. `pulls` has an entry for each *shape*, which is a kind of circuit at a power.

    The squares of the bias and of all pulls add up to about 1. A pull is positive if more hits
    raise the amplitude. Pulls matter only for circuits that several parts read, whose errors they
    correlate. Neither changes the part's own interval.
    """
    evidence = part.evidence
    observed = evidence.observed
    # Every group runs its m = 0 in the first round, and that round is finished.
    assert observed
    if part.fit.posterior is None:
        # Only a perfect device has no posterior of the noise, and nothing is biased there. Parts
        # that share shots have m = 0 as their only shape, so its pull is 1. The pulls of an
        # amplified part are never used.
        pulls = np.ones(len(observed.shapes))
        bias = 0.0
    else:
        # This linearises the fitted model, and splits its variance among the shapes and the rest.
        pulls, bias = part.fit.influence
    if evidence.reference_failed:
        # A circuit that should read all zeros looked like noise, so the noise is not measured. The
        # whole error is then taken as bias, which gives the sum its widest interval.
        bias = 1.0

    readings = {}
    for outcome in evidence.outcomes:
        place = observed.shapes.index(outcome.circuit.shape)
        # A shape may have run in several rounds, whose pulls add up in quadrature.
        pull = pulls[place] * np.sqrt(outcome.shots / observed.shots[place])
        readings[outcome.circuit.name] = Reading(pull, outcome.counts, outcome.is_hit)
    estimate = part.fit.estimate
    return Addend(
        weight=part.weight,
        amplitude=estimate.amplitude,
        low=estimate.low,
        high=estimate.high,
        bias=bias,
        readings=readings,
    )


def add_up(addends: Sequence[Addend], constant: float) -> tuple[float, float, float]:
    """Return the value of the sum and the ends of its interval. `constant` is its identity term."""
    value, low, high = sum_addends(addends)
    return constant + value, constant + low, constant + high


def analyse_sum(record: Record) -> ExpectationValue:
    """Return the result of a run for an observable, from those rounds that are finished."""
    check_has_counts(record)
    parts = fit_parts(record)
    addends = [build_addend(part) for part in parts]
    value, low, high = add_up(addends, record.request.constant)
    origin = describe_origin(record)
    terms = tuple(
        _build_term(part, addend, record, origin)
        for part, addend in zip(parts, addends, strict=True)
    )

    widths = np.array([term.high - term.low for term in terms])
    # The tiny number keeps the shares defined when every width is 0.
    squared_widths = (widths / (widths.max() or 1)) ** 2 + 1e-300
    variance_shares = squared_widths / squared_widths.sum()
    notes = list(_list_notes(parts, variance_shares))
    # Evidence is *thin* if a circuit had too few twirls to cancel its coherent errors.
    if any(part.evidence.is_thin for part in parts):
        notes.append(THIN)

    goal = record.request.goal
    cost = record.cost
    return ExpectationValue(
        value=value,
        low=low,
        high=high,
        fit=_judge_fit(parts, variance_shares),
        shots=cost.shots,
        queries=cost.queries,
        terms=terms,
        rounds=len(record.finished_rounds),
        note=compose_note(record, (low, high), cost, notes),
        level=goal.level,
        origin=origin,
        decision=goal.decision(low, high),
        constant=record.request.constant,
        qubits=record.request.label_width,
        diagnostics=Diagnostics(bias_share=_measure_bias_share(terms, addends, high - low)),
    )


def _measure_bias_share(terms: Sequence[Term], addends: Sequence[Addend], width: float) -> float:
    """Return the share of the sum's squared width that is not shot noise.

    Each term adds its own share. Each pair adds the product of their biases, since
    `inference/sum_interval.py` takes those to point the same way.
    """
    if not width:
        return 0.0
    widths = np.array([term.high - term.low for term in terms]) / width
    own_shares = [term.diagnostics.bias_share for term in terms if term.diagnostics]
    biases = widths * [addend.bias for addend in addends]
    from_pairs = biases.sum() ** 2 - biases @ biases
    return float(np.clip(widths**2 @ np.array(own_shares) + from_pairs, 0, 1))


def _build_term(part: FittedPart, addend: Addend, record: Record, origin: str) -> Term:
    """Return a part as the public result shows it."""
    group = record.groups[part.group]
    # The request has all digits of the coefficients, and the part only those that plans use.
    coefficients = record.request.observable or {}
    if group.together:
        method = "together"
        # Any deeper circuit that it reads is only a reference.
        deepest = 0
    else:
        # A group *is reduced* if the compiler has left its oracle with gates on one qubit only.
        method = "one qubit" if group.is_reduced else "amplified"
        deepest = max(outcome.circuit.power for outcome in part.evidence.outcomes)
    value, low, high = addend.ends
    cost = part.evidence.cost
    labels = " ".join(map(format_label, part.terms))
    return Term(
        paulis={label: coefficients[label] for label in part.terms},
        value=value,
        low=low,
        high=high,
        fit=part.fit.estimate.fit,
        method=method,
        deepest=deepest,
        shots=cost.shots,
        queries=cost.queries,
        note=part.fit.estimate.note,
        level=record.request.goal.look_level,
        origin=origin,
        diagnostics=replace(diagnose(part.fit, part.evidence), term=labels),
    )


def _judge_fit(parts: Sequence[FittedPart], variance_shares: Floats) -> str:
    """Return the verdict on the whole sum: `good`, `poor` or `unchecked`.

    Of many terms one is often `poor` by chance, so each counts by its share of the variance.
    """
    verdicts = np.array([part.fit.estimate.fit for part in parts])
    if variance_shares[verdicts == "poor"].sum() >= TELLING_SHARE:
        return "poor"
    if any(part.evidence.reference_failed for part in parts):
        return "unchecked"
    return "good" if variance_shares[verdicts == "good"].sum() > 0.5 else "unchecked"


def _list_notes(parts: Sequence[FittedPart], variance_shares: Floats) -> Iterator[str]:
    """Yield the bad news of any term and the notes of the large ones, with the terms' names."""
    names_by_note: dict[str, list[str]] = {}
    for part, share in zip(parts, variance_shares, strict=True):
        estimate = part.fit.estimate
        is_bad = estimate.fit == "poor" or part.evidence.reference_failed
        if estimate.note and (is_bad or share >= TELLING_SHARE):
            names_by_note.setdefault(estimate.note, []).extend(map(format_label, part.terms))
    for note, names in names_by_note.items():
        listed = ", ".join(names[:NAMED])
        if len(names) > NAMED:
            listed += f" and {len(names) - NAMED} more"
        yield f"{listed}: {note}"
