"""Compile each power once, with t left free."""

import pandas as pd

from qfusion.circuits.compilation import compile_circuit, describe
from qfusion.circuits.qpy import read_circuit, write_circuit
from qfusion.devices.stored import calibration_of
from qfusion.devices.target import build_target
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of, seed_for
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.tables import CIRCUITS, COMPILED, DEPTHS


def main(job: Job) -> None:
    calibration = calibration_of(job)
    target, layout = build_target(calibration), job.settings["layout"]
    rows = []
    for source, path in zip(job.sources(CIRCUITS), job.targets(COMPILED), strict=True):
        keys = keys_of(path)
        compiled = compile_circuit(
            read_circuit(source),
            target,
            optimization_level=job.settings["optimization_level"],
            layout=None if layout == "auto" or calibration.is_ideal else layout,
            seed=seed_for(job.settings["seed"], "transpile", keys),
        )
        write_circuit(path, compiled)
        thesis = published.depth(int(keys["qubits"]), int(keys["m"]))
        rows.append(keys | describe(compiled, calibration) | {"thesis_depth": thesis})
    job.write(DEPTHS, pd.DataFrame(rows))


run(main)
