"""Simulate each compiled circuit along the sweep, and draw the shots."""

import pandas as pd

from qfusion.circuits.qpy import read_circuit
from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.execution.frames import by_outcome
from qfusion.execution.program import build_program
from qfusion.execution.simulation import execute
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of, seed_for
from qfusion.studies.amplitude.tables import COMPILED, COUNTS, PROBABILITIES, TRUTH


def main(job: Job) -> None:
    calibration, sweep = calibration_of(job), job.read(TRUTH)[["point", "t"]]
    layers = Layers.from_label(str(job.keys(COUNTS)["noise"]), job.settings["sizes"])
    counts, exact = [], []
    for source, path in zip(job.sources(COMPILED), job.targets(COUNTS), strict=True):
        keys = keys_of(path)
        result = execute(
            build_program(read_circuit(source), calibration, layers),
            sweep["t"].to_numpy(),
            shots=job.settings["shots"],
            seed=seed_for(job.settings["seed"], "execute", keys),
            exact_qubits=job.settings["exact_qubits"],
        )
        labelled = sweep.assign(m=keys["m"], origin=layers.origin)
        counts.append(labelled.merge(by_outcome(result.counts, "count")))
        if result.probabilities is not None:
            exact.append(labelled.merge(by_outcome(result.probabilities, "probability")))
    job.write(COUNTS, pd.concat(counts))
    job.write(PROBABILITIES, pd.concat(exact) if exact else pd.DataFrame())


run(main)
