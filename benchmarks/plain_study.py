"""The study as one would first write it: the local Sampler, and the thesis's 100-segment search.

It does less than the workflow: one repeat, one schedule, no intervals, no idle noise.
"""

import math
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
from qiskit import transpile
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.fake_provider import FakeYorktownV2
from scipy.optimize import fminbound, least_squares

from qfusion.circuits.problem.amplification import (
    Problem,
    build_power,
    build_x_rotation,
    copy_with_measurements,
)

T = 2 * np.pi * np.arange(75) / 75


def estimate(shots: int, hits: list[int]) -> float:
    def cost(theta: float) -> float:
        rates = (math.sin((2 * m + 1) * theta) ** 2 for m in range(len(hits)))
        return -sum(
            h * math.log(p + 1e-323) + (shots - h) * math.log(1 - p + 1e-323)
            for h, p in zip(hits, rates, strict=True)
        )

    segments = pairwise(np.linspace(0, 2 * np.pi, 101))
    return math.cos(2 * min((fminbound(cost, *segment) for segment in segments), key=cost))


def plot_with_fit(axes: plt.Axes, z: np.ndarray, frequency: int) -> None:
    fit = least_squares(lambda p: p[2] * np.cos(p[0] * T + p[1]) + p[3] - z, [frequency, 0, 1, 0])
    axes.plot(T, z, ".", T, z + fit.fun, T, np.cos(frequency * T))


def study(backend: AerSimulator | FakeYorktownV2, qubits: int) -> None:
    rng = np.random.default_rng(0)
    circuits = [
        copy_with_measurements(build_power(Problem(build_x_rotation(qubits)), m)) for m in range(5)
    ]
    compiled = transpile(circuits, backend, optimization_level=1, seed_transpiler=0)
    results = Sampler(mode=backend).run([(c, T[:, None]) for c in compiled], shots=8192).result()
    bits = [result.data.c.array[..., 0] & 1 for result in results]

    figure, grid = plt.subplots(5, 3, figsize=(10, 8))
    for m, (sweep, spectrum, fused) in enumerate(grid):
        z = 1 - 2 * bits[m].mean(axis=1)
        plot_with_fit(sweep, z, 2 * m + 1)
        spectrum.bar(range(13), 2 * np.abs(np.fft.rfft(z))[:13] / len(z))
        shots = 600 // (m + 1)
        drawn = [rng.choice(b, shots, replace=False, axis=1).sum(axis=1) for b in bits[: m + 1]]
        rows = np.transpose(drawn).tolist()
        plot_with_fit(fused, np.array([estimate(shots, hits) for hits in rows]), 1)
    figure.savefig(f"{backend.name}_{qubits}.png", dpi=150)
    plt.close(figure)


if __name__ == "__main__":
    for device in (AerSimulator(), FakeYorktownV2()):
        for width in range(2, 6):
            study(device, width)
