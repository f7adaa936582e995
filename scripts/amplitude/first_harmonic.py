"""Vary the noise, the couplings and the model, and take the harmonics of (3;2) each time.

(3;2) is the thesis's circuit on 3 qubits at Grover power m = 2.
docs/amplitude.md#the-first-harmonic gives the question and the findings.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit

from qfusion.devices.stored import calibration_of
from qfusion.engine.design.compiling import make_compiler
from qfusion.execution.qpy import read_circuit, read_problem
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of, seed_for
from qfusion.studies.amplitude.published import OPEN_QUESTION
from qfusion.studies.amplitude.tables import COMPILED, PREPARATIONS
from qfusion.studies.amplitude.thesis.first_harmonic import simulate_variations
from qfusion.studies.amplitude.thesis.tables import FIRST_HARMONIC


def main(job: Job) -> None:
    calibration = calibration_of(job)
    problem = read_problem(*job.sources(PREPARATIONS))
    circuits = {}
    for path in job.sources(COMPILED):
        keys = keys_of(path)
        circuits[int(keys["qubits"]), int(keys["m"])] = read_circuit(path)

    def compile_on(layout: Sequence[int]) -> QuantumCircuit:
        _, m = OPEN_QUESTION
        options = job.settings["build"] | {"layout": layout}
        return make_compiler(problem, calibration, **options).compile([m])[m]

    rng = np.random.default_rng(seed_for(job.settings["seed"], "couplings", {}))
    rows = simulate_variations(circuits, compile_on, calibration, rng)
    job.write(FIRST_HARMONIC, pd.DataFrame(rows))


run(main)
