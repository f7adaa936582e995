"""Turns the backend that a program gives to its Estimator into the option `device`.

Other Estimators run on their backend, while qfusion simulates a `device` that is an object. The two
agree for a simulator. For a real device they do not, so the user is asked which is meant.
"""

import logging
import sys
from typing import Any

from qfusion.engine.inputs.devices import source_of
from qfusion.errors import InputError

LOG = logging.getLogger("qfusion")
# A backend is known to be a simulator if one of its classes is from one of these packages.
SIMULATOR_PACKAGES = (
    "qiskit.providers.basic_provider.",
    "qiskit.providers.fake_provider.",
    "qiskit_aer.",
    "qiskit_ibm_runtime.fake_provider.",
)


def choose_device(backend: Any, *, has_sampler: bool) -> Any:
    """Return the device for a backend, a source of calibrations, or IBM's Session or Batch."""
    if source_of(backend) is not None:
        return backend
    is_session = hasattr(backend, "session_id")
    device = backend._backend if is_session else backend
    if not hasattr(device, "target"):
        raise InputError(
            f"the backend is a {type(backend).__name__}; give a BackendV2 or a name such as "
            "fake_torino. A Sampler goes in sampler=, and a dict in options="
        )
    if _is_simulator(device):
        return device
    if is_session:
        raise InputError(
            f"qfusion sends no jobs to this {type(backend).__name__} on {device.name} by itself. "
            "To run and pay there, give only sampler=SamplerV2(mode=session)"
        )
    if not has_sampler:
        raise InputError(
            f"{device.name} may be a real device. {_explain_how_to_run(device)} To simulate it, "
            "give device=backend"
        )
    return device


def warn_if_hardware_is_expected(device: Any, *, is_given: bool) -> None:
    """Warn of a simulation where another Estimator would have run on a real device."""
    if hasattr(device, "target") and not _is_simulator(device):
        LOG.warning("%s is only simulated. %s", device.name, _explain_how_to_run(device))
    if not is_given and _is_within_session():
        LOG.warning(
            "The open Session or Batch is not used, and a perfect device is simulated. To run "
            "there, give sampler=SamplerV2(mode=session)."
        )


def _is_simulator(backend: Any) -> bool:
    return any(kind.__module__.startswith(SIMULATOR_PACKAGES) for kind in type(backend).__mro__)


def _explain_how_to_run(backend: Any) -> str:
    if str(backend.name).startswith("ibm_"):
        return (
            f"To run and pay there, give device={backend.name!r} with "
            "hardware={'submit': True, 'max_shots': N}, or sampler=SamplerV2(backend)."
        )
    return "To run there, give sampler=BackendSamplerV2(backend=backend)."


def _is_within_session() -> bool:
    """Tell whether a `with Session(...)` block is open. It is not if IBM's client is not loaded."""
    module = sys.modules.get("qiskit_ibm_runtime.utils.default_session")
    return module is not None and module.get_cm_session() is not None
