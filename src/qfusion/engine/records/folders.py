"""A record on disk. Its files are written whole or not at all, and never changed.

record.json               the request, the prior for its counts, and an observable's groups
given/problem.qpy         A, and any oracle, in elementary gates
      device.json         the calibration that its circuits are compiled for
round-N/plan.json         each circuit's role, power, shots and flips
        circuits.qpy      their templates
        values.npz        the angles and flips of each template's twirls
        sent-K.json       a job that can be fetched again
        counts-K.json     the counts of one job or one set of files, and their origin
finished.json             no further round follows

A kill may leave the files that go with a `record.json` or a `plan.json` without it. They mean
nothing then, and are written anew.

`record.json` is the *head*. N and K count from 1. Each JSON file holds the fields of classes that
`record.py` describes or imports, and `record.py` also says what templates, twirls and flips are.
"""

import fcntl
import io
import itertools
import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qfusion.engine.records.legacy.formats import read_round_trip, upgrade_head, upgrade_plan
from qfusion.engine.records.record import Ending, Group, Planned, Record, Round
from qfusion.engine.records.request import Request, interpolate
from qfusion.errors import InputError
from qfusion.execution.tasks import Sent, Taken
from qfusion.inference.prior import Prior
from qfusion.inference.references.channel import Structure
from qfusion.store.files import create, read_json, write_bytes

if TYPE_CHECKING:
    from qfusion.circuits.suppression.twirling import Instances
    from qfusion.engine.design.experiment import Experiment

# `legacy/formats.py` says how the earlier formats differ.
VERSION = 4
HEAD = "record.json"
ENDING = "finished.json"
PLAN = "plan.json"


class Folder:
    """The folder that holds one record, or is to hold it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def has_record(self) -> bool:
        return os.path.exists(self.path / HEAD)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the folder. A second run waits for the first, and then finds its counts."""
        with self._writing():
            self.path.mkdir(parents=True, exist_ok=True)
            handle = os.open(self.path, os.O_RDONLY)
        try:
            # Some network file systems lock no folder.
            with suppress(OSError):
                fcntl.flock(handle, fcntl.LOCK_EX)
            yield
        finally:
            os.close(handle)

    @classmethod
    def at(cls, given: Any) -> "Folder":
        """Return the folder that a user has named."""
        if not isinstance(given, str | os.PathLike) or not os.fspath(given):
            raise InputError(f"record is {given!r:.60}; give the name of a folder")
        return cls(Path(given).expanduser())

    def head(self) -> dict[str, Any]:
        """Read `record.json`, and refuse a format that this release does not know."""
        if not self.has_record:
            raise InputError(f"{self.path}: holds no {HEAD}, so it is not the record of a run")
        head = read_json(self.path / HEAD)
        if not isinstance(head, dict) or head.get("version") not in range(1, VERSION + 1):
            found = head.get("version") if isinstance(head, dict) else None
            raise InputError(
                f"{self.path / HEAD}: format {found}; this release reads 1 to {VERSION}"
            )
        return head

    def read(self) -> Record:
        """Read the whole record, of any format, without its circuits."""
        with self._reading():
            head = upgrade_head(self.head())
            request = Request.from_data(head["request"])
            prior = head["prior"]
            if prior["predicted"]:
                prior["predicted"] = tuple(prior["predicted"])
            record = Record(request, salt=head["salt"], model=head["model"], prior=Prior(**prior))
            record.groups = [_read_group(stored) for stored in head["groups"]]
            record.notes = tuple(head["notes"])
            while (self._locate_round(len(record.rounds)) / PLAN).exists():
                record.rounds.append(self._read_round(self._locate_round(len(record.rounds))))
            has_rounds = bool(record.rounds) or request.is_certain
            if (self.path / ENDING).exists() and has_rounds and record.open_round is None:
                record.ending = Ending(**read_json(self.path / ENDING))
                finer = interpolate(record.ending.post_processing)
                record.request = replace(request, goal=replace(request.goal, post_processing=finer))
            return record

    def _read_round(self, folder: Path) -> Round:
        def read_numbered(kind: str) -> Iterator[Any]:
            paths = (folder / f"{kind}-{number}.json" for number in itertools.count(1))
            return map(read_json, itertools.takewhile(Path.exists, paths))

        plan = read_json(folder / PLAN)
        circuits = [Planned(**stored) for stored in plan["circuits"]]
        plan = upgrade_plan(plan)
        return Round(
            circuits=circuits,
            probe=read_round_trip(plan),
            sent=[Sent(**stored) for stored in read_numbered("sent")],
            taken=[Taken(**stored) for stored in read_numbered("counts")],
            structure=Structure(**plan["structure"]) if plan["structure"] else None,
            amplified=plan["amplified"],
        )

    def read_experiment(self, request: Request) -> "Experiment":
        """Rebuild the run's experiment from the stored problem and calibration."""
        from qfusion.devices.calibration import Calibration
        from qfusion.devices.clock import Clock
        from qfusion.devices.layers import Layers
        from qfusion.engine.design.experiment import Experiment
        from qfusion.execution.qpy import read_problem

        with self._reading():
            device = read_json(self.path / "given/device.json")
            calibration = Calibration.from_rows(device["backend"], device["date"], device["rows"])
            problem = read_problem(self.path / "given/problem.qpy")
            clock = Clock(*device["clock"]) if device["clock"] else None
            return Experiment.of(request, problem, calibration, Layers(**device["layers"]), clock)

    def read_templates(self, number: int) -> list["Instances"]:
        """Read the circuits of one round with their twirls. Rounds are numbered from 0."""
        from qfusion.circuits.suppression.twirling import Instances
        from qfusion.execution.qpy import read_circuits

        with self._reading(), np.load(self._locate_round(number) / "values.npz") as arrays:
            return [
                Instances(circuit, arrays[f"angles_{place}"], arrays[f"flips_{place}"])
                for place, circuit in enumerate(
                    read_circuits(self._locate_round(number) / "circuits.qpy")
                )
            ]

    def save(
        self,
        record: Record,
        experiment: Callable[[], "Experiment"],
        templates: Callable[[int], Sequence["Instances"]],
    ) -> None:
        """Write what the folder lacks of the record. The functions are called only for that."""
        with self._writing():
            if not self.has_record:
                self._save_head(record, experiment())
            for number, round_ in enumerate(record.rounds):
                folder = self._locate_round(number)
                if not (folder / PLAN).exists():
                    self._save_plan(folder, round_, templates(number))
                events: dict[str, Sequence[Sent | Taken]] = {
                    "sent": round_.sent,
                    "counts": round_.taken,
                }
                for kind, listed in events.items():
                    for place, event in enumerate(listed, 1):
                        if not (path := folder / f"{kind}-{place}.json").exists():
                            _create(path, vars(event))
            if record.ending:
                _create(self.path / ENDING, asdict(record.ending))

    def _save_head(self, record: Record, experiment: "Experiment") -> None:
        from qfusion.execution.qpy import write_problem

        device = experiment.calibration
        write_problem(self.path / "given/problem.qpy", experiment.problem)
        described = {
            "backend": device.backend,
            "date": device.date,
            "clock": experiment.clock,
            "layers": experiment.layers.as_data(),
            "rows": device.rows(),
        }
        write_bytes(self.path / "given/device.json", json.dumps(described).encode())
        prior = {name: getattr(record.prior, name) for name in ("floor", "predicted", "twirled")}
        head: dict[str, Any] = {"salt": record.salt, "model": record.model, "prior": prior}
        head["notes"] = record.notes
        head["groups"] = list(map(asdict, record.groups))
        _create(self.path / HEAD, {"version": VERSION, **head, "request": record.request.as_data()})

    def _save_plan(self, folder: Path, round_: Round, templates: Sequence["Instances"]) -> None:
        from qfusion.execution.qpy import to_bytes

        arrays: dict[str, Any] = {}
        for place, twirls in enumerate(templates):
            arrays |= {f"angles_{place}": twirls.angles, f"flips_{place}": twirls.flips}
        values = io.BytesIO()
        np.savez_compressed(values, **arrays)
        write_bytes(folder / "circuits.qpy", to_bytes([twirls.template for twirls in templates]))
        write_bytes(folder / "values.npz", values.getvalue())
        plan = {
            "reference": round_.probe.as_data() if round_.probe else None,
            "structure": asdict(round_.structure) if round_.structure else None,
            "amplified": round_.amplified,
        }
        _create(folder / PLAN, plan | {"circuits": list(map(vars, round_.circuits))})

    def _locate_round(self, number: int) -> Path:
        return self.path / f"round-{number + 1}"

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write to {self.path}: {error.strerror or error}") from None

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        # Besides JSON of the wrong shape, QPY and zip raise errors of many kinds.
        except Exception as error:
            raise InputError(f"{self.path}: the record is damaged ({error!r:.200})") from None


def _read_group(stored: dict[str, Any]) -> Group:
    structure: Any = Structure(**stored["structure"]) if stored["structure"] else None
    return Group(**stored | {"structure": structure})


def _create(path: Path, content: Any) -> None:
    create(path, (json.dumps(content) + "\n").encode())
