"""Which kinds of noise, or *layers*, a simulation includes. See "Noise layers" in docs/devices.md.

Results are filed under a `noise` key. For a simulation that is the *label* of its layers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from qfusion.devices.calibration import Calibration

# The label of a simulation without noise.
NONE = "none"
# The `noise` keys of counts that qfusion did not simulate.
HARDWARE = "hardware"
IMPORTED = "imported"
# These layers take nothing from the calibration, so each needs a size.
SIZED = ("over_rotation", "zz", "slow_dephasing")


@dataclass(frozen=True)
class Layers:
    """A switch or a size for each layer. All are off by default."""

    gates: bool = False
    """Depolarising noise and relaxation during each gate, as in Aer's device model."""
    alam: bool = False
    """The gate noise of Alam et al., in place of `gates`. See `channels.GateNoise`."""
    readout: bool = False
    """Misread bits, with separate rates for 0 and 1 where the calibration has them."""
    symmetric_readout: bool = False
    """Misread bits at the mean rate, as `NoiseModel.from_backend` has them."""
    idle: bool = False
    """Relaxation while a qubit waits, with gates scheduled as late as possible."""
    over_rotation: float = 0.0
    """The share by which every pulse turns too far."""
    zz: float = 0.0
    """Hertz by which a qubit's frequency shifts while a linked qubit is in |1⟩."""
    slow_dephasing: float = 0.0
    """Hertz: the standard deviation of a qubit's frequency from shot to shot."""
    calibrated_zz: bool = False
    """In place of one `zz` for all links, each link's own coupling from the calibration."""

    @property
    def label(self) -> str:
        """The value of the `noise` key, such as `gates+readout`."""
        active = [layer.name for layer in fields(self) if getattr(self, layer.name)]
        return "+".join(active) or NONE

    @classmethod
    def from_label(cls, label: str, sizes: Mapping[str, float] | None = None) -> "Layers":
        """Return the layers of a `noise` key. `sizes` must give the size of any that is SIZED.

        Hardware is predicted with gate, readout and idle noise.
        """
        if label == HARDWARE:
            return INCOHERENT
        if label == NONE:
            return cls()
        sizes = sizes or {}
        settings: dict[str, Any] = {
            name: sizes[name] if name in SIZED else True for name in label.split("+")
        }
        return cls(**settings)

    @property
    def calibrated(self) -> "Layers":
        """These layers without the SIZED ones. A plan may know only what a calibration says."""
        return replace(self, over_rotation=0.0, zz=0.0, slow_dephasing=0.0)

    def as_data(self) -> dict[str, Any]:
        """Return the layers as records and requests store them.

        These keys are part of a simulated run's name, so each is written out.
        `calibrated_zz` is left out unless it is on, so that a run without it has the same name in
        every release.
        """
        data = {
            "gates": self.gates,
            "alam": self.alam,
            "readout": self.readout,
            "symmetric_readout": self.symmetric_readout,
            "idle": self.idle,
            "over_rotation": self.over_rotation,
            "zz": self.zz,
            "slow_dephasing": self.slow_dephasing,
        }
        if self.calibrated_zz:
            data["calibrated_zz"] = True
        return data

    @property
    def origin(self) -> str:
        """What tables and figures call the data of this simulation."""
        return origin_of(self.label)


INCOHERENT = Layers(gates=True, readout=True, idle=True)


def is_perfect(calibration: Calibration, layers: Layers) -> bool:
    """Tell whether a simulation of the device with these layers has no noise at all."""
    return layers == Layers() or (calibration.is_ideal and layers == layers.calibrated)


def has_calibrated_zz(label: str) -> bool:
    """Tell whether a `noise` key has the calibration's own ZZ couplings."""
    return "calibrated_zz" in label.split("+")


def origin_of(label: str) -> str:
    """Return what tables and figures call simulated data with this `noise` key."""
    return "noiseless simulation" if label == NONE else "noise model"
