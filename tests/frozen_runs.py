"""Runs whose requests, plans, hits and results must not change, and what is kept of each.

They are made through the public interface, and read from the stored formats.
`python tests/frozen_runs.py` records them anew. Do that only for a change of behaviour that you
mean, and never for a request's keys: those would make users pay again.
"""

import json
import tempfile
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler

import qfusion
from qfusion.engine.records.request import Request
from qfusion.store.ledger import digest

RECORDED = Path(__file__).with_suffix(".json")
NOISY = {"device": "fake_manila", "noise": {"over_rotation": 0.01}}
OBSERVABLE = {"ZI": -0.4, "XX": 0.3, "ZZ": 0.2, "YY": 0.1, "II": 1.0}

# The arguments of `estimate`, or of `expectation` where there is an observable.
ENGINE_RUNS = {
    "ideal": {"shots": 1000, "max_power": 8},
    "ideal, by queries": {"queries": 5000, "rounds": 3},
    "ideal, to a width": {"width": 0.002, "rounds": 6},
    "noisy": NOISY | {"shots": 2000},
    "noisy, in rounds": NOISY | {"shots": 3000, "rounds": 2, "max_power": 4},
    "noisy, by queries": NOISY | {"queries": 9000, "twirl": False, "decouple": True},
    "noisy, to a width": NOISY | {"width": 0.03, "shots": 20_000, "rounds": 3, "max_power": 3},
    "noisy, a threshold": NOISY | {"threshold": 0.3, "shots": 5000, "max_power": 2},
    "noisy, within limits": NOISY | {"shots": 1500, "max_circuits": 20, "circuit_shots": (10, 200)},
    "summed, ideal": {"observable": OBSERVABLE, "queries": 8000, "rounds": 2, "max_power": 8},
    "summed, noisy": NOISY | {"observable": OBSERVABLE, "shots": 4000, "rounds": 2, "max_power": 2},
}
# The arguments of `adapt`, and the decay rate of the made-up device that it runs on.
ADAPTIVE_RUNS = {
    "adaptive, by queries": ({"queries": 20_000}, 0.1),
    "adaptive, to a width": ({"width": 0.01, "shots": 50_000, "twirled": True}, 0.05),
    "adaptive, shot by shot": ({"queries": 600, "rounds": 40, "model": "ideal"}, 0.0),
}
RESUMED = "resumed"
NAMES = [*ENGINE_RUNS, *ADAPTIVE_RUNS, RESUMED]


class SeededSampler:
    """A Sampler whose shots follow from the shots that it is sent. It may fail at one job."""

    def __init__(self, failing_job=None):
        self.failing_job = failing_job
        self.jobs = 0

    def run(self, pubs):
        self.jobs += 1
        if self.jobs == self.failing_job:
            raise ConnectionError
        seed = [shots for _, _, shots in pubs]
        return StatevectorSampler(seed=np.random.default_rng(seed)).run(pubs)


def prepare_state():
    circuit = QuantumCircuit(2)
    circuit.ry(1.0, 0)
    circuit.cry(1.4, 0, 1)
    return circuit


def describe_result(result):
    kept = {name: value for name, value in asdict(result).items() if name != "terms"}
    return json.loads(json.dumps(kept))


def describe_record(folder):
    head = json.loads((folder / "record.json").read_text())
    rounds = []
    for plan in sorted(folder.glob("round-*/plan.json")):
        circuits = json.loads(plan.read_text())["circuits"]
        shots = Counter()
        for circuit in circuits:
            shots[f"{circuit['role']} {circuit['power']}"] += circuit["shots"]
        jobs = [json.loads(path.read_text()) for path in sorted(plan.parent.glob("counts-*.json"))]
        by_name = {name: counts for job in jobs for name, counts in job["counts"].items()}
        # A name may hold Qiskit's count of all the circuits that this process has made.
        names = [circuit.pop("name") for circuit in circuits]
        counts = digest([by_name[name] for name in names])
        rounds.append({"shots": dict(shots), "circuits": digest(circuits), "counts": counts})
    name = Request.from_data(head["request"]).name
    return {"request": head["request"], "name": name, "salt": head["salt"], "rounds": rounds}


def run_engine(folder, observable=None, **options):
    options |= {"seed": 5, "record": folder}
    if observable is None:
        return qfusion.estimate(prepare_state(), 1, **options)
    return qfusion.expectation(prepare_state(), observable, **options)


def run_resumed(folder):
    options = {"shots": 1200, "rounds": 2, "max_power": 2, "max_circuits": 20}
    try:
        run_engine(folder, sampler=SeededSampler(failing_job=2), **options)
    except ConnectionError:
        return run_engine(folder, sampler=SeededSampler(), **options)
    raise AssertionError("the run had no second job to fail at")


def run_adaptive(options, decay):
    rng = np.random.default_rng(5)

    def draw_hits(powers, shots):
        noiseless = np.sin((2 * powers + 1) * np.arcsin(np.sqrt(0.3))) ** 2
        rates = 0.5 + np.exp(-decay * powers) * (noiseless - 0.5)
        return rng.binomial(shots, rates.round(9))

    return qfusion.adapt(draw_hits, **options)


def describe_run(name):
    if name in ADAPTIVE_RUNS:
        return {"result": describe_result(run_adaptive(*ADAPTIVE_RUNS[name]))}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "record")
        result = run_resumed(folder) if name == RESUMED else run_engine(folder, **ENGINE_RUNS[name])
        described = describe_result(result)
        # It may name the day of the run.
        del described["origin"]
        return {"result": described, **describe_record(folder)}


if __name__ == "__main__":
    RECORDED.write_text(json.dumps({name: describe_run(name) for name in NAMES}, indent=1) + "\n")
