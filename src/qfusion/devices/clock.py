"""The grid of times on which a device's instructions start.

A device counts time in *samples*, and takes only delays that are multiples of a few samples.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

# IBM's limits on the lengths and starts of instructions, in samples. A delay that is a multiple of
# all three keeps every one.
_TIMING_CONSTRAINTS = ("granularity", "pulse_alignment", "acquire_alignment")


class Clock(NamedTuple):
    dt: float
    """The length of one sample, in seconds."""
    alignment: int = 1
    """A delay is a whole multiple of this many samples."""

    def samples(self, seconds: float) -> int:
        """Return the length in samples of the allowed delay that is nearest to `seconds`."""
        return self.alignment * round(seconds / self.dt / self.alignment)


def clock_of_configuration(configuration: Mapping[str, Any]) -> Clock | None:
    """Return the clock that IBM's `configuration()` document states, if it states one."""
    nanoseconds = configuration.get("dt")
    if not nanoseconds:
        return None
    constraints = configuration.get("timing_constraints") or {}
    steps = [constraints.get(name) or 1 for name in _TIMING_CONSTRAINTS]
    return Clock(dt=1e-9 * nanoseconds, alignment=math.lcm(*steps))


def clock_of_target(target: Any) -> Clock | None:
    """Return the clock that a Qiskit `Target` states, if it states one."""
    if not target.dt:
        return None
    steps = [getattr(target, name) for name in _TIMING_CONSTRAINTS]
    return Clock(dt=target.dt, alignment=math.lcm(*steps))
