"""Apply signalling and extrapolation, with exact expectations."""

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.studies.vqe import tables
from qfusion.studies.vqe.ansatze import REPORT_DISTANCE
from qfusion.studies.vqe.circuits import Builder
from qfusion.studies.vqe.energy import in_open_shell_encoding
from qfusion.studies.vqe.mitigating import Mitigation


def main(job: Job) -> None:
    layers = Layers.from_label(str(job.keys(tables.METHODS)["noise"]), job.settings["sizes"])
    mitigation = Mitigation(Builder(calibration_of(job)), **job.settings["levels"])
    hamiltonian = job.read(tables.HAMILTONIAN)
    lengths, methods = mitigation.exact(layers, hamiltonian)
    job.write(tables.LENGTHS, lengths)
    job.write(tables.METHODS, methods)
    near = hamiltonian.iloc[[(hamiltonian["distance"] - REPORT_DISTANCE).abs().argmin()]]
    _, other = mitigation.exact(layers, in_open_shell_encoding(near))
    job.write(tables.ENCODINGS, other[other["signalling"] == 0])


run(main)
