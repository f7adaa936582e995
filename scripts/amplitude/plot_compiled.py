"""Draw one circuit before and after compiling."""

from qfusion.execution.qpy import read_circuit
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.store.plotting import save
from qfusion.studies.amplitude.figures.circuit_diagrams import draw


def main(job: Job) -> None:
    written, compiled = job.inputs
    keys = keys_of(compiled)
    circuits = {
        "As written": read_circuit(written),
        "Compiled for {backend}, {date} ({variant})".format_map(keys): read_circuit(compiled),
    }
    title = "$Q^m A$ for $m = {m}$ on {qubits} qubits".format_map(keys)
    save(draw(circuits, title), job.outputs, job.settings["dpi"])


run(main)
