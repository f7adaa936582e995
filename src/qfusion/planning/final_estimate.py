"""Turns the last belief of a run of powers alone into an estimate that shows its evidence."""

import numpy as np

from qfusion.inference.binomial import run_g_test
from qfusion.inference.result import Estimate
from qfusion.planning.beliefs import KnownNoiseBelief, NoisyBelief


def conclude(belief: KnownNoiseBelief | NoisyBelief) -> Estimate:
    """Return the belief's estimate, with the hit rates and the test of the model that gave it."""
    estimate = belief.estimate()
    if isinstance(belief, NoisyBelief):
        # It is made by `Tally.estimate`, which adds them.
        return estimate
    grid = belief.grid
    counts = belief.tally.counts
    (rates,) = grid.predict_rates(np.array([grid.centre]), counts.orders)
    (p_value,) = run_g_test(counts, grid.best_log_likelihood, parameters=1)
    # The noise is known exactly, so nothing is biased.
    return estimate.with_fitted_powers(rates, p_value, bias_share=0.0)
