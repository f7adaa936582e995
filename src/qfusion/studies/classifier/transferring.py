"""Test what becomes of a trained network on another day, and on other qubits.

These repeat the paper's Figures 11 and 13c. The methods train on one day (`app01`), without noise
(`app02`) or on the mean day (`app03`). A *ratio* is correct over incorrect shots, and a *start* is
one set of random initial weights. See docs/classifier.md.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from qfusion.arrays import Floats
from qfusion.devices.drift import average_days
from qfusion.studies.classifier.convergence import track_convergence
from qfusion.studies.classifier.training import NoisyClassifier, TrainingSetup

# app01 is trained on each of at most this many days, spread evenly through the history.
TRAINING_DAYS = 12
# The paper maps its iris network to each of ibmqx4's six links.
MOST_LINKS = 6


def compare_other_days(setup: TrainingSetup) -> Iterator[pd.DataFrame]:
    """Yield the rows of `classifier/other_days` for each day of training and each method.

    Each chosen day is the day of training once, and one of the other days otherwise. So the means
    of the columns `same_day` and `other_days` are over the same days.
    """
    numbers = np.unique(np.linspace(0, len(setup.history) - 1, TRAINING_DAYS, dtype=int))
    calibrations = [setup.history[number] for number in numbers]
    days = [setup.simulate_on(calibration) for calibration in calibrations]

    def train_and_test(noise: NoisyClassifier) -> Floats:
        """Train under this noise, and return the ratios with shape (day, start)."""
        weights, _ = setup.train([noise], setup.all_inputs)
        return np.array([setup.score(day.compute_margins(weights))["ratio"] for day in days])

    noiseless_ratios = train_and_test(setup.simulate_without_noise())
    mean_day_ratios = train_and_test(setup.simulate_on(average_days(setup.history)))
    for index, day in enumerate(days):
        ratios_by_method = {
            "app01": train_and_test(day),
            "app02": noiseless_ratios,
            "app03": mean_day_ratios,
        }
        for method, ratios in ratios_by_method.items():
            yield pd.DataFrame(
                {
                    "method": method,
                    "day": calibrations[index].date,
                    "start": range(setup.starts),
                    "same_day": ratios[index],
                    "other_days": np.delete(ratios, index, axis=0).mean(axis=0),
                }
            )


def compare_mappings(setup: TrainingSetup) -> Iterator[pd.DataFrame]:
    """Train a two-qubit network on each of the best links, and yield rows of `classifier/mappings`.

    Its CX gates run in a direction that the link has.
    """
    mean_day = average_days(setup.history)
    directions = {qubits for _, qubits in mean_day.working_gates}
    # The errors are rounded so that ties are not broken by the last bits.
    best_first = sorted(mean_day.links, key=lambda link: (round(mean_day.links[link], 10), link))
    for link in best_first[:MOST_LINKS]:
        control, target = link if link in directions else link[::-1]
        # In the network, every CX has qubit 1 as its control and qubit 0 as its target.
        on_link = replace(setup, layout=(target, control))
        for rows in track_convergence(on_link):
            is_last_step = rows["steps"].iloc[0] == setup.iterations
            if is_last_step:
                yield rows.assign(link=f"{control}-{target}")
