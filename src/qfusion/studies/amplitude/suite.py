"""The suite: single amplitudes of generic circuits, by fusion and by Grover power m = 0 alone.

Fusion runs on the engine of `qfusion.estimate`, and `direct.py` has the methods for m = 0.
A is a problem's state preparation. docs/estimate.md#results shows the outcome.

Of the engine, a `Case` uses these parts (docs/architecture.md#the-engine):

- An `Experiment` compiles and plans. Its `site` is the device qubits that suit A, or the amplified
  circuits, and `Shape(POWER, m)` names the circuit with m Grover iterations there.
- A `Run` is one estimate. Its `record` holds the circuits and the counts of each round.
- A `Batch` is the circuits of a round that have no counts yet. Its `salt` seeds their shots.
- `Instances` are the twirls of one circuit: random, equivalent versions that share a `template`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit
from scipy.special import ndtri

from qfusion.arrays import Floats
from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.problem import families
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.measuring import build_readout_circuit
from qfusion.circuits.problem.mirrors import build_fold
from qfusion.circuits.problem.preparation import make_checked_problem
from qfusion.circuits.suppression.suppressing import suppress_errors
from qfusion.circuits.suppression.twirling import Instances, make_single_instance
from qfusion.devices.calibration import Calibration
from qfusion.devices.drift import on_day, synthesise_history
from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.engine.analysis.amplitude_analysis import analyse
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.powers_alone import PowersAlone
from qfusion.engine.driver import OpenRound, execute_rounds
from qfusion.engine.inputs.exact import true_amplitudes
from qfusion.engine.records.request import Request
from qfusion.engine.runs import Run
from qfusion.execution.billing import time_one_shot
from qfusion.execution.simulation.simulator import Simulator
from qfusion.execution.tasks import Batch
from qfusion.inference.result import Estimate
from qfusion.inference.shapes import POWER, Shape
from qfusion.planning.goal import Goal
from qfusion.store.job import Job
from qfusion.store.keys import Keys, seed_for
from qfusion.store.ledger import USUAL_REP_DELAY
from qfusion.studies.amplitude.direct import DIRECT_METHODS, Direct
from qfusion.studies.amplitude.fused_sets import holds_truth

# The median distance of a normal value from its mean, in standard deviations.
MEDIAN_DEVIATION = ndtri(0.75)
# These columns are the same in all repeats of a method.
CONSTANT_COLUMNS = (
    "truth",
    "iteration_gates",
    "deepest",
    "shots",
    "queries",
    "seconds",
    "perfect_error",
    "origin",
)


def make_suite_problem(family: str, qubits: int, seed: int) -> Problem:
    """Make a seeded problem. `family` names a function of `circuits/problem/families.py`."""
    rng = np.random.default_rng(seed_for(seed, "suite", {"problem": family, "qubits": qubits}))
    problem = getattr(families, family)(qubits, rng)
    return make_checked_problem(problem.preparation, problem.objective, problem.good, family)


class Case:
    """One problem on one simulated device. It keeps its circuits and simulators between estimates.

    `design_seed` fixes the circuits and the made-up days, and `rng` draws the shots.
    A `day` is one of the DAYS of `devices/drift.py`, on which the device may be worse than usual.
    """

    def __init__(
        self,
        problem: Problem,
        calibration: Calibration,
        layers: Layers,
        design_seed: int,
        rng: np.random.Generator,
        decouple: bool = False,
    ) -> None:
        self.problem = problem
        self.calibration = calibration
        self.layers = layers
        self.design_seed = design_seed
        self.rng = rng
        self.decouple = decouple
        self._simulators: dict[str, Simulator] = {}
        self._designs: dict[Goal, tuple[Run, Batch]] = {}

    @cached_property
    def powers(self) -> PowersAlone:
        """The predictions for powers without references, which the rivals run."""
        return PowersAlone(self.experiment)

    @cached_property
    def truth(self) -> float:
        """The true amplitude."""
        return float(true_amplitudes(self.problem, np.zeros(1))[0])

    @cached_property
    def experiment(self) -> Experiment:
        """What lays out and plans the circuits. It knows only a made-up other day of the device."""
        (stale_calibration,) = synthesise_history(self.calibration, self.design_seed, count=1)
        return Experiment(
            self.problem, stale_calibration, decouple=self.decouple, seed=self.design_seed
        )

    @property
    def preparation(self) -> QuantumCircuit:
        """A, compiled for the qubits that suit it best."""
        return self.experiment.site(amplified=False).circuits.circuit(Shape(POWER))

    @property
    def simulator(self) -> Simulator:
        """The device on a usual day."""
        return self.simulator_on("usual")

    def simulator_on(self, day: str) -> Simulator:
        if day not in self._simulators:
            # The true amplitude tells the problems apart, so that each meets its own bad day.
            seed = seed_for(self.design_seed, "day", {"amplitude": f"{self.truth:.6f}"})
            self._simulators[day] = Simulator(on_day(self.calibration, day, seed), self.layers)
        return self._simulators[day]

    def estimate_by_fusion(self, shots: int, level: float, day: str = "usual") -> Estimate:
        """Estimate the amplitude in one round. Each call has fresh shots of the same circuits."""
        run, batch = self._design_round(shots, level)
        # The run is reused, so it must forget the counts of the last call.
        run.record.rounds[0].taken.clear()
        fresh_batch = replace(batch, salt=str(self.rng.integers(2**62)))
        execute_rounds([OpenRound(run, fresh_batch)], self.simulator_on(day))
        return analyse(run.record)

    def _design_round(self, shots: int, level: float) -> tuple[Run, Batch]:
        """Plan an estimate's one round, without running it. Each goal is planned only once."""
        goal = Goal(shots, level=level)
        if goal not in self._designs:
            # `circuit` is only a fingerprint. The problem itself comes from the experiment.
            request = Request(
                circuit="",
                objective=self.problem.objective,
                good=self.problem.good,
                goal=goal,
                accepted=self.problem.accepted,
            )
            run = Run.begin(request, self.experiment, None)
            batch = run.next_batch()
            assert batch
            self._designs[goal] = run, batch
        return self._designs[goal]

    @cached_property
    def direct(self) -> Direct:
        """The methods that use m = 0 alone, on a usual day."""
        return self.simulate_direct("usual")

    def simulate_direct(self, day: str) -> Direct:
        """Simulate the exact distributions from which the methods for m = 0 draw their shots."""
        preparation = self.preparation
        # A's qubit q is read from the device's qubit readout[q].
        readout = readout_map(preparation)
        device_qubits = [readout[qubit] for qubit in self.problem.objective]
        objective_bits = [list(readout).index(qubit) for qubit in self.problem.objective]
        simulator = self.simulator_on(day)

        def simulate_twirled(circuit: QuantumCircuit) -> Floats:
            instances = suppress_errors(
                circuit,
                self.experiment.calibration,
                self.design_seed,
                twirl=True,
                decouple=self.decouple,
            )
            return _simulate_marginal(simulator, instances, objective_bits)

        def simulate_readout(value: str) -> Floats:
            circuit = build_readout_circuit(
                device_qubits, value * len(device_qubits), self.calibration
            )
            return _simulate_marginal(
                simulator, make_single_instance(circuit), range(len(device_qubits))
            )

        return Direct(
            good=self.problem.good,
            twirled=(simulate_twirled(preparation), simulate_twirled(build_fold(preparation))),
            readouts=(simulate_readout("0"), simulate_readout("1")),
            plain=_simulate_marginal(simulator, make_single_instance(preparation), objective_bits),
            rng=self.rng,
        )

    def compare_methods(self, shots: int, repeats: int, level: float) -> Iterator[dict[str, Any]]:
        """Yield the rows of SUITE_ESTIMATES: first all repeats of fusion, then those of m = 0.

        m = 0 runs on three budgets, which match the shots, the queries and the time of fusion.
        """
        run, _ = self._design_round(shots, level)
        seconds = run.record.planned_seconds
        case_columns = {
            "truth": self.truth,
            "iteration_gates": self._count_iteration_gates(),
            "deepest": max(circuit.power for circuit in run.record.circuits),
        }
        for repeat in range(repeats):
            estimate = self.estimate_by_fusion(shots, level)
            yield case_columns | {
                "amplitude": estimate.amplitude,
                "low": estimate.low,
                "high": estimate.high,
                "fit": estimate.fit,
                "shots": estimate.shots,
                "queries": estimate.queries,
                "method": "fused",
                "equal": "shots",
                "repeat": repeat,
                "seconds": seconds,
            }

        # A shot at m = 0 is one query. All repeats of fusion make the same queries.
        shot_seconds = time_one_shot(self.preparation, self.experiment.calibration, USUAL_REP_DELAY)
        budgets = {"shots": shots, "queries": estimate.queries, "time": int(seconds / shot_seconds)}
        for equal, direct_shots in budgets.items():
            cost = {
                "equal": equal,
                "shots": direct_shots,
                "queries": direct_shots,
                "seconds": direct_shots * shot_seconds,
            }
            for row in self._repeat_direct_methods(direct_shots, repeats, level):
                yield case_columns | cost | row

    def _repeat_direct_methods(
        self, shots: int, repeats: int, level: float
    ) -> Iterator[dict[str, Any]]:
        for repeat in range(repeats):
            for method in DIRECT_METHODS:
                amplitude, low, high = self.direct.estimate(method, shots, level)
                yield {
                    "amplitude": amplitude,
                    "low": low,
                    "high": high,
                    "fit": "unchecked",
                    "method": method,
                    "repeat": repeat,
                }

    def _count_iteration_gates(self) -> int:
        """Count the two-qubit gates that one more Grover iteration adds."""
        circuits = self.experiment.site(amplified=True).circuits
        once = circuits.circuit(Shape(POWER, 1)).num_nonlocal_gates()
        twice = circuits.circuit(Shape(POWER, 2)).num_nonlocal_gates()
        return int(twice - once)


def _simulate_marginal(simulator: Simulator, instances: Instances, bits: Sequence[int]) -> Floats:
    """Return the exact distribution of these measured bits, as a mean over the instances.

    Bit k of an outcome's index in the result is the measured bit bits[k].
    """
    simulation = simulator.simulate(instances)
    probabilities = simulation.undo_flips(np.asarray(simulation.probabilities)).mean(axis=0)
    outcomes = np.arange(len(probabilities))
    bit_values = (outcomes[:, None] >> np.array(bits)) & 1
    marginal_outcomes = bit_values @ (1 << np.arange(len(bits)))
    return np.bincount(marginal_outcomes, weights=probabilities).astype(float)


def load_case(job: Job, keys: Keys, purpose: str) -> Case:
    """Build the case that a job's keys name. Jobs of different `purpose` draw different shots."""
    settings = job.settings
    design_seed = settings["design_seed"]
    return Case(
        problem=make_suite_problem(str(keys["problem"]), int(keys["qubits"]), design_seed),
        calibration=calibration_of(job),
        layers=Layers.from_label(str(keys["noise"]), settings["sizes"]),
        design_seed=design_seed,
        rng=np.random.default_rng(seed_for(settings["seed"], purpose, keys)),
        decouple=settings["decouple"],
    )


def summarise_suite(estimates: pd.DataFrame) -> pd.DataFrame:
    """Reduce one case's rows of SUITE_ESTIMATES to those of SUITE, over the repeats."""
    truth = estimates["truth"]
    errors = estimates["amplitude"] - truth
    scored = estimates.assign(
        error=errors.abs(),
        # As in the whole study, an MSE is in ⟨Z⟩ = 1 − 2·amplitude.
        mse=4 * errors**2,
        holds=holds_truth(estimates["low"], estimates["high"], truth),
        width=estimates["high"] - estimates["low"],
        # This is the median error of the share of hits, in as many shots on a perfect device.
        perfect_error=MEDIAN_DEVIATION * np.sqrt(truth * (1 - truth) / estimates["shots"]),
    )
    return scored.groupby(["method", "equal"], as_index=False, sort=False).agg(
        **{column: (column, "first") for column in CONSTANT_COLUMNS},
        median_error=("error", "median"),
        mse=("mse", "mean"),
        mse_error=("mse", "sem"),
        repeats=("mse", "size"),
        coverage=("holds", "mean"),
        width=("width", "median"),
    )
