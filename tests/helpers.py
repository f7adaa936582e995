import atexit
import os
import subprocess
import sys
from contextlib import ExitStack
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from qiskit import QuantumCircuit, qpy

from qfusion.circuits.compile.compilation import compile_circuit
from qfusion.circuits.problem.amplification import (
    Problem,
    build_power,
    build_x_rotation,
    copy_with_measurements,
)
from qfusion.cli.main import main
from qfusion.devices.layers import Layers
from qfusion.devices.target import build_target
from qfusion.execution.simulation.probabilities import compute_probabilities
from qfusion.execution.simulation.program import build_program
from qfusion.pipeline.warm.server import run_job_server
from qfusion.readers.calibrations.sources import load

ROOT = Path(__file__).parents[1]
SMOKE = ["--configfile", str(ROOT / "config/smoke.yaml")]
T = 2 * np.pi * np.arange(75) / 75
# Another version of Qiskit compiles other circuits.
IS_LOCKED = f"qiskit=={version('qiskit')}" in (ROOT / "requirements.lock").read_text().split()
reads_released_circuits = pytest.mark.skipif(
    qpy.QPY_VERSION < 18, reason="this Qiskit is older than the one that wrote these circuits"
)


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs the sample ../shared/{name}, which the project does not ship")
    return path


def shared_data(name):
    return shared(f"data/{name}")


def compiled_for(device, circuit, level=1, layout=None):
    target = build_target(load(device))
    return compile_circuit(circuit, target, optimization_level=level, layout=layout, seed=1)


def thesis_circuit(qubits, m):
    return copy_with_measurements(build_power(Problem(build_x_rotation(qubits)), m))


def exact(compiled, device, noise, values=T):
    program = build_program(compiled, load(device), Layers.from_label(noise))
    return compute_probabilities(program, np.asarray(values, dtype=float))


def skip_if_quick():
    """Skip a test that makes a whole run of a study, under `./check --quick`."""
    if os.environ.get("QFUSION_QUICK"):
        pytest.skip("makes a whole run")


def python(folder, *arguments, env=None, status=0):
    if {"run", "snakemake"} & set(map(str, arguments)):
        skip_if_quick()
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-6000:]
    return done.stdout + done.stderr


@cache
def _job_server(python_path):
    """One for all runs that import the same code, which spares each of them its start-up."""
    (stack := ExitStack()).enter_context(run_job_server())
    atexit.register(stack.close)
    address, os.environ["QFUSION_WARM"] = os.environ.get("QFUSION_WARM", ""), ""
    return address


def qfusion(folder, *arguments, env=None, status=0):
    """With an `env`, all of it starts afresh."""
    if env is not None or arguments[0] != "run":
        return python(folder, "-m", "qfusion", *arguments, env=env, status=status)
    skip_if_quick()
    import forked_commands

    server = _job_server(os.environ.get("PYTHONPATH"))
    environment = {**os.environ, "QFUSION_WARM": server}
    found, output = forked_commands.run(folder, list(map(str, arguments)), environment)
    assert found == status, output[-9000:]
    return output


def on_another_processor(*, nudged):
    """A machine that pins OpenBLAS's kernel has its reason, and keeps it."""
    # Only pytest has tools/ on its path, and some tests' own processes import this module.
    import other_processor

    env = other_processor.environment(nudged=nudged)
    return env | {name: os.environ[name] for name in {"OPENBLAS_CORETYPE"} & os.environ.keys()}


def contents(folder):
    results = Path(folder, "results")
    names = (path.relative_to(results) for path in results.rglob("part.parquet"))
    return {str(n): pd.read_parquet(results / n) for n in names if n.parts[0] != "leftovers"}


def assert_same_contents(left, right):
    assert left.keys() == right.keys()
    assert left
    for name in left:
        pd.testing.assert_frame_equal(left[name], right[name], check_exact=True, obj=name)


def cli(capsys, *arguments, status=0):
    """A command in this process; returns what it printed."""
    found = main(list(map(str, arguments)))
    printed = capsys.readouterr()
    assert found == status, printed.err
    return printed


def is_near_truth(found, truth):
    """Whether the truth is within twice the interval's reach, on each side of the estimate.

    A correct 95% interval misses the truth for one random stream in twenty.
    Twice its reach is about four standard errors, which one stream in 10,000 exceeds.
    """
    lowest = found.amplitude - 2 * (found.amplitude - found.low)
    highest = found.amplitude + 2 * (found.high - found.amplitude)
    return (lowest <= truth) & (truth <= highest)


def assert_near_truth(found, truth, *, max_width):
    """Check one random interval. The limit on its width keeps a vague answer from passing."""
    assert np.all(is_near_truth(found, truth)), f"{truth} is far from {found}"
    assert np.all(found.high - found.low < max_width), f"{found} is wider than {max_width}"


def small_problem():
    """A 2-qubit A whose qubit 1 is good with the chance SMALL_TRUTH."""
    circuit = QuantumCircuit(2)
    circuit.ry(1.0, 0)
    circuit.cry(1.4, 0, 1)
    return circuit


SMALL_TRUTH = (np.sin(0.5) * np.sin(0.7)) ** 2
