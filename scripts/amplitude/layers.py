"""Switch the layers of noise on one at a time."""

import pandas as pd

from qfusion.devices.stored import calibration_of
from qfusion.execution.qpy import read_circuit
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.studies.amplitude.noise_effects import layer_by_layer
from qfusion.studies.amplitude.tables import COMPILED, LAYERS


def main(job: Job) -> None:
    calibration = calibration_of(job)
    rows = [
        keys_of(path) | row
        for path in job.sources(COMPILED)
        for row in layer_by_layer(read_circuit(path), int(keys_of(path)["m"]), calibration)
    ]
    job.write(LAYERS, pd.DataFrame(rows))


run(main)
