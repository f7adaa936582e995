"""Compile each power once, with t left free."""

from typing import Any

import pandas as pd

from qfusion.circuits.compilation import describe
from qfusion.circuits.qpy import read_problem, write_circuit
from qfusion.circuits.tailoring import Tailor
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of, seed_for
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.config import THESIS
from qfusion.studies.amplitude.tables import COMPILED, DEPTHS, PREPARATIONS


def main(job: Job) -> None:
    calibration, problem = calibration_of(job), read_problem(*job.sources(PREPARATIONS))
    keys = {key: value for key, value in job.keys(COMPILED).items() if key != "m"}
    options: dict[str, Any] = job.settings | {
        "seed": seed_for(job.settings["seed"], "transpile", keys)
    }
    paths = {int(keys_of(path)["m"]): path for path in job.targets(COMPILED)}
    rows = []
    for m, compiled in Tailor(problem, calibration, **options).compile(list(paths)).items():
        write_circuit(paths[m], compiled)
        thesis = published.depth(problem.width, m) if keys["problem"] == THESIS else None
        rows.append(describe(compiled, calibration) | {"m": m, "thesis_depth": thesis})
    job.write(DEPTHS, pd.DataFrame(rows))


run(main)
