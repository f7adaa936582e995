"""Copy this run's small tables to results/reference/."""

from qfusion.store.files import write_text
from qfusion.store.job import Job, run


def main(job: Job) -> None:
    for source, copy in zip(job.inputs, job.outputs, strict=True):
        write_text(copy, source.read_text(encoding="utf-8"))


run(main)
