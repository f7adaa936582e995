"""Optimise each ansatz along the curve, with and without noise, and vary T1."""

import pandas as pd

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.studies.vqe import tables
from qfusion.studies.vqe.ansatze import against_t1, curves, landscape
from qfusion.studies.vqe.circuits import Builder


def main(job: Job) -> None:
    layers = Layers.from_label(str(job.keys(tables.CURVES)["noise"]), job.settings["sizes"])
    given = (Builder(calibration_of(job)), layers, job.read(tables.HAMILTONIAN))
    job.write(tables.CURVES, pd.concat(curves(*given, job.settings["ansatze"])))
    job.write(tables.LANDSCAPE, landscape(*given))
    job.write(tables.RELAXATION, pd.concat([pd.DataFrame(), *against_t1(*given)]))


run(main)
