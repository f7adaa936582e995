"""Give each compiled circuit its counts: by simulation, or from the hardware ledger."""

from pathlib import Path

import pandas as pd

from qfusion.circuits.qpy import read_circuits, sweep_of
from qfusion.devices.layers import HARDWARE, Layers
from qfusion.devices.stored import calibration_of
from qfusion.execution.frames import by_outcome, from_dictionaries, labelled
from qfusion.execution.hardware.records import Stored, records_of
from qfusion.execution.program import build_program
from qfusion.execution.simulation import execute
from qfusion.execution.tables import execution_tables
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of, seed_for


def main(job: Job) -> None:
    settings, calibration = job.settings, calibration_of(job)
    tables, shots = execution_tables(settings["study"]), settings["shots"]
    noise = str(job.keys(tables.counts)["noise"])
    layers = Layers.from_label(noise, settings["sizes"])
    stored = Stored(Path(settings["ledger"])) if noise == HARDWARE else None
    counts, exact = [], []
    for source in job.sources(tables.compiled):
        keys = keys_of(source)
        for circuit in read_circuits(source):
            values = sweep_of(circuit)
            if stored:
                found = from_dictionaries(stored.counts(records_of(circuit, keys, shots)))
            else:
                seed = seed_for(
                    settings["seed"], "execute", keys | {"noise": noise, "circuit": circuit.name}
                )
                program = build_program(circuit, calibration, layers)
                result = execute(
                    program, values, shots=shots, seed=seed, exact_qubits=settings["exact_qubits"]
                )
                found = by_outcome(result.counts, "count").assign(origin=layers.origin)
                if result.probabilities is not None:
                    rows = by_outcome(result.probabilities, "probability")
                    exact.append(
                        labelled(rows, circuit.name, values).assign(origin=layers.origin, **keys)
                    )
            counts.append(labelled(found, circuit.name, values).assign(**keys))
    job.write(tables.counts, pd.concat(counts))
    job.write(tables.probabilities, pd.concat(exact) if exact else pd.DataFrame())


run(main)
