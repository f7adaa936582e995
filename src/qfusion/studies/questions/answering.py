"""A config's question, through the engine of `estimate` and `expectation`."""

import inspect
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qfusion.circuits.paulis import shown
from qfusion.devices.calibration import Calibration
from qfusion.engine.compiling import check_room
from qfusion.engine.estimate import carried_out, certain, goal_of, request_of
from qfusion.engine.evidence import Evidence
from qfusion.engine.loading import result_of
from qfusion.engine.problems import as_question, as_sum
from qfusion.engine.record import Record
from qfusion.engine.sum_analysis import parts_of
from qfusion.inference.result import Estimate
from qfusion.planning.goal import Limits
from qfusion.studies.questions.config import Question

Row = dict[str, Any]
_GOAL = inspect.signature(goal_of).parameters.keys() & Question.model_fields.keys()


class Asked:
    """Making one reads its files, and raises InputError for any fault of theirs."""

    def __init__(self, entry: Mapping[str, Any], seed: int = 0) -> None:
        self.entry, own = entry, Question(**entry)
        if own.observable is None:
            self.question = as_question(own.circuit, own.objective, own.good, own.oracle)
        else:
            self.question = as_sum(own.circuit, own.observable)
        self.seed = seed if own.seed is None else own.seed
        goal = goal_of(**own.model_dump(include=_GOAL))
        limits = Limits(own.max_circuits, own.circuit_shots)
        self.request = request_of(self.question, goal, limits, own.twirl, own.decouple, self.seed)

    def check_fits(self, devices: Sequence[Calibration]) -> None:
        for device in devices:
            check_room(self.question.problem, device)

    def answer(
        self,
        device: Any,
        noise: Mapping[str, Any] | None = None,
        hardware: Mapping[str, Any] | None = None,
    ) -> tuple[Row, list[Row]]:
        """Its row of `answers`, and those of `hits`."""
        hits = []
        if not (found := certain(self.request)):
            record = carried_out(self.request, self.question, device, None, noise, hardware, None)
            found, hits = result_of(record), list(_hits(record))
        shared = ("low", "high", "level", "fit", "decision", "shots", "queries", "rounds", "note")
        row = {name: getattr(found, name) for name in shared}
        if isinstance(found, Estimate):
            row |= {"kind": "amplitude", "value": found.amplitude}
        else:
            row |= {"kind": "expectation value", "value": found.value}
        return row | {"seed": self.seed, "asked": json.dumps(self.entry, ensure_ascii=False)}, hits


def _hits(record: Record) -> Iterator[Row]:
    terms = [(" ".join(map(shown, part.terms)), part.evidence) for part in parts_of(record)]
    for term, evidence in terms or [("", Evidence.of(record))]:
        if observed := evidence.observed:
            for shape, shots, hits in zip(
                observed.shapes, observed.shots, observed.hits, strict=True
            ):
                labels = {"term": term, "role": shape.role, "m": shape.power}
                yield labels | {"shots": int(shots), "hits": int(hits)}
