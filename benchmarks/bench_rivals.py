"""qfusion against the estimators of qiskit-algorithms: on the same hit rates, and end to end.

Their own classes choose every power and fuse every count. Only their Sampler is replaced, by one
that draws from the exact hit rate of that power under the noise model.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer.noise import NoiseModel, coherent_unitary_error
from qiskit_aer.primitives import SamplerV2
from qiskit_algorithms import (
    EstimationProblem,
    IterativeAmplitudeEstimation,
    MaximumLikelihoodAmplitudeEstimation,
)
from qiskit_ibm_runtime.fake_provider import FakeKingston
from timing import Row, faster, seconds

from qfusion import estimate, markdown
from qfusion.amplification.problems import hit_rates, true_amplitudes
from qfusion.circuits.amplification import amplified, measured
from qfusion.circuits.compilation import compile_circuit
from qfusion.circuits.twirling import single
from qfusion.devices.layers import INCOHERENT
from qfusion.devices.sources import load
from qfusion.devices.target import build_target
from qfusion.plotting import save
from qfusion.studies.amplitude import rivals
from qfusion.studies.amplitude.figures import suite as figures
from qfusion.studies.amplitude.rivals import EndlessError, Runner, Track
from qfusion.studies.amplitude.suite import Case, suite_problem

DOCS = Path(__file__).parents[1] / "docs"
LAYERS = replace(INCOHERENT, over_rotation=0.01, zz=1e4)
FAMILIES = ("expectation", "european_call", "rare_event", "layered")
SHOTS, REPEATS, SEED = 8000, 5, 41
# The settings of qiskit-algorithms' tutorial, but for a number of shots that fits the budget.
EXPONENT, ITERATIVE_SHOTS = 3, 100


class Drawing:
    """A Sampler for circuits of a placeholder Q. It reads their power off them."""

    def __init__(self, runner: Runner, shots: int) -> None:
        self.runner, self.shots = runner, shots

    def run(self, pubs: list[Any]) -> SimpleNamespace:
        results = []
        for pub in pubs:
            circuit = pub[0] if isinstance(pub, tuple) else pub
            hits = self.runner.coins(2 * _power_of(circuit) + 1, self.shots)
            bits = BitArray.from_counts({"1": hits, "0": self.shots - hits}, 1)
            data = DataBin(**{circuit.cregs[0].name: bits})
            results.append(SamplerPubResult(data, {"shots": self.shots}))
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
    found = MaximumLikelihoodAmplitudeEstimation(exponent, sampler=Drawing(runner, shots)).estimate(
        _problem()
    )
    return found.estimation, *found.confidence_interval


def iterative(runner: Runner, epsilon: float) -> tuple[float, float, float]:
    sampler = Drawing(runner, ITERATIVE_SHOTS)
    found = IterativeAmplitudeEstimation(epsilon, 0.05, sampler=sampler).estimate(_problem())
    return found.estimation, *found.confidence_interval


def _likelihood_at_budget(runner: Runner) -> tuple[float, float, float]:
    """Suzuki et al. double the power, with about 100 shots each."""
    exponent = max(round(math.log2(runner.budget / 200)), 1)
    return likelihood(runner, exponent, runner.budget // (2 ** (exponent + 1) + exponent - 1))


ENTRANTS = {
    **rivals.ENTRANTS,
    "mlae": _likelihood_at_budget,
    "iqae": lambda runner: iterative(runner, 4 / runner.budget),
}


def race() -> None:
    frames, rng = [], np.random.default_rng(SEED)
    for name, trials in (("ideal", 6), ("fake_kingston", 16)):
        device = load(name)
        tracks = rivals.tracks_on(device, LAYERS, SEED, trials)
        noise, origin = (
            ("none", "noiseless simulation") if device.is_ideal else (LAYERS.label, "noise model")
        )
        labels = {"backend": name, "date": device.date, "noise": noise, "origin": origin}
        frames.append(pd.DataFrame(rivals.race(tracks, ENTRANTS, rng)).assign(**labels))
    rows = pd.concat(frames)
    save(figures.rivals(rows), [DOCS / "figures/rivals.png"], 110)
    table = markdown.table(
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
    page.write_text(markdown.filled(page.read_text("utf-8"), {"race": table}), "utf-8")


def plain_track(case: Case) -> Track:
    """Q^m A as users compile it: Qiskit's default level for the device, and no twirling."""
    target, floor = build_target(case.calibration), case.problem.floor

    @cache
    def rate(m: int) -> float:
        if m and case.experiment.visibility(np.array([m]))[0] < rivals.DEAD:
            return floor
        written = measured(amplified(case.problem, m))
        circuit = compile_circuit(written, target, optimization_level=2, layout=None, seed=SEED)
        exact = np.asarray(case.simulator.simulated(single(circuit)).probabilities)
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
        "iterative": lambda runner: iterative(runner, 0.01),
    }
    for device, qubits in (("fake_kingston", 3), ("fake_marrakesh", 4)):
        for family in FAMILIES:
            case = Case(suite_problem(family, qubits, SEED), load(device), LAYERS, SEED, rng)
            rows = pd.DataFrame(case.estimates(SHOTS, REPEATS, 0.95)).query("method == 'fused'")
            ours += list((rows["amplitude"] - case.truth).abs())
            tracks = {
                "as users run it": plain_track(case),
                "with our twirled circuits": rivals.device_track(case),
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


def users_sampler(seed: int) -> SamplerV2:
    """Aer with Kingston's noise model, where each CZ also turns 1% too far, has 10 kHz of ZZ for
    its 68 ns, and each pulse turns 1% too far."""
    noise = NoiseModel.from_backend(FakeKingston())
    turn, half = 0.01 * np.pi + 2 * np.pi * 1e4 * 68e-9, 0.01 * np.pi / 4
    errors = {"cz": coherent_unitary_error(np.diag([1, 1, 1, np.exp(1j * turn)]))}
    for name, angle in (("sx", half), ("x", 2 * half)):
        matrix = np.cos(angle) * np.eye(2) - 1j * np.sin(angle) * np.fliplr(np.eye(2))
        errors[name] = coherent_unitary_error(matrix)
    for name, error in errors.items():
        for qubits in list(noise._local_quantum_errors[name]):
            noise.add_quantum_error(error, name, qubits, warnings=False)
    return SamplerV2(seed=seed, options={"backend_options": {"noise_model": noise}})


def end_to_end_rows() -> Iterator[Row]:
    problem, backend = suite_problem("expectation", 4, SEED), FakeKingston()
    given = EstimationProblem(problem.preparation, list(problem.objective))

    def peer() -> None:
        options = {"backend_options": {"noise_model": NoiseModel.from_backend(backend)}}
        sampler = SamplerV2(default_shots=SHOTS // 5, options=options)
        manager = generate_preset_pass_manager(2, backend, seed_transpiler=1)
        MaximumLikelihoodAmplitudeEstimation(4, sampler=sampler, transpiler=manager).estimate(given)

    ours = seconds(lambda: estimate(given, device="fake_kingston", shots=SHOTS))
    task = "One 4-qubit estimate on `fake_kingston`, with compiling and simulating"
    yield faster(task, ours, seconds(peer), "maximum likelihood on Aer, m = 0, 1, 2, 4, 8", 1)

    ratios, held = [], []
    for number, family in enumerate(FAMILIES):
        problem = suite_problem(family, 3 + number % 2, SEED)
        (truth,) = true_amplitudes(problem, np.zeros(1))
        options = {"device": "fake_kingston", "sampler": users_sampler(number), "seed": number}
        found = estimate(problem.preparation, problem.objective, shots=SHOTS, **options)
        ratios.append(
            abs(found.amplitude - truth) / (0.6745 * (truth * (1 - truth) / SHOTS) ** 0.5)
        )
        held.append(found.low <= truth <= found.high)
    yield Row(
        "Through a user's Aer Sampler with hidden coherent errors",
        f"{sum(held)} of {len(held)} intervals hold",
        "a perfect device at m = 0",
        f"median error {np.median(ratios):.2f} of its" + " (missed)" * int(np.median(ratios) > 0.5),
        "0.5",
    )


def measure() -> Iterator[Row]:
    race()
    yield from suite_rows()
    yield from end_to_end_rows()
