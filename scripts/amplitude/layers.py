"""Simulate a few of the thesis's circuits with one layer of noise on at a time."""

import pandas as pd

from qfusion.devices.stored import calibration_of
from qfusion.execution.qpy import read_circuit
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.studies.amplitude.noise_effects import scan_layers
from qfusion.studies.amplitude.tables import COMPILED, LAYERS


def main(job: Job) -> None:
    calibration = calibration_of(job)
    rows = []
    for path in job.sources(COMPILED):
        keys = keys_of(path)
        for row in scan_layers(read_circuit(path), int(keys["m"]), calibration):
            rows.append(keys | row)
    job.write(LAYERS, pd.DataFrame(rows))


run(main)
