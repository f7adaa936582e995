"""The inputs of the noise channel: what the circuits fix, and what the counts must reveal.

The symbols are those of docs/channel.md. The *loss* of some gates is −ln of the chance that they
run without an error. A is the state preparation, and S_0 the reflection about |0…0⟩.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qfusion.arrays import Floats
from qfusion.inference.events import Event

# Unknowns are clipped to this size, so that their exponentials stay finite.
LARGEST_UNKNOWN = 12
# An A counts as long from this loss on, which is that of about ten two-qubit gates.
LONG_LOSS = 0.08


@dataclass(frozen=True)
class Structure:
    """What the compiled circuits and the good outcomes fix. No calibration enters it.

    Records store these fields by name, so a field cannot be renamed.
    """

    qubits: int
    """n, the number of qubits that an echo reads."""
    objectives: int
    """k, the number of objective qubits."""
    preparation: float
    """ℓ_A, the loss in the closing A if its gates had typical errors."""
    opening: float
    """ℓ_O, the typical loss in the A or A† of an iteration, which may be shorter."""
    reflection: float
    """ℓ_S, the typical loss in S_0."""
    near: float = 1.0
    """The mean number of bits whose flip would make a bad outcome of A good."""
    exposed: float = 1.0
    """The mean share of the bits whose flip would make a good outcome of A bad."""
    border: float = 1.0
    """The value that `exposed` has for a fully mixed state."""
    share: float | None = None
    """The share of all outcomes that are good, or None if only one is."""

    @classmethod
    def of(
        cls, event: Event | None, qubits: int, preparation: float, opening: float, reflection: float
    ) -> "Structure":
        """Describe circuits with these typical losses, whose good outcomes are `event`.

        Until counts tell otherwise, all outcomes are taken to be equally likely. An `event` of
        None stands for parities, each of which acts as one bit that is misread more often.
        """
        objectives = len(event.qubits) if event else 1
        if event and event.accepted:
            # Several outcomes are good. A bit is *deciding* if its flip turns good to bad, or back.
            outcomes = np.arange(2**objectives)
            is_good = event.holds(outcomes)
            deciding_bits = event.crossings(outcomes)
            near = float(deciding_bits[~is_good].mean())
            border = float(deciding_bits[is_good].mean() / objectives)
            share = event.floor
        else:
            # Of the 2^k − 1 bad outcomes, k are one flip away from the only good one.
            near = objectives / (2**objectives - 1)
            border = 1.0
            share = None
        return cls(
            qubits=qubits,
            objectives=objectives,
            preparation=preparation,
            opening=opening,
            reflection=reflection,
            near=near,
            exposed=border,
            border=border,
            share=share,
        )

    @property
    def floor(self) -> float:
        """f, the chance that a fully mixed state reads good."""
        return self.share or 0.5**self.objectives

    @property
    def zeros_floor(self) -> float:
        """c, the chance that a fully mixed state reads all zeros."""
        return 0.5**self.qubits


class ChannelNoise(NamedTuple):
    """The unknowns of the channel, each on a scale on which its prior is normal.

    Every field has the shape (row,), where a row is one guess at the device. The fields are the
    columns of an array of `unknowns`, in this order, and measured.json holds their priors by name.
    """

    # How much each block loses: equation 4.
    loss: Floats
    """ln of the loss in the closing A, over that of typical gates."""
    opening: Floats
    """What the A or A† of an iteration adds to `loss`."""
    reflection: Floats
    """What S_0 adds to `loss`."""
    fold: Floats
    """What the two further copies of A in a fold add to `loss`."""

    # The readout: equations 12 and 13.
    misread: Floats
    """The logit of twice the error in reading an objective qubit."""
    uneven_misread: Floats
    """ln of how much more often a misread turns bad shots good, if the objective qubits differ."""
    misread_zeros: Floats
    """ln of the loss in reading a qubit of an echo, over the error of an objective qubit."""
    false_zeros: Floats
    """How often a misread gives all zeros, beyond chance."""

    # The shots that stay in the plane: equations 5 and 6.
    tilt_a: Floats
    """How much faster A loses good states than bad ones."""
    tilt_s: Floats
    """How much faster S_0 loses other states than |0…0⟩."""
    dephasing_a: Floats
    """How much faster than its shots A loses the coherence between good and bad."""
    rare_dephasing: Floats
    """What a rare event adds to `dephasing_a`."""
    swap: Floats
    """How often an error swaps the two poles, and so stays in the plane."""
    dephasing_s: Floats
    """How much faster than its shots S_0 loses the coherence between |0…0⟩ and the rest."""

    # The shots that are lost: equations 7 to 10.
    flip_a: Floats
    """The logit of how thoroughly an error in A mixes the objective qubits."""
    flip_s: Floats
    """The logit of how thoroughly an error in S_0 mixes the objective qubits."""
    raise_a: Floats
    """ln of how much an error in A favours bad → good over good → bad, for each objective qubit."""
    raise_s: Floats
    """ln of how much an error in S_0 favours bad → good, likewise."""
    fade: Floats
    """ln of the rate at which later errors mix u away, over the rate of flips."""
    zeros: Floats
    """ln of how often a shot that was just lost reads all zeros, over its usual chance."""
    kept_zeros: Floats
    """How much more often it reads all zeros if it would have done so without the error."""
    fade_zeros: Floats
    """ln of the rate at which later errors mix v away."""


def unpack_noise(unknowns: Floats, structure: Structure) -> ChannelNoise:
    """Name the columns of `unknowns`, (row, field), and scale them as the equations expect.

    Whatever sets one gate apart averages out over many, so four unknowns shrink in a long A.
    """
    columns = np.ascontiguousarray(unknowns.T).clip(-LARGEST_UNKNOWN, LARGEST_UNKNOWN)
    noise = ChannelNoise(*columns)
    shrinkage = (1 + structure.opening / LONG_LOSS) ** -0.5
    return noise._replace(
        opening=shrinkage * noise.opening,
        fold=shrinkage * noise.fold,
        raise_a=shrinkage * noise.raise_a,
        tilt_a=shrinkage * noise.tilt_a,
    )
