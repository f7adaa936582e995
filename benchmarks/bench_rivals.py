"""qfusion against the estimators of qiskit-algorithms: on the same hit rates, and end to end.

Their own classes choose every power and fuse every count. Only their Sampler is replaced, by one
that draws from the exact hit rate of that power under the noise model.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit.quantum_info import Kraus, Operator
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer.noise import NoiseModel, QuantumError
from qiskit_aer.primitives import SamplerV2
from qiskit_algorithms import (
    EstimationProblem,
    IterativeAmplitudeEstimation,
    MaximumLikelihoodAmplitudeEstimation,
)
from qiskit_ibm_runtime.fake_provider import FakeKingston
from scipy.optimize import fmin
from timing import Row, faster, seconds

from qfusion import estimate
from qfusion.circuits.compile.compilation import compile_circuit, used_qubits
from qfusion.circuits.problem.amplification import build_power, copy_with_measurements
from qfusion.circuits.suppression.twirling import make_single_instance
from qfusion.devices.layers import INCOHERENT
from qfusion.devices.target import build_target
from qfusion.engine.inputs.exact import hit_rates, true_amplitudes
from qfusion.readers.calibrations.sources import load
from qfusion.store import markdown
from qfusion.store.plotting import save
from qfusion.studies.amplitude import rivals
from qfusion.studies.amplitude.figures import single_amplitudes as figures
from qfusion.studies.amplitude.rivals import EndlessError, Runner, Track
from qfusion.studies.amplitude.suite import Case, make_suite_problem

DOCS = Path(__file__).parents[1] / "docs"
LAYERS = replace(INCOHERENT, over_rotation=0.01, zz=1e4)
FAMILIES = ("expectation", "european_call", "rare_event", "layered")
SHOTS, REPEATS, SEED = 8000, 5, 41
# The settings of qiskit-algorithms' tutorial, but for a number of shots that fits the budget.
EXPONENT, ITERATIVE_SHOTS = 3, 100


class Drawing:
    """A Sampler for circuits of a placeholder Q. It reads their power off them."""

    def __init__(self, runner: Runner, shots: int) -> None:
        self.runner, self.default_shots = runner, shots

    def run(self, pubs: list[Any]) -> SimpleNamespace:
        results, shots = [], self.default_shots
        for pub in pubs:
            circuit = pub[0] if isinstance(pub, tuple) else pub
            hits = self.runner.coins(2 * _power_of(circuit) + 1, shots)
            bits = BitArray.from_counts({"1": hits, "0": shots - hits}, 1)
            data = DataBin(**{circuit.cregs[0].name: bits})
            results.append(SamplerPubResult(data, {"shots": shots}))
        return SimpleNamespace(result=lambda: results)


def _power_of(circuit: QuantumCircuit) -> int:
    return sum(int(i.params[0]) for i in circuit.data if i.name == "power")


class Placeholder(QuantumCircuit):
    def power(self, power: int, *_: Any, **__: Any) -> QuantumCircuit:
        circuit = QuantumCircuit(1)
        circuit.append(Gate("power", 1, [power]), [0])
        return circuit


def _problem() -> EstimationProblem:
    return EstimationProblem(QuantumCircuit(1), [0], grover_operator=Placeholder(1))


def likelihood(runner: Runner, exponent: int, shots: int) -> tuple[float, float, float]:
    def minimizer(objective: Callable, bounds: list[list[float]]) -> float:
        """The package's default grid and polish, with all of the grid in one call."""
        grid = np.linspace(*bounds[0], max(10_000, int(500 * np.pi * 2**exponent)))
        return float(fmin(objective, grid[np.argmin(objective(grid))], disp=False)[0])

    estimator = MaximumLikelihoodAmplitudeEstimation(exponent, minimizer, Drawing(runner, shots))
    found = estimator.estimate(_problem())
    return found.estimation, *found.confidence_interval


def iterative(
    runner: Runner, epsilon: float, shots: int = ITERATIVE_SHOTS
) -> tuple[float, float, float]:
    sampler = Drawing(runner, shots)
    found = IterativeAmplitudeEstimation(epsilon, 0.05, sampler=sampler).estimate(_problem())
    return found.estimation, *found.confidence_interval


def _likelihood_at_budget(runner: Runner) -> tuple[float, float, float]:
    """Suzuki et al. double the power, with about 100 shots each."""
    exponent = max(round(math.log2(runner.budget / 200)), 1)
    return likelihood(runner, exponent, runner.budget // (2 ** (exponent + 1) + exponent - 1))


ENTRANTS = {
    **rivals.ENTRANTS,
    "mlae": _likelihood_at_budget,
    # With 100 shots a step, it makes about 45/ε queries.
    "iqae": lambda runner: iterative(runner, 45 / runner.budget),
}


def race() -> None:
    frames, rng = [], np.random.default_rng(SEED)
    for name, trials in (("ideal", 25), ("fake_kingston", 40), ("fake_yorktown", 40)):
        device = load(name)
        tracks = rivals.make_tracks(device, LAYERS, SEED, trials)
        noise, origin = (
            ("none", "noiseless simulation") if device.is_ideal else (LAYERS.label, "noise model")
        )
        labels = {"backend": name, "date": device.date, "noise": noise, "origin": origin}
        frames.append(pd.DataFrame(rivals.race(tracks, ENTRANTS, rng)).assign(**labels))
    rows = pd.concat(frames)
    save(figures.draw_rivals(rows), [DOCS / "figures/rivals.png"], 110)
    table = markdown.format_table(
        ["Device", "Method", "Mean queries", "Median error", "Coverage", "Did not end"],
        [
            (
                r.backend,
                r.method,
                f"{r.queries:,.0f}",
                f"{r.median_error:.1e}",
                f"{r.coverage:.0%}",
                f"{r.unfinished} of {r.trials}",
            )
            for r in rows[rows["budget"] == 16_000].itertuples()
        ],
    )
    page = DOCS / "adaptive.md"
    page.write_text(markdown.fill_parts(page.read_text("utf-8"), {"race": table}), "utf-8")


def plain_track(case: Case) -> Track:
    """Q^m A as users compile it: Qiskit's default level for the device, and no twirling."""
    target, floor = build_target(case.calibration), case.problem.floor

    @cache
    def rate(m: int) -> float:
        if m and case.powers.visibility(np.array([m]))[0] < rivals.LEAST_VISIBILITY:
            return floor
        written = copy_with_measurements(build_power(case.problem, m))
        circuit = compile_circuit(written, target, optimization_level=2, layout=None, seed=SEED)
        exact = np.asarray(case.simulator.simulate(make_single_instance(circuit)).probabilities)
        return float(hit_rates(case.problem, circuit, exact)[0])

    return Track(case.truth, floor, rate, noisy=True)


class ShotLimited(Runner):
    """A run that needs more than the suite's shots does not end."""

    shots = 0

    def coins(self, degree: int, shots: int) -> int:
        self.shots += shots
        if self.shots > SHOTS:
            raise EndlessError
        return super().coins(degree, shots)


def _errors(entrant: Callable[[Runner], tuple], track: Track, rng: np.random.Generator) -> list:
    errors = []
    for _ in range(REPEATS):
        try:
            errors.append(abs(entrant(ShotLimited(track, 10**9, rng))[0] - track.truth))
        except EndlessError:
            errors.append(math.nan)
    return errors


def suite_rows() -> Iterator[Row]:
    rng, ours, theirs = np.random.default_rng(SEED), [], {}
    peers = {
        "maximum likelihood": lambda runner: likelihood(runner, EXPONENT, SHOTS // (EXPONENT + 1)),
        "iterative, 100 shots a step": lambda runner: iterative(runner, 0.01),
        "iterative, 1,000 shots a step": lambda runner: iterative(runner, 0.01, 1000),
    }
    for device, qubits in product(("fake_kingston", "fake_marrakesh"), (3, 4)):
        for family in FAMILIES:
            case = Case(make_suite_problem(family, qubits, SEED), load(device), LAYERS, SEED, rng)
            rows = pd.DataFrame(case.compare_methods(SHOTS, REPEATS, 0.95)).query(
                "method == 'fused'"
            )
            ours += list((rows["amplitude"] - case.truth).abs())
            tracks = {
                "as users run it": plain_track(case),
                "with our twirled circuits": rivals.make_device_track(case),
            }
            for name, entrant in peers.items():
                for how, track in tracks.items():
                    theirs.setdefault((name, how), []).extend(_errors(entrant, track, rng))
    for (name, how), errors in theirs.items():
        ratio, judged = np.median(ours) / np.nanmedian(errors), how == "as users run it"
        yield Row(
            f"Median error against {name}, {how}",
            f"{np.median(ours):.2g}",
            f"{np.nanmedian(errors):.2g}; {np.isnan(errors).sum()} of {len(errors)} did not end",
            f"{ratio:.2g} of theirs" + " (missed)" * int(judged and ratio > 0.25),
            "0.25" * judged,
        )


class UsersSampler:
    """Aer's Sampler with Kingston's noise model, where each CZ also turns 1% too far, has 10 kHz of
    ZZ for its 68 ns, and each pulse turns 1% too far."""

    def __init__(self, device: NoiseModel, rng: np.random.Generator) -> None:
        self.device, self.rng = device, rng

    def run(self, pubs: list[Any]) -> Any:
        turn, half = 0.01 * np.pi + 2 * np.pi * 1e4 * 68e-9, 0.01 * np.pi / 4
        coherent = {"cz": np.diag([1, 1, 1, np.exp(1j * turn)])}
        for name, angle in (("sx", half), ("x", 2 * half)):
            coherent[name] = np.cos(angle) * np.eye(2) - 1j * np.sin(angle) * np.fliplr(np.eye(2))
        # Aer takes seconds to read a whole device's noise, for each number of shots.
        used, noise = set().union(*(used_qubits(pub[0]) for pub in pubs)), NoiseModel()
        for name, matrix in coherent.items():
            for qubits, error in self.device._local_quantum_errors[name].items():
                if used.issuperset(qubits):
                    both = error.to_quantumchannel().compose(Operator(matrix))
                    noise.add_quantum_error(QuantumError(Kraus(both)), name, qubits)
        for qubit in used:
            noise.add_readout_error(self.device._local_readout_errors[qubit,], [qubit])
        options = {"backend_options": {"noise_model": noise, "method": "density_matrix"}}
        return SamplerV2(seed=int(self.rng.integers(2**31)), options=options).run(pubs)


def end_to_end_rows() -> Iterator[Row]:
    problem, backend = make_suite_problem("expectation", 4, SEED), FakeKingston()
    given = EstimationProblem(problem.preparation, list(problem.objective))

    def peer() -> None:
        options = {"backend_options": {"noise_model": NoiseModel.from_backend(backend)}}
        sampler = SamplerV2(default_shots=SHOTS // 5, options=options)
        manager = generate_preset_pass_manager(2, backend, seed_transpiler=1)
        # With its own `transpiler` argument, the estimator compiles its first circuit alone.
        compiling = SimpleNamespace(
            run=lambda pubs: sampler.run([manager.run(circuit) for (circuit,) in pubs]),
            default_shots=sampler.default_shots,
        )
        MaximumLikelihoodAmplitudeEstimation(4, sampler=compiling).estimate(given)

    ours = seconds(lambda: estimate(given, device="fake_kingston", shots=SHOTS))
    task = "One 4-qubit estimate on `fake_kingston`, with compiling and simulating"
    yield faster(task, ours, seconds(peer), "maximum likelihood on Aer, m = 0, 1, 2, 4, 8", 1)

    ratios, held, rng = [], [], np.random.default_rng(SEED)
    sampler = UsersSampler(NoiseModel.from_backend(backend), rng)
    for number, (family, qubits, _) in enumerate(product(FAMILIES, (3, 4), range(3))):
        problem = make_suite_problem(family, qubits, SEED + number)
        (truth,) = true_amplitudes(problem, np.zeros(1))
        options = {"device": "fake_kingston", "sampler": sampler, "good": problem.good}
        found = estimate(
            problem.preparation, problem.objective, shots=SHOTS, seed=number, **options
        )
        ratios.append(
            abs(found.amplitude - truth) / (0.6745 * (truth * (1 - truth) / SHOTS) ** 0.5)
        )
        held.append(found.low <= truth <= found.high)
    yield Row(
        "Through a user's Aer Sampler with hidden coherent errors",
        f"{sum(held)} of {len(held)} intervals hold",
        "a perfect device at m = 0",
        f"median error {np.median(ratios):.2f} of its"
        + " (missed)" * int(np.median(ratios) > 0.5 or np.mean(held) < 0.93),
        "0.5; 93%",
    )


def measure() -> Iterator[Row]:
    race()
    yield from suite_rows()
    yield from end_to_end_rows()
