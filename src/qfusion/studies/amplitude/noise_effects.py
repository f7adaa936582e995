"""Which kinds of noise shift a sweep's phase, and which give it a first harmonic.

At Grover power m, the thesis's circuit should give ⟨Z⟩ = cos((2m+1)t) on qubit 0. Its measured
curves lag, and hold a term in cos t. Here each *layer*, or kind of noise, is simulated alone to see
whether it does either. docs/amplitude.md#the-first-harmonic gives the findings.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.execution.simulation.probabilities import compute_probabilities
from qfusion.execution.simulation.program import Program, build_program
from qfusion.studies.amplitude.spectra import Spectrum, compute_spectrum

# The sizes at which each coherent layer is tried: a share of a gate's angle, and hertz.
# Yorktown's own couplings are 31 to 104 kHz, and are the subject of `thesis/first_harmonic.py`.
# Here one coupling serves all links.
COHERENT_SIZES = {"over_rotation": np.linspace(-0.12, 0.12, 9), "zz": np.linspace(-200e3, 200e3, 9)}
# The other layers that are on meanwhile.
BACKGROUNDS = {"none": Layers(), "incoherent": INCOHERENT}


def scan_layers(
    compiled: QuantumCircuit, m: int, calibration: Calibration
) -> Iterator[dict[str, Any]]:
    """Yield a row of LAYERS for each noise, on the thesis's circuit at power m."""
    harmonic = 2 * m + 1
    for labels, layers in _list_noises():
        spectrum = simulate_spectrum(build_program(compiled, calibration, layers), m)
        yield labels | {
            # Rounding turns a phase that differs from 0 only in its last bits into 0.
            "phase_shift": round(spectrum.phase[harmonic], 12),
            "expected": spectrum.amplitude[harmonic],
            "first": spectrum.amplitude[1],
            "origin": layers.origin,
        }


def _list_noises() -> Iterator[tuple[dict[str, Any], Layers]]:
    """Yield each noise that is tried, with the columns that name it."""
    # The calibration sets the sizes of the incoherent layers.
    for name in ("readout", "gates", "idle"):
        yield {"layer": name, "size": np.nan, "background": "none"}, Layers.from_label(name)
    yield {"layer": "incoherent", "size": np.nan, "background": "none"}, INCOHERENT

    for name, sizes in COHERENT_SIZES.items():
        for background, background_layers in BACKGROUNDS.items():
            for size in sizes.round(6):
                labels = {"layer": name, "size": size, "background": background}
                yield labels, replace(background_layers, **{name: size})


def simulate_spectrum(program: Program, m: int) -> Spectrum:
    """Return the exact spectrum of qubit 0's ⟨Z⟩ along t, for the thesis's circuit at power m.

    The circuit holds t in 2m+1 gates, so it has no higher harmonic, and few points are enough.
    """
    highest = 2 * m + 1
    t = np.linspace(0, 2 * np.pi, 2 * highest + 1, endpoint=False)
    # Qubit 0 reads 1 in the odd outcomes.
    hit_rates = compute_probabilities(program, t)[:, 1::2].sum(axis=1)
    return compute_spectrum(1 - 2 * hit_rates)
