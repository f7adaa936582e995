"""A seeded corpus of simulated experiments: problems, devices and coherent errors.

`fit_noise_prior.py` fits on the `TRAINING` part. `benchmarks/bench_intervals.py` scores on the
`HELD_OUT` part, which shares no family of problems and no device with it.
"""

import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import repeat
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import SessionEquivalenceLibrary, pauli_twirl_2q_gates
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import BasisTranslator

from qfusion.circuits.compile.compilation import compile_circuit
from qfusion.circuits.problem import families
from qfusion.circuits.problem.amplification import build_power, copy_with_measurements
from qfusion.circuits.suppression.twirling import make_single_instance
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.devices.target import build_target
from qfusion.engine.design.compiling import make_compiler
from qfusion.engine.inputs.exact import hit_rates, true_amplitudes
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.readers.calibrations.sources import load

POWERS = np.arange(5)
# No device has the gate u, so it takes no time and has no error.
FREE_PAULIS = PassManager(
    BasisTranslator(SessionEquivalenceLibrary, ["u", "rz", "sx", "cx", "cz", "ecr"])
)
CACHE = Path(__file__).parents[1] / ".corpus_cache"


class Recipe(NamedTuple):
    name: str
    seed: int
    size: int
    families: tuple[families.Family, ...]
    devices: tuple[str, ...]
    widths: tuple[int, ...]
    twirls: tuple[int, ...]
    """A twirled experiment averages over one of these numbers of instances."""
    merged: tuple[bool, ...] = (False, True)
    """Whether its Paulis are merged into the one-qubit gates."""


_GENERIC = Recipe(
    "training",
    seed=1,
    size=300,
    families=(
        families.layered,
        families.deeply_layered,
        families.parity_rotation,
        families.rare_event,
        families.marked_pattern,
    ),
    devices=(
        *("fake_torino", "fake_fez", "fake_pittsburgh") * 2,
        *("fake_sherbrooke", "fake_manila", "fake_yorktown"),
    ),
    widths=(2, 3, 3, 3, 4, 4, 4, 5),
    twirls=(4, 8, 16),
)
# Many users' A is deep and classical in its structure, and errors in it do not simply mix.
_DEEP = _GENERIC._replace(
    seed=3, size=80, families=(families.logic_network,), widths=(3, 4, 4, 5), twirls=(4,)
)
# In an interference experiment a coherent error of A moves the amplitude itself.
_INTERFERING = _GENERIC._replace(seed=6, size=50, families=(families.overlap,), widths=(3, 4))
TRAINING = (_GENERIC, _DEEP, _INTERFERING)
HELD_OUT = Recipe(
    "held-out",
    seed=6,
    size=150,
    families=(families.expectation, families.expectation, families.european_call),
    devices=("fake_kingston", "fake_marrakesh", "fake_aachen", "fake_boston"),
    widths=(3, 4),
    twirls=(16,),
    merged=(True,),
)


class Experiment(NamedTuple):
    family: str
    device: str
    width: int
    tuned: bool
    amplitude: float
    floor: float
    rates: dict[str, np.ndarray]
    """Exact hit rates at POWERS, with `incoherent` noise, with `coherent` errors too, and either
    `twirled` or `half-twirled`, which leaves the errors of one-qubit gates coherent."""


def experiment(recipe: Recipe, number: int) -> Experiment:
    rng = np.random.default_rng([recipe.seed, number])
    family, device, width, twirls = (
        options[rng.integers(len(options))]
        for options in (recipe.families, recipe.devices, recipe.widths, recipe.twirls)
    )
    problem, calibration, tuned = family(width, rng), load(device), bool(rng.integers(2))
    target = build_target(calibration)
    if tuned:
        circuits = list(make_compiler(problem, calibration).compile(POWERS.tolist()).values())
    else:
        options = {"optimization_level": 2, "layout": None, "seed": number}
        written = (copy_with_measurements(build_power(problem, m, fence=True)) for m in POWERS)
        circuits = [compile_circuit(circuit, target, **options) for circuit in written]
    coherent = replace(
        INCOHERENT, over_rotation=rng.uniform(-0.015, 0.015), zz=rng.uniform(0, 12e3)
    )

    def rate(circuit: QuantumCircuit, layers: Layers) -> float:
        read = SimulatedInstances(make_single_instance(circuit), calibration, layers).probabilities
        return float(hit_rates(problem, circuit, read)[0])

    merged = recipe.merged[rng.integers(len(recipe.merged))]

    def twirled(circuit: QuantumCircuit) -> float:
        # Qiskit's own twirl. Given a target, it merges its Paulis into the one-qubit gates.
        instances = pauli_twirl_2q_gates(
            circuit,
            seed=int(rng.integers(2**32)),
            num_twirls=twirls,
            target=target if merged else None,
        )
        if not merged:
            instances = [FREE_PAULIS.run(each) for each in instances]
        return float(np.mean([rate(each, coherent) for each in instances]))

    rates = {
        "incoherent": np.array([rate(circuit, INCOHERENT) for circuit in circuits]),
        "coherent": np.array([rate(circuit, coherent) for circuit in circuits]),
        "twirled" if merged else "half-twirled": np.array([twirled(each) for each in circuits]),
    }
    amplitude = float(true_amplitudes(problem, np.zeros(1))[0])
    return Experiment(family.__name__, device, width, tuned, amplitude, problem.floor, rates)


def corpus(recipe: Recipe) -> list[Experiment]:
    """Simulated once, which takes minutes. Delete `.corpus_cache` after a change to the noise."""
    path = CACHE / f"{recipe.name}-{recipe.seed}-{recipe.size}.pickle"
    if not path.exists():
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            found = list(pool.map(experiment, repeat(recipe), range(recipe.size)))
        CACHE.mkdir(exist_ok=True)
        path.write_bytes(pickle.dumps(found))
    return pickle.loads(path.read_bytes())
