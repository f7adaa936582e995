"""Training through a day's noise, in four ways, from the same starting points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.devices.calibration import Calibration
from qfusion.devices.drift import typical
from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibrations_of
from qfusion.execution.simulation.density import evaluator_of
from qfusion.execution.simulation.program import build_program
from qfusion.store.job import Job
from qfusion.store.keys import seed_for
from qfusion.store.schema import Table
from qfusion.studies.classifier.networks import Network, network

METHODS = ("app01", "app02", "app03", "app04")
CHECKPOINTS = (10, 20, 50, 100, 200, 500, 1000, 2000)


class NoisyClassifier:
    """A network under one calibration. The noisy input states are made once."""

    def __init__(
        self, net: Network, compiled: QuantumCircuit, device: Calibration, layers: Layers
    ) -> None:
        whole = evaluator_of(build_program(compiled, device, layers), net.parameters)
        encoding, self.model = whole.split_after({p.name for p in net.parameters[: -net.weights]})
        self.net, self.states = net, encoding.forward(net.values(net.inputs))
        self.z = whole.effects[:1] - whole.effects[1:]

    def answers(self, weights: Floats) -> Floats:
        """⟨Z⟩ for each row of weights and each input."""
        pullback = self.model.backward(self.net.values(weights=weights), self.z)
        return pullback.observables @ self.states.T

    def cost(self, weights: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Each input's squared error, and the gradient of their sum weighted by `shares`."""
        pullback = self.model.backward(self.net.values(weights=weights), self.z)
        misses = pullback.observables @ self.states.T - self.net.labels
        # The gradient is linear in the input state, so one mixture of them stands for all.
        gradient = self.model.gradient(2 * (shares * misses) @ self.states, pullback)
        return misses**2, gradient[:, -self.net.weights :]


def ratio(right: Any, shots: Any) -> Any:
    return (right + 0.5) / (shots - right + 0.5)


@dataclass(frozen=True)
class TrainingSetup:
    net: Network
    history: Sequence[Calibration]
    layers: Layers
    seed: int
    starts: int
    iterations: int
    batch: int
    learning_rate: float
    shots: int
    optimiser: str = "adam"
    layout: Sequence[int] | None = None

    @cached_property
    def _compiled(self) -> QuantumCircuit:
        # Placed by the first third of the days, which every method has seen.
        return self.net.compiled(typical(self.history[: len(self.history) // 3]), self.layout)

    def on(self, device: Calibration, layers: Layers | None = None) -> NoisyClassifier:
        return NoisyClassifier(self.net, self._compiled, device, layers or self.layers)

    def steps(
        self, days: Sequence[NoisyClassifier], inputs: np.ndarray
    ) -> Iterator[tuple[Floats, Floats]]:
        """The weights after each step, and the cost before it. Each step draws one of `days`."""
        starts, batches, dates = np.random.default_rng(self.seed).spawn(3)
        weights = starts.uniform(-np.pi, np.pi, (self.starts, self.net.weights))
        size = len(inputs) if len(inputs) <= 16 else self.batch
        mean, square = np.zeros_like(weights), np.zeros_like(weights)
        for step in range(1, self.iterations + 1):
            shares = np.zeros((self.starts, len(self.net.labels)))
            chosen = batches.permuted(np.tile(inputs, (self.starts, 1)), axis=1)[:, :size]
            np.put_along_axis(shares, chosen, 1 / size, axis=1)
            errors, gradient = days[int(dates.integers(len(days)))].cost(weights, shares)
            if self.optimiser == "sgd":
                weights = weights - self.learning_rate * gradient
            else:
                mean, square = 0.8 * mean + 0.2 * gradient, 0.95 * square + 0.05 * gradient**2
                rate = self.learning_rate * (1 - (step - 1) / self.iterations)
                weights = weights - rate * mean / (1 - 0.8**step) / (
                    np.sqrt(square / (1 - 0.95**step)) + 1e-4
                )
            yield weights, errors[:, inputs].mean(axis=1)

    def train(self, days: Sequence[NoisyClassifier], inputs: np.ndarray) -> tuple[Floats, Floats]:
        """The last weights, and the cost at each step."""
        weights, costs = zip(*self.steps(days, inputs), strict=True)
        return weights[-1], np.array(costs)

    def scores(self, margins: Floats) -> dict[str, Floats]:
        """Means over the inputs, which are the last axis of label × ⟨Z⟩."""
        right = self.shots * (1 + margins) / 2
        return {
            "cost": ((1 - margins) ** 2).mean(axis=-1),
            "ratio": ratio(right, self.shots).mean(axis=-1),
        }

    def convergence(self) -> Iterator[pd.DataFrame]:
        """Noiseless training and training on the mean day, tested as the paper does on all days."""
        days, inputs = [self.on(day) for day in self.history], np.arange(len(self.net.labels))
        seen = {
            "app02": self.on(self.history[0], Layers()),
            "app03": self.on(typical(self.history)),
        }
        for method, noise in seen.items():
            for step, (weights, _) in enumerate(self.steps([noise], inputs), 1):
                if step in CHECKPOINTS or step == self.iterations:
                    margins = np.array([day.answers(weights) * self.net.labels for day in days])
                    means = {name: each.mean(axis=0) for name, each in self.scores(margins).items()}
                    yield pd.DataFrame(
                        means | {"method": method, "steps": step, "start": range(self.starts)}
                    )

    def run(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]]:
        """For each setting and method: rows of the tables training, trained and daily."""
        days, noiseless = (
            [self.on(day) for day in self.history],
            self.on(self.history[0], Layers()),
        )
        everything = np.arange(len(self.net.labels))
        rest = np.setdiff1d(everything, self.net.held_out)
        for setting, past, inputs, tests in (
            ("in_sample", len(days), everything, everything),
            ("held_out", 2 * len(days) // 3, rest if rest.size else everything, self.net.held_out),
        ):
            noise = (
                [days[past - 1]],
                [noiseless],
                [self.on(typical(self.history[:past]))],
                days[:past],
            )
            for method, seen in zip(METHODS, noise, strict=True):
                weights, costs = self.train(seen, inputs)
                labels = {"setting": setting, "method": method, "origin": self.layers.origin}
                iteration, start = np.indices(costs.shape).reshape(2, -1)
                training = {"start": start, "iteration": iteration, "cost": costs.ravel()}
                margins = np.array(
                    [(d.answers(weights) * self.net.labels)[:, tests] for d in (noiseless, *days)]
                )
                trained = {
                    "start": range(self.starts),
                    "angles": [" ".join(f"{angle:.4f}" for angle in row) for row in weights],
                    "noiseless_accuracy": (margins[0] > 0).mean(axis=1),
                }
                day, start = np.indices((len(days), self.starts)).reshape(2, -1)
                daily = {
                    "start": start,
                    "day": [self.history[number].date for number in day],
                    "tested": (day >= past % len(days)).astype(int),
                    "accuracy": (margins[1:] > 0).mean(axis=2).ravel(),
                    **{name: each.ravel() for name, each in self.scores(margins[1:]).items()},
                }
                yield (
                    pd.DataFrame(training | labels),
                    pd.DataFrame(trained | labels),
                    pd.DataFrame(daily | labels),
                )


def experiment_of(job: Job, table: Table, **options: Any) -> TrainingSetup:
    """For the network and the noise that name the job's file of this table."""
    keys, settings = job.keys(table), job.settings
    layers = Layers.from_label(str(keys["noise"]), settings["sizes"])
    seed = seed_for(settings["seed"], "classifier", {"network": keys["network"]})
    net, days = network(str(keys["network"])), calibrations_of(job)
    return TrainingSetup(net, days, layers, seed, **settings["training"], **options)
