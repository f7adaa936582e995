"""The equations of docs/channel.md, one state and one block at a time, against the code."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy import cos, exp, sin, sqrt, tanh
from scipy.integrate import quad
from scipy.special import expit

from qfusion.inference.references.channel import ChannelNoise, Structure, hit_rates, losses
from qfusion.inference.shapes import ECHO, ECHO_OFF, FOLD, ORACLE_OFF, POWER, READOUT, Shape

# The gap from 3 to 26 is wide enough for the code to square its matrices.
ITERATED = [Shape(role, m) for role in (POWER, ORACLE_OFF, ECHO, ECHO_OFF) for m in (26, 1, 3)]
SHAPES = [Shape(POWER), Shape(FOLD), Shape(READOUT), *ITERATED]
STRUCTURES = {
    "one objective": Structure(3, 1, 0.02, 0.015, 0.03),
    "one good outcome": Structure(5, 3, 0.2, 0.1, 0.15, near=3 / 7),
    "several good outcomes": Structure(
        4, 3, 0.03, 0.02, 0.01, near=1.2, exposed=0.8, border=2 / 3, share=3 / 8
    ),
}


def scale_unknowns(unknowns, structure):
    noise = dict(zip(ChannelNoise._fields, np.clip(unknowns, -12, 12), strict=True))
    for name in ("opening", "fold", "tilt_a", "raise_a"):
        noise[name] /= sqrt(1 + structure.opening / 0.08)
    return SimpleNamespace(**noise)


def list_blocks(shape, noise, structure):
    """Return the name and loss of each block, in the order of time: equations 4 and 11."""
    closing = ("A", structure.preparation * exp(noise.loss))
    opening = ("A", structure.opening * exp(noise.loss + noise.opening))
    reflection = ("S_0", structure.reflection * exp(noise.loss + noise.reflection))
    fold = ("A", 2 * structure.preparation * exp(noise.loss + noise.fold))
    oracle = [("S_x", 0)] if shape.role in (POWER, ECHO) else []
    iterations = [opening, *oracle, opening, reflection] * shape.power
    if shape.role == READOUT:
        return []
    if shape.role == FOLD:
        return [fold, closing]
    if shape.role in (ECHO, ECHO_OFF):
        return iterations[:-1]
    return [*iterations, closing]


def unmixed_share(gamma, loss):
    """Return T(γ) of equation 10, after checking its closed form against its integrals."""
    faded, _ = quad(lambda tau: exp(-loss * tau) * exp(-gamma * loss * (1 - tau)), 0, 1)
    whole, _ = quad(lambda tau: exp(-loss * tau), 0, 1)
    closed_form = (exp(-gamma * loss) - exp(-loss)) / ((1 - gamma) * (1 - exp(-loss)))
    assert closed_form == pytest.approx(faded / whole)
    return faded / whole


def apply_block(name, loss, state, phi, noise, structure):
    w, r, u, v = state
    f, c, k = structure.floor, 2.0**-structure.qubits, structure.objectives
    a, rho, b = sin(phi / 2) ** 2, cos(phi) ** 4, np.array([sin(phi), cos(phi)])
    if name == "S_x":
        return w, 2 * (b @ r) * b - r, u, v  # Equation 3

    # Equation 5
    if name == "A":
        e, t = b, 2 * tanh(noise.tilt_a / 2)
        k_plus, k_minus = exp(-loss * (1 - t * a / 2)), exp(-loss * (1 + t * (1 - a) / 2))
        d = noise.dephasing_a + rho * noise.rare_dephasing
        flip, raise_ = noise.flip_a, noise.raise_a
    else:
        e, t = np.array([0, 1]), 2 * tanh(noise.tilt_s / 2)
        k_plus, k_minus = exp(-loss), exp(-loss * (1 + t / 2))
        d = noise.dephasing_s
        flip, raise_ = noise.flip_s, noise.raise_s

    # Equation 6
    kept, skew = (k_plus + k_minus) / 2, (k_plus - k_minus) / 2
    along = kept * exp(-loss * (exp(noise.swap) - 1))
    across = sqrt(k_plus * k_minus) * exp(-loss * (exp(2 * d) - 1) / 2)
    next_w = kept * w + skew * (e @ r)
    next_r = (skew * w + along * (e @ r)) * e + across * (r - (e @ r) * e)

    # Equation 7
    mu, beta = 1.25 * expit(flip), exp(raise_ * k * (1 + 3 * rho) / 2)
    to_bad = min(mu * (1 - f) / beta, 1)
    to_good = min(mu * (1 - f) * beta * structure.near / (k * structure.border), 1)

    # Equations 8 and 9
    good, lost = (w - b @ r) / 2, w - next_w
    good_kept = k_minus if name == "A" else kept
    new_u = (1 - good_kept) * good - f * lost + (1 - kept) * (to_good * (w - good) - to_bad * good)
    new_v = (min((c + 0.03) * exp(noise.zeros), 1) - c) * lost
    new_v += noise.kept_zeros * (1 - kept) * (w + r[1]) / 2

    # Equation 10
    gamma_u, gamma_v = mu * exp(noise.fade), exp(noise.fade_zeros)
    next_u = exp(-gamma_u * loss) * u + unmixed_share(gamma_u, loss) * new_u
    next_v = exp(-gamma_v * loss) * v + unmixed_share(gamma_v, loss) * new_v

    if name == "S_0":
        next_r = next_r * [-1, 1]  # Equation 3
    return next_w, next_r, next_u, next_v


def hit_rate(shape, phi, noise, structure):
    state = (1, np.array([0, 1]), 0, 0)
    for name, loss in list_blocks(shape, noise, structure):
        state = apply_block(name, min(loss, 30), state, phi, noise, structure)

    # Equations 1 and 2
    w, (x, z), u, v = state
    f, c, k = structure.floor, 2.0**-structure.qubits, structure.objectives
    p_good = (w - x * sin(phi) - z * cos(phi)) / 2 + f * (1 - w) + u
    p_zeros = (w + z) / 2 + c * (1 - w) + v

    # Equations 12 and 13
    epsilon = expit(noise.misread) / 2
    q = (1 - epsilon) ** k
    if shape.role == READOUT:
        return q
    if shape.role in (ECHO, ECHO_OFF):
        eta = 1 - exp(-structure.qubits * epsilon * exp(noise.misread_zeros))
        return (1 - eta) * p_zeros + eta * (c + noise.false_zeros * (1 - p_zeros))
    uneven = noise.uneven_misread if k > 1 else 0
    bad_as_good = (1 - q) * min(exp(uneven) * structure.near / k, 1)
    good_as_good = 1 - (1 - q) * structure.exposed
    return bad_as_good * (1 - p_good) + good_as_good * p_good


@pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)
def test_the_code_follows_the_equations_of_the_manual(structure):
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, np.pi, 8)
    unknowns = rng.normal(0, 0.5, (len(angles), len(ChannelNoise._fields)))
    unknowns[:, ChannelNoise._fields.index("misread")] -= 3
    all_rates = hit_rates(angles, unknowns, SHAPES, structure)
    all_losses = losses(unknowns, SHAPES, structure)

    for row, phi in enumerate(angles):
        noise = scale_unknowns(unknowns[row], structure)
        rates = [hit_rate(shape, phi, noise, structure) for shape in SHAPES]
        sums = [sum(loss for _, loss in list_blocks(s, noise, structure)) for s in SHAPES]
        assert all_rates[row] == pytest.approx(np.clip(rates, 0, 1), abs=1e-10)
        assert all_losses[row] == pytest.approx(sums, abs=1e-10)
