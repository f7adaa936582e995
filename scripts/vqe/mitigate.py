"""Apply signalling and extrapolation, with exact expectations."""

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.studies.vqe import tables
from qfusion.studies.vqe.circuits import Builder
from qfusion.studies.vqe.mitigating import Mitigation


def main(job: Job) -> None:
    layers = Layers.from_label(str(job.keys(tables.METHODS)["noise"]), job.settings["sizes"])
    mitigation = Mitigation(Builder(calibration_of(job)), **job.settings["levels"])
    lengths, methods = mitigation.exact(layers, job.read(tables.HAMILTONIAN))
    job.write(tables.LENGTHS, lengths)
    job.write(tables.METHODS, methods)


run(main)
