"""Our simulation of twirled circuits against Aer's fastest method, with the same noise."""

import logging
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import real_amplitudes
from qiskit_aer import AerSimulator
from scipy.stats import chi2
from timing import Row, duration, faster, seconds

from qfusion.circuits.compile.compilation import compile_circuit
from qfusion.circuits.compile.layouts import Ranker
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.circuits.suppression.twirling import Instances, twirl_circuit
from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import INCOHERENT
from qfusion.devices.target import build_target
from qfusion.execution.simulation.aer import build_noise_model
from qfusion.execution.simulation.costs import Size
from qfusion.execution.simulation.instances import SimulatedInstances
from qfusion.execution.simulation.operations import Operation
from qfusion.execution.simulation.program import Program, build_program
from qfusion.readers.calibrations.sources import load

# For each number of used qubits, the target and Aer's candidates. A density matrix of 11 qubits
# takes it far longer than state vectors do.
CASES = {
    5: (10, ("density_matrix", "statevector", "branching")),
    8: (5, ("density_matrix", "statevector", "branching")),
    11: (3, ("statevector", "branching")),
}
SHOTS_EACH, LAYERS, DEVICE = 64, 24, "fake_kingston"
# Both sides get one core. Readout errors are left out, since they cost neither any time.
NOISE = replace(INCOHERENT, readout=False)


def instances_of(qubits: int) -> Instances:
    circuit = real_amplitudes(qubits, reps=LAYERS, entanglement="linear")
    angles = np.random.default_rng(qubits).uniform(0, 0.5, circuit.num_parameters)
    circuit, target = (
        copy_with_measurements(circuit.assign_parameters(angles), [0, 1]),
        build_target(load(DEVICE)),
    )
    options = {"optimization_level": 1, "seed": 1}
    layout = Ranker(load(DEVICE)).choose_start(
        compile_circuit(circuit, target, layout=None, **options)
    )
    return twirl_circuit(compile_circuit(circuit, target, layout=layout, **options), 1)


def for_aer(program: Program) -> tuple[QuantumCircuit, dict]:
    """One circuit for all instances, with its parameters' values."""
    free = [each for each in program.operations if each.params and np.ndim(each.params[0])]
    names = ParameterVector("a", len(free))
    fresh = iter(names)
    operations = [
        Operation(name, qubits, (next(fresh),) if params and np.ndim(params[0]) else params)
        for name, qubits, params in program.operations
    ]
    circuit = replace(program, operations=operations).circuit
    circuit.add_register(ClassicalRegister(len(program.measured)))
    circuit.measure(program.measured, circuit.clbits)
    return circuit, {name: each.params[0].tolist() for name, each in zip(names, free, strict=True)}


def by_aer(program: Program, method: str) -> tuple[float, np.ndarray]:
    """Only its run is timed, not the building of its circuit and noise model."""
    circuit, values = for_aer(program)
    options = {"shot_branching_enable": method == "branching", "max_parallel_threads": 1}
    method = "statevector" if method == "branching" else method
    simulator = AerSimulator(method=method, noise_model=build_noise_model(program), **options)
    start = time.perf_counter()
    result = simulator.run([circuit], parameter_binds=[values], shots=SHOTS_EACH).result()
    taken, rows = time.perf_counter() - start, result.get_counts()
    return taken, np.array([[row.get(f"{n:02b}", 0) for n in range(4)] for row in rows])


def by_us(instances: Instances, device: Calibration, shots: np.ndarray) -> np.ndarray:
    """With scheduling the circuit and adding its noise, which Aer is given ready."""
    return SimulatedInstances(instances, device, NOISE).take_shots(shots, np.random.default_rng(1))


def measure() -> Iterator[Row]:
    logging.disable()
    for qubits, (target, methods) in CASES.items():
        instances, device = instances_of(qubits), load(DEVICE)
        shots = np.full(len(instances), SHOTS_EACH)
        counts = by_us(instances, device, shots)
        ours = seconds(partial(by_us, instances, device, shots), 5)
        program = build_program(instances.template, device, NOISE, instances.angles)
        runs = {method: by_aer(program, method) for method in methods}
        best = min(runs, key=lambda method: runs[method][0])
        peer, theirs = runs[best]
        statistic = ((counts - theirs) ** 2 / (counts + theirs).clip(1)).sum()
        assert chi2.sf(statistic, counts.size - len(counts)) > 1e-4, "the two sides' counts differ"
        size = Size(qubits, instances.template.num_nonlocal_gates(), len(instances), shots.sum())
        predicted = duration(min(size.exact_seconds, size.sampled_seconds))
        task = f"{qubits} qubits, {size.gates} CZ; predicted to take {predicted}"
        yield faster(task, ours, peer, f"Aer, `{best}`", target)
