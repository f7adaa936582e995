"""`expectation` beside qiskit-ibm-runtime's `Estimator` in local mode, on one fake backend.

Both sides are simulated by Aer with that backend's noise model. Ours gets as much QPU time as
the cheaper of the peer's two levels took.
Neither is seeded, since a seed would give all of a job's circuits the same random numbers.
"""

import logging
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from unittest.mock import patch

import ising
import numpy as np
import pandas as pd
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import Estimator, Executor
from qiskit_ibm_runtime.fake_provider import FakeNairobiV2
from timing import Row

import qfusion
from qfusion.execution.billing import time_one_shot
from qfusion.readers.calibrations.sources import load
from qfusion.store.ledger import JOB_OVERHEAD, USUAL_REP_DELAY

QUBITS, SHOTS, SEED = 3, 8000, 8100
# The ansatz's layers, the observable's terms, and the problems. The first has the target.
CELLS = (
    (1, 1, 32),
    (4, 1, 12),
    (12, 1, 12),
    (24, 1, 8),
    (40, 1, 8),
    (1, 5, 12),
    (1, 20, 12),
    (12, 20, 8),
    (4, 63, 8),
)
# Level 2 runs each circuit at these multiples of its gates.
FOLDS = {1: (1,), 2: (1, 3, 5)}


def problem(layers: int, terms: int, seed: int) -> tuple[QuantumCircuit, SparsePauliOp]:
    """Five terms are an Ising chain, and others are random. Their coefficients have the norm 1."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(["".join(each) for each in product("IXYZ", repeat=QUBITS)][1:])
    observable = SparsePauliOp(list(labels[:terms]), rng.uniform(0.5, 1.5, terms))
    observable = ising.chain(QUBITS, rng) if terms == 2 * QUBITS - 1 else observable
    observable /= np.linalg.norm(observable.coeffs)
    return ising.state(observable, layers, rng, optimised=False), observable


def by_runtime(circuit: QuantumCircuit, observable: SparsePauliOp, level: int) -> list[float]:
    """Return the value, the seconds, the shots and the queries.

    Its bases and folds share the shots, and its calibration of the readout comes on top.
    """
    backend, folds = FakeNairobiV2(), FOLDS[level]
    compiled = generate_preset_pass_manager(3, backend, seed_transpiler=1).run(circuit)
    bases = len(observable.group_commuting(qubit_wise=True))
    options = {"resilience_level": level, "default_shots": SHOTS // (bases * len(folds))}
    with patch.object(Executor, "run", autospec=True, side_effect=Executor.run) as sent:
        job = Estimator(backend, options).run(
            [(compiled, observable.apply_layout(compiled.layout))]
        )
        value = float(job.result()[0].data.evs)
    program = sent.call_args.args[1]
    shots = [program.shots * item.size() for item in program.items]
    calibration = load("fake_nairobi")
    times = [time_one_shot(item.circuit, calibration, USUAL_REP_DELAY) for item in program.items]
    return [value, JOB_OVERHEAD + np.dot(shots, times), sum(shots), np.dot(shots, [*folds, 0])]


def rows_of(layers: int, terms: int, seed: int) -> pd.DataFrame:
    logging.disable()
    circuit, observable = problem(layers, terms, seed)
    backend = FakeNairobiV2()
    sampler = SamplerV2.from_backend(backend)
    found = {level: by_runtime(circuit, observable, level) for level in FOLDS}
    seconds = min(costs[1] for costs in found.values())
    ours = qfusion.expectation(
        circuit, observable, device=backend, sampler=sampler, seconds=seconds
    )
    found[0] = [ours.value, ours.seconds, ours.shots, ours.queries]
    columns = ["value", "seconds", "shots", "queries"]
    rows = pd.DataFrame(found, index=columns).T.rename_axis("level")
    truth = ising.exact(circuit, observable)
    return rows.assign(square=(rows["value"] - truth) ** 2, held=ours.low <= truth <= ours.high)


def measure() -> Iterator[Row]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for number, (layers, terms, count) in enumerate(CELLS):
            seeds = range(SEED + 100 * number, SEED + 100 * number + count)
            rows = pd.concat(pool.map(rows_of, [layers] * count, [terms] * count, seeds))
            means = rows.groupby("level").mean()
            errors = np.sqrt(means["square"])
            sides = [
                f"{errors[level]:.2g} from {own['seconds']:.1f} s, {own['shots']:,.0f} shots, "
                f"{own['queries']:,.0f} queries"
                for level, own in means.iterrows()
            ]
            ratio = float(errors[0] / errors[1:].min())
            yield Row(
                f"{layers * (QUBITS - 1)} CX, {terms} term{'s' * (terms > 1)}, {count} problems",
                f"{sides[0]}; {means['held'][0]:.0%} hold",
                f"Level 1: {sides[1]}. Level 2: {sides[2]}",
                f"{ratio:.2f}" + " (missed)" * (not number and ratio > 1 / 3),
                "0.33" * (not number),
            )
