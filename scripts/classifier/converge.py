"""Train one network with the paper's optimiser, and test it as the steps go on."""

import pandas as pd

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibrations_of
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.classifier.networks import network
from qfusion.studies.classifier.tables import CONVERGENCE
from qfusion.studies.classifier.training import Experiment


def main(job: Job) -> None:
    keys, settings = job.keys(CONVERGENCE), job.settings
    layers = Layers.from_label(str(keys["noise"]), settings["sizes"])
    seed = seed_for(settings["seed"], "classifier", {"network": keys["network"]})
    net, days = network(str(keys["network"])), calibrations_of(job)
    experiment = Experiment(net, days, layers, seed, optimiser="sgd", **settings["training"])
    job.write(CONVERGENCE, pd.concat(experiment.convergence()).assign(origin=layers.origin))


run(main)
