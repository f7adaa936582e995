"""Compare all methods on one device, noise and width. docs/noise.md#results defines them."""

import pandas as pd

from qfusion.devices.layers import origin_of
from qfusion.store.job import Job, run
from qfusion.studies.amplitude.accuracy import Trial
from qfusion.studies.amplitude.swept_values import is_good
from qfusion.studies.amplitude.tables import (
    ACCURACY,
    ACCURACY_ESTIMATES,
    PLANS,
    PROBABILITIES,
    TRUTH,
)


def main(job: Job) -> None:
    probabilities = job.read(PROBABILITIES)
    # Each file is of one variant and power, and is empty if its circuit had no exact simulation.
    exact_circuit_count = len(probabilities.groupby(["variant", "m"]))
    if exact_circuit_count < len(job.sources(PROBABILITIES)):
        print("These circuits were simulated shot by shot, so there are no exact probabilities.")
        job.write(ACCURACY, pd.DataFrame())
        job.write(ACCURACY_ESTIMATES, pd.DataFrame())
        return

    keys = job.keys(ACCURACY)
    good_outcomes = probabilities[is_good(probabilities["outcome"], **job.settings["outcome"])]
    hit_rates = {
        variant: rows.pivot_table(values="probability", index="point", columns="m", aggfunc="sum")
        for variant, rows in good_outcomes.groupby("variant")
    }
    trial = Trial(
        rates=hit_rates,
        plans=dict(iter(job.read(PLANS).groupby("variant"))),
        truth=job.read(TRUTH)["amplitude"].to_numpy(),
        keys=keys,
        **job.settings["trial"],
    )
    scores = list(trial.score_methods())
    summaries = pd.DataFrame([score.summary for score in scores])
    estimates = pd.concat([score.estimates for score in scores])
    origin = origin_of(str(keys["noise"]))
    job.write(ACCURACY, summaries.assign(origin=origin))
    job.write(ACCURACY_ESTIMATES, estimates.assign(origin=origin))


run(main)
