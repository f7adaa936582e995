"""Train a network through simulated noise, and compare four choices of that noise.

The choices are called *methods* (docs/classifier.md). `app01` trains on the last day that it may
see, `app02` without noise, `app03` on the mean of the days, and `app04` on a day drawn anew at
each step. A *setting* says what they may see. `in_sample` trains and tests on all days and inputs,
and `held_out` keeps some of each for the test.

Training runs from several random *starts* at once, so weights have the shape (start, weight). All
methods get the same starts and batches. An input's *margin* is its label times ⟨Z⟩, which is 1 for
a perfect answer. Its cost is (label − ⟨Z⟩)², which equals (1 − margin)².
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit

from qfusion.arrays import Floats, Integers
from qfusion.devices.calibration import Calibration
from qfusion.devices.drift import average_days
from qfusion.devices.layers import Layers
from qfusion.devices.stored import calibrations_of
from qfusion.execution.simulation.density import build_evaluator
from qfusion.execution.simulation.program import build_program
from qfusion.store.job import Job
from qfusion.store.keys import seed_for
from qfusion.store.schema import Table
from qfusion.studies.classifier.networks import Network, build_network

# Up to this many inputs, as parity has, every step uses them all and no batch is drawn from them.
MOST_UNBATCHED_INPUTS = 16


class NoisyClassifier:
    """A network under the noise of one calibration, with exact expectations.

    States and observables are vectors of Pauli components, as in execution/simulation/density.py.
    The noisy state of each input is made once. For any weights, Z is then pulled back through the
    layers, and one dot product gives each input's answer.
    """

    def __init__(
        self, net: Network, compiled: QuantumCircuit, device: Calibration, layers: Layers
    ) -> None:
        self.net = net
        whole = build_evaluator(build_program(compiled, device, layers), net.parameters)
        input_names = {parameter.name for parameter in net.parameters[: -net.weight_count]}
        encoding, self._trained_part = whole.split_after(input_names)
        self._input_states = encoding.forward(net.fill_parameters(net.inputs))
        # ⟨Z⟩ = P(0) − P(1), with any readout error included.
        self._z = whole.effects[:1] - whole.effects[1:]

    def predict(self, weights: Floats) -> Floats:
        """Return ⟨Z⟩, with shape (start, input)."""
        pullback = self._trained_part.backward(self.net.fill_parameters(weights=weights), self._z)
        return pullback.observables @ self._input_states.T

    def compute_margins(self, weights: Floats) -> Floats:
        """Return label × ⟨Z⟩, with shape (start, input)."""
        return self.predict(weights) * self.net.labels

    def differentiate_cost(self, weights: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return each input's cost, and the gradient of Σ share × cost by the weights.

        `shares` and the costs have the shape (start, input), and the gradient (start, weight).
        """
        pullback = self._trained_part.backward(self.net.fill_parameters(weights=weights), self._z)
        misses = pullback.observables @ self._input_states.T - self.net.labels
        # The gradient is Σ 2 × share × miss × ∇⟨Z⟩. ⟨Z⟩ is linear in the input state, so one
        # weighted sum of the states stands for them all.
        combined_state = (2 * (shares * misses)) @ self._input_states
        gradient = self._trained_part.gradient(combined_state, pullback)
        return misses**2, gradient[:, -self.net.weight_count :]


class _Adam:
    """Kingma and Ba's optimiser Adam, with β₁ = 0.8, β₂ = 0.95 and ε = 1e-4.

    Its step size falls linearly from `learning_rate`, and would reach 0 after the last step.
    """

    def __init__(self, weights: Floats, learning_rate: float, iterations: int) -> None:
        self.learning_rate = learning_rate
        self.iterations = iterations
        self.mean_gradient = np.zeros_like(weights)
        self.mean_square = np.zeros_like(weights)

    def choose_descent(self, gradient: Floats, step: int) -> Floats:
        """Return what to subtract from the weights at this step, which counts from 1."""
        self.mean_gradient = 0.8 * self.mean_gradient + 0.2 * gradient
        self.mean_square = 0.95 * self.mean_square + 0.05 * gradient**2
        rate = self.learning_rate * (1 - (step - 1) / self.iterations)
        # Dividing by 1 − β^step makes up for the running means' start at 0.
        descent = rate * self.mean_gradient / (1 - 0.8**step)
        root_mean_square = np.sqrt(self.mean_square / (1 - 0.95**step))
        return descent / (root_mean_square + 1e-4)


@dataclass(frozen=True)
class _Setting:
    """Which days and inputs are trained on, and which are tested."""

    name: str
    training_day_count: int
    """Training sees this many days, from the first on."""
    first_tested_day: int
    training_inputs: Integers
    test_inputs: Integers


class MethodRows(NamedTuple):
    """The rows that one method in one setting adds to the tables of these names."""

    training: pd.DataFrame
    trained: pd.DataFrame
    daily: pd.DataFrame


@dataclass
class TrainingSetup:
    """A network, a device's history and the settings of training. It compiles the network once."""

    net: Network
    history: Sequence[Calibration]
    """The device's days, the oldest first."""
    layers: Layers
    """The kinds of noise that are simulated."""
    seed: int
    starts: int
    iterations: int
    batch: int
    """The inputs in each step, if there are more than MOST_UNBATCHED_INPUTS."""
    learning_rate: float
    shots: int
    """The shots for which a ratio of correct to incorrect outputs is expected. None are drawn."""
    optimiser: str = "adam"
    """`adam`, or `sgd` for the paper's plain stochastic gradient descent."""
    layout: Sequence[int] | None = None
    """The device qubits to use. Without it, `Network.compile` chooses."""

    @cached_property
    def _compiled(self) -> QuantumCircuit:
        # The layout is chosen on the first third of the days, which no setting holds out.
        early_days = self.history[: len(self.history) // 3]
        return self.net.compile(average_days(early_days), self.layout)

    @property
    def all_inputs(self) -> Integers:
        return np.arange(len(self.net.labels))

    def simulate_on(self, day: Calibration) -> NoisyClassifier:
        return NoisyClassifier(self.net, self._compiled, day, self.layers)

    def simulate_without_noise(self) -> NoisyClassifier:
        return NoisyClassifier(self.net, self._compiled, self.history[0], Layers())

    def take_steps(
        self, days: Sequence[NoisyClassifier], inputs: Integers
    ) -> Iterator[tuple[Floats, Floats]]:
        """Train on the inputs with these indices. Each step draws its noise from `days`.

        Yields:
            The weights after each step, and each start's mean cost on `inputs` before it.
        """
        # With a generator for each purpose, the starts and batches do not depend on `days`.
        start_rng, batch_rng, day_rng = np.random.default_rng(self.seed).spawn(3)
        weights = start_rng.uniform(-np.pi, np.pi, (self.starts, self.net.weight_count))
        adam = _Adam(weights, self.learning_rate, self.iterations)
        for step in range(1, self.iterations + 1):
            shares = self._draw_batches(inputs, batch_rng)
            day = days[int(day_rng.integers(len(days)))]
            costs, gradient = day.differentiate_cost(weights, shares)
            if self.optimiser == "sgd":
                weights = weights - self.learning_rate * gradient
            else:
                weights = weights - adam.choose_descent(gradient, step)
            yield weights, costs[:, inputs].mean(axis=1)

    def train(self, days: Sequence[NoisyClassifier], inputs: Integers) -> tuple[Floats, Floats]:
        """Take all steps. Return the last weights, and the costs with shape (step, start)."""
        steps = list(self.take_steps(days, inputs))
        last_weights, _ = steps[-1]
        return last_weights, np.array([costs for _, costs in steps])

    def score(self, margins: Floats) -> dict[str, Floats]:
        """Return the `cost` and the expected `ratio`, as means over the inputs on the last axis."""
        correct_shots = self.shots * (1 + margins) / 2
        return {
            "cost": ((1 - margins) ** 2).mean(axis=-1),
            "ratio": compute_ratio(correct_shots, self.shots).mean(axis=-1),
        }

    def compare_methods(self) -> Iterator[MethodRows]:
        """Train by each method in each setting, and test the result on every day."""
        days = [self.simulate_on(day) for day in self.history]
        noiseless = self.simulate_without_noise()
        for setting in self._list_settings():
            seen = setting.training_day_count
            days_by_method = {
                "app01": [days[seen - 1]],
                "app02": [noiseless],
                "app03": [self.simulate_on(average_days(self.history[:seen]))],
                "app04": days[:seen],
            }
            for method, training_days in days_by_method.items():
                weights, costs = self.train(training_days, setting.training_inputs)
                labels = {"setting": setting.name, "method": method, "origin": self.layers.origin}
                yield MethodRows(
                    training=_tabulate_costs(costs).assign(**labels),
                    trained=self._tabulate_weights(weights, noiseless, setting).assign(**labels),
                    daily=self._tabulate_days(weights, days, setting).assign(**labels),
                )

    def _draw_batches(self, inputs: Integers, rng: np.random.Generator) -> Floats:
        """Draw a batch for each start. Return the shares in its cost, with shape (start, input)."""
        size = len(inputs) if len(inputs) <= MOST_UNBATCHED_INPUTS else self.batch
        shuffled = rng.permuted(np.tile(inputs, (self.starts, 1)), axis=1)
        shares = np.zeros((self.starts, len(self.net.labels)))
        np.put_along_axis(shares, shuffled[:, :size], 1 / size, axis=1)
        return shares

    def _list_settings(self) -> list[_Setting]:
        in_sample = _Setting(
            name="in_sample",
            training_day_count=len(self.history),
            first_tested_day=0,
            training_inputs=self.all_inputs,
            test_inputs=self.all_inputs,
        )
        two_thirds = 2 * len(self.history) // 3
        other_inputs = np.setdiff1d(self.all_inputs, self.net.held_out)
        held_out = _Setting(
            name="held_out",
            training_day_count=two_thirds,
            first_tested_day=two_thirds,
            # Parity is tested on all its inputs, so it holds out only days.
            training_inputs=other_inputs if other_inputs.size else self.all_inputs,
            test_inputs=self.net.held_out,
        )
        return [in_sample, held_out]

    def _tabulate_weights(
        self, weights: Floats, noiseless: NoisyClassifier, setting: _Setting
    ) -> pd.DataFrame:
        margins = noiseless.compute_margins(weights)[:, setting.test_inputs]
        return pd.DataFrame(
            {
                "start": range(self.starts),
                "angles": [" ".join(f"{angle:.4f}" for angle in row) for row in weights],
                "noiseless_accuracy": (margins > 0).mean(axis=1),
            }
        )

    def _tabulate_days(
        self, weights: Floats, days: Sequence[NoisyClassifier], setting: _Setting
    ) -> pd.DataFrame:
        # The axes are (day, start, test input).
        margins = np.array([day.compute_margins(weights)[:, setting.test_inputs] for day in days])
        scores = self.score(margins)
        day_numbers, starts = np.indices((len(days), self.starts))
        return pd.DataFrame(
            {
                "start": starts.ravel(),
                "day": [self.history[number].date for number in day_numbers.ravel().tolist()],
                "tested": (day_numbers.ravel() >= setting.first_tested_day).astype(int),
                "accuracy": (margins > 0).mean(axis=2).ravel(),
                "cost": scores["cost"].ravel(),
                "ratio": scores["ratio"].ravel(),
            }
        )


def _tabulate_costs(costs: Floats) -> pd.DataFrame:
    iterations, starts = np.indices(costs.shape)
    return pd.DataFrame(
        {"start": starts.ravel(), "iteration": iterations.ravel(), "cost": costs.ravel()}
    )


def compute_ratio(correct_shots: Any, shots: Any) -> Any:
    """Return correct over incorrect shots. Half a shot is added to each, to keep it finite."""
    return (correct_shots + 0.5) / (shots - correct_shots + 0.5)


def read_setup(job: Job, table: Table, **options: Any) -> TrainingSetup:
    """Build the setup for the network and the noise in the keys of the job's output `table`.

    `options` are further fields of `TrainingSetup`, beside those in the job's settings.
    """
    keys = job.keys(table)
    return TrainingSetup(
        net=build_network(str(keys["network"])),
        history=calibrations_of(job),
        layers=Layers.from_label(str(keys["noise"]), job.settings["sizes"]),
        seed=seed_for(job.settings["seed"], "classifier", {"network": keys["network"]}),
        **job.settings["training"],
        **options,
    )
