"""Fuse each set of reshots and score it against the truth, and score m = 0 alone likewise."""

import numpy as np
import pandas as pd

from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.amplitude import tables
from qfusion.studies.amplitude.baseline import score_baseline
from qfusion.studies.amplitude.fused_sets import fuse_sets, join_truth, score_sets


def main(job: Job) -> None:
    truth = job.read(tables.TRUTH)
    plan = job.read(tables.PLANS)
    estimates = fuse_sets(job.read(tables.RESHOTS), plan, **job.settings["fuse"])
    fused = join_truth(estimates, truth)
    job.write(tables.FUSED, fused)
    job.write(tables.FUSION_ERROR, score_sets(fused))
    job.write(tables.DIRECT_ERROR, tabulate_baseline(job, truth, plan))


def tabulate_baseline(job: Job, truth: pd.DataFrame, plan: pd.DataFrame) -> pd.DataFrame:
    """Return the one row of m = 0 alone, or no row if the study does not run that power."""
    sweep = job.read(tables.EXPECTATION).query("m == 0")
    if sweep.empty:
        return pd.DataFrame()
    # A plan's first row is that of m = 0. Imported counts have no plan.
    predicted_visibility = None if plan.empty else plan["visibility"].iloc[0]
    rng = np.random.default_rng(seed_for(job.settings["seed"], "direct", job.keys(tables.FUSED)))
    amplitudes = truth["amplitude"].to_numpy()
    row = score_baseline(sweep, amplitudes, predicted_visibility, rng, **job.settings["direct"])
    return pd.DataFrame([row])


run(main)
