"""What is believed about a device's noise before its counts are seen. See docs/model.md.

`Prior` is what the user knows about one experiment, and `Constants` is what holds for devices in
general. decay/hypotheses.py turns the two into a distribution of the noise.

The *visibility* is the share of the signal that noise leaves. At power m it is V_0·exp(−κm),
where κ is the *decay rate*.
"""

import json
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Constants:
    """The numbers in the priors. The table "Priors" in docs/model.md shows where each enters."""

    # tools/fit_noise_prior.py fits the fields that have no default, and stores them in prior.json.
    readout_loss: float
    deep_share: float
    asymmetry: float
    drift: float
    start_drift: float
    first_step: float
    stall: float
    stall_fade: float
    stall_spread: float
    scatter: float
    twirled_scatter: float
    coherent: float
    twirled_coherent: float

    # These are set by hand, since no corpus can tell who the users are, or how far their devices
    # stray beyond it.
    noiseless_odds: float = 4
    rough_odds: float = 1 / 4
    twirled_rough_odds: float = 1 / 50
    stalling_odds: float = 1 / 2
    strong_stall: float = 0.8
    strong_stall_spread: float = 0.5
    twirled_stalling_odds: float = 1 / 4
    strength_factor: float = 3
    strength_odds: float = 1 / 4
    start_factor: float = 2
    hint_factor: float = 1.5
    mirror_factor: float = 1.15


FITTED = Constants(**json.loads(Path(__file__).with_suffix(".json").read_bytes()))


@dataclass(frozen=True)
class Prior:
    """What the user knows about the experiment. None stands for what is not known."""

    floor: float = 0.5
    """The hit rate of a fully mixed state, if it were read without error."""
    readout: tuple[float, float] | None = None
    """The chance that a miss is read as a hit, and the chance that a hit is read as a miss."""
    predicted: tuple[float, float] | None = None
    """The visibility V_0 and the decay rate κ that a calibration predicts."""
    twirled: bool = False
    """Whether the circuits were Pauli-twirled, which averages most coherent errors out."""
    measured_decay: tuple[float, float] | None = None
    """κ from a mirror circuit, and the standard deviation of ln κ that its shots leave."""
    constants: Constants = FITTED

    @property
    def ceiling(self) -> float:
        """The largest visibility that the readout allows."""
        return 1 - sum(self.readout) if self.readout else 1

    @property
    def baseline(self) -> float:
        """The hit rate of a fully mixed state, as it is read."""
        false_hits = self.readout[0] if self.readout else 0
        return false_hits + self.ceiling * self.floor
