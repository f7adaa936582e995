"""Compile the circuit of each Grover power m for one device, with its parameter t left free.

On hardware, the ledger *pins* each circuit as it was first compiled. New code or a new Qiskit may
compile differently, and that must not cost a second job.

The *ledger* is the folder that keeps hardware jobs and their counts (docs/hardware.md#the-ledger).
The settings come from the rule `amplitude_transpile`. `build` holds the compiler's options for the
job's variant, `ledger` is None for a simulation, and `content` is the hash of a user's own circuit.
A pin is named by a hash of the keys and the settings, so a new setting orphans the existing pins.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import depth_in_old_gates, describe_compiled
from qfusion.circuits.compile.error_prediction import error_budget, predicted_visibility
from qfusion.circuits.problem.amplification import Problem
from qfusion.devices.calibration import Calibration
from qfusion.devices.stored import calibration_of
from qfusion.engine.design.compiling import make_compiler
from qfusion.execution.hardware.pubs import locate_pin, pin_circuits
from qfusion.execution.qpy import read_circuit, read_problem, write_circuits
from qfusion.store.job import Job, run
from qfusion.store.keys import Keys, keys_of, seed_for
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.problem import simulate_noiseless_rates
from qfusion.studies.amplitude.tables import COMPILED, DEPTHS, PREPARATIONS, THESIS, TRUTH

# Two circuits whose noiseless hit rates differ by no more than this are of the same problem.
RATE_TOLERANCE = 1e-6


def main(job: Job) -> None:
    calibration = calibration_of(job)
    problem = read_problem(*job.sources(PREPARATIONS))
    sweep = job.read(TRUTH)["t"].tolist()
    paths = {int(keys_of(path)["m"]): path for path in job.targets(COMPILED)}
    compiler = make_compiler(problem, calibration, **choose_compiler_options(job))
    rows = []
    for m, fresh in compiler.compile(list(paths)).items():
        keys = keys_of(paths[m])
        compiled = pin_circuit(fresh, keys, job.settings, problem, sweep)
        compiled.metadata = {"sweep": sweep}
        write_circuits(paths[m], [compiled])
        rows.append(measure_circuit(compiled, keys, problem, calibration))
    job.write(DEPTHS, pd.DataFrame(rows))


def choose_compiler_options(job: Job) -> dict[str, Any]:
    keys = job.keys(COMPILED)
    if keys["variant"] != "standard":
        # The other variants are the search that `qfusion.estimate` runs, with its seed.
        return job.settings["build"]
    # All days of a device share one seed, so that its history shows the noise alone.
    seed_keys = {key: value for key, value in keys.items() if key not in ("m", "date")}
    return job.settings["build"] | {"seed": seed_for(job.settings["seed"], "transpile", seed_keys)}


def pin_circuit(
    fresh: QuantumCircuit,
    keys: Keys,
    settings: dict[str, Any],
    problem: Problem,
    sweep: list[float],
) -> QuantumCircuit:
    """On hardware, return the circuit that the ledger pins. If it has none yet, pin `fresh`.

    A simulated device has no ledger, and gets `fresh` back.
    """
    pin_settings = dict(settings)
    ledger = pin_settings.pop("ledger")
    former_hash = pin_settings.pop("former_content")
    circuit = fresh
    if ledger and former_hash:
        # An older pin is named by a hash that did not cover the files that the circuit includes.
        # Those may have changed since, so it is taken over only if it gives the same hit rates.
        former_pin = locate_pin(ledger, keys, pin_settings | {"content": former_hash})
        if former_pin.exists():
            former = read_circuit(former_pin)
            fresh_rates = simulate_noiseless_rates(problem, fresh, sweep)
            former_rates = simulate_noiseless_rates(problem, former, sweep)
            if np.allclose(fresh_rates, former_rates, rtol=0, atol=RATE_TOLERANCE):
                circuit = former
    (pinned_circuit,) = pin_circuits([circuit], ledger, keys, pin_settings)
    return pinned_circuit


def measure_circuit(
    compiled: QuantumCircuit, keys: Keys, problem: Problem, calibration: Calibration
) -> dict[str, Any]:
    """Return the circuit's row of DEPTHS."""
    m = int(keys["m"])
    thesis_depth = math.nan
    if keys["problem"] == THESIS:
        thesis_depth = published.look_up_depth(problem.width, m)
    return describe_compiled(compiled, calibration) | {
        "m": m,
        "total_error": error_budget(compiled, calibration).total_error,
        "predicted_visibility": predicted_visibility(compiled, calibration, problem.objective),
        "thesis_depth": thesis_depth,
        "comparable_depth": math.nan if math.isnan(thesis_depth) else depth_in_old_gates(compiled),
    }


run(main)
