"""Exact hit rates of every shape of circuit, for seeded problems on usual and bad days.

`fit_channel_prior.py` fits on it. `benchmarks/bench_days.py` shares no device with it.
"""

import pickle
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qfusion.circuits.compile.compilation import used_qubits
from qfusion.circuits.compile.error_prediction import predicted_loss
from qfusion.circuits.problem import families
from qfusion.circuits.problem.measuring import read_in_order
from qfusion.circuits.problem.preparation import make_checked_problem
from qfusion.circuits.problem.references import CircuitSet
from qfusion.circuits.suppression.twirling import twirl_circuit
from qfusion.devices.calibration import Calibration
from qfusion.devices.drift import DAYS, on_day, synthesise_history
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.design.compiling import make_compiler
from qfusion.engine.inputs.exact import true_amplitudes
from qfusion.execution.simulation.density import MAX_QUBITS
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.inference.references.channel import Structure
from qfusion.inference.shapes import ECHO, ECHO_OFF, FOLD, ORACLE_OFF, POWER, READOUT, Shape
from qfusion.readers.calibrations.sources import load

SIZE, POWERS = 120, (1, 2, 3, 4, 6, 9, 13, 20)
# Circuits are run up to this predicted loss, and amplified at all up to this of one iteration.
# An A that loses less than the last is never run alone.
DEEPEST, LONGEST, SHORTEST = 2.6, 1.5, 0.04
FAMILIES = (
    (families.layered, (2, 3, 4, 5)),
    (families.rare_event, (3, 4, 5)),
    (families.deeply_layered, (3, 4, 5)),
    (families.overlap, (3, 4)),
    (families.rare_flag, (3, 4, 5)),
    (families.logic_network, (3, 4, 5)),
    (families.parity_rotation, (1, 2, 3, 4)),
    (families.threshold_payoff, (4, 5, 6)),
    (families.marked_pattern, (3, 4, 5)),
    (families.expectation, (3, 4, 5)),
)
DEVICES = ("torino", "fez", "pittsburgh", "pittsburgh", "marrakesh", "aachen", "sherbrooke")
CACHE = Path(__file__).parents[1] / ".corpus_cache/channel.pickle"


class Experiment(NamedTuple):
    amplitude: float
    structure: Structure
    rates: dict[Shape, float]


def shapes_of(circuits: CircuitSet, device: Calibration) -> list[Shape]:
    closing, opening, s_0 = circuits.block_losses(lambda c: predicted_loss(c, device, process=True))
    shapes = [Shape(POWER), Shape(FOLD), Shape(READOUT), Shape(ECHO, 1), Shape(ECHO_OFF, 1)]
    if not circuits.amplified:
        return shapes * (closing >= SHORTEST)
    for m in POWERS:
        if m == 1 or closing + m * (2 * opening + s_0) < DEEPEST:
            shapes += [Shape(role, m) for role in (POWER, ORACLE_OFF, ECHO, ECHO_OFF)]
    return list(dict.fromkeys(shapes)) * (2 * opening + s_0 <= LONGEST)


def _experiments(number: int) -> Iterator[Experiment]:
    rng, (family, widths) = np.random.default_rng([11, number]), FAMILIES[number % len(FAMILIES)]
    made, device = family(int(rng.choice(widths)), rng), load(f"fake_{DEVICES[number % 7]}")
    problem = make_checked_problem(made.preparation, made.objective, made.good, "A")
    compiler, days = make_compiler(problem, device, switchable=True), []
    for day in DAYS:
        layers = INCOHERENT
        if rng.integers(2):
            coherent = {"over_rotation": rng.uniform(-0.015, 0.015), "zz": rng.uniform(0, 12e3)}
            layers = replace(layers, **coherent)
        days.append((on_day(synthesise_history(device, number, 1)[0], day, number), layers))
    amplitude = float(true_amplitudes(problem, np.zeros(1))[0])
    for amplified in (True, False):
        recipe = compiler.recipe(amplified=amplified)
        circuits = CircuitSet(recipe, problem.event, amplified, device.has_old_gates)
        # For each shape and day, the chance of no wrong bit and of one.
        found = {}
        for shape in shapes_of(circuits, device):
            circuit, _, bits = read_in_order(circuits.circuit(shape))
            if len(used_qubits(circuit)) > MAX_QUBITS:
                return
            instances = twirl_circuit(circuit, int(rng.integers(2**31)))
            good = zip(problem.objective, problem.good, strict=True)
            wanted = dict.fromkeys(bits, 0) if shape.counts_zeros else dict(good)
            outcomes = np.arange(2 ** len(bits))
            wrong = sum((outcomes >> bits.index(q) & 1) != value for q, value in wanted.items())
            runs = (SimulatedInstances(instances, *day) for day in days)
            chances = (run.undo_flips(run.probabilities).mean(axis=0) for run in runs)
            found[shape] = [np.bincount(wrong, each, 2)[:2].tolist() for each in chances]
        for day, (hit, near) in enumerate(found.get(Shape(POWER), [])):
            structure = replace(circuits.structure, near=min(near / (1 - hit), 1))
            yield Experiment(amplitude, structure, {s: own[day][0] for s, own in found.items()})


def experiments(number: int) -> list[Experiment]:
    return list(_experiments(number))


def corpus() -> list[Experiment]:
    """Simulated once, in about 40 minutes of CPU. Delete `.corpus_cache` after a change."""
    if not CACHE.exists():
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            found = [each for own in pool.map(experiments, range(SIZE)) for each in own]
        CACHE.parent.mkdir(exist_ok=True)
        CACHE.write_bytes(pickle.dumps(found))
    return pickle.loads(CACHE.read_bytes())
