"""Race the estimators on one device."""

import numpy as np
import pandas as pd

from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibration_of
from qfusion.store.job import Job, run
from qfusion.store.keys import seed_for
from qfusion.studies.amplitude.rivals import ENTRANTS, make_tracks, race
from qfusion.studies.amplitude.tables import RIVALS


def main(job: Job) -> None:
    settings = job.settings
    keys = job.keys(RIVALS)
    layers = Layers.from_label(str(keys["noise"]), settings["sizes"])
    rng = np.random.default_rng(seed_for(settings["seed"], "rivals", keys))
    tracks = make_tracks(calibration_of(job), layers, settings["design_seed"], settings["trials"])
    job.write(RIVALS, pd.DataFrame(race(tracks, ENTRANTS, rng)).assign(origin=layers.origin))


run(main)
