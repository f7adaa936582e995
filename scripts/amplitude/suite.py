"""Estimate one amplitude of the suite on one device, with fusion and without."""

import numpy as np
import pandas as pd

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.amplitude.suite import Case, suite_problem, summarise
from qfusion.studies.amplitude.tables import SUITE, SUITE_ESTIMATES


def main(job: Job) -> None:
    settings, keys = job.settings, job.keys(SUITE)
    layers = Layers.from_label(str(keys["noise"]), settings["sizes"])
    problem = suite_problem(str(keys["problem"]), int(keys["qubits"]), settings["design_seed"])
    rng = np.random.default_rng(seed_for(settings["seed"], "suite", keys))
    case = Case(
        problem, calibration_of(job), layers, settings["design_seed"], rng, settings["decouple"]
    )
    rows = pd.DataFrame(case.estimates(**settings["trial"])).assign(origin=layers.origin)
    job.write(SUITE_ESTIMATES, rows)
    job.write(SUITE, summarise(rows))


run(main)
