"""Which kinds of noise shift a sweep's phase, and which give it a first harmonic."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.execution.simulation.probabilities import probabilities
from qfusion.execution.simulation.program import Program, build_program
from qfusion.studies.amplitude.spectra import Spectrum, spectrum

# Each size is scanned. Yorktown's own couplings are 31 to 104 kHz, and are the subject of
# `thesis/first_harmonic.py`; here one coupling serves all links.
SIZES = {"over_rotation": np.linspace(-0.12, 0.12, 9), "zz": np.linspace(-200e3, 200e3, 9)}


def _settings() -> Iterator[tuple[dict[str, Any], Layers]]:
    for name in ("readout", "gates", "idle"):
        yield {"layer": name, "size": np.nan, "background": "none"}, Layers.from_label(name)
    yield {"layer": "incoherent", "size": np.nan, "background": "none"}, INCOHERENT
    for name, sizes in SIZES.items():
        for background, others in (("none", Layers()), ("incoherent", INCOHERENT)):
            for size in sizes.round(6):
                labels = {"layer": name, "size": size, "background": background}
                yield labels, replace(others, **{name: size})


def simulate_spectrum(program: Program, m: int) -> Spectrum:
    """Return the exact spectrum of qubit 0's ⟨Z⟩ along t, for the thesis's circuit at power m.

    The circuit holds t in 2m+1 gates, so it has no higher harmonic, and few points are enough.
    """
    highest = 2 * m + 1
    t = np.linspace(0, 2 * np.pi, 2 * highest + 1, endpoint=False)
    # Qubit 0 reads 1 in the odd outcomes.
    hit_rates = probabilities(program, t)[:, 1::2].sum(axis=1)
    return spectrum(1 - 2 * hit_rates)


def layer_by_layer(
    compiled: QuantumCircuit, m: int, calibration: Calibration
) -> Iterator[dict[str, Any]]:
    """For a circuit of the thesis's, whose ⟨Z⟩ on qubit 0 should be cos((2m+1)t)."""
    order = 2 * m + 1
    for labels, layers in _settings():
        found = simulate_spectrum(build_program(compiled, calibration, layers), m)
        yield labels | {
            "phase_shift": round(found.phase[order], 12),
            "expected": found.amplitude[order],
            "first": found.amplitude[1],
            "origin": layers.origin,
        }
