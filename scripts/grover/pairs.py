"""Simulate one iteration of the paper's construction for every pair of marked states."""

from itertools import combinations

import numpy as np
import pandas as pd

from qfusion.circuits.problem.search import ideal_success
from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.execution.simulation.probabilities import compute_probabilities, draw_counts
from qfusion.execution.simulation.program import build_program
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.grover.analysis import summarise_hits
from qfusion.studies.grover.circuits import SearchCompiler, derive_compiler_seed
from qfusion.studies.grover.tables import PAIRS


def main(job: Job) -> None:
    device = calibration_of(job)
    keys = job.keys(PAIRS)
    width = int(keys["qubits"])
    shots = job.settings["shots"]
    layers = Layers.from_label(str(keys["noise"]), job.settings["sizes"])
    # `design_seed` gives the layout of the study's other searches, and `seed` draws the shots.
    compiler_seed = derive_compiler_seed(job.settings["design_seed"], device, width)
    compiler = SearchCompiler(device, width, compiler_seed)
    rng = np.random.default_rng(seed_for(job.settings["seed"], "pairs", keys))
    theory = ideal_success(width, 2, 1)

    rows = []
    for pair in combinations(range(2**width), 2):
        marked = [f"{state:0{width}b}" for state in pair]
        program = build_program(compiler.compile("paper", marked, iterations=1), device, layers)
        # A circuit without a parameter is simulated as a sweep of one point.
        (counts,) = draw_counts(compute_probabilities(program, np.zeros(1)), shots, rng)
        hits = int(counts[list(pair)].sum())
        summary = summarise_hits(hits, shots, chance=len(pair) / 2**width)
        rows.append({"marked": "+".join(marked), "theory": theory} | summary)
    job.write(PAIRS, pd.DataFrame(rows).assign(origin=layers.origin))


run(main)
