"""The grid of times on which a device's instructions start."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple


class Clock(NamedTuple):
    dt: float
    """Seconds of one sample."""
    alignment: int = 1
    """A delay is a whole multiple of this many samples."""

    def samples(self, seconds: float) -> int:
        """The nearest length that a delay can have."""
        return self.alignment * round(seconds / self.dt / self.alignment)


def clock_of_configuration(configuration: Mapping[str, Any]) -> Clock | None:
    """From IBM's `configuration()` document, whose dt is in nanoseconds."""
    limits = configuration.get("timing_constraints") or {}
    steps = [
        limits.get(name) or 1 for name in ("granularity", "pulse_alignment", "acquire_alignment")
    ]
    return Clock(1e-9 * dt, math.lcm(*steps)) if (dt := configuration.get("dt")) else None


def clock_of_target(target: Any) -> Clock | None:
    steps = (target.granularity, target.pulse_alignment, target.acquire_alignment)
    return Clock(target.dt, math.lcm(*steps)) if target.dt else None
