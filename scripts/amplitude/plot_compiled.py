"""Draw one circuit before and after compiling."""

from qfusion.execution.qpy import read_circuit
from qfusion.store.job import Job, run
from qfusion.store.keys import keys_of
from qfusion.store.plotting import save
from qfusion.studies.amplitude.figures.circuit_diagrams import draw_circuits


def main(job: Job) -> None:
    written_path, compiled_path = job.inputs
    keys = keys_of(compiled_path)
    compiled_heading = "Compiled for {backend}, {date} ({variant})".format_map(keys)
    circuits = {
        "As written": read_circuit(written_path),
        compiled_heading: read_circuit(compiled_path),
    }
    title = "$Q^m A$ for $m = {m}$ on {qubits} qubits".format_map(keys)
    save(draw_circuits(circuits, title), job.outputs, job.settings["dpi"])


run(main)
