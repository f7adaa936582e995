"""The `questions` section of the config, and the jobs that it asks for.

A *question* asks for an amplitude or an expectation value of a user's circuit; see
docs/workflow-questions.md. The docstrings of the fields are the manual's text for their keys.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from qfusion.devices.layers import Layers
from qfusion.readers.includes import circuit_hash
from qfusion.readers.settings import Probability, Section, Shots, Whole
from qfusion.readers.text import content_hash, is_file_name
from qfusion.store.keys import Keys
from qfusion.studies.device_days import DeviceDay
from qfusion.studies.questions.sweeps import Sweep

Positive = Annotated[Whole, Field(ge=1)]


class QuestionSettings(Section):
    name: Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,63}$")]
    """The `name` key of its results."""
    circuit: str
    """OpenQASM 2 or 3, or QPY. It has no parameter, or the one that `sweep` names."""
    objective: Whole | tuple[Whole, ...] | dict[Whole, Whole] | None = None
    """The qubits that say whether an outcome is good, or a mapping from each to its good value."""
    good: Whole | tuple[Whole, ...] | None = None
    """Their values in the good outcome; all 1 if left out."""
    oracle: str | None = None
    """The file of a phase oracle, in place of `objective` and `good`."""
    observable: str | dict[str, float] | tuple[tuple[str, float], ...] | None = None
    """Labels with coefficients, a sum in text, or a file. It asks for an expectation value."""
    qubit0: Literal["right", "left"] = "right"
    """Which letter of the observable's labels is qubit 0."""
    sweep: Sweep | None = None
    """The circuit's parameter with up to 1,000 values, such as `{t: [0.5, 1.0]}`. Each value gets
    its own answer, and the whole budget."""
    threshold: float | None = None
    """Stop once the interval lies on one side of this."""
    shots: Shots | None = None
    """The most shots in all; 8000 if there is no other goal."""
    queries: Positive | None = None
    """The most calls of the circuit or its inverse."""
    seconds: Annotated[float, Field(gt=0)] | None = None
    """The most QPU time, with the overhead of each round's job."""
    width: Annotated[float, Field(gt=0)] | None = None
    """Stop once the interval is this narrow."""
    max_power: Annotated[Whole, Field(ge=0)] | None = None
    """The deepest Grover power; 64 if left out."""
    rounds: Positive | None = None
    """The most rounds: 1 if left out, and 8 with a threshold."""
    twirl: bool = True
    """Pauli-twirl the gates and the readout."""
    decouple: bool = False
    """Fill long waits with dynamical decoupling."""
    level: Probability = 0.95
    """The coverage of the interval."""
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] | None = None
    """In place of the one that the config's `seed` and the row's keys give. A sweep derives
    each value's seed from it."""
    max_circuits: Positive | None = None
    """The most circuits in a round, twirls included."""
    circuit_shots: tuple[Positive, Positive] | None = None
    """The fewest and the most shots of one circuit."""

    @model_validator(mode="after")
    def _asks_one_thing(self) -> "QuestionSettings":
        amplitude_keys = ("objective", "good", "oracle")
        others = [key for key in amplitude_keys if getattr(self, key) is not None]
        if self.observable is not None and others:
            raise ValueError(f"it has an observable, so leave out {others[0]}")
        if self.observable is None and self.qubit0 != "right":
            raise ValueError("qubit0 is for the labels of an observable, and it has none")
        return self

    def settings(self) -> dict[str, Any]:
        """Return the settings of the question's rule.

        `asked` is the question without its defaults. `content` has a hash of each file that it
        reads, so that the rule runs again when one changes.
        """
        contents = [circuit_hash(file) for file in (self.circuit, self.oracle) if file is not None]
        if isinstance(self.observable, str) and is_file_name(self.observable):
            contents.append(content_hash(self.observable))
        asked = self.model_dump(exclude_defaults=True)
        if isinstance(self.objective, dict):
            # Settings are sorted by key, which would change the order of the qubits.
            asked |= {"objective": list(self.objective), "good": list(self.objective.values())}
        return {"asked": asked, "content": contents}


def question_jobs(
    questions: Sequence[QuestionSettings], sites: Sequence[DeviceDay], layers: Layers
) -> list[Keys]:
    """List the keys of each question on each site, which is a device on one day."""
    return [site.keys(layers) | {"name": question.name} for question in questions for site in sites]
