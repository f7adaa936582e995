"""What becomes of a trained circuit on another day, and on other qubits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from qfusion.devices.drift import typical
from qfusion.devices.layers import Layers
from qfusion.studies.classifier.training import NoisyClassifier, TrainingSetup

# The days on which app01 is trained, evenly through the history; and the paper's mappings.
TRAINING_DAYS, MAPPINGS = 12, 6


def other_days(experiment: TrainingSetup) -> Iterator[pd.DataFrame]:
    """Each chosen day is once the day of training and else another day, so that the means of the
    two cases are over the same days."""
    history, net = experiment.history, experiment.net
    chosen = [
        history[n] for n in np.unique(np.linspace(0, len(history) - 1, TRAINING_DAYS, dtype=int))
    ]
    days, inputs = [experiment.on(day) for day in chosen], np.arange(len(net.labels))

    def ratios(noise: NoisyClassifier) -> np.ndarray:
        """By day and start."""
        weights, _ = experiment.train([noise], inputs)
        return np.array(
            [experiment.scores(day.answers(weights) * net.labels)["ratio"] for day in days]
        )

    rivals = {
        "app02": ratios(experiment.on(history[0], Layers())),
        "app03": ratios(experiment.on(typical(history))),
    }
    for place, day in enumerate(days):
        for method, found in ({"app01": ratios(day)} | rivals).items():
            yield pd.DataFrame(
                {
                    "method": method,
                    "day": chosen[place].date,
                    "start": range(experiment.starts),
                    "same_day": found[place],
                    "other_days": np.delete(found, place, axis=0).mean(axis=0),
                }
            )


def mappings(experiment: TrainingSetup) -> Iterator[pd.DataFrame]:
    """A network of two qubits on each of the device's best links, in a direction that it has."""
    device = typical(experiment.history)
    directed = {qubits for _, qubits in device.working_gates}
    for link in sorted(device.links, key=lambda pair: (round(device.links[pair], 10), pair))[
        :MAPPINGS
    ]:
        control, target = link if link in directed else link[::-1]
        for rows in replace(experiment, layout=(target, control)).convergence():
            if rows["steps"].iloc[0] == experiment.iterations:
                yield rows.assign(link=f"{control}-{target}")
