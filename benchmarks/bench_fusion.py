"""`qfusion.fuse` against qiskit-algorithms' maximum-likelihood search."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit_algorithms import EstimationProblem, MaximumLikelihoodAmplitudeEstimation
from timing import Row, duration, faster, seconds

from qfusion import fuse

POWERS, SHOTS = np.arange(5), 120

MILLION = """
import re, numpy as np, qfusion
rng = np.random.default_rng(0)
theta = rng.uniform(0, np.pi / 2, (10**6, 1))
qfusion.fuse(range(5), 120, rng.binomial(120, np.sin(theta * np.arange(1, 10, 2)) ** 2))
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def hits_for(powers: np.ndarray, count: int, visibility: np.ndarray | float = 1) -> np.ndarray:
    rng = np.random.default_rng(0)
    ideal = np.sin(rng.uniform(0, np.pi / 2, (count, 1)) * (2 * powers + 1)) ** 2
    return rng.binomial(SHOTS, 0.5 + visibility * (ideal - 0.5))


def peer_seconds(hits: np.ndarray) -> float:
    """The median time of one `compute_mle`, after checking that it finds the same maximum."""
    peer = MaximumLikelihoodAmplitudeEstimation(POWERS.tolist())
    problem = EstimationProblem(QuantumCircuit(1), objective_qubits=[0])
    rows, angles = iter(hits.tolist()), []

    def estimate() -> None:
        counts = [{"1": h, "0": SHOTS - h} for h in next(rows)]
        angles.append(peer.compute_mle(counts, problem))

    taken = seconds(estimate, len(hits))
    np.testing.assert_allclose(np.sin(angles) ** 2, fuse(POWERS, SHOTS, hits).amplitude, atol=1e-3)
    return taken


def measure() -> Iterator[Row]:
    hits = hits_for(POWERS, 10_000)
    peer = peer_seconds(hits[:7])
    ours = seconds(lambda: fuse(POWERS, SHOTS, hits), 7) / len(hits)
    task = "One estimate with its interval, m = 0..4, in a batch of 10,000"
    yield faster(task, ours, peer, "`compute_mle`, no interval", 10_000)

    sizes, taken = (75, 750, 7500, 75_000), []
    # The grid of angles follows the noise that is learned, so another draw can mean a quarter more
    # work for each point. The larger sweeps therefore repeat the same 750 points.
    drawn = hits_for(POWERS, 750, 0.8 * 0.7**POWERS)
    for points in sizes:
        sweep = np.resize(drawn, (points, len(POWERS)))
        repeats = 3 if points < 10_000 else 1
        taken.append(seconds(partial(fuse, POWERS, SHOTS, sweep, model="shared"), repeats))
    yield faster("`shared` on a sweep of 75 points", taken[0], peer, "one `compute_mle`", 4)
    growth = taken[-1] / taken[-2]
    result = f"{growth:.1f}× for the last tenfold" + ("" if growth < 11 else " (missed)")
    times = ", ".join(map(duration, taken[1:]))
    yield Row("`shared` on 750, 7,500 and 75,000 points", times, "", result, "linear")
    ours = seconds(lambda: fuse(POWERS, SHOTS, sweep[:200], model="decay")) / 200
    yield faster("One `decay` estimate", ours, peer, "one `compute_mle`", 1)

    deep = np.array([0, *(2**k for k in range(11))])
    deep_hits = hits_for(deep, 10_000)
    ours = seconds(lambda: fuse(deep, SHOTS, deep_hits)) / len(deep_hits)
    yield Row("One `ideal` estimate for m = 0, 1, 2, 4, …, 1024", duration(ours), "", "", "")

    kilobytes = int(subprocess.check_output([sys.executable, "-c", MILLION]))
    task = "Peak memory of a process that fuses a million rows"
    yield Row(task, f"{kilobytes / 1e3:.0f} MB", "", "" if kilobytes < 1e6 else "missed", "1 GB")
