"""Test predictions of success on circuits and a device that played no part in their design."""

import pandas as pd

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.budget.held_out import run_trials
from qfusion.studies.budget.tables import HELD_OUT


def main(job: Job) -> None:
    keys = job.keys(HELD_OUT)
    layers = Layers.from_label(str(keys["noise"]), job.settings["sizes"])
    seed = seed_for(job.settings["seed"], "held_out", {"backend": keys["backend"]})
    trials = run_trials(calibration_of(job), layers, seed)
    job.write(HELD_OUT, pd.DataFrame(trials))


run(main)
