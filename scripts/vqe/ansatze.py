"""Minimise each ansatz at each bond length on one device, map the landscape, and vary T1."""

import pandas as pd

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.studies.vqe import tables
from qfusion.studies.vqe.ansatze import compute_curves, compute_landscape, vary_t1
from qfusion.studies.vqe.circuits import AnsatzBuilder


def main(job: Job) -> None:
    layers = Layers.from_label(str(job.keys(tables.CURVES)["noise"]), job.settings["sizes"])
    builder = AnsatzBuilder(calibration_of(job))
    hamiltonian = job.read(tables.HAMILTONIAN)

    curves = compute_curves(builder, layers, hamiltonian, job.settings["ansatze"])
    job.write(tables.CURVES, pd.concat(curves))
    job.write(tables.LANDSCAPE, compute_landscape(builder, layers, hamiltonian))
    # The noiseless simulator has no T1 to vary, and gets an empty table.
    relaxation = list(vary_t1(builder, layers, hamiltonian))
    job.write(tables.RELAXATION, pd.concat(relaxation) if relaxation else pd.DataFrame())


run(main)
