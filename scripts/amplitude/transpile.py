"""Compile each power once, with t left free."""

import math
from typing import Any

import numpy as np
import pandas as pd

from qfusion.circuits.compile.compilation import depth_in_old_gates, describe
from qfusion.circuits.compile.error_prediction import error_budget, predicted_visibility
from qfusion.devices.stored import calibration_of
from qfusion.engine.design.compiling import compiler_for
from qfusion.execution.hardware.pubs import pin_of, pinned
from qfusion.execution.qpy import read_circuit, read_problem, write_circuits
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of, seed_for
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.problem import noiseless_hit_rates
from qfusion.studies.amplitude.tables import COMPILED, DEPTHS, PREPARATIONS, THESIS, TRUTH


def main(job: Job) -> None:
    calibration, problem = calibration_of(job), read_problem(*job.sources(PREPARATIONS))
    settings, keys = dict(job.settings), job.keys(COMPILED)
    ledger, sweep = settings.pop("ledger"), job.read(TRUTH)["t"].tolist()
    former = settings.pop("former_content")
    # One seed for all days of a device, so that its history shows the noise alone.
    seed = seed_for(
        settings["seed"], "transpile", {k: keys[k] for k in keys.keys() - {"m", "date"}}
    )
    paths = {int(keys_of(path)["m"]): path for path in job.targets(COMPILED)}
    rows = []
    # The other variants are the search that `qfusion.estimate` runs, with its seed.
    seeded: dict[str, Any] = {"seed": seed} if keys["variant"] == "standard" else {}
    compiler = compiler_for(problem, calibration, **settings["build"], **seeded)
    for m, fresh in compiler.compile(list(paths)).items():
        own = keys_of(paths[m])
        if (
            ledger
            and former
            and (pin := pin_of(ledger, own, settings | {"content": former})).exists()
        ):
            # Its name did not count included files, so it may be of what they once held.
            old = read_circuit(pin)
            now, then = (noiseless_hit_rates(problem, each, sweep) for each in (fresh, old))
            fresh = old if np.allclose(now, then, rtol=0, atol=1e-6) else fresh
        (compiled,) = pinned([fresh], ledger, own, settings)
        compiled.metadata = {"sweep": sweep}
        write_circuits(paths[m], [compiled])
        thesis = published.depth(problem.width, m) if keys["problem"] == THESIS else None
        predicted = {
            "total_error": error_budget(compiled, calibration).total_error,
            "predicted_visibility": predicted_visibility(compiled, calibration, problem.objective),
        }
        if thesis and not math.isnan(thesis):
            predicted["comparable_depth"] = depth_in_old_gates(compiled)
        rows.append(
            {"comparable_depth": math.nan}
            | describe(compiled, calibration)
            | predicted
            | {"m": m, "thesis_depth": thesis}
        )
    job.write(DEPTHS, pd.DataFrame(rows))


run(main)
