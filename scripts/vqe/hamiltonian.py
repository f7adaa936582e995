"""Compute the Hamiltonian of H₂ at each bond length."""

import pandas as pd

from qfusion.store.job import Job, run
from qfusion.studies.vqe.hamiltonian import compute_hamiltonian
from qfusion.studies.vqe.tables import HAMILTONIAN


def main(job: Job) -> None:
    rows = [compute_hamiltonian(distance) for distance in sorted(job.settings["distances"])]
    job.write(HAMILTONIAN, pd.DataFrame(rows))


run(main)
