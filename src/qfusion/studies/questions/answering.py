"""Answer one of the config's questions, through the engine of `estimate` and `expectation`.

A *question* asks for an amplitude or an expectation value of a user's circuit. Its *entry* is

    {"name": "cosine", "circuit": "rotation.qasm", "observable": "IIZ", "sweep": {"theta": [1, 2]}}

A *sweep* lists values of the circuit's one parameter, and each value is a *point*, called `at`.
The engine takes a `Call`, which is a question with its options. It leaves a `Record` of the
circuits and counts, from which the result is worked out. See docs/workflow-questions.md.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError

from qfusion.devices.calibration import Calibration
from qfusion.engine.api.dispatch import run_to_record
from qfusion.engine.design.compiling import check_room
from qfusion.engine.design.pricing import check_can_time
from qfusion.engine.inputs import problems
from qfusion.engine.inputs.calls import Call, prepare_call
from qfusion.engine.inputs.options import read_options
from qfusion.engine.inputs.question import Question
from qfusion.engine.records.record import Record
from qfusion.errors import InputError
from qfusion.readers.circuits.circuit_files import load_circuit
from qfusion.studies.questions.answer_rows import Answer, tabulate_answer
from qfusion.studies.questions.config import QuestionSettings
from qfusion.studies.questions.sweeps import (
    Entry,
    derive_seed,
    list_values,
    name_parameter,
    replace_values,
)


class Asked:
    """A question of the config, with or without a sweep.

    A point of a sweep is an ordinary question, whose circuit is bound before it is compiled.
    So `estimate` or `expectation` gives the same answer for the bound circuit.
    """

    def __init__(self, entry: Entry, seed: int = 0) -> None:
        self.entry = entry
        self.options = QuestionSettings(**entry)
        self.seed = seed if self.options.seed is None else self.options.seed
        self.points: Sequence[float | None] = list_values(entry) or [None]
        """The values of its sweep. Without a sweep its only point is None."""
        self._swept_circuit = self._load_swept_circuit() if self.options.sweep else None

    def check_fits(self, devices: Sequence[Calibration]) -> None:
        """Raise InputError for any fault of its files, or if a device cannot run it."""
        values = list_values(self.entry)
        # Binding raises an error for a value that leaves an angle undefined.
        for value in values:
            self._bind(value)
        # Every run makes this check, so only the value that is likeliest to overflow gets it all.
        call = self.prepare(max(values, key=abs, default=None))
        for device in devices:
            check_room(call.question.problem, device)
            if self.options.seconds is not None:
                check_can_time(device)

    def simulate(
        self, device: Any, noise: Mapping[str, Any] | None = None, at: float | None = None
    ) -> Answer:
        """Answer the question at one of its points. `device` and `noise` are as in `estimate`."""
        call = self.prepare(at, device=device, noise=noise)
        return self.tabulate(run_to_record(call, folder=None), at)

    def tabulate(self, record: Record, at: float | None) -> Answer:
        """Return the rows of one point, given the record of its finished run."""
        row, hits = tabulate_answer(record)
        hits = [{"at": at} | hit_row for hit_row in hits]
        # A row names only its own value, so that it stays the same when others are added.
        entry = self.entry if at is None else replace_values(self.entry, [at])
        asked = json.dumps(entry, ensure_ascii=False)
        return row | {"at": at, "seed": record.request.seed, "asked": asked}, hits

    def _load_swept_circuit(self) -> QuantumCircuit:
        """Load the circuit, and refuse it unless its only parameter is the swept one."""
        path = self.options.circuit
        circuit = load_circuit(Path(path).expanduser())
        swept = name_parameter(self.entry)
        names = [parameter.name for parameter in circuit.parameters]
        if not names:
            raise InputError(
                f"sweep names {swept!r:.70}, but {path} has no parameter. OpenQASM 3 declares one "
                "as `input float theta;`"
            )
        if len(names) > 1:
            raise InputError(
                f"{path} has the parameters {', '.join(names):.200}; sweep needs a circuit with "
                "only one"
            )
        if names != [swept]:
            raise InputError(
                f"sweep names {swept!r:.70}, but the parameter of {path} is {names[0]!r:.70}"
            )
        return circuit

    def prepare(
        self,
        at: float | None,
        *,
        device: Any = "ideal",
        noise: Mapping[str, Any] | None = None,
        hardware: Mapping[str, Any] | None = None,
    ) -> Call:
        """Make the engine's call for one point."""
        options = self.options
        if at is None:
            question = self._pose(options.circuit)
            seed = self.seed
        else:
            circuit = self._bind(at)
            with self._naming_value(at):
                question = self._pose(circuit)
            seed = derive_seed(self.seed, at)
        overrides = {"seed": seed, "device": device, "noise": noise, "hardware": hardware}
        return prepare_call(question, read_options(options.model_dump() | overrides))

    def _pose(self, circuit: str | QuantumCircuit) -> Question:
        options = self.options
        if options.observable is None:
            return problems.pose_amplitude(circuit, options.objective, options.good, options.oracle)
        return problems.pose_sum(circuit, options.observable, qubit0=options.qubit0)

    def _bind(self, value: float) -> QuantumCircuit:
        assert self._swept_circuit is not None
        with self._naming_value(value):
            return self._swept_circuit.assign_parameters([value])

    @contextmanager
    def _naming_value(self, value: float) -> Iterator[None]:
        """Report an angle that a value leaves undefined, as 0 does with 1/t, as bad input."""
        try:
            with np.errstate(over="raise"):
                yield
        except (ArithmeticError, QiskitError) as error:
            raise InputError(
                f"{self.options.circuit} has no valid angle at {name_parameter(self.entry)} = "
                f"{value:g}: {error!s:.200}"
            ) from None
