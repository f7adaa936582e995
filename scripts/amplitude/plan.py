"""Predict each power's visibility from the calibration, and share out the shots."""

import numpy as np
import pandas as pd

from qfusion.circuits.qpy import read_circuit, read_problem
from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.estimation.planning import plan
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.studies.amplitude.prediction import visibilities
from qfusion.studies.amplitude.tables import COMPILED, PLANS, PREPARATIONS, TRUTH


def main(job: Job) -> None:
    problem = read_problem(*job.sources(PREPARATIONS))
    compiled = {int(keys_of(path)["m"]): read_circuit(path) for path in job.sources(COMPILED)}
    layers = Layers.from_label(str(job.keys(PLANS)["noise"]), job.settings["sizes"])
    sweep = job.read(TRUTH)["t"].to_numpy()
    visibility, how = visibilities(problem, compiled, calibration_of(job), layers, sweep)
    found = plan(
        np.array(list(compiled)), visibility, job.settings["shots"], "shots", problem.floor
    )
    shots = dict(zip(*found.schedule, strict=True))
    rows = {
        "m": list(compiled),
        "shots": [shots.get(m, 0) for m in compiled],
        "visibility": visibility,
    }
    errors = {"error": found.error, "direct_error": found.direct_error}
    job.write(PLANS, pd.DataFrame(rows | errors | {"predicted_by": how}))


run(main)
