"""The answer for one amplitude, together with the fit that made it."""

from dataclasses import dataclass
from functools import cached_property

from qfusion.arrays import Floats
from qfusion.inference.references.measured import Posterior
from qfusion.inference.result import Estimate
from qfusion.planning.references.forecasts import Forecast


@dataclass(frozen=True)
class Fit:
    """One fitted amplitude. Only a run that measures its noise has more than the `estimate`."""

    estimate: Estimate
    """Its cost is that of the powers alone, and its note tells only what the counts show."""
    posterior: Posterior | None = None
    """The posterior of the amplitude and the noise.

    It has been widened if the counts rejected the model.
    """
    forecast: Forecast | None = None
    """The model, linearised around that posterior."""
    p_value: float | None = None
    """That of the test of fit, before any widening."""
    widening: float = 1.0
    """The interval's width, over that which the model gave before it was widened."""

    @cached_property
    def influence(self) -> tuple[Floats, float]:
        """The pull of each shape and the bias, as `Forecast.influence` defines them."""
        assert self.forecast
        return self.forecast.influence()
