"""Take the spectrum and the visibility of each sweep."""

from qfusion.store.job import Job, run
from qfusion.studies.amplitude.swept_values import analyse_harmonics
from qfusion.studies.amplitude.tables import EXPECTATION, SPECTRA, VISIBILITY


def main(job: Job) -> None:
    spectra, visibility = analyse_harmonics(job.read(EXPECTATION), **job.settings)
    job.write(SPECTRA, spectra)
    job.write(VISIBILITY, visibility)


run(main)
