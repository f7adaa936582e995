"""Signalling and extrapolation, alone and together, with exact expectations or from counts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.devices.layers import Layers
from qfusion.mitigation.extrapolation import weights
from qfusion.mitigation.readout import Counts, as_vector
from qfusion.studies.vqe.ansatze import energy_rows
from qfusion.studies.vqe.circuits import ANGLES, BASES, Builder, Level
from qfusion.studies.vqe.energy import Model, measure, scores

CHEMICAL_ACCURACY = 1.6e-3
STRETCHES = (3.0, 5.0)


@dataclass(frozen=True)
class Mitigation:
    """The angles are found once, on the circuit without waits, and kept for every level."""

    builder: Builder
    wait_ns: float
    waits: int

    @property
    def levels(self) -> list[Level]:
        waits = [Level(wait=step * self.wait_ns * 1e-9) for step in range(self.waits)]
        return [*waits, *(Level(stretch=factor) for factor in STRETCHES)]

    def extrapolations(self, signalling: bool) -> dict[str, Floats]:
        """The weight of each level in each extrapolation."""
        lengths = np.array(
            [self.builder.length(BASES[signalling][-1], level) for level in self.levels]
        )
        waits, stretches = list(range(self.waits)), [0, *range(self.waits, len(lengths))]
        three = [0, self.waits // 2, self.waits - 1]
        readout = self.builder.readout_time
        choices = {
            "none": ([0], 0.0, 0),
            "linear_to_readout": (waits, readout, 1),
            "linear_to_zero": (waits, 0.0, 1),
            "richardson_to_readout": (three, readout, 2),
            "richardson_to_zero": (three, 0.0, 2),
            "linear_stretched": (stretches, 0.0, 1),
            "richardson_stretched": (stretches, 0.0, 2),
        }
        found = {}
        for name, (used, target, degree) in choices.items():
            # Gates that take no time cannot be stretched.
            if len(set(lengths[used])) > degree:
                found[name] = np.zeros(len(lengths))
                found[name][used] = weights(lengths[used], target, degree)
        return found

    def _model(self, layers: Layers, signalling: bool, level: Level) -> Model:
        return Model(self.builder, (self.builder.device, layers), "conserving", signalling, level)

    def exact(self, layers: Layers, hamiltonian: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The tables of lengths and of methods."""
        lengths, methods = [], []
        for signalling in (False, True):
            own, labels = (
                scores(hamiltonian, signalling),
                {"signalling": int(signalling), "origin": layers.origin},
            )
            models = [self._model(layers, signalling, level) for level in self.levels]
            values = models[0].minimise(own)
            mean, kept, _, variance = map(
                np.array, zip(*(m.measure(values, own) for m in models), strict=True)
            )
            for level, energies in zip(self.levels, mean.sum(axis=2), strict=True):
                length = self.builder.length(BASES[signalling][-1], level)
                lengths.append(
                    energy_rows(hamiltonian, energies, length=length, **level._asdict(), **labels)
                )
            for name, weight in self.extrapolations(signalling).items():
                rows = energy_rows(
                    hamiltonian,
                    weight @ mean.sum(axis=2),
                    extrapolation=name,
                    kept=kept[0].mean(axis=1),
                    **labels,
                )
                # Shots are best shared in proportion to each circuit's weight and deviation.
                deviation = np.abs(weight) @ np.sqrt(variance).sum(axis=2)
                room = CHEMICAL_ACCURACY - rows["error"].abs()
                needed = (1.96 * deviation / room.where(room > 0.01 * CHEMICAL_ACCURACY)) ** 2
                methods.append(rows.assign(shots_needed=needed.map("{:.2g}".format).astype(float)))
        return pd.concat(lengths), pd.concat(methods)

    def circuits(
        self, layers: Layers, hamiltonian: pd.DataFrame
    ) -> tuple[list[QuantumCircuit], list[dict[str, Any]]]:
        circuits, rows = [], []
        for signalling in (False, True):
            # Rounding keeps the last bits, which differ between processors, out of the circuits.
            values = (
                self._model(layers, signalling, Level())
                .minimise(scores(hamiltonian, signalling))
                .round(4)
            )
            for (number, level), basis in product(enumerate(self.levels), BASES[signalling]):
                free = self.builder.circuit("conserving", basis, level)
                for distance, angles in zip(hamiltonian["distance"], values, strict=True):
                    circuits.append(free.assign_parameters(dict(zip(ANGLES, angles, strict=False))))
                    circuits[-1].name = name = _name(distance, signalling, number, basis)
                    rows.append(
                        {
                            "circuit": name,
                            "distance": distance,
                            "signalling": int(signalling),
                            "level": number,
                            "basis": basis,
                        }
                    )
        return circuits, rows

    def sampled(
        self, counts: Mapping[str, Counts], hamiltonian: pd.DataFrame
    ) -> Iterator[pd.DataFrame]:
        for signalling in (False, True):
            places = (range(len(self.levels)), hamiltonian["distance"], BASES[signalling])
            runs = [
                counts[_name(d, signalling, level, basis)] for level, d, basis in product(*places)
            ]
            shape = tuple(map(len, places))
            shots = np.reshape([sum(run.values()) for run in runs], shape)
            found = measure(
                np.reshape([as_vector(run, 2) for run in runs], (*shape, 4)),
                scores(hamiltonian, signalling),
                signalling,
            )
            for name, weight in self.extrapolations(signalling).items():
                yield energy_rows(
                    hamiltonian,
                    weight @ found.mean.sum(axis=2),
                    signalling=int(signalling),
                    extrapolation=name,
                    standard_error=np.sqrt(weight**2 @ (found.variance / shots).sum(axis=2)),
                    shots=(weight != 0) @ shots.sum(axis=2),
                    kept=found.kept[0].mean(axis=1),
                )


def _name(distance: float, signalling: bool, level: int, basis: str) -> str:
    return f"{distance} {'signalling' if signalling else 'bare'} {level} {basis}"
