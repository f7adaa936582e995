"""Follow training without noise (`app02`) and on the mean day (`app03`) as the steps go on.

The paper compares them after 100 steps. Later steps show whether its gain lasts, or only comes from
training that has not converged. See "Results" in docs/classifier.md.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qfusion.devices.drift import average_days
from qfusion.studies.classifier.training import TrainingSetup

# The weights are tested after these steps, and after the last one.
CHECKPOINTS = (10, 20, 50, 100, 200, 500, 1000, 2000)


def track_convergence(setup: TrainingSetup) -> Iterator[pd.DataFrame]:
    """Yield the rows of `classifier/convergence` for each method and checkpoint.

    As in the paper, all days and all inputs are both trained on and tested.
    """
    days = [setup.simulate_on(day) for day in setup.history]
    noise_by_method = {
        "app02": setup.simulate_without_noise(),
        "app03": setup.simulate_on(average_days(setup.history)),
    }
    for method, noise in noise_by_method.items():
        steps = setup.take_steps([noise], setup.all_inputs)
        for step, (weights, _) in enumerate(steps, start=1):
            if step not in CHECKPOINTS and step != setup.iterations:
                continue
            # Each score has the axes (day, start).
            scores = setup.score(np.array([day.compute_margins(weights) for day in days]))
            yield pd.DataFrame(
                {
                    "cost": scores["cost"].mean(axis=0),
                    "ratio": scores["ratio"].mean(axis=0),
                    "method": method,
                    "steps": step,
                    "start": range(setup.starts),
                }
            )
