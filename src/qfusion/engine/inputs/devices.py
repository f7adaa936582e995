"""Turns the arguments `device`, `sampler` and `noise` into a target to compile for and run on.

A device that is named ibm_NAME is not handled here, but in `engine/ledger_runs.py`.
"""

import logging
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike, fspath
from typing import Any

from qfusion.devices.backends import from_backend, name_of, noise_model_of
from qfusion.devices.calibration import IDEAL, NATIVE_GATES, Calibration
from qfusion.devices.clock import Clock, clock_of_target
from qfusion.devices.couplings import describe_missing_couplings
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.devices.unstated import list_unstated
from qfusion.engine.inputs.options import Options
from qfusion.engine.progress import ABOUT_DEVICE
from qfusion.engine.records.request import EXPORT, SAMPLER, SIMULATION
from qfusion.errors import InputError
from qfusion.execution.samplers import SamplerExecutor, backend_of
from qfusion.execution.simulation.simulator import Simulator
from qfusion.execution.tasks import Executor
from qfusion.readers.calibrations import sources
from qfusion.readers.noise import Noise
from qfusion.readers.settings import Hardware, validate_section

LOG = logging.getLogger("qfusion")
NOISE_IS_IDLE = "noise is for qfusion's own simulation, which does not run here"
HARDWARE_IS_IDLE = "hardware is for a device named ibm_NAME, without a sampler"


@dataclass(frozen=True)
class Target:
    """What a call's circuits are compiled for, and what then runs them."""

    runner: str
    """The way of running, as in `Request.runner`."""
    calibration: Calibration
    clock: Clock | None
    """The device's grid of times, if it is known."""
    executor: Executor | None = None
    """An export has none, since the user runs its circuits."""
    layers: Layers = INCOHERENT
    """The kinds of noise that are simulated, or else expected."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """What the request must hold of the target, because a simulation's counts depend on it.

    Other requests hold nothing, since a real device may be calibrated anew during a run.
    """


def source_of(device: Any) -> str | None:
    """Return the name or path of a device, or None if it was given as an object."""
    return fspath(device) if isinstance(device, str | PathLike) else None


def is_on_ibm(options: Options) -> bool:
    """Tell whether a call runs on IBM's hardware through the ledger."""
    source = source_of(options.device)
    return options.sampler is None and source is not None and sources.is_live(source)


def check_settings(options: Options) -> None:
    """Refuse `noise` or `hardware` where the call's way of running would ignore it."""
    has_sampler = options.sampler is not None
    on_ibm = is_on_ibm(options)
    if options.noise and (has_sampler or on_ibm):
        raise InputError(NOISE_IS_IDLE)
    # A Sampler's job may have been cancelled too, and is sent again in the same way.
    keys = list(options.hardware) if isinstance(options.hardware, Mapping) else []
    only_resubmits = has_sampler and keys == ["resubmit"]
    if options.hardware and not on_ibm and not only_resubmits:
        raise InputError(HARDWARE_IS_IDLE)


def make_target(options: Options, qubit_count: int) -> Target:
    """Make the target of a call that runs on its Sampler, or else in our simulation."""
    if options.sampler is None:
        return make_simulated_target(options.device, options.noise, qubit_count)
    resubmit = validate_section(Hardware, options.hardware or {}, "hardware").resubmit
    return make_sampler_target(options.device, options.sampler, qubit_count, resubmit)


def make_export_target(source: str) -> Target:
    """Make the target of circuits that the user will run."""
    return Target(EXPORT, sources.load(source), sources.load_clock(source))


def make_sampler_target(
    device: Any, sampler: Any, qubit_count: int, resubmit: Collection[str] = ()
) -> Target:
    """Make the target of a user's Sampler. If no device is named, it is the Sampler's backend."""
    is_backend = hasattr(sampler, "target")
    if is_backend or not callable(getattr(sampler, "run", None)):
        raise InputError(f"sampler is a {type(sampler).__name__}; give a V2 Sampler")
    backend = backend_of(sampler)
    calibration, clock = _describe_device(device, qubit_count)
    sampler_name = type(sampler).__name__
    if backend is not None:
        clock = clock_of_target(backend.target) or clock
        if source_of(device) == IDEAL:
            # A backend may have only gates that we do not compile to. The circuits are then those
            # of the ideal device, and the Sampler must translate them.
            with suppress(InputError):
                calibration = from_backend(backend, qubit_count)
        if name_of(backend) != calibration.backend:
            sampler_name += f" on {name_of(backend)}"
    origin = f"{calibration.backend}, your sampler ({sampler_name})"
    return Target(SAMPLER, calibration, clock, SamplerExecutor(sampler, clock, origin, resubmit))


def make_simulated_target(
    device: Any, noise: Mapping[str, Any] | Layers | None, qubit_count: int
) -> Target:
    """Make the target of our own simulation.

    The device may be a simulator of Aer that brings its own noise model.

        Its own model   `noise`     What runs the circuits
        no              either      our simulation, with the errors that the calibration states
        yes             not given   that simulator itself, as a Sampler
        yes             given       our simulation, which cannot use that model; so the call is
                                    refused if the calibration lacks some errors, or all
    """
    calibration, clock = _describe_device(device, qubit_count)
    aer_model = noise_model_of(device)
    if aer_model and not noise:
        _check_model_applies(device, aer_model)
        origin = f"{name_of(device)}, its own noise model"
        return Target(SAMPLER, calibration, clock, SamplerExecutor(device, clock, origin))

    missing_errors = ", ".join(list_unstated(calibration))
    if aer_model and (calibration.is_ideal or missing_errors):
        raise InputError(
            f"{device.name} has its own noise model, to which `noise` cannot be added. Leave that "
            "out, or pass a Sampler with all your noise as sampler="
        )
    if aer_model:
        _warn(f"With `noise`, the errors in {device.name}'s target replace its noise model.")
    elif missing_errors:
        _warn(f"{calibration.backend} states no {missing_errors}, so the simulation has none.")
    layers = (
        noise if isinstance(noise, Layers) else validate_section(Noise, noise or {}, "noise").layers
    )
    if layers.calibrated_zz and (remark := describe_missing_couplings(calibration)):
        _warn(remark)
    # Couplings that are not simulated change no count, and must not change the run's name.
    simulated = calibration if layers.calibrated_zz else calibration.without_couplings()
    settings = {"calibration": simulated.digest, **layers.as_data()}
    return Target(SIMULATION, calibration, clock, Simulator(calibration, layers), layers, settings)


def _check_model_applies(device: Any, aer_model: Any) -> None:
    """Refuse a noise model that would leave our circuits without any noise."""
    noisy_gates = aer_model.noise_instructions
    if set(noisy_gates).isdisjoint({*NATIVE_GATES, "measure"}):
        raise InputError(
            f"the noise model of {device.name} acts on {', '.join(noisy_gates)}, "
            "which no compiled circuit holds. Put its errors on sx, x and cx, cz or ecr"
        )


def _warn(remark: str) -> None:
    LOG.warning("%s", remark, extra=ABOUT_DEVICE)


def _describe_device(device: Any, qubit_count: int) -> tuple[Calibration, Clock | None]:
    """Return the calibration and clock of a device: a `Calibration`, a source or a `BackendV2`."""
    if isinstance(device, Calibration):
        return device, None
    source = source_of(device)
    if source is not None:
        return sources.load(source), sources.load_clock(source)
    return from_backend(device, qubit_count), clock_of_target(device.target)
