"""The `noise` section of the config, which says what kinds of noise a simulation has.

Each kind is a *layer* (`devices/layers.py`). The config gives frequencies in kHz, and the layers
hold them in Hz. The docstrings of the fields are the text of config/README.md.
"""

from typing import Annotated, Literal

from pydantic import Field

from qfusion.devices.layers import SIZED, Layers
from qfusion.readers.settings import Section

HZ_PER_KHZ = 1e3

# A ZZ coupling in kHz, or the word that takes it from the device.
Coupling = Annotated[float, Field(ge=-10_000, le=10_000)] | Literal["calibration"]


class Noise(Section):
    gates: bool | Literal["alam"] = True
    """Depolarising noise and relaxation during each gate, as in Aer; `alam` is the classifier
    paper's model."""
    readout: bool | Literal["symmetric"] = True
    """Misread bits, asymmetric where the calibration says so; `symmetric` uses the mean rate."""
    idle: bool = True
    """Relaxation while a qubit waits in the scheduled circuit."""
    over_rotation: Annotated[float, Field(ge=-0.5, le=0.5)] = 0.0
    """Coherent: the share by which every pulse turns too far. No calibration reports it."""
    zz_khz: Coupling = 0.0
    """Coherent: static ZZ coupling. A number is that of every link, and `calibration` takes each
    link's own from the device."""
    slow_dephasing_khz: Annotated[float, Field(ge=0, le=10_000)] = 0.0
    """The spread of each qubit's frequency from shot to shot. Dynamical decoupling undoes it."""

    @property
    def layers(self) -> Layers:
        return Layers(
            gates=self.gates is True,
            alam=self.gates == "alam",
            readout=self.readout is True,
            symmetric_readout=self.readout == "symmetric",
            idle=self.idle,
            over_rotation=self.over_rotation,
            zz=0.0 if self.zz_khz == "calibration" else HZ_PER_KHZ * self.zz_khz,
            calibrated_zz=self.zz_khz == "calibration",
            slow_dephasing=HZ_PER_KHZ * self.slow_dephasing_khz,
        )

    def sizes(self, label: str) -> dict[str, float]:
        """Return the size of each layer that needs one, among those that a label names.

        A label is the `noise` key of a result, such as "gates+readout+zz".
        """
        layer_names = label.split("+")
        return {name: getattr(self.layers, name) for name in SIZED if name in layer_names}
