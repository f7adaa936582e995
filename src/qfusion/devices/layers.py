"""Which kinds of noise a simulation includes."""

from dataclasses import dataclass, fields

NONE = "none"


@dataclass(frozen=True)
class Layers:
    gates: bool = False
    """Depolarising noise and relaxation during each gate, as in Aer's device model."""
    readout: bool = False
    """Misread bits, with separate rates for 0 and 1 where the calibration has them."""
    symmetric_readout: bool = False
    """Misread bits at the mean rate, as `NoiseModel.from_backend` has them."""
    idle: bool = False
    """Relaxation while a qubit waits, with gates scheduled as late as possible."""

    @property
    def label(self) -> str:
        """The value of the `noise` key, such as `gates+readout`."""
        return "+".join(f.name for f in fields(self) if getattr(self, f.name)) or NONE

    @classmethod
    def from_label(cls, label: str) -> "Layers":
        return cls() if label == NONE else cls(**dict.fromkeys(label.split("+"), True))

    @property
    def origin(self) -> str:
        """What tables and figures call data that was simulated with these layers."""
        return "noiseless simulation" if self.label == NONE else "noise model"
