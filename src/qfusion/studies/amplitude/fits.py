"""Tables of cosine fits, for the measured sweeps and for the fused curves.

A curve is z = ⟨Z⟩ along t. In each function, `criteria` are the keywords of `fit_cosine`.
"""

from typing import Any

import numpy as np
import pandas as pd

from qfusion.studies.amplitude.cosine import evaluate_cosine, fit_cosine


def fit_sweeps(expectation: pd.DataFrame, **criteria: float) -> pd.DataFrame:
    """Fit the sweep of each Grover power in one case's rows of EXPECTATION."""
    return fit_curves(expectation, ["m", "origin"], **criteria)


def fit_fused(fused: pd.DataFrame, **criteria: float) -> pd.DataFrame:
    """Fit each repeat of each set and model in one case's rows of FUSED."""
    curves = fused.assign(z=1 - 2 * fused["amplitude"], z_ideal=1 - 2 * fused["truth"])
    return fit_curves(curves, ["schedule", "set", "model", "repeat", "origin"], **criteria)


def fit_curves(curves: pd.DataFrame, by: list[str], **criteria: float) -> pd.DataFrame:
    """Fit a cosine to each group of rows, and return its labels `by` with the FIT_COLUMNS.

    The rows have the columns t, z and z_ideal, and z_error if their noise is known.
    """
    rows = []
    for labels, curve in curves.groupby(by):
        rows.append(dict(zip(by, labels, strict=True)) | _fit_curve(curve, **criteria))
    return pd.DataFrame(rows)


def _fit_curve(curve: pd.DataFrame, **criteria: float) -> dict[str, Any]:
    t = curve["t"].to_numpy()
    z = curve["z"].to_numpy()
    z_ideal = curve["z_ideal"].to_numpy()
    variance = curve["z_error"].to_numpy() ** 2 if "z_error" in curve else None
    fit = fit_cosine(t, z, variance, **criteria)
    return {
        **{f"p{i}": value for i, value in enumerate(fit.parameters)},
        **{f"p{i}_error": error for i, error in enumerate(fit.errors)},
        "mse_fit": fit.mse,
        "mse_fit_ideal": np.mean((evaluate_cosine(t, fit.parameters) - z_ideal) ** 2),
        "mse_ideal": np.mean((z - z_ideal) ** 2),
        "verdict": fit.verdict,
    }
