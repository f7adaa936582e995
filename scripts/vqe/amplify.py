"""Estimate the energies of H₂ by amplification, on one simulated or real device."""

import pandas as pd

from qfusion.devices.layers import HARDWARE, Layers
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.vqe.amplifying import amplify_energies
from qfusion.studies.vqe.tables import AMPLIFIED, HAMILTONIAN


def main(job: Job) -> None:
    settings = job.settings
    keys = job.keys(AMPLIFIED)
    hamiltonian = job.read(HAMILTONIAN)
    hamiltonian = hamiltonian[hamiltonian["distance"].isin(settings["sampled"])]
    if keys["noise"] == HARDWARE:
        # The master seed is left out, so that no change of it pays for these jobs again.
        seed = 0
        origin = HARDWARE
        device_options = {
            "device": keys["backend"],
            "hardware": settings["hardware"] | {"date": keys["date"]},
        }
    else:
        layers = Layers.from_label(str(keys["noise"]), settings["sizes"])
        seed = seed_for(settings["seed"], "vqe", keys)
        origin = layers.origin
        device_options = {"device": calibration_of(job), "noise": layers}
    rows = amplify_energies(hamiltonian, seed, shots=settings["shots"], **device_options)
    job.write(AMPLIFIED, pd.DataFrame(rows).assign(origin=origin))


run(main)
