"""Which jobs a config asks of the amplitude study, as the keys of each."""

from collections.abc import Sequence

from qfusion.devices.calibration import Calibration
from qfusion.devices.layers import NONE, Layers
from qfusion.devices.sources import load
from qfusion.store.keys import Keys
from qfusion.studies.amplitude.config import THESIS, Amplitude


def _on(study: Amplitude, device: Calibration, layers: Layers) -> list[Keys]:
    noise = NONE if device.is_ideal else layers.label
    keys: Keys = {"backend": device.backend, "date": device.date, "noise": noise}
    return [keys | {"qubits": n, "problem": study.name} for n in study.widths if n <= device.room]


def cases(study: Amplitude, devices: Sequence[Calibration], layers: Layers) -> list[Keys]:
    """Without noise all variants give the same counts, so `ideal` runs only the first."""
    return [
        keys | {"variant": variant}
        for device in devices
        for variant in study.variants[: 1 if device.is_ideal else None]
        for keys in _on(study, device, layers)
    ]


def comparisons(study: Amplitude, devices: Sequence[Calibration], layers: Layers) -> list[Keys]:
    if "accuracy" not in study.analyses:
        return []
    further = [
        (load(each.backend), Layers(gates=True, readout=True, idle=each.idle))
        for each in study.accuracy.also
    ]
    pairs = [*((device, layers) for device in devices if not device.is_ideal), *further]
    found = [keys for pair in pairs for keys in _on(study, *pair)]
    return [keys for place, keys in enumerate(found) if keys not in found[:place]]


def probed(study: Amplitude) -> list[Keys]:
    """The circuits that noise is tried on layer by layer: the nearest to (2;0) and (3;2)."""
    wanted = [(2, 0), (3, 2)] if "layers" in study.analyses and study.name == THESIS else []
    nearest = {
        min(study.powers, key=lambda own: abs(own - m)): min(study.widths, key=lambda n: abs(n - q))
        for q, m in wanted
    }
    return [{"qubits": q, "m": m} for m, q in nearest.items() if q <= 6]
