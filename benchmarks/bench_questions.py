"""Predicates and thresholds on usual and bad days. The prior of the noise was fitted on neither."""

import logging
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
import pandas as pd
from bench_days import PROBLEMS, case_of, row
from bench_energies import COHERENT
from qiskit.circuit.library import real_amplitudes
from timing import Row

from qfusion.devices.drift import DAYS
from qfusion.engine.analysis.amplitude_analysis import analyse
from qfusion.engine.driver import drive
from qfusion.engine.inputs.options import make_goal
from qfusion.engine.inputs.problems import pose_amplitude
from qfusion.engine.records.request import Request
from qfusion.engine.runs import Run
from qfusion.readers.calibrations.sources import load
from qfusion.studies.amplitude.suite import Case

SHOTS, REPEATS, SEED = 8000, 12, 9200
PREDICATES = list(product((3, 4, 5), ("tail", "multiple", "weight", "random")))
DISTANCE, LARGE_BUDGET = 0.15, 10**8


def of_predicate(number: int, first_seed: int = SEED) -> pd.DataFrame:
    logging.disable()
    (qubits, kind), seed = PREDICATES[number], first_seed + number
    rng, values = np.random.default_rng(seed), np.arange(2**qubits)
    circuit = real_amplitudes(qubits, reps=1 + number % 2, entanglement="linear")
    circuit = circuit.assign_parameters(rng.uniform(0, 1.6, circuit.num_parameters))
    table = {
        "tail": values >= 0.65 * len(values),
        "multiple": values % 3 == 0,
        "weight": np.bitwise_count(values) >= 2,
        "random": rng.permutation(values) < 0.4 * len(values),
    }[kind]
    problem = pose_amplitude(circuit, None, table.__getitem__).problem
    case, rows = Case(problem, load("fake_kingston"), COHERENT, seed, rng), []
    for day, _ in product(DAYS, range(REPEATS)):
        found = case.estimate_by_fusion(SHOTS, 0.95, day)
        held, error = found.low <= case.truth <= found.high, abs(found.amplitude - case.truth)
        rows.append({"day": day, "held": held, "error": error, "width": found.high - found.low})
    return pd.DataFrame(rows).assign(
        perfect=0.6745 * np.sqrt(case.truth * (1 - case.truth) / SHOTS)
    )


def of_threshold(number: int) -> pd.DataFrame:
    """For a problem of the benchmark of bad days, on the usual day and on one of those."""
    case, rows = case_of(number), []
    side = 1 if case.truth < DISTANCE or (number % 2 and case.truth < 1 - DISTANCE) else -1
    goal = make_goal(shots=LARGE_BUDGET, threshold=case.truth + side * DISTANCE)
    for day in (DAYS[0], DAYS[1 + number % 3]):
        request = Request("", case.problem.objective, case.problem.good, goal, seed=number)
        run = Run.begin(request, case.experiment, None)
        drive([run], case.simulator_on(day))
        found = analyse(run.record)
        is_right = found.decision == ("below" if side > 0 else "above")
        is_wrong = not is_right and found.decision != "undecided"
        rows.append({"day": day, "shots": found.shots, "right": is_right, "wrong": is_wrong})
    return pd.DataFrame(rows)


def measure() -> Iterator[Row]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = pd.concat(pool.map(of_predicate, range(len(PREDICATES))))
        looks = pd.concat(pool.map(of_threshold, range(len(PROBLEMS))))
    for name, is_usual in {"usual": True, "bad": False}.items():
        own = rows[(rows["day"] == DAYS[0]) == is_usual]
        ours, perfect = own[["error", "perfect"]].median()
        errors = f"median error {ours:.2g}; perfect m = 0, {perfect:.2g}"
        yield row(f"Predicates: coverage on {name} days", own["held"].mean(), 0.93, ".1%", errors)
    for name, is_usual in {"usual": True, "bad": False}.items():
        own = looks[(looks["day"] == DAYS[0]) == is_usual]
        early = (own["right"] & (own["shots"] < 5000)).sum()
        others = (
            f"median {own['shots'].median():,.0f}. Of {len(own)}, {early} are right under "
            f"5,000 and {own['right'].sum()} in all; {own['wrong'].sum()} wrongly"
        )
        task = f"A threshold {DISTANCE} away, on {name} days: the most shots"
        yield row(task, own["shots"].max(), 5000, ",.0f", others)
