"""Train one network in every way, and test it on every day."""

import pandas as pd

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibrations_of
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.classifier import tables
from qfusion.studies.classifier.evaluation import comparison
from qfusion.studies.classifier.networks import network
from qfusion.studies.classifier.training import Experiment


def main(job: Job) -> None:
    keys, settings = job.keys(tables.DAILY), job.settings
    layers = Layers.from_label(str(keys["noise"]), settings["sizes"])
    seed = seed_for(settings["seed"], "classifier", {"network": keys["network"]})
    experiment = Experiment(
        network(str(keys["network"])), calibrations_of(job), layers, seed, **settings["training"]
    )
    training, trained, daily = map(pd.concat, zip(*experiment.run(), strict=True))
    job.write(tables.TRAINING, training)
    job.write(tables.TRAINED, trained)
    job.write(tables.DAILY, daily)
    job.write(tables.COMPARISON, pd.DataFrame(comparison(daily)))


run(main)
