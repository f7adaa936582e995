"""Whether the device's own ZZ couplings explain the first harmonic at (3;2), and how firmly.

(3;2) is the circuit on 3 qubits at Grover power m = 2. There the thesis found cos t stronger than
the expected cos 5t, and left the cause to future research. Nothing here is fitted. Each variation
changes one thing of the model, and is simulated exactly. See docs/amplitude.md#the-first-harmonic.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, permutations
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.compile.timing import schedule_late
from qfusion.devices.calibration import COUPLING, Calibration, Qubits
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.execution.simulation.coupling import CouplingModel
from qfusion.execution.simulation.program import USUAL_MODEL, build_program
from qfusion.studies.amplitude.noise_effects import simulate_spectrum
from qfusion.studies.amplitude.published import OPEN_QUESTION

ALL_NOISE = replace(INCOHERENT, calibrated_zz=True)
NOISES = {
    "no couplings": INCOHERENT,
    "no gate noise": replace(ALL_NOISE, gates=False),
    "no readout errors": replace(ALL_NOISE, readout=False),
    "no idle noise": replace(ALL_NOISE, idle=False),
    "couplings alone": Layers(calibrated_zz=True),
}
MODELS = {
    "each CX as an instant": CouplingModel(echoed=False),
    "a symmetric Z⊗Z term": CouplingModel(symmetric=True),
    "a link rests in its own CX": CouplingModel(acts_in_own_gate=False),
    "pulses of a CX backward": CouplingModel(backward=True),
    "pulses of a CX negated": CouplingModel(opposite_drive=True),
}
# The factors by which all couplings are scaled at once.
SCALES = (0.25, 0.5, 0.75, 1.25, 1.5, 2.0)
# The snapshot is a year younger than the thesis, and no file says how far a coupling moved in that
# time. We assume up to this share, for each link apart.
DRAW_SPREAD = 0.3
DRAWS = 40


@dataclass(frozen=True)
class Variation:
    """One way to simulate the thesis's circuits."""

    group: str
    name: str
    calibration: Calibration
    layers: Layers = ALL_NOISE
    model: CouplingModel = USUAL_MODEL
    is_early: bool = False
    """Whether gates run as early as possible, and not as late."""

    def simulate(self, compiled: QuantumCircuit, qubits: int, m: int) -> dict[str, Any]:
        """Return the row of one circuit, whose ⟨Z⟩ on qubit 0 should be cos((2m+1)t)."""
        circuit = schedule_early(compiled, self.calibration) if self.is_early else compiled
        program = build_program(circuit, self.calibration, self.layers, model=self.model)
        amplitudes = simulate_spectrum(program, m).amplitude
        return {
            "group": self.group,
            "variation": self.name,
            "qubits": qubits,
            "m": m,
            "first": amplitudes[1],
            "expected": amplitudes[2 * m + 1],
            "origin": self.layers.origin,
        }


def simulate_variations(
    circuits: Mapping[tuple[int, int], QuantumCircuit],
    compile_on: Callable[[Sequence[int]], QuantumCircuit],
    calibration: Calibration,
    rng: np.random.Generator,
) -> Iterator[dict[str, Any]]:
    """Yield a row for each variation and circuit.

    `circuits` holds the compiled circuit of each (qubits, m), with (3;2) among them.
    The others are a check: a model that is right should also match the thesis at m = 0.
    `compile_on` compiles (3;2) for the given device qubits.
    """
    for variation in _vary_the_model(calibration):
        for (qubits, m), compiled in circuits.items():
            yield variation.simulate(compiled, qubits, m)

    open_qubits, open_power = OPEN_QUESTION
    in_question = circuits[OPEN_QUESTION]
    used_qubits = set(readout_map(in_question).values())
    links = [link for link in calibration.couplings if used_qubits.issuperset(link)]
    for variation in _vary_single_links(calibration, links, rng):
        yield variation.simulate(in_question, open_qubits, open_power)

    for layout in _list_triangles(calibration):
        variation = Variation("layout", "qubits " + " ".join(map(str, layout)), calibration)
        yield variation.simulate(compile_on(layout), open_qubits, open_power)


def _vary_the_model(calibration: Calibration) -> Iterator[Variation]:
    def scale_all(factor: float) -> Calibration:
        return _scale_couplings(calibration, dict.fromkeys(calibration.couplings, factor))

    yield Variation("model", "all noise", calibration)
    for name, layers in NOISES.items():
        yield Variation("noise", name, calibration, layers)
    for factor in SCALES:
        yield Variation("size", f"couplings × {factor:g}", scale_all(factor))
    yield Variation("modelling", "the sign as IBM lists it", scale_all(-1))
    yield Variation("modelling", "gates as early as possible", calibration, is_early=True)
    for name, model in MODELS.items():
        yield Variation("modelling", name, calibration, model=model)


def _vary_single_links(
    calibration: Calibration, links: Sequence[Qubits], rng: np.random.Generator
) -> Iterator[Variation]:
    for link in links:
        name = f"link {link[0]}–{link[1]} uncoupled"
        yield Variation("links", name, _scale_couplings(calibration, {link: 0.0}))
    for draw in range(DRAWS):
        factors = {link: rng.uniform(1 - DRAW_SPREAD, 1 + DRAW_SPREAD) for link in links}
        yield Variation("draws", f"draw {draw:02}", _scale_couplings(calibration, factors))


def _scale_couplings(calibration: Calibration, factors: Mapping[Qubits, float]) -> Calibration:
    """Multiply the coupling of each link in `factors`, and leave the others as they are."""
    scaled = {
        (COUPLING, link): factors.get(link, 1.0) * hertz
        for link, hertz in calibration.couplings.items()
    }
    return replace(calibration, values={**calibration.without_couplings().values, **scaled})


def _list_triangles(calibration: Calibration) -> list[Qubits]:
    """List every order of three qubits that are all linked, so that (3;2) needs no swap."""
    return [
        layout
        for layout in permutations(range(calibration.num_qubits), 3)
        if all(pair in calibration.links for pair in combinations(sorted(layout), 2))
    ]


def schedule_early(compiled: QuantumCircuit, calibration: Calibration) -> QuantumCircuit:
    """Add the delays that hold each gate at its earliest time. Measurements stay at the end."""
    early = compiled.copy_empty_like()
    # This holds the time, in seconds, at which each qubit's last gate ends.
    free_at: dict[int, float] = defaultdict(float)

    def wait_until(time: float, qubits: Sequence[int]) -> None:
        for qubit in qubits:
            if time > free_at[qubit]:
                early.delay(time - free_at[qubit], qubit, unit="s")

    slots = schedule_late(compiled, calibration)
    gates = [slot for slot in slots if slot.instruction.name != "measure"]
    measurements = [slot for slot in slots if slot.instruction.name == "measure"]
    for gate in gates:
        start = max(free_at[qubit] for qubit in gate.qubits)
        wait_until(start, gate.qubits)
        early.append(gate.instruction)
        for qubit in gate.qubits:
            free_at[qubit] = start + (gate.end - gate.start)
    end = max(free_at.values())
    for measurement in measurements:
        wait_until(end, measurement.qubits)
        early.append(measurement.instruction)
    return early
