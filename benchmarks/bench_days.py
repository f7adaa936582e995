"""`estimate` against the best use of m = 0, on usual and bad days.

Its prior was fitted on neither these problems nor this device.
Plans come from a made-up other day, as in the suite.
"""

import logging
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pandas as pd
from timing import Row

from qfusion.devices.layers import INCOHERENT
from qfusion.engine.analysis.amplitude_analysis import analyse
from qfusion.engine.driver import drive
from qfusion.engine.records.request import Request
from qfusion.engine.runs import Run
from qfusion.planning.goal import Goal
from qfusion.readers.calibrations.sources import load
from qfusion.studies.amplitude.days import run_trials, score_trials
from qfusion.studies.amplitude.suite import Case, make_suite_problem

SHOTS, REPEATS, SEED = 8000, 20, 5100
PROBLEMS = 2 * (
    *(("european_call", 3), ("european_call", 4), ("expectation", 3), ("expectation", 4)),
    *(("joint_default", 4), ("joint_default", 5), ("rare_event", 4), ("rare_event", 5)),
    *(("european_call", 5), ("european_call", 6), ("threshold_payoff", 5)),
)
# A normal error's 95% interval is this many times its median size.
NORMAL_WIDTH = 5.8


def case_of(number: int) -> Case:
    """Every other one has the suite's coherent errors."""
    logging.disable()
    (family, qubits), seed = PROBLEMS[number], SEED + number
    layers = replace(INCOHERENT, over_rotation=0.01, zz=1e4) if number % 2 else INCOHERENT
    problem, rng = make_suite_problem(family, qubits, seed), np.random.default_rng(seed)
    return Case(problem, load("fake_kingston"), layers, seed, rng)


def rows_of(number: int) -> pd.DataFrame:
    case = case_of(number)
    rows = pd.DataFrame(run_trials(case, SHOTS, REPEATS, 0.95)).assign(qubits=case.problem.width)
    if case.problem.width <= 4:
        more = [case.estimate_by_fusion(10 * SHOTS, 0.95) for _ in range(5)]
        usual = score_trials(rows[rows["day"] == "usual"])["interval width"]
        rows["narrowing"] = np.median([found.high - found.low for found in more]) / usual
    return rows


def widths_with_rounds(number: int) -> list[float]:
    """On a day of bad qubits: in two rounds that test other sites, and in two that do not."""
    case, widths = case_of(number), []
    request = Request("", case.problem.objective, case.problem.good, Goal(SHOTS, rounds=2), seed=1)
    for tests_sites in (True, False):
        run = Run.begin(request, replace(case.experiment, elsewhere=tests_sites), None)
        drive([run], case.simulator_on("bad_qubits"))
        found = analyse(run.record)
        widths.append(found.high - found.low)
    return widths


def row(task: str, value: float, target: float, shown: str, peer: str = "") -> Row:
    """A target in percent is a least value, apart from a small one."""
    met = value >= target if "%" in shown and target > 0.5 else value <= target
    return Row(task, format(value, shown), peer, "" if met else "missed", format(target, shown))


def measure() -> Iterator[Row]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = pd.concat(pool.map(rows_of, range(len(PROBLEMS))), ignore_index=True)
        small = [number for number, (_, qubits) in enumerate(PROBLEMS) if qubits <= 4]
        tested, untested = np.array(list(pool.map(widths_with_rounds, small))).T
    kinds = {kind: score_trials(own) for kind, own in rows.groupby("kind")}
    yield row("Coverage", score_trials(rows)["coverage"], 0.93, ".1%")
    rare = score_trials(rows[(rows["kind"] == "rare") & (rows["day"] != "usual")])
    yield row("Coverage of rare events on bad days", rare["coverage"], 0.9, ".1%")
    yield row("Wrong yet `good`", score_trials(rows)["wrong yet good"], 0.04, ".1%")
    for kind, target in {"generic": 0.2, "rare": 0.6, "deep": 0.9}.items():
        ours, alone = kinds[kind][["our error", "best m = 0"]]
        errors = f"{ours:.2g} against {alone:.2g}"
        yield row(
            f"Median error over the best m = 0's, {kind}", ours / alone, target, ".2f", errors
        )
    width, alone = kinds["deep"][["interval width", "best m = 0"]]
    task = f"Deep: median width over {NORMAL_WIDTH} times the best m = 0's median error"
    yield row(task, width / NORMAL_WIDTH / alone, 1.5, ".2f")
    usual = rows[(rows["day"] == "usual") & (rows["qubits"] <= 4)]
    width, error = score_trials(usual)[["interval width", "our error"]]
    yield row("Usual days, 3 and 4 qubits: median width over median error", width / error, 8, ".1f")
    yield row("The same: width at ten times the shots", usual["narrowing"].median(), 0.55, ".2f")
    ratios = tested / untested
    yield Row(
        "Bad qubits, two rounds: width with tests of other sites over that without",
        f"{np.exp(np.log(ratios).mean()):.2f}",
        f"from {ratios.min():.2f} to {ratios.max():.2f}",
        "",
        "",
    )
