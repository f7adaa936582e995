"""How often 95% intervals hold the truth under full noise models, which no estimator assumes."""

from collections.abc import Iterator

import numpy as np
from timing import Row

from qfusion import fuse
from qfusion.circuits.compile.compilation import compile_circuit
from qfusion.circuits.problem.amplification import (
    Problem,
    build_power,
    build_x_rotation,
    copy_with_measurements,
)
from qfusion.devices.layers import INCOHERENT
from qfusion.devices.target import build_target
from qfusion.execution.simulation.probabilities import compute_probabilities
from qfusion.execution.simulation.program import build_program
from qfusion.readers.calibrations.sources import load

BANDS = ((0, 1), (0, 0.02), (0.2, 0.25), (0.48, 0.52), (0.98, 1))
POWERS, SHOTS, POINTS = range(5), 120, 75
SWEEPS = 8


def hit_rates(device: str, qubits: int, amplitudes: np.ndarray) -> np.ndarray:
    calibration, columns = load(device), []
    for m in POWERS:
        circuit = copy_with_measurements(build_power(Problem(build_x_rotation(qubits)), m))
        compiled = compile_circuit(
            circuit, build_target(calibration), optimization_level=1, layout=None, seed=0
        )
        program = build_program(compiled, calibration, INCOHERENT)
        read = compute_probabilities(program, np.arccos(1 - 2 * amplitudes.ravel()))
        columns.append(read[:, 1::2].sum(axis=1).reshape(amplitudes.shape))
    return np.stack(columns, axis=-1)


def measure() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    truth = np.array([rng.uniform(*band, (SWEEPS, POINTS)) for band in BANDS])
    for device in ("fake_yorktown", "fake_kingston"):
        for qubits in (2, 3, 5):
            hits = rng.binomial(SHOTS, hit_rates(device, qubits, truth))
            for model in ("decay", "shared"):
                held, misled = [], []
                for own, a in zip(hits, truth, strict=True):
                    found = [fuse(POWERS, SHOTS, sweep, model=model) for sweep in own]
                    low, high = np.swapaxes([(f.low, f.high) for f in found], 0, 1)
                    inside = (low <= a) & (a <= high)
                    held.append(inside.mean())
                    misled.append(np.mean(~inside & np.array([f.fit == "good" for f in found])))
                yield Row(
                    f"`{model}`, {device}, {qubits} qubits",
                    ", ".join(f"{100 * share:.0f}" for share in held),
                    "",
                    f"wrong and `good`: {max(misled):.0%}" + " (missed)" * int(min(held) < 0.93),
                    "93",
                )
