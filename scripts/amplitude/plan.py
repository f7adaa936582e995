"""Predict each Grover power's visibility from the calibration, and share out a reshot's shots."""

import numpy as np
import pandas as pd

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.powers_alone import PowersAlone
from qfusion.execution.qpy import read_circuit, read_problem
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.studies.amplitude.tables import COMPILED, PLANS, PREPARATIONS


def main(job: Job) -> None:
    settings = job.settings
    problem = read_problem(*job.sources(PREPARATIONS))
    compiled = {int(keys_of(path)["m"]): read_circuit(path) for path in job.sources(COMPILED)}
    layers = Layers.from_label(str(job.keys(PLANS)["noise"]), settings["sizes"])
    experiment = Experiment(problem, calibration_of(job), layers, twirl=settings["twirl"])
    planner = PowersAlone(experiment, stored=compiled)
    prediction = planner.prediction
    rows = pd.DataFrame(
        {
            "m": prediction.powers,
            "visibility": prediction.visibility,
            "predicted_by": prediction.method,
        }
    )
    if 0 in compiled:
        plan = planner.plan(settings["shots"], "shots")
        shots_by_power = dict(zip(plan.schedule.powers, plan.schedule.shots, strict=True))
        shots = [shots_by_power.get(m, 0) for m in compiled]
        rows = rows.assign(shots=shots, error=plan.error, direct_error=plan.direct_error)
    else:
        # A plan needs m = 0. The predicted visibilities still serve the estimator.
        rows = rows.assign(shots=0, error=np.nan, direct_error=np.nan)
    job.write(PLANS, rows)


run(main)
