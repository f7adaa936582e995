"""What a curve costs in one call, how closely seconds are kept, and how well plans come true.

All runs are simulated, and their jobs and seconds follow from IBM's formula.
"""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import ising
import numpy as np
import pandas as pd
from bench_days import PROBLEMS
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from timing import Row, duration

import qfusion
from qfusion.studies.amplitude.suite import make_suite_problem

SEED = 6400
CURVE_SHOTS = 4000
CURVE_POINTS = np.linspace(0.2, 2.5, 12)
OBSERVABLES = [
    SparsePauliOp(["ZII", "IZI", "IIZ"], 1 / 3),
    SparsePauliOp("IZZ"),
    SparsePauliOp(["ZZI", "IZZ", "XII", "IXI", "IIX"], [1, 1, 0.5, 0.5, 0.5]),
]
DEVICES = ("fake_kingston", "fake_marrakesh", "fake_torino")
# The seconds and the rounds that the problems are given in turn.
BUDGETS = ((3, 1), (10, 1), (20, 2), (60, 1), (5, 1))
SUMS = 10
COHERENT = {"over_rotation": 0.01, "zz_khz": 10}


def build_trotter_circuit() -> QuantumCircuit:
    """Build two Trotter steps of a chain of three spins, whose field is the parameter."""
    field = Parameter("t")
    circuit = QuantumCircuit(3)
    for _ in range(2):
        circuit.rx(field, range(3))
        circuit.rzz(0.7, [0, 1], [1, 2])
    return circuit


def run_curve(is_one_call: bool) -> dict[str, float]:
    """Estimate every observable at every point: in one call, or in a call for each value."""
    logging.disable()
    circuit = build_trotter_circuit()
    values = [(circuit, observable, [t]) for observable in OBSERVABLES for t in CURVE_POINTS]
    estimator = qfusion.Estimator(DEVICES[0], shots=CURVE_SHOTS, seed=SEED)
    start = time.process_time()
    calls = [values] if is_one_call else [[value] for value in values]
    results_by_call = [
        [pub.metadata["results"].item() for pub in estimator.run(call).result()] for call in calls
    ]
    cpu_seconds = time.process_time() - start
    results = [result for call_results in results_by_call for result in call_results]
    truths = [ising.exact(circuit.assign_parameters(t), observable) for _, observable, t in values]
    errors = [result.value - truth for result, truth in zip(results, truths, strict=True)]
    return {
        "jobs": sum(call_results[0].jobs for call_results in results_by_call),
        "seconds": sum(result.seconds or 0 for result in results),
        "error": float(np.median(np.abs(errors))),
        "width": float(np.median([result.high - result.low for result in results])),
        "cpu": cpu_seconds,
    }


def plan_and_run(number: int) -> dict[str, float]:
    """Plan and run one of the amplitudes of the bad days' benchmark, or else an Ising energy."""
    logging.disable()
    seed = SEED + number
    seconds, rounds = BUDGETS[number % len(BUDGETS)]
    options = {"seconds": seconds, "rounds": rounds, "seed": seed}
    options |= {"device": DEVICES[number % len(DEVICES)]}
    if number < len(PROBLEMS):
        problem = make_suite_problem(*PROBLEMS[number], seed)
        question = {"circuit": problem.preparation, "objective": list(problem.objective)}
        question["good"] = list(problem.good)
        run = qfusion.estimate
    else:
        rng = np.random.default_rng(seed)
        observable = ising.chain(3 + number % 2, rng)
        circuit = ising.state(observable, 2, rng, optimised=False)
        question = {"circuit": circuit, "observable": observable}
        run = qfusion.expectation
    # The plan does not know of the coherent errors.
    planned = qfusion.plan(**question, **options)
    result = run(**question, **options, noise=COHERENT)
    return {"spent": result.seconds / seconds, "width": planned.width / (result.high - result.low)}


def measure() -> Iterator[Row]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        curves = pool.map(run_curve, [True, False])
        runs = pd.DataFrame(pool.map(plan_and_run, range(len(PROBLEMS) + SUMS)))
        together, apart = curves

    def compare(task: str, key: str, show=lambda value: f"{value:.2g}") -> Row:
        ratio = f"{together[key] / apart[key]:.2f}"
        return Row(task, show(together[key]), show(apart[key]), ratio, "")

    yield compare("The curve: jobs", "jobs")
    yield compare("The curve: QPU time", "seconds", duration)
    yield compare("The curve: median error", "error")
    yield compare("The curve: median width", "width")
    yield compare("The curve: CPU time", "cpu", duration)
    spent = f"{runs['spent'].min():.3f} to {runs['spent'].max():.3f}"
    yield Row("Seconds spent, over those asked for", spent, "", f"{len(runs)} runs", "")
    widths = runs["width"]
    yield Row(
        "A plan's width over the result's",
        f"{widths.min():.2f} to {widths.max():.2f}, median {widths.median():.2f}",
        "",
        f"{widths.between(0.5, 2).sum()} of {len(runs)} from 0.5 to 2",
        "",
    )
