"""Fuse each set, and score it against the truth. Score m = 0 alone in the same way."""

import numpy as np
import pandas as pd

from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.amplitude import tables
from qfusion.studies.amplitude.baseline import direct_error
from qfusion.studies.amplitude.fused_sets import fuse_sets, score, with_truth


def main(job: Job) -> None:
    settings, truth, plan = job.settings, job.read(tables.TRUTH), job.read(tables.PLANS)
    fused = with_truth(fuse_sets(job.read(tables.RESHOTS), plan, **settings["fuse"]), truth)
    job.write(tables.FUSED, fused)
    job.write(tables.FUSION_ERROR, score(fused))
    rows = []
    if len(curve := job.read(tables.EXPECTATION).query("m == 0")):
        rng = np.random.default_rng(seed_for(settings["seed"], "direct", job.keys(tables.FUSED)))
        predicted = plan["visibility"].iloc[0] if len(plan) else None
        rows = [
            direct_error(curve, truth["amplitude"].to_numpy(), predicted, rng, **settings["direct"])
        ]
    job.write(tables.DIRECT_ERROR, pd.DataFrame(rows))


run(main)
