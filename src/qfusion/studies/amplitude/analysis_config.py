"""The config's sections for the analyses that go beyond the thesis.

`amplitude.analyses` says which of them run. The fields' docstrings are copied into the manual.
"""

from typing import Annotated, Literal

from pydantic import Field

from qfusion.readers.noise import Coupling, Noise
from qfusion.readers.settings import Section, Several, Shots, Whole


class AccuracyComparison(Section):
    """A further device on which the methods are compared."""

    backend: str
    """A device, as in `backends`. It is always simulated."""
    idle: bool = True
    """Whether waiting qubits decay. Gate and readout noise are always on."""


class Accuracy(Section):
    """The comparison of all methods on the sweep, which `accuracy.py` makes."""

    repeats: Annotated[Whole, Field(ge=2, le=10_000)] = 30
    """Sweeps of fresh shots for each method."""
    also: tuple[AccuracyComparison, ...] = (
        AccuracyComparison(backend="fake_yorktown", idle=False),
        AccuracyComparison(backend="fake_kingston"),
    )
    """Devices to compare the methods on beside `backends`, at the widths that they can hold."""


Width = Annotated[Whole, Field(ge=3, le=6)]


class SuiteNoise(Noise):
    """The noise of the suite. Unlike the top-level `noise`, it has coherent errors by default."""

    over_rotation: Annotated[float, Field(ge=-0.5, le=0.5)] = 0.01
    """As in the top-level `noise`."""
    zz_khz: Coupling = 10.0
    """As in the top-level `noise`."""


class Suite(Section):
    """Single amplitudes of generic circuits, which `suite.py` estimates."""

    backends: Several[str] = ("fake_kingston", "fake_marrakesh", "fake_yorktown")
    """Simulated devices. Each takes the problems that it can hold."""
    families: Several[Literal["expectation", "european_call", "rare_event", "layered"]] = (
        "expectation",
        "european_call",
        "rare_event",
        "layered",
    )
    """One seeded problem of each family is made for each of `qubits`."""
    qubits: Several[Width] = (3, 4, 5, 6)
    """Widths of the problems."""
    shots: Annotated[Shots, Field(ge=100)] = 8000
    """Of one estimate, in all."""
    repeats: Annotated[Whole, Field(ge=2, le=10_000)] = 30
    """Estimates of each problem by each method."""
    noise: SuiteNoise = SuiteNoise()


class Days(Section):
    """Single amplitudes on days that are worse than the calibration says; see `days.py`."""

    backends: Several[str] = ("fake_kingston",)
    """Simulated devices, with the noise and the shots of `suite`."""
    generic: Several[Width] = (3, 4)
    """Widths of the generic problems, each an expectation."""
    rare: Several[Width] = (4, 5)
    """Widths of the rare events, each a joint default of loans."""
    deep: Several[Width] = (5, 6)
    """Widths of the problems that are deep from 5 qubits on, each a European call."""
    repeats: Annotated[Whole, Field(ge=2, le=10_000)] = 12
    """Estimates of each problem on each day."""


class Rivals(Section):
    """The race against other estimators, which `rivals.py` runs."""

    backends: Several[str] = ("ideal", "fake_kingston", "fake_yorktown")
    """Simulated devices, with the noise of `suite`."""
    trials: Annotated[Whole, Field(ge=2, le=10_000)] = 24
    """Of each method at each budget; four times as many on `ideal`."""
