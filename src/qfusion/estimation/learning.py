"""The noise that the rows of a sweep share, learned from their counts alone.

Nothing is assumed about how the rows' angles are spread. Their distribution is a set of weighted
atoms that is fitted along with the noise (Kiefer and Wolfowitz's nonparametric maximum
likelihood), by EM whose M-step moves atoms and noise together in one Gauss–Newton step.

Rows with widely spread angles fix the noise. Rows in a narrow band cannot: moving the whole band
and changing the visibilities fits equally well, and only the prior tells such fits apart. So the
fit runs once for each of a row of overlapping windows on the band's centre, and the result is the
mixture of their Laplace approximations.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from qfusion.estimation.counts import Counts, Floats
from qfusion.estimation.response import (
    Prior,
    Response,
    angle_grid,
    leak_share,
    log_rates,
    normalised,
    outcomes,
    swing,
    waves,
)

COMMON = 4
FIELDS = len(Response._fields)
WINDOWS = 24
WINDOW_WIDTH = 0.6 * np.pi / WINDOWS
DRAWS = 32
STEPS = 22
# After these steps each atom jumps to one row's best angle, which frees it from a rival peak.
RESEED_AFTER = (2, 6)
# Degrees of freedom of the priors on the departures from a plain decay. Heavy tails let the
# counts overrule them, as when each power was compiled to other qubits.
TAILS = 3
# Added to p(1−p) in the weights, which keeps the steps finite where p nears 0 or 1.
VARIANCE_FLOOR = 0.01
# Fitted atoms flatter the evidence, the more so in a narrow band, and the curvature, the more so
# the more rows there are. These allow for that; they were set by coverage in simulation.
EVIDENCE_WEIGHTS = (0.4, 0.7)
INFLATIONS = (1.4, 2.6)


class Learned(NamedTuple):
    best: Response
    draws: Response
    """Equally likely draws from the posterior."""
    reliability: float
    """The share of the rows' spread in angle that is real, and not shot noise."""


@dataclass
class _Fits:
    """The state of every window that is still in the running, on the first axis."""

    centre: Floats
    x: Floats
    """v0, κ, the offset and the share of lost signal that stalls; then each power's departures."""
    atoms: Floats
    weights: Floats

    def take(self, which: np.ndarray) -> "_Fits":
        return _Fits(*(getattr(self, field.name)[which] for field in fields(self)))


class _Model:
    """From the parameter vector to a response, and the prior on that vector."""

    def __init__(self, counts: Counts, prior: Prior) -> None:
        self.powers, self.prior, self.size = counts.powers, prior, len(counts.powers)
        self.split = np.stack([leak_share(self.powers), 1 - leak_share(self.powers)])

    def trend(self, x: Floats) -> Floats:
        return np.asarray(
            x[:, :1] * np.exp(-np.maximum(x[:, 1:2], -0.1 / self.deepest) * self.powers)
        )

    def wasted(self, x: Floats) -> Floats:
        """The share of the signal at m = 0 that each power has lost."""
        return 1 - self.trend(x) / x[:, :1]

    @property
    def deepest(self) -> int:
        return max(int(self.powers[-1]), 1)

    def response(self, x: Floats) -> Response:
        offset, visibility, leak, smear = (
            x[:, COMMON:].reshape(len(x), FIELDS, -1).transpose(1, 0, 2)
        )
        stalled = x[:, 3:4] * self.wasted(x)
        return Response(
            self.prior.level + x[:, 2:3] + offset,
            self.trend(x) + visibility,
            leak + stalled * self.split[0],
            smear + stalled * self.split[1],
        )

    def jacobian(self, x: Floats) -> Floats:
        """Of the response's fields, laid end to end, by x."""
        k, trend = self.size, self.trend(x)
        result = np.zeros((len(x), FIELDS * k, COMMON + FIELDS * k))
        result[:, k : 2 * k, 0] = trend / x[:, :1]
        result[:, k : 2 * k, 1] = -trend * self.powers
        result[:, :k, 2] = 1
        split = self.split.ravel()
        result[:, 2 * k :, 1] = split * np.tile(x[:, 3:4] * self.powers * trend / x[:, :1], 2)
        result[:, 2 * k :, 3] = split * np.tile(self.wasted(x), 2)
        result[:, :, COMMON:] = np.eye(FIELDS * k)
        return result

    def penalty(self, x: Floats, looseness: float) -> tuple[Floats, Floats, Floats]:
        """The prior's log density, and the mean and precision of a normal that touches it."""
        ceiling, trend = self.prior.ceiling, self.trend(x).clip(0, 1)
        lost = (1 - trend / ceiling).clip(0, 1)
        wasted = self.wasted(x).clip(0, 1)
        mean, scale = np.zeros_like(x), np.empty_like(x)
        mean[:, 0], scale[:, 0] = self.prior.start
        scale[:, 1] = 1.0
        if self.prior.predicted is not None:
            mean[:, 1] = self.prior.predicted[1]
            scale[:, 1] = 0.4 * mean[:, 1] + 0.02 / self.deepest
        scale[:, 2] = 0.002 + np.minimum(0.15 * lost[:, 0], 0.025)
        mean[:, 3], scale[:, 3] = 0.15, 0.3
        scale[:, COMMON:] = np.hstack(
            [
                0.002 + 0.01 * np.sqrt(lost),
                0.003 + 0.12 * trend * lost + 0.005 * lost,
                1e-4 + 0.06 * wasted,
                1e-4 + 0.06 * wasted,
            ]
        )
        scale[:, 2:] *= looseness
        z = (x - mean) / scale
        log_density = -((TAILS + 1) / 2 * np.log1p(z**2 / TAILS) + np.log(scale)).sum(axis=1)
        precision = (TAILS + 1) / (TAILS + z**2) / scale**2
        # Steeper than the prior's own v0: atoms that fit noise favour a nearly dead device.
        log_density += 4 * np.log(x[:, 0])
        # Stiff walls keep v0 at most the ceiling and κ at least 0.
        for place, wall, beyond, give in (
            (0, ceiling, x[:, 0] >= ceiling, 0.004),
            (1, 0.0, x[:, 1] <= 0, 0.004 / self.deepest),
        ):
            mean[beyond, place], precision[beyond, place] = wall, give**-2
            log_density -= beyond * ((x[:, place] - wall) / give) ** 2 / 2
        return log_density, mean, precision


class _Normal(NamedTuple):
    """The Gauss–Newton equations of the pooled counts, with the atoms eliminated."""

    information: Floats
    score: Floats
    coupling: Floats
    """How far each atom moves back for a step in the response."""
    atom_step: Floats
    stiffness: Floats


def learn(counts: Counts, prior: Prior) -> Learned:
    model = _Model(counts, prior)
    fits = _first_guesses(counts, model)
    if counts.powers[0] > 0:
        _reseed(fits, counts, model)
    for step in range(STEPS):
        # The priors start loose, so that a device far from them is not held in a poor optimum.
        looseness = 1 + 4 * max(1 - step / 10, 0)
        evidence, covariance, reliability = _step(
            fits, counts, model, looseness=looseness, last=step == STEPS - 1
        )
        # Early on, a fit that is far behind may yet catch up.
        behind = evidence.max() - evidence
        keep = behind < 10 + (20 + 4 * len(counts)) / (1 + step) ** 1.5
        fits, behind, covariance = fits.take(keep), behind[keep], covariance[keep]
        if step in RESEED_AFTER:
            _reseed(fits, counts, model)

    spread = np.interp(reliability[keep][np.argmin(behind)], (0.6, 0.95), (0, 1))
    chances = normalised(-np.interp(spread, (0, 1), EVIDENCE_WEIGHTS) * behind)
    inflation = np.interp(spread * len(counts), (5, 50), INFLATIONS)
    window = np.searchsorted(chances.cumsum(), (np.arange(DRAWS) + 0.5) / DRAWS)
    steps = np.linalg.cholesky(covariance)[window] @ _spread_normals(fits.x.shape[1])[..., None]
    drawn = fits.x[window] + inflation * steps[..., 0]
    drawn[:, 0], drawn[:, 1] = drawn[:, 0].clip(0.02, prior.ceiling), drawn[:, 1].clip(0)
    best = model.response(fits.x[[np.argmin(behind)]])
    return Learned(best, model.response(drawn), float(chances @ reliability[keep]))


def _spread_normals(size: int) -> Floats:
    """A fixed Latin hypercube of standard normal draws, in opposite pairs."""
    rng = np.random.default_rng(0)
    magnitudes = ndtri(0.5 + (np.arange(DRAWS // 2) + 0.5) / DRAWS)
    half = rng.permuted(np.tile(magnitudes, (size, 1)), axis=1).T
    half *= rng.choice([-1, 1], half.shape) / np.sqrt(np.mean(magnitudes**2))
    return np.stack([half, -half], axis=1).reshape(DRAWS, size)


def _first_guesses(counts: Counts, model: _Model) -> _Fits:
    """For each window, the noise and angles that would put the shallowest power there."""
    prior = model.prior
    centre = np.pi * (np.arange(WINDOWS) + 0.5) / WINDOWS
    shots = counts.shots[:, 0]
    excess = np.where(shots > 0, counts.hits[:, 0] / np.maximum(shots, 1) - prior.level, 0)
    apart = excess - excess.mean()
    real = max(1 - np.mean(0.2 / np.maximum(shots, 1)) / max(apart.var(), 1e-12), 0.05)
    apart *= np.sqrt(real)

    # The most likely v0 for the mean, but enough of it to reach the outer rows.
    wave, (mean, deviation) = swing(centre, prior.floor), prior.start
    v0 = (wave * excess.mean() / 0.03**2 + mean / deviation**2) / (
        wave**2 / 0.03**2 + deviation**-2
    )
    lowest, highest = np.quantile(apart, [0.05, 0.95])
    middle = wave + prior.floor
    v0 = np.maximum(v0, np.maximum(highest / (1 - middle), -lowest / middle))
    v0 = v0.clip(0.1, 0.98 * prior.ceiling)
    x = np.zeros((WINDOWS, COMMON + FIELDS * model.size))
    x[:, 0], x[:, 1] = v0, 0.7 / model.deepest
    x[:, 2] = excess.mean() - v0 * wave if counts.powers[0] == 0 else 0
    amplitudes = (middle[:, None] + apart / v0[:, None]).clip(1e-3, 1 - 1e-3)
    atoms = np.arccos(1 - 2 * amplitudes)
    return _Fits(centre, x, atoms, np.full_like(atoms, 1 / len(counts)))


def _reseed(fits: _Fits, counts: Counts, model: _Model) -> None:
    response = model.response(fits.x)
    angles = angle_grid(counts, np.abs(response.visibility).max(axis=0).clip(0, 1))[0][::2]
    terms = waves(angles, counts.orders, model.prior.floor)
    for window, own in enumerate(zip(*response, strict=True)):
        table = log_rates(Response(*own).combine(terms), counts)
        fits.atoms[window] = angles[np.argmax(outcomes(counts) @ table.T, axis=1)]
    fits.weights[:] = 1 / len(counts)


def _normal_equations(
    response: Response, atoms: Floats, terms: Floats, hits: Floats, shots: Floats, model: _Model
) -> _Normal:
    orders, k = 2 * model.powers + 1, model.size
    rates = response.combine(terms)
    nudge = np.where(atoms < np.pi / 2, 1e-4, -1e-4) / orders[-1]
    slope = (response.rates(atoms + nudge, orders, model.prior.floor) - rates) / nudge[..., None]
    basis = np.moveaxis(terms, 0, 2)
    variance = (rates * (1 - rates)).clip(0) + VARIANCE_FLOOR
    weight, pull = shots / variance, (hits - shots * rates) / variance

    # At a = 0 and 1 the slope vanishes; the added term then stands in for the curvature.
    curvature = (weight * (response.visibility[:, None] * orders**2 / 2) ** 2).sum(axis=2)
    members = shots.sum(axis=2) / shots.sum(axis=(1, 2))[:, None] * atoms.shape[1]
    stiffness = (weight * slope**2).sum(axis=2) + 0.5 * np.sqrt(curvature * members) + 1e-6
    cross = (basis * (weight * slope)[:, :, None]).reshape(*atoms.shape, FIELDS * k)
    coupling = cross / stiffness[..., None]
    atom_step = (pull * slope).sum(axis=2) / stiffness

    by_power = basis.transpose(0, 3, 2, 1)
    blocks = (by_power * weight.transpose(0, 2, 1)[:, :, None]) @ by_power.swapaxes(2, 3)
    information = np.einsum("hkij,kl->hikjl", blocks, np.eye(k)).reshape(-1, FIELDS * k, FIELDS * k)
    information -= cross.swapaxes(1, 2) @ coupling
    score = (basis * pull[:, :, None]).sum(axis=1).reshape(-1, FIELDS * k)
    score -= (atom_step[:, None] @ cross)[:, 0]
    return _Normal(information, score, coupling, atom_step, stiffness)


def _step(
    fits: _Fits, counts: Counts, model: _Model, *, looseness: float, last: bool
) -> tuple[Floats, Floats, Floats]:
    """One EM step, in place. Returns each window's evidence, covariance and reliability."""
    response, jacobian = model.response(fits.x), model.jacobian(fits.x)
    terms = waves(fits.atoms, counts.orders, model.prior.floor)
    table = log_rates(response.combine(terms), counts)
    joint = table @ outcomes(counts).T + np.log(fits.weights + 1e-300)[..., None]
    peak = joint.max(axis=1, keepdims=True)
    share = np.exp(np.maximum(joint - peak, -200))
    total = share.sum(axis=1, keepdims=True)
    share /= total
    fits.weights = share.mean(axis=2)
    hits, shots = share @ counts.hits, share @ counts.shots
    normal = _normal_equations(response, fits.atoms, terms, hits, shots, model)

    # The window is one more observation: of the angle whose cosine is the rows' mean cosine.
    middle = np.arccos((fits.weights * np.cos(fits.atoms)).sum(axis=1).clip(-1 + 1e-9, 1 - 1e-9))
    lever = fits.weights * np.sin(fits.atoms) / np.sin(middle)[:, None]
    slack = WINDOW_WIDTH**2 + (lever**2 / normal.stiffness).sum(axis=1)
    miss = middle + (lever * normal.atom_step).sum(axis=1) - fits.centre
    drag = (lever[:, None] @ normal.coupling)[:, 0]
    window = drag[:, :, None] * drag[:, None] / slack[:, None, None]

    log_prior, mean, precision = model.penalty(fits.x, looseness)

    def curvature(information: Floats) -> Floats:
        own = jacobian.swapaxes(1, 2) @ (information + window) @ jacobian
        return np.asarray(own + precision[:, :, None] * np.eye(precision.shape[1]))

    hessian = curvature(normal.information)
    score = normal.score + drag * (miss / slack)[:, None]
    score = (score[:, None] @ jacobian)[:, 0] + precision * (mean - fits.x)
    move = np.linalg.solve(hessian, score[..., None])[..., 0]

    sharpness = normal.stiffness.sum(axis=1)
    spread = (
        (fits.weights * (fits.atoms - middle[:, None]) ** 2).sum(axis=1) * sharpness / len(counts)
    )
    reliability = spread / (1 + spread)
    if last:
        # Atoms that differ by less than the shot noise say little about the shape of the curve.
        hits, shots = (x.sum(axis=1, keepdims=True) for x in (hits, shots))
        at_middle = waves(middle[:, None], counts.orders, model.prior.floor)
        as_one = _normal_equations(
            response, middle[:, None], at_middle, hits, shots, model
        ).information
        hessian = curvature(as_one + reliability[:, None, None] * (normal.information - as_one))
    evidence = (peak + np.log(total)).sum(axis=(1, 2)) + log_prior
    evidence -= ((middle - fits.centre) / WINDOW_WIDTH) ** 2 / 2
    evidence -= (np.linalg.slogdet(hessian)[1] + np.log(slack * sharpness)) / 2

    if not last:
        reach = np.maximum(
            np.abs(move[:, 0]) / 0.15,
            np.abs(move[:, 1]) / (0.5 * fits.x[:, 1].clip(0) + 0.5 / model.deepest),
        )
        move /= np.maximum(reach, 1)[:, None]
        change = jacobian @ move[..., None]
        miss -= (drag[:, None] @ change)[:, 0, 0]
        shift = normal.atom_step - (normal.coupling @ change)[..., 0]
        shift -= lever / normal.stiffness * (miss / slack)[:, None]
        fits.atoms = np.arccos(np.cos(fits.atoms + shift.clip(-0.15, 0.15)))
        fits.x = fits.x + move
        fits.x[:, 0] = fits.x[:, 0].clip(0.02, model.prior.ceiling + 0.01)
        fits.x[:, 1] = fits.x[:, 1].clip(-0.01 / model.deepest, 6)
    return evidence, np.asarray(np.linalg.inv(hessian), dtype=float), reliability
