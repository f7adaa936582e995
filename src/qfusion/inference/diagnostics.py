"""The evidence that a result carries: its counts beside the fitted model, as plain data.

docs/evidence.md explains how to read it. Users pickle these classes inside their results, so their
names, their fields and this module's path must stay.
"""

from dataclasses import dataclass

import numpy as np

from qfusion.inference.binomial import stabilise_rates


@dataclass(frozen=True)
class CircuitKind:
    """What all circuits of one role and power gave, over their twirls and rounds."""

    role: str
    """One of the roles in shapes.py."""
    power: int
    shots: int
    hits: int
    predicted: float | None = None
    """The hit rate under the fitted model, or None if the model was not fitted to these hits."""
    other_site: int | None = None
    """The number of its set of qubits, if those are not the ones behind the answer."""

    @property
    def residual(self) -> float | None:
        """How far the hits lie above the prediction, in standard deviations of their shot noise.

        It is taken on the scale 2·arcsin √p, so it stays finite at hit rates of 0 and 1.
        """
        if self.predicted is None:
            return None
        hits = np.array([self.hits, self.predicted * self.shots])
        observed, expected = stabilise_rates(hits, np.array(self.shots))
        return float((observed - expected) * np.sqrt(self.shots))


@dataclass(frozen=True)
class Diagnostics:
    """How well the model behind an interval fits the counts, and where the width comes from."""

    kinds: tuple[CircuitKind, ...] = ()
    """The circuits of one amplitude. A sum has none of its own, since its terms hold them."""
    p_value: float | None = None
    """That of the test of fit, or None if there was no test."""
    bias_share: float | None = None
    """The share of the squared width that is not shot noise, or None if the model cannot tell."""
    term: str = ""
    """The Pauli labels of a term of a sum."""
