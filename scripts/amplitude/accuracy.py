"""Compare all methods on one device and width."""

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
    exact, keys = job.read(PROBABILITIES), job.keys(ACCURACY)
    if len(exact.groupby(["variant", "m"])) < len(job.sources(PROBABILITIES)):
        print("These circuits were simulated shot by shot, so there are no exact probabilities.")
        job.write(ACCURACY, pd.DataFrame())
        job.write(ACCURACY_ESTIMATES, pd.DataFrame())
        return
    good = exact[is_good(exact["outcome"], **job.settings["outcome"])]
    rates = {
        variant: rows.pivot_table("probability", "point", "m", aggfunc="sum")
        for variant, rows in good.groupby("variant")
    }
    plans = dict(iter(job.read(PLANS).groupby("variant")))
    trial = Trial(
        rates, plans, job.read(TRUTH)["amplitude"].to_numpy(), keys, **job.settings["trial"]
    )
    (rows, estimates), origin = zip(*trial.methods(), strict=True), origin_of(str(keys["noise"]))
    job.write(ACCURACY, pd.DataFrame(rows).assign(origin=origin))
    job.write(ACCURACY_ESTIMATES, pd.concat(estimates).assign(origin=origin))


run(main)
