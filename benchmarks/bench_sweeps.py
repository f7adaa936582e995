"""The 20 noisy sweeps against the runtime's local Sampler, on the same circuits and noise."""

from collections.abc import Iterator

import numpy as np
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.fake_provider import FakeYorktownV2
from timing import Row, faster, seconds

from qfusion.circuits.compile.compilation import compile_circuit
from qfusion.circuits.problem.amplification import (
    Problem,
    build_power,
    build_x_rotation,
    copy_with_measurements,
)
from qfusion.devices.layers import Layers
from qfusion.devices.target import build_target
from qfusion.execution.simulation.probabilities import execute
from qfusion.execution.simulation.program import build_program
from qfusion.readers.calibrations.sources import load

T, SHOTS = 2 * np.pi * np.arange(75) / 75, 8192


def measure() -> Iterator[Row]:
    calibration = load("fake_yorktown")
    target = build_target(calibration)
    circuits = [
        compile_circuit(
            copy_with_measurements(build_power(Problem(build_x_rotation(qubits)), m)),
            target,
            optimization_level=1,
            layout=None,
            seed=0,
        )
        for qubits in range(2, 6)
        for m in range(5)
    ]
    # What the Sampler simulates: mean readout errors, and no idle noise without a schedule.
    layers = Layers(gates=True, symmetric_readout=True)
    ours, theirs = [], []

    def sweep_exactly() -> None:
        for circuit in circuits:
            program = build_program(circuit, calibration, layers)
            ours.append(execute(program, T, shots=SHOTS, seed=0, exact_qubits=10))

    def sample() -> None:
        pubs = [(circuit, T[:, None]) for circuit in circuits]
        theirs.extend(Sampler(mode=FakeYorktownV2()).run(pubs, shots=SHOTS).result())

    times = seconds(sweep_exactly), seconds(sample)
    for sweep, result in zip(ours, theirs, strict=True):
        sampled = (result.data.c.array[..., 0] & 1).mean(axis=1)
        np.testing.assert_allclose(sampled, sweep.probabilities[:, 1::2].sum(axis=1), atol=0.03)
    task = "20 sweeps of 75 points and 8192 shots on Yorktown, noise model included"
    yield faster(task, *times, "local `Sampler`", 15)
