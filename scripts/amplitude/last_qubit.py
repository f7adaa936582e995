"""Fuse the last qubit's counts as the thesis did, and describe each set's curve."""

import numpy as np

from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.amplitude.fits import fit_curves
from qfusion.studies.amplitude.tables import COUNTS, TRUTH
from qfusion.studies.amplitude.thesis.curve_shapes import summarise_sets
from qfusion.studies.amplitude.thesis.last_qubit import fuse_last_qubit
from qfusion.studies.amplitude.thesis.tables import LAST_QUBIT, LAST_QUBIT_CURVES, LAST_QUBIT_FITS


def main(job: Job) -> None:
    counts = job.read(COUNTS)
    origin = counts["origin"].iloc[0]
    rng = np.random.default_rng(seed_for(job.settings["seed"], "last qubit", job.keys(LAST_QUBIT)))
    curves = fuse_last_qubit(counts, job.read(TRUTH), rng, **job.settings["sets"])
    job.write(LAST_QUBIT_CURVES, curves.assign(origin=origin))
    job.write(LAST_QUBIT, summarise_sets(curves).assign(origin=origin))

    first_repeat = curves[curves["repeat"] == 0]
    first_repeat = first_repeat.assign(z_ideal=np.cos(first_repeat["t"]))
    fits = fit_curves(first_repeat, ["set"], **job.settings["fit"])
    job.write(LAST_QUBIT_FITS, fits.assign(origin=origin))


run(main)
