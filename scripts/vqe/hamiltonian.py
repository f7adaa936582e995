"""Compute the Hamiltonian at each bond length."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.vqe.hamiltonian import hamiltonian
from qfusion.studies.vqe.tables import HAMILTONIAN


def main(job: Job) -> None:
    job.write(HAMILTONIAN, pd.DataFrame(map(hamiltonian, sorted(job.settings["distances"]))))


run(main)
