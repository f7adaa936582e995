"""Predict each power's visibility from the calibration, and share out the shots."""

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
    settings, problem = job.settings, read_problem(*job.sources(PREPARATIONS))
    compiled = {int(keys_of(path)["m"]): read_circuit(path) for path in job.sources(COMPILED)}
    layers = Layers.from_label(str(job.keys(PLANS)["noise"]), settings["sizes"])
    experiment = Experiment(problem, calibration_of(job), layers, twirl=settings["twirl"])
    planner = PowersAlone(experiment, stored=compiled)
    powers, visibility, method = planner.prediction
    rows = pd.DataFrame({"m": powers, "visibility": visibility, "predicted_by": method})
    rows = rows.assign(shots=0, error=np.nan, direct_error=np.nan)
    if 0 in compiled:
        found = planner.plan(settings["shots"], "shots")
        shots = dict(zip(*found.schedule, strict=True))
        rows = rows.assign(error=found.error, direct_error=found.direct_error)
        rows["shots"] = [shots.get(m, 0) for m in compiled]
    job.write(PLANS, rows)


run(main)
