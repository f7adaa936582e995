"""Integrating normal unknowns out of many small linear models at once.

Each model is called a *term*, and has one observation for each power:

    r = Bᵀ·x + ε,   where all entries of x and ε are independent and standard normal.

r is the *residual*, and B holds the *loads*, (unknown, power). So r is normal, with the covariance
C = 1 + Bᵀ·B. What is wanted is the likelihood of r, and the posterior of the one number c·x, where
the *lever* c is 0 beyond its first two entries. These are equations 24 and 25 of
docs/sweep-model.md, which also says what the unknowns stand for.

The term is the last axis of every array, since NumPy is slow along a short one. In `einsum`, u is
the unknown, k the power and t the term.
"""

from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats


class Conditioned(NamedTuple):
    """What the residuals say in each term."""

    unexplained: Floats
    """C⁻¹·r, which is also what the likeliest x leaves of r: (power, term)."""
    mean: Floats
    """The posterior mean of c·x, which is c·B·C⁻¹·r: (term,)."""
    variance: Floats
    """The posterior variance of c·x, which is c·c − c·B·C⁻¹·Bᵀ·c: (term,)."""
    log_determinant: Floats
    """ln det C: (term,)."""


def condition_on_residuals(loads: Floats, residual: Floats, lever: Floats) -> Conditioned:
    """Solve each term's model, by whichever of two equivalent systems is smaller.

    The shapes are (unknown, power, term) for `loads`, (power, term) for `residual`, and (2, term)
    for `lever`.
    """
    unknown_count, power_count, _ = loads.shape
    if power_count < unknown_count:
        return _solve_over_powers(loads, residual, lever)
    return _solve_over_unknowns(loads, residual, lever)


def _solve_over_powers(loads: Floats, residual: Floats, lever: Floats) -> Conditioned:
    """Solve C·y = r and C·y = Bᵀ·c, which have a row for each power (equation 24)."""
    _, power_count, term_count = loads.shape
    lever_load = loads[0] * lever[0] + loads[1] * lever[1]  # Bᵀ·c

    systems = np.empty((power_count, power_count + 2, term_count))
    np.einsum("uit,ujt->ijt", loads, loads, out=systems[:, :-2])
    systems[:, -2] = residual
    systems[:, -1] = lever_load
    solutions, log_determinant = _solve_in_place(systems)

    mean, explained_variance = np.einsum("kt,kjt->jt", lever_load, solutions)
    return Conditioned(
        unexplained=solutions[:, 0],
        mean=mean,
        variance=(lever**2).sum(axis=0) - explained_variance,
        log_determinant=log_determinant,
    )


def _solve_over_unknowns(loads: Floats, residual: Floats, lever: Floats) -> Conditioned:
    """Solve P·y = B·r and P·y = c, which have a row for each unknown (equation 25).

    P = 1 + B·Bᵀ is the posterior precision of x, and has the same determinant as C. The first
    solution is the likeliest x.
    """
    unknown_count, _, term_count = loads.shape
    # With r as a further row below B, one product gives both B·Bᵀ and B·r.
    stacked = np.concatenate([loads, residual[None]]).transpose(2, 0, 1).copy()
    products = stacked[:, :-1] @ stacked.swapaxes(1, 2)  # (term, unknown, unknown + 1)

    systems = np.zeros((unknown_count, unknown_count + 2, term_count))
    systems[:, :-1] = products.transpose(1, 2, 0)
    systems[:2, -1] = lever
    solutions, log_determinant = _solve_in_place(systems)

    mean, variance = np.einsum("ut,ujt->jt", lever, solutions[:2])
    likeliest = solutions[:, 0]
    return Conditioned(
        unexplained=residual - np.einsum("ut,ukt->kt", likeliest, loads),
        mean=mean,
        variance=variance,
        log_determinant=log_determinant,
    )


def _solve_in_place(systems: Floats) -> tuple[Floats, Floats]:
    """Solve (1 + S)·y = b in every term, and return y, (row, right side, term), and ln det(1 + S).

    `systems` holds the square S and then the right sides b as further columns: (row, column, term).
    Gauss–Jordan elimination of all terms at once takes a third of the time that LAPACK needs for
    each in turn. 1 + S is positive definite, so no rows need to be swapped.
    """
    size = len(systems)
    for row in range(size):
        systems[row, row] += 1
        scaled_row = systems[row, row + 1 :] / systems[row, row]
        systems[:, row + 1 :] -= systems[:, row, None] * scaled_row
        systems[row, row + 1 :] = scaled_row
    # The pivots are left on the diagonal, and their product is the determinant.
    pivots = systems.diagonal().T
    return systems[:, size:], np.log(pivots).sum(axis=0)
