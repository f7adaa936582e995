"""Take the spectrum and the visibility of each sweep."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.swept_values import fourier
from qfusion.studies.amplitude.tables import EXPECTATION, SPECTRA, VISIBILITY


def main(job: Job) -> None:
    spectra, visibility = fourier(job.read(EXPECTATION), **job.settings)
    job.write(SPECTRA, spectra)
    job.write(VISIBILITY, visibility)


run(main)
