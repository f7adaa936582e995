"""`expectation` on Ising chains, against a perfect device that measures commuting terms together.
As in the suite, there are coherent errors, and plans come from a made-up other day."""

import logging
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from multiprocessing import get_context

import ising
import numpy as np
import pandas as pd
from bench_days import row
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from scipy.special import ndtri
from timing import Row

from qfusion.devices.drift import DAYS, on_day, synthesise_history
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.analysis.sum_analysis import analyse_sum
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.driver import OpenRound, execute_rounds
from qfusion.engine.inputs.calls import build_request, prepare_call
from qfusion.engine.inputs.options import Options
from qfusion.engine.inputs.problems import pose_sum
from qfusion.engine.runs import Run
from qfusion.execution.simulation.simulator import Simulator
from qfusion.planning.goal import Goal
from qfusion.readers.calibrations.sources import load
from qfusion.studies.vqe.amplifying import amplify_energies
from qfusion.studies.vqe.config import Vqe
from qfusion.studies.vqe.hamiltonian import compute_hamiltonian

SHOTS, REPEATS, SEED = 20_000, 12, 7300
DEVICES = ("fake_kingston", "fake_marrakesh", "fake_fez")
# The device, the qubits, the ansatz's layers, and whether its angles are optimised.
PROBLEMS = list(product(DEVICES, (3, 4), (1, 2), (True, False)))
# The qubits and layers of states in which an observable of TERMS terms is measured.
MANY, TERMS = list(product((3, 4, 5), (1, 2, 5, 12))), 30
COHERENT = replace(INCOHERENT, over_rotation=0.01, zz=1e4)


def trials(
    circuit: QuantumCircuit, observable: SparsePauliOp, name: str, number: int, seed: int
) -> pd.DataFrame:
    """On the usual day and one of the bad days. Each repeat has fresh shots of the same twirls."""
    logging.disable()
    question, truth = pose_sum(circuit, observable), ising.exact(circuit, observable)
    device, rows = load(name), []
    (stale,) = synthesise_history(device, seed, count=1)
    request = build_request(prepare_call(question, Options(goal=Goal(SHOTS), seed=seed)))
    run = Run.begin(request, Experiment(question.problem, stale, seed=seed), None)
    batch = run.next_batch()
    for day in (DAYS[0], DAYS[1 + number % 3]):
        simulator = Simulator(on_day(device, day, seed), COHERENT)
        for repeat in range(REPEATS):
            run.record.rounds[0].taken.clear()
            execute_rounds(
                [OpenRound(run, replace(batch, salt=f"{seed} {day} {repeat}"))], simulator
            )
            found = analyse_sum(run.record)
            rows.append(
                {"day": day, "error": abs(found.value - truth), "width": found.high - found.low}
                | {"held": found.low <= truth <= found.high, "queries": found.queries}
            )
    perfect = ndtri(0.75) * ising.perfect_deviation(circuit, observable, SHOTS)
    return pd.DataFrame(rows).assign(device=name, qubits=circuit.num_qubits, perfect=perfect)


def of_chain(number: int, first_seed: int = SEED) -> pd.DataFrame:
    (name, qubits, layers, optimised), seed = PROBLEMS[number], first_seed + number
    rng = np.random.default_rng(seed)
    observable = ising.chain(qubits, rng)
    circuit = ising.state(observable, layers, rng, optimised=optimised)
    return trials(circuit, observable, name, number, seed).assign(optimised=optimised)


def of_many_terms(number: int, first_seed: int = SEED + 100) -> pd.DataFrame:
    """Random terms, whose coefficients fall as one over their rank."""
    (qubits, layers), seed = MANY[number], first_seed + number
    rng = np.random.default_rng(seed)
    labels = ["".join(each) for each in product("IXYZ", repeat=qubits)][1:]
    observable = SparsePauliOp(list(rng.permutation(labels)[:TERMS]), 1 / np.arange(1, TERMS + 1))
    circuit = ising.state(observable, layers, rng, optimised=False)
    return trials(circuit, observable, DEVICES[number % 2], number, seed)


def of_hydrogen(distance: float) -> dict:
    frame = pd.DataFrame([compute_hamiltonian(distance)])
    (found,) = amplify_energies(frame, SEED, device=DEVICES[0], noise=COHERENT, shots=SHOTS)
    return found | {"held": found["low"] <= frame["fci"][0] <= found["high"]}


def ratio_row(task: str, rows: pd.DataFrame, target: float | None) -> Row:
    ours, perfect = rows["error"].median(), rows["perfect"].median()
    found = row(task, ours / perfect, target or np.inf, ".2f", f"{ours:.2g} against {perfect:.2g}")
    return found if target else found._replace(target="")


def measure() -> Iterator[Row]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = pd.concat(pool.map(of_chain, range(len(PROBLEMS))), ignore_index=True)
        many = pd.concat(pool.map(of_many_terms, range(len(MANY))), ignore_index=True)
        hydrogen = pd.DataFrame(pool.map(of_hydrogen, Vqe().distances))
    usual, bad = rows[rows["day"] == DAYS[0]], rows[rows["day"] != DAYS[0]]
    yield ratio_row("Ising chains: median error over the perfect device's", usual, 0.4)
    for key, shown in (("qubits", "{} qubits"), ("device", "`{}`")):
        for value, own in usual.groupby(key, sort=False):
            yield ratio_row(f"The same, {shown.format(value)}", own, None)
    for optimised, states in {True: "optimised", False: "random"}.items():
        yield ratio_row(f"The same, {states} angles", usual[usual["optimised"] == optimised], None)
    yield ratio_row("The same on bad days", bad, None)
    equal = usual.assign(perfect=usual["perfect"] * np.sqrt(SHOTS / usual["queries"]))
    yield ratio_row(
        "The same on usual days, if the perfect device gets as many queries", equal, None
    )
    yield row("Coverage", usual["held"].mean(), 0.93, ".1%")
    yield row("Coverage on bad days", bad["held"].mean(), 0.93, ".1%")
    width, error = usual[["width", "error"]].median()
    yield Row("Median width over median error", f"{width / error:.1f}", "5.8 if normal", "", "")
    task = f"{TERMS} terms: median error over the perfect device's"
    yield ratio_row(task, many[many["day"] == DAYS[0]], None)
    yield row(f"{TERMS} terms: coverage on usual and bad days", many["held"].mean(), 0.93, ".1%")
    task = f"H₂ at {len(hydrogen)} distances: the largest error, in mHa"
    held = f"{hydrogen['held'].sum()} intervals hold"
    yield row(task, 1e3 * hydrogen["error"].abs().max(), 1.6, ".2f", held)
