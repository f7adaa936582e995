"""Sets every circuit of one amplitude beside the model that was fitted to it.

docs/evidence.md says how a user reads the result. A *shape* is a circuit's role with its power.
"""

from collections import Counter
from collections.abc import Mapping

from qfusion.engine.analysis.evidence import Evidence
from qfusion.engine.analysis.fit import Fit
from qfusion.inference.diagnostics import CircuitKind, Diagnostics
from qfusion.inference.shapes import POWER, Shape


def diagnose(fit: Fit, evidence: Evidence) -> Diagnostics:
    """Return the diagnostics of an amplitude. Their circuits account for all of its shots."""
    has_failed_reference = evidence.reference_failed
    if fit.posterior is None:
        of_powers = fit.estimate.diagnostics
        assert of_powers
        rates = {Shape(POWER, kind.power): kind.predicted for kind in of_powers.kinds}
        p_value = of_powers.p_value
        bias_share = of_powers.bias_share
    else:
        shapes = fit.posterior.observed.shapes
        rates = dict(zip(shapes, fit.posterior.predict_rates().tolist(), strict=True))
        p_value = fit.p_value
        bias_share = None if has_failed_reference else _measure_bias_share(fit)
    if has_failed_reference:
        # The noise was not measured, so the whole width counts as bias.
        bias_share = 1.0
    return Diagnostics(
        kinds=_list_kinds(evidence, rates),
        p_value=None if fit.estimate.fit == "unchecked" else p_value,
        bias_share=bias_share,
    )


def _measure_bias_share(fit: Fit) -> float:
    """Return the share of the squared width that is not shot noise, for measured noise.

    The forecast splits the variance of the plain model. What the twirls leave comes on top of that,
    and so does any widening of the interval. Both count as bias.
    """
    posterior = fit.posterior
    assert posterior
    pulls, bias = fit.influence
    (leftover,) = posterior.predict_leftover(posterior.likeliest[None])
    # A pull is that of one standard error, which has the variance 1 / shots.
    from_twirls = float(pulls**2 @ (leftover * posterior.observed.shots))
    shot_share = (1 - bias**2) / (1 + from_twirls) / fit.widening**2
    return 1 - shot_share


def _list_kinds(evidence: Evidence, rates: Mapping[Shape, float | None]) -> tuple[CircuitKind, ...]:
    """Add up the counts of each shape on each site. The powers behind the answer come first."""
    shots: Counter[tuple[int, Shape]] = Counter()
    hits: Counter[tuple[int, Shape]] = Counter()
    for outcome in evidence.outcomes_on_all_sites:
        key = (outcome.circuit.site, outcome.circuit.shape)
        shots[key] += outcome.shots
        hits[key] += outcome.hits

    def rank(key: tuple[int, Shape]) -> tuple[bool, int, bool, Shape]:
        site, shape = key
        return site != evidence.site, site, shape.role != POWER, shape

    kinds = []
    for site, shape in sorted(shots, key=rank):
        is_behind_answer = site == evidence.site
        kind = CircuitKind(
            role=shape.role,
            power=shape.power,
            shots=shots[site, shape],
            hits=hits[site, shape],
            predicted=rates.get(shape) if is_behind_answer else None,
            other_site=None if is_behind_answer else site,
        )
        kinds.append(kind)
    return tuple(kinds)
