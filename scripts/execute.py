"""Give each compiled circuit its counts: by simulation, or from the hardware ledger.

This is the stage of every rule STUDY_execute. The job's key `noise` says which of the two it does.
It never contacts IBM: scripts/hardware.py has put a device's counts into the ledger before.

The *ledger* is the folder that keeps hardware jobs and their counts (docs/hardware.md#the-ledger).
A circuit runs at each *point* of its *sweep*, which are the values of its parameter. With twirling,
each point runs as several *twirls*: random, equivalent versions. A *PUB* is what IBM's Sampler
takes: a circuit with rows of parameter values, each of which gives one set of counts.
"""

from pathlib import Path

from qiskit import QuantumCircuit

from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import HARDWARE, Layers
from qfusion.devices.stored import calibration_of
from qfusion.execution.frames import (
    Columns,
    label_rows,
    stack_rows,
    tabulate_counts,
    tabulate_matrix,
)
from qfusion.execution.hardware.lookup import LedgerIndex
from qfusion.execution.qpy import get_sweep, read_circuits
from qfusion.execution.simulation.probabilities import SweptProbabilities, execute
from qfusion.execution.simulation.program import build_program
from qfusion.execution.suppressed_sweeps import Suppression
from qfusion.execution.tables import define_execution_tables
from qfusion.execution.tasks import pool_counts
from qfusion.store.job import Job, run
from qfusion.store.keys import Keys, keys_of, seed_for


def read_hardware_counts(
    job: Job, circuit: QuantumCircuit, calibration: Calibration, index: LedgerIndex
) -> Columns:
    """Read a circuit's counts from the ledger, and pool the twirls of each point of its sweep."""
    settings = job.settings
    suppression = Suppression(**settings["suppression"])
    # These are the PUBs that were submitted, built again to find them by their ids.
    pubs, masks = suppression.prepare_for_hardware(
        circuit, calibration, settings["shots"], settings["options"]
    )
    rows = [row for pub in pubs for row in index.read_pub_counts(pub)]
    origin = index.read_origin(pubs[0])
    # The rows hold all twirls of one point, then those of the next. A twirl's mask marks the bits
    # that it reads inverted. Without twirling there is one mask, 0.
    twirls = len(masks)
    points = [
        pool_counts(masks, rows[first : first + twirls]) for first in range(0, len(rows), twirls)
    ]
    return tabulate_counts((counts, origin) for counts in points)


def simulate(
    job: Job, circuit: QuantumCircuit, calibration: Calibration, layers: Layers, keys: Keys
) -> SweptProbabilities:
    """Simulate a circuit's sweep, with a seed that follows from its keys and its name."""
    settings = job.settings
    suppression = Suppression(**settings["suppression"])
    seed = seed_for(settings["seed"], "execute", keys | {"circuit": circuit.name})
    options = {"shots": settings["shots"], "seed": seed, "exact_qubits": settings["exact_qubits"]}
    if suppression.is_on:
        return suppression.simulate(circuit, calibration, layers, **options)
    return execute(build_program(circuit, calibration, layers), get_sweep(circuit), **options)


def main(job: Job) -> None:
    tables = define_execution_tables(job.settings["study"])
    calibration = calibration_of(job)
    noise = str(job.keys(tables.counts)["noise"])
    layers = Layers.from_label(noise, job.settings["sizes"])
    index = LedgerIndex(Path(job.settings["ledger"])) if noise == HARDWARE else None

    all_counts = []
    all_probabilities = []
    for source in job.sources(tables.compiled):
        keys = keys_of(source)
        for circuit in read_circuits(source):
            sweep = get_sweep(circuit)
            if index is not None:
                counts = read_hardware_counts(job, circuit, calibration, index)
            else:
                result = simulate(job, circuit, calibration, layers, keys | {"noise": noise})
                origin = {"origin": layers.origin}
                counts = tabulate_matrix(result.counts, "count", circuit) | origin
                if result.probabilities is not None:
                    exact = tabulate_matrix(result.probabilities, "probability", circuit)
                    all_probabilities.append(label_rows(exact, circuit.name, sweep) | origin | keys)
            all_counts.append(label_rows(counts, circuit.name, sweep) | keys)
    job.write(tables.counts, stack_rows(all_counts))
    job.write(tables.probabilities, stack_rows(all_probabilities))


run(main)
