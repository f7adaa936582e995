"""The published numbers that our results are compared with.

The thesis is Nitsenko, "Quantum circuit fusion in the presence of quantum noise on NISQ devices"
(University of Tartu, 2020). It measures ⟨Z⟩ along a parameter t, after m Grover iterations, and
ideally gets cos((2m+1)t). Its set j fuses the powers m = 0 to j.
"""

import math
from statistics import fmean, pvariance
from typing import NamedTuple

# The thesis ran on ibmq_5_yorktown, of which this is a snapshot.
DEVICE = "fake_yorktown"
POINTS = 75
# The shots at each point and power, and those of one fused estimate over all its powers.
SHOTS = 8192
RESHOTS = 600
POWERS = (0, 1, 2, 3, 4)
SWEEP = tuple(2 * math.pi * point / POINTS for point in range(POINTS))
# The qubits and the power of Figure 3.8, in which the first harmonic is above the fifth.
OPEN_QUESTION = (3, 2)

# The depths of the compiled circuits by qubits, for m = 0 to 4 (section 3.1).
DEPTHS = {
    2: (6, 16, 26, 36, 46),
    3: (8, 31, 54, 77, 100),
    4: (10, 74, 156, 182, 249),
    5: (12, 124, 238, 348, 460),
}

# Radians by which the fit of Table 3.3 trails cos t at t = π: (1 − p0)·π − p1.
LAG = (1 - 0.97453) * math.pi - 0.01415

# Labib (arXiv:2609.02715): cost × 95th-percentile error of the ladder in `planning/schedules.py`.
LADDER_SCORE = 2.69


def look_up_depth(qubits: int, m: int) -> float:
    """Return the thesis's depth of a circuit, or NaN if it gives none."""
    if qubits in DEPTHS and m in POWERS:
        return DEPTHS[qubits][m]
    return math.nan


class PublishedFit(NamedTuple):
    """One row of a table: the fit p2·cos(p0·t + p1) + p3, and the data's MSE against that fit."""

    p0: float
    p1: float
    p2: float
    p3: float
    mse: float

    def curve(self) -> list[float]:
        """Return the fit's value at each point of the sweep."""
        return [self.p2 * math.cos(self.p0 * t + self.p1) + self.p3 for t in SWEEP]

    def mse_against_cosine(self) -> float:
        """Return the data's MSE against cos t, taking its scatter around the fit as independent."""
        misses = [z - math.cos(t) for t, z in zip(SWEEP, self.curve(), strict=True)]
        return fmean(miss**2 for miss in misses) + self.mse

    def swing(self) -> float:
        """Return the data's standard deviation along t."""
        return math.sqrt(pvariance(self.curve()) + self.mse)


class FitTable(NamedTuple):
    """One of the thesis's tables of fits."""

    qubits: int | None
    """None for the simulator, whose width the thesis does not give."""
    fused: bool
    """Whether the table is of fused curves, and not of the plain sweep at m = 0."""
    rows: tuple[PublishedFit, ...]
    """The one fit of the sweep, or a fit for each fused set."""
    shapes: tuple[str, ...] = ()
    """The shape of each fused set. Section 3.2.3 describes the steps; the fits show the others."""


# The thesis's tables, by their numbers.
TABLES = {
    "3.2": FitTable(
        qubits=None, fused=False, rows=(PublishedFit(0.99949, 0.00373, 0.99910, -0.00020, 0.00005),)
    ),
    "3.3": FitTable(
        qubits=2, fused=False, rows=(PublishedFit(0.97453, 0.01415, 0.95939, 0.00542, 0.00011),)
    ),
    "3.4": FitTable(
        qubits=3, fused=False, rows=(PublishedFit(0.99726, 0.02559, 0.75740, -0.03312, 0.00010),)
    ),
    "3.5": FitTable(
        qubits=4, fused=False, rows=(PublishedFit(0.99882, -0.01864, 0.46017, -0.04229, 0.00011),)
    ),
    "3.6": FitTable(
        qubits=5, fused=False, rows=(PublishedFit(1.00089, -0.02353, 0.08640, -0.12671, 0.00013),)
    ),
    "3.7": FitTable(
        qubits=None,
        fused=True,
        rows=(
            PublishedFit(0.99549, 0.01786, 1.00690, 0.00136, 0.00072),
            PublishedFit(0.99400, 0.02095, 0.99731, 0.00555, 0.00050),
            PublishedFit(0.99835, 0.00330, 1.00008, 0.00009, 0.00013),
            PublishedFit(1.00078, -0.00269, 1.00032, -0.00142, 0.00004),
            PublishedFit(0.99971, 0.00102, 0.99939, 0.00011, 0.00002),
        ),
        shapes=("cosine",) * 5,
    ),
    "3.8": FitTable(
        qubits=2,
        fused=True,
        rows=(
            PublishedFit(0.96998, 0.02124, 0.92511, 0.05035, 0.00104),
            PublishedFit(0.98123, 0.00969, 0.98050, 0.02888, 0.00668),
            PublishedFit(0.97222, 0.10635, 0.98509, 0.03658, 0.00982),
            PublishedFit(0.99950, 0.01199, 0.99766, 0.00468, 0.00275),
            PublishedFit(0.96681, 0.09122, 1.00173, 0.02113, 0.00756),
        ),
        shapes=("cosine",) * 5,
    ),
    "3.9": FitTable(
        qubits=3,
        fused=True,
        rows=(
            PublishedFit(1.02084, -0.01413, 0.38264, -0.00354, 0.00146),
            PublishedFit(1.39907, -1.29592, 0.01707, -0.01077, 0.00137),
            PublishedFit(1.25602, -0.60243, 0.02441, -0.00401, 0.00029),
            PublishedFit(2.97528, -3.13230, 0.00726, -0.00075, 0.00013),
            PublishedFit(1.02344, -3.77350, -0.00073, 0.00219, 0.00008),
        ),
        shapes=("cosine", "flat", "flat", "flat", "flat"),
    ),
    "3.10": FitTable(
        qubits=4,
        fused=True,
        rows=(
            PublishedFit(0.99366, 0.00372, 0.86015, -0.01848, 0.00105),
            PublishedFit(0.94331, 0.15699, 0.89019, 0.05056, 0.04474),
            PublishedFit(0.65141, 1.01678, 1.08013, 0.44450, 0.09393),
            PublishedFit(0.01740, 3.08703, 653.91099, 653.53230, 0.10827),
            PublishedFit(0.00892, 3.11394, 591.30655, 591.23590, 0.03318),
        ),
        shapes=("cosine", "steps", "steps", "steps", "steps"),
    ),
    "II.1": FitTable(
        qubits=5,
        fused=True,
        rows=(
            PublishedFit(0.99296, -0.01605, 0.74088, 0.02528, 0.00079),
            PublishedFit(0.84493, 0.46207, 0.86075, 0.18139, 0.05519),
            PublishedFit(0.00952, 3.11157, 2286.91320, 2286.63862, 0.08272),
            PublishedFit(-0.00806, 3.16215, 326.16926, 326.14001, 0.01081),
            PublishedFit(0.01347, 6.202332, 1.14489, -1.14425, 0.00004),
        ),
        shapes=("cosine", "steps", "steps", "steps", "flat"),
    ),
}
# The numbers of the tables, by qubits. None stands for the simulator.
SWEEP_TABLES = {table.qubits: number for number, table in TABLES.items() if not table.fused}
FUSION_TABLES = {table.qubits: number for number, table in TABLES.items() if table.fused}


def fusion_table(qubits: int | None) -> FitTable:
    """Return the table of the fused sets on this width, or with None that of the simulator."""
    return TABLES[FUSION_TABLES[qubits]]
