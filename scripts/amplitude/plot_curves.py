"""Draw one case's sweeps with their spectra, and its fused curves."""

from qfusion.store.job import Job, run
from qfusion.store.plotting import save
from qfusion.studies.amplitude import tables
from qfusion.studies.amplitude.figures.curves import draw_fused_curves, draw_sweeps_and_spectra


def main(job: Job) -> None:
    dpi = job.settings["dpi"]
    sweeps = draw_sweeps_and_spectra(
        job.read(tables.EXPECTATION), job.read(tables.FITS), job.read(tables.SPECTRA)
    )
    save(sweeps, job.files("sweeps"), dpi)
    fusion = draw_fused_curves(
        job.read(tables.FUSED),
        job.read(tables.FUSED_FITS),
        job.read(tables.FUSION_ERROR),
        schedule=job.settings["schedule"],
    )
    save(fusion, job.files("fusion"), dpi)


run(main)
