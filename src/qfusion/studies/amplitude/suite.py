"""Single amplitudes of generic circuits, by the engine of `qfusion.estimate` and by m = 0 alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit
from scipy.special import ndtri

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.compile.timing import duration
from qfusion.circuits.problem import families
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.measuring import readout_circuit
from qfusion.circuits.problem.mirrors import folded
from qfusion.circuits.problem.preparation import checked_problem
from qfusion.circuits.suppression.suppressing import suppressed
from qfusion.circuits.suppression.twirling import Instances, single
from qfusion.devices.calibration import Calibration
from qfusion.devices.drift import on_day, synthetic
from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.engine.analysis.amplitude_analysis import analyse
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.powers_alone import PowersAlone
from qfusion.engine.driver import OpenRound, execute_rounds
from qfusion.engine.inputs.problems import true_amplitudes
from qfusion.engine.records.request import Request
from qfusion.engine.runs import Run
from qfusion.execution.simulation.simulator import Simulator
from qfusion.execution.tasks import Batch, grouped
from qfusion.inference.result import Estimate
from qfusion.inference.shapes import POWER, Shape
from qfusion.planning.goal import Goal
from qfusion.store.job import Job
from qfusion.store.keys import Keys, seed_for
from qfusion.store.ledger import USUAL_REP_DELAY
from qfusion.studies.amplitude.direct import Direct
from qfusion.studies.amplitude.fused_sets import holds_truth


def suite_problem(family: str, qubits: int, seed: int) -> Problem:
    rng = np.random.default_rng(seed_for(seed, "suite", {"problem": family, "qubits": qubits}))
    made = getattr(families, family)(qubits, rng)
    return checked_problem(made.preparation, made.objective, made.good, family)


@dataclass(frozen=True)
class Case:
    """One problem on one device. Layout and plan come from a made-up other day of that device."""

    problem: Problem
    calibration: Calibration
    layers: Layers
    design_seed: int
    rng: np.random.Generator
    decouple: bool = False
    _simulators: dict[str, Simulator] = field(default_factory=dict)
    _runs: dict[Goal, tuple[Run, Batch]] = field(default_factory=dict)

    @cached_property
    def experiment(self) -> Experiment:
        (stale,) = synthetic(self.calibration, self.design_seed, count=1)
        return Experiment(self.problem, stale, decouple=self.decouple, seed=self.design_seed)

    @property
    def simulator(self) -> Simulator:
        return self.simulator_on("usual")

    def simulator_on(self, day: str) -> Simulator:
        if day not in self._simulators:
            seed = seed_for(self.design_seed, "day", {"amplitude": f"{self.truth:.6f}"})
            self._simulators[day] = Simulator(on_day(self.calibration, day, seed), self.layers)
        return self._simulators[day]

    @cached_property
    def powers(self) -> PowersAlone:
        return PowersAlone(self.experiment)

    @cached_property
    def truth(self) -> float:
        return float(true_amplitudes(self.problem, np.zeros(1))[0])

    def designed(self, shots: int, level: float) -> tuple[Run, Batch]:
        if (goal := Goal(shots, level=level)) not in self._runs:
            request = Request(
                "", self.problem.objective, self.problem.good, goal, accepted=self.problem.accepted
            )
            batch = (run := Run.begin(request, self.experiment, None)).next_batch()
            assert batch
            self._runs[goal] = run, batch
        return self._runs[goal]

    def fused(self, shots: int, level: float, day: str = "usual") -> Estimate:
        """Each call has fresh shots of the same twirls."""
        run, batch = self.designed(shots, level)
        run.record.rounds[0].taken.clear()
        batch = replace(batch, salt=str(self.rng.integers(2**62)))
        execute_rounds([OpenRound(run, batch)], self.simulator_on(day))
        return analyse(run.record)

    def estimates(self, shots: int, repeats: int, level: float) -> Iterator[dict[str, Any]]:
        run, batch = self.designed(shots, level)
        seconds = sum(
            sum(task.shots for task in tasks) * self._shot_time(instances.template)
            for instances, tasks in grouped(batch.tasks, lambda task: task.instances).items()
        )
        shape = {
            "truth": self.truth,
            "iteration_gates": self.iteration_gates,
            "deepest": max(circuit.power for circuit in run.record.circuits),
        }
        for repeat in range(repeats):
            found = self.fused(shots, level)
            row = {
                name: getattr(found, name)
                for name in ("amplitude", "low", "high", "fit", "shots", "queries")
            }
            yield (
                shape
                | row
                | {"method": "fused", "equal": "shots", "repeat": repeat, "seconds": seconds}
            )
        each = self._shot_time(self.preparation)
        for equal, budget in {
            "shots": shots,
            "queries": found.queries,
            "time": int(seconds / each),
        }.items():
            cost = {"equal": equal, "shots": budget, "queries": budget, "seconds": budget * each}
            for repeat in range(repeats):
                for method in ("raw", "corrected", "expert"):
                    amplitude, low, high = np.clip(
                        getattr(self.direct, method)(budget, level), 0, 1
                    )
                    ends = {"amplitude": amplitude, "low": low, "high": high, "fit": "unchecked"}
                    yield shape | cost | ends | {"method": method, "repeat": repeat}

    @property
    def iteration_gates(self) -> int:
        circuits = self.experiment.site(amplified=True).circuits
        once, twice = (circuits.circuit(Shape(POWER, m)).num_nonlocal_gates() for m in (1, 2))
        return int(twice - once)

    @property
    def preparation(self) -> QuantumCircuit:
        """On the qubits that suit it best."""
        return self.experiment.site(amplified=False).circuits.circuit(Shape(POWER))

    def _shot_time(self, circuit: QuantumCircuit) -> float:
        return USUAL_REP_DELAY + duration(circuit, self.calibration)

    @cached_property
    def direct(self) -> Direct:
        return self.direct_on("usual")

    def direct_on(self, day: str) -> Direct:
        circuit, objective = self.preparation, self.problem.objective
        read = readout_map(circuit)
        qubits, places = [read[bit] for bit in objective], [list(read).index(b) for b in objective]

        def exact(instances: Instances, places: Sequence[int]) -> Floats:
            run = self.simulator_on(day).simulate(instances)
            whole = run.unflipped(np.asarray(run.probabilities)).mean(axis=0)
            bits = np.arange(len(whole))[:, None] >> np.array(places) & 1
            return np.bincount(bits @ (1 << np.arange(len(places))), whole).astype(float)

        once, thrice = (
            exact(
                suppressed(
                    each, self.experiment.calibration, self.design_seed, True, self.decouple
                ),
                places,
            )
            for each in (circuit, folded(circuit))
        )
        zeros, ones = (
            exact(
                single(readout_circuit(qubits, bit * len(qubits), self.calibration)),
                range(len(qubits)),
            )
            for bit in "01"
        )
        plain = exact(single(circuit), places)
        return Direct(self.problem.good, plain, (once, thrice), (zeros, ones), self.rng)


def case_of(job: Job, keys: Keys, purpose: str) -> Case:
    settings, design_seed = job.settings, job.settings["design_seed"]
    layers = Layers.from_label(str(keys["noise"]), settings["sizes"])
    problem = suite_problem(str(keys["problem"]), int(keys["qubits"]), design_seed)
    rng = np.random.default_rng(seed_for(settings["seed"], purpose, keys))
    return Case(problem, calibration_of(job), layers, design_seed, rng, settings["decouple"])


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    truth = estimates["truth"]
    scored = estimates.assign(
        error=(estimates["amplitude"] - truth).abs(),
        mse=4 * (estimates["amplitude"] - truth) ** 2,
        held=holds_truth(estimates["low"], estimates["high"], truth),
        width=estimates["high"] - estimates["low"],
        perfect_error=ndtri(0.75) * np.sqrt(truth * (1 - truth) / estimates["shots"]),
    )
    fixed = (
        "truth",
        "iteration_gates",
        "deepest",
        "shots",
        "queries",
        "seconds",
        "perfect_error",
        "origin",
    )
    return scored.groupby(["method", "equal"], as_index=False, sort=False).agg(
        **{name: (name, "first") for name in fixed},
        median_error=("error", "median"),
        mse=("mse", "mean"),
        mse_error=("mse", "sem"),
        repeats=("mse", "size"),
        coverage=("held", "mean"),
        width=("width", "median"),
    )
