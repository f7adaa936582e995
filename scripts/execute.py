"""Give each compiled circuit its counts: by simulation, or from the hardware ledger."""

from pathlib import Path

from qiskit import QuantumCircuit

from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import HARDWARE, Layers
from qfusion.devices.stored import calibration_of
from qfusion.execution.frames import Columns, by_outcome, from_dictionaries, labelled, stacked
from qfusion.execution.hardware.lookup import Stored
from qfusion.execution.qpy import read_circuits, sweep_of
from qfusion.execution.simulation.probabilities import SweptProbabilities, execute
from qfusion.execution.simulation.program import build_program
from qfusion.execution.suppressed_sweeps import Suppression
from qfusion.execution.tables import execution_tables
from qfusion.execution.tasks import pooled
from qfusion.store.job import Job, run
from qfusion.store.keys import Keys, keys_of, seed_for


def measured(job: Job, circuit: QuantumCircuit, device: Calibration, stored: Stored) -> Columns:
    settings, suppression = job.settings, Suppression(**job.settings["suppression"])
    pubs, masks = suppression.pubs(circuit, device, settings["shots"], settings["options"])
    rows, origin = [row for r in pubs for row in stored.counts(r)], stored.origin(pubs[0])
    points = (rows[start : start + len(masks)] for start in range(0, len(rows), len(masks)))
    return from_dictionaries((pooled(masks, point), origin) for point in points)


def simulated(
    job: Job, circuit: QuantumCircuit, device: tuple[Calibration, Layers], keys: Keys
) -> SweptProbabilities:
    settings, suppression = job.settings, Suppression(**job.settings["suppression"])
    seed = seed_for(settings["seed"], "execute", keys | {"circuit": circuit.name})
    options = {"shots": settings["shots"], "seed": seed, "exact_qubits": settings["exact_qubits"]}
    if suppression:
        return suppression.simulate(circuit, device, sweep_of(circuit), **options)
    return execute(build_program(circuit, *device), sweep_of(circuit), **options)


def main(job: Job) -> None:
    tables, calibration = execution_tables(job.settings["study"]), calibration_of(job)
    noise = str(job.keys(tables.counts)["noise"])
    layers = Layers.from_label(noise, job.settings["sizes"])
    stored = Stored(Path(job.settings["ledger"])) if noise == HARDWARE else None
    counts, exact = [], []
    for source in job.sources(tables.compiled):
        keys = keys_of(source)
        for circuit in read_circuits(source):
            values = sweep_of(circuit)
            if stored:
                found = measured(job, circuit, calibration, stored)
            else:
                result = simulated(job, circuit, (calibration, layers), keys | {"noise": noise})
                origin = {"origin": layers.origin}
                found = by_outcome(result.counts, "count", circuit) | origin
                if result.probabilities is not None:
                    rows = by_outcome(result.probabilities, "probability", circuit)
                    exact.append(labelled(rows, circuit.name, values) | origin | keys)
            counts.append(labelled(found, circuit.name, values) | keys)
    job.write(tables.counts, stacked(counts))
    job.write(tables.probabilities, stacked(exact))


run(main)
