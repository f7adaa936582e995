"""What `estimate` compiles for, and what then runs the circuits."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

from qfusion.devices.backends import from_backend, name_of, noise_model_of
from qfusion.devices.calibration import IDEAL, NATIVE_GATES, Calibration
from qfusion.devices.clock import Clock, clock_of_target
from qfusion.devices.couplings import missing_couplings
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.devices.unstated import unstated
from qfusion.engine.progress import ABOUT_DEVICE
from qfusion.engine.records.request import EXPORT, SAMPLER, SIMULATION
from qfusion.errors import InputError
from qfusion.execution.samplers import Sampling, backend_of
from qfusion.execution.simulation.simulator import Simulator
from qfusion.execution.tasks import Executor
from qfusion.readers.calibrations import sources
from qfusion.readers.noise import Noise
from qfusion.readers.settings import parsed

LOG = logging.getLogger("qfusion")


@dataclass(frozen=True)
class Target:
    runner: str
    calibration: Calibration
    clock: Clock | None
    executor: Executor | None = None
    """An export has none."""
    layers: Layers = INCOHERENT

    @property
    def settings(self) -> dict[str, Any]:
        """What a simulation's counts depend on. A real device may be calibrated anew meanwhile."""
        if self.runner != SIMULATION:
            return {}
        # Couplings that are not simulated change no count, and must not change the run's name.
        used = (
            self.calibration if self.layers.calibrated_zz else self.calibration.without_couplings()
        )
        return {"calibration": used.digest, **self.layers.as_data()}


def source_of(device: Any) -> str | None:
    return fspath(device) if isinstance(device, str | PathLike) else None


def for_export(source: str) -> Target:
    return Target(EXPORT, sources.load(source), sources.clock_of(source))


def for_sampler(device: Any, sampler: Any, width: int) -> Target:
    if not callable(getattr(sampler, "run", None)) or hasattr(sampler, "target"):
        raise InputError(f"sampler is a {type(sampler).__name__}; give a V2 Sampler")
    backend, (calibration, clock) = backend_of(sampler), _described(device, width)
    if backend is not None:
        clock = clock_of_target(backend.target) or clock
        # With gates that we do not compile to, the Sampler must translate the ideal device's.
        with suppress(InputError):
            calibration = (
                from_backend(backend, width) if source_of(device) == IDEAL else calibration
            )
    is_other = backend is not None and name_of(backend) != calibration.backend
    name = type(sampler).__name__ + (f" on {name_of(backend)}" if is_other else "")
    origin = f"{calibration.backend}, your sampler ({name})"
    return Target(SAMPLER, calibration, clock, Sampling(sampler, clock, origin))


def for_simulation(device: Any, noise: Mapping[str, Any] | Layers | None, width: int) -> Target:
    """A simulator that brings its own noise model runs the circuits itself."""
    calibration, clock = _described(device, width)
    if (model := noise_model_of(device)) and not noise:
        if set(model.noise_instructions).isdisjoint({*NATIVE_GATES, "measure"}):
            raise InputError(
                f"the noise model of {device.name} acts on {', '.join(model.noise_instructions)}, "
                "which no compiled circuit holds. Put its errors on sx, x and cx, cz or ecr"
            )
        origin = f"{name_of(device)}, its own noise model"
        return Target(SAMPLER, calibration, clock, Sampling(device, clock, origin))
    missing = ", ".join(unstated(calibration))
    if model and (calibration.is_ideal or missing):
        raise InputError(
            f"{device.name} has its own noise model, to which `noise` cannot be added. Leave that "
            "out, or pass a Sampler with all your noise as sampler="
        )
    if model:
        _warn(f"With `noise`, the errors in {device.name}'s target replace its noise model.")
    elif missing:
        _warn(f"{calibration.backend} states no {missing}, so the simulation has none.")
    layers = noise if isinstance(noise, Layers) else parsed(Noise, noise or {}, "noise").layers
    if layers.calibrated_zz and (remark := missing_couplings(calibration)):
        _warn(remark)
    return Target(SIMULATION, calibration, clock, Simulator(calibration, layers), layers)


def _warn(remark: str) -> None:
    LOG.warning("%s", remark, extra=ABOUT_DEVICE)


def _described(device: Any, width: int) -> tuple[Calibration, Clock | None]:
    if isinstance(device, Calibration):
        return device, None
    if (source := source_of(device)) is not None:
        return sources.load(source), sources.clock_of(source)
    return from_backend(device, width), clock_of_target(device.target)
