"""Apply signalling and extrapolation in one device's noise model, with exact expectations."""

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.studies.vqe import tables
from qfusion.studies.vqe.ansatze import select_report_distance
from qfusion.studies.vqe.circuits import AnsatzBuilder
from qfusion.studies.vqe.energy import convert_to_open_shell
from qfusion.studies.vqe.mitigating import Mitigation


def main(job: Job) -> None:
    layers = Layers.from_label(str(job.keys(tables.METHODS)["noise"]), job.settings["sizes"])
    mitigation = Mitigation(AnsatzBuilder(calibration_of(job)), **job.settings["levels"])
    hamiltonian = job.read(tables.HAMILTONIAN)
    lengths, methods = mitigation.simulate_exactly(layers, hamiltonian)
    job.write(tables.LENGTHS, lengths)
    job.write(tables.METHODS, methods)

    # The report does not give its encoding, so another shows how much the bare errors depend on it.
    open_shell = convert_to_open_shell(select_report_distance(hamiltonian))
    _, open_shell_methods = mitigation.simulate_exactly(layers, open_shell)
    job.write(tables.ENCODINGS, open_shell_methods[open_shell_methods["signalling"] == 0])


run(main)
