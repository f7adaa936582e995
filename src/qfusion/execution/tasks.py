"""Circuits with their shots, and the ways to run them. Bit 0 is the rightmost of an outcome."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from qfusion.circuits.timing import in_samples
from qfusion.circuits.twirling import Instances
from qfusion.devices.calibration import Calibration
from qfusion.devices.clock import Clock
from qfusion.devices.layers import Layers
from qfusion.errors import InputError
from qfusion.execution.frames import outcome_labels
from qfusion.execution.instances import SimulatedInstances

LOG = logging.getLogger("qfusion")


@dataclass(frozen=True, eq=False)
class Task:
    name: str
    instances: Instances
    shots: tuple[int, ...]
    """Of each instance. The last ones may have none."""

    def groups(self) -> Iterator[tuple[list[int], int]]:
        """Instances that have equal shots, and those shots."""
        for shots, group in groupby(range(len(self.shots)), self.shots.__getitem__):
            if shots:
                yield list(group), shots


Executor = Callable[[Sequence[Task]], list[list[dict[str, int]]]]
"""Gives, for each task, the counts of each instance that has shots, as they were read."""


def unflipped(
    tasks: Sequence[Task], counts: Sequence[Sequence[Mapping[str, int]]]
) -> list[dict[str, int]]:
    """The counts of each task, over all its instances."""
    return [pooled(task.instances.masks, own) for task, own in zip(tasks, counts, strict=True)]


def pooled(masks: Sequence[int], counts: Sequence[Mapping[str, int]]) -> dict[str, int]:
    """`masks` has a 1 for each bit that an instance reads inverted."""
    total: Counter[str] = Counter()
    for mask, own in zip(masks, counts, strict=False):
        for outcome, count in own.items():
            total[f"{int(outcome, 2) ^ mask:0{len(outcome)}b}"] += count
    return dict(sorted(total.items()))


class Simulator:
    """An executor. It simulates each task once, however often it is run."""

    def __init__(self, calibration: Calibration, layers: Layers, rng: np.random.Generator) -> None:
        self.calibration, self.layers, self.rng = calibration, layers, rng
        self._known: dict[Instances, SimulatedInstances] = {}

    def simulated(self, instances: Instances) -> SimulatedInstances:
        if instances not in self._known:
            self._known[instances] = SimulatedInstances(instances, self.calibration, self.layers)
        return self._known[instances]

    def __call__(self, tasks: Sequence[Task]) -> list[list[dict[str, int]]]:
        found = []
        for number, task in enumerate(tasks, 1):
            LOG.info("Simulating circuit %d of %d.", number, len(tasks))
            rows = self.simulated(task.instances).counts(np.array(task.shots), self.rng)
            seen = np.flatnonzero(rows.any(axis=0))
            labels = outcome_labels(seen, task.instances.template)
            used = rows[np.flatnonzero(task.shots)][:, seen].tolist()
            found.append([dict(zip(labels, row, strict=True)) for row in used])
        return found


def sampled_by(sampler: Any, clock: Clock | None) -> Executor:
    """Each round is one job of the Sampler. A twirled circuit is a PUB with parameter values."""

    def execute(tasks: Sequence[Task]) -> list[list[dict[str, int]]]:
        pubs, owners = [], []
        for number, task in enumerate(tasks):
            template, angles = in_samples(task.instances.template, clock), task.instances.angles
            for rows, shots in task.groups():
                pubs.append((template, angles[rows] if angles.size else None, shots))
                owners.append((number, len(rows), shots))
        found: list[list[dict[str, int]]] = [[] for _ in tasks]
        for (number, size, shots), result in zip(owners, sampler.run(pubs).result(), strict=True):
            bits = result.join_data()
            own = [bits.get_counts(place) for place in np.ndindex(bits.shape)]
            if [sum(each.values()) for each in own] != [shots] * size:
                raise InputError(
                    f"the sampler gave {bits.num_shots} shots where {shots} were asked for. "
                    "Turn off its own twirling, or any option that sets shots"
                )
            found[number] += own
        return found

    return execute
