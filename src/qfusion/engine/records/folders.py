"""A record on disk. Its files are written whole or not at all, and never changed.

A *record* holds what one run was asked, and the circuits and counts of each of its rounds.
A is the user's circuit. A compiled circuit is a *template*, whose parameters make it one of several
*twirls*: random versions with the same outcomes, except for some inverted bits, the *flips*.
A circuit's *role* says whether it amplifies A or measures the noise, and its *power* is its depth.
The *prior* is what was known of the noise before any counts.

    record.json               the *head*: the request, the prior, and an observable's groups
    given/problem.qpy         A, and any oracle, in elementary gates
          device.json         the calibration that its circuits are compiled for
    round-N/plan.json         each circuit's role, power, shots and flips
            circuits.qpy      their templates
            values.npz        angles_T and flips_T, with a row for each twirl of template T
            sent-K.json       a job that can be fetched again, or word that it was withdrawn
            counts-K.json     the counts of one job or one set of files, and their origin
            refused-K.json    the results of a Sampler that did not fit their circuits
    finished.json             the *ending*: no further round follows

N and K count from 1. In the code a round's `number` counts from 0, so round 0 is in round-1/.
The last three files of a round are its *events*, and K is an event's `place`.

The files in given/ are *companions* of the head, and circuits.qpy and values.npz of their plan.
They are written first. If a kill leaves them alone, they mean nothing and are written anew.

The head, the plans, the events and the ending hold the fields of classes in `record.py`.
`seals.py` ties them to the run, and `lost_files.py` says what is left if some are lost.
"""

import fcntl
import io
import itertools
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qfusion.engine.records.legacy.formats import read_round_trip, upgrade_head, upgrade_plan
from qfusion.engine.records.legacy.unsealed import check_unsealed
from qfusion.engine.records.lost_files import allow_for_loss, can_trust_ending, explain_loss
from qfusion.engine.records.record import Ending, Group, Planned, Record, Round
from qfusion.engine.records.record_files import (
    COUNTS,
    DEVICE,
    ENDING,
    HEAD,
    PROBLEM,
    REFUSED,
    SENT,
    list_later_files,
    list_missing_files,
    name_event,
    name_plan,
    name_templates,
)
from qfusion.engine.records.request import Request, interpolate
from qfusion.engine.records.seals import REMEDY, Contents, add_seal, check_seals, strip_seal
from qfusion.errors import InputError
from qfusion.execution.tasks import Refused, RoundEvent, Sent, Taken
from qfusion.inference.prior import Prior
from qfusion.inference.references.channel import Structure
from qfusion.store.files import create, read_json, write_bytes

if TYPE_CHECKING:
    from qfusion.circuits.problem.amplification import Problem
    from qfusion.circuits.suppression.twirling import Instances
    from qfusion.devices.calibration import Calibration
    from qfusion.engine.design.experiment import Experiment

# `legacy/formats.py` says how the earlier formats differ.
VERSION = 5
FIRST_SEALED_VERSION = 4
# A plan stores its round's `probe` under this key. Only a run that began in format 1 has a probe:
# a *round trip*, which is a power and then its inverse, and shows how fast the signal decays.
PROBE_KEY = "reference"


class Folder:
    """The folder that holds one record, or is to hold it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @property
    def has_record(self) -> bool:
        """Whether a run has begun here, even if its head has since been lost."""
        return os.path.exists(self.path / HEAD) or bool(list_later_files(self.path))

    @contextmanager
    def locked(self, *, is_shared: bool = False) -> Iterator[None]:
        """Lock the folder. A second run waits for the first, and then finds its counts.

        A lock that `is_shared` keeps out only those that are not.
        """
        with self._writing():
            self.path.mkdir(parents=True, exist_ok=True)
            handle = os.open(self.path, os.O_RDONLY)
        try:
            # Some network file systems lock no folder.
            with suppress(OSError):
                fcntl.flock(handle, fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX)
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
        if not os.path.exists(self.path / HEAD):
            raise InputError(f"{self.path}: holds the files of a run, but no {HEAD}. {REMEDY}")
        head = read_json(self.path / HEAD)
        if not isinstance(head, dict) or head.get("version") not in range(1, VERSION + 1):
            found = head.get("version") if isinstance(head, dict) else None
            raise InputError(
                f"{self.path / HEAD}: format {found}; this release reads 1 to {VERSION}"
            )
        return head

    def read(self) -> Record:
        """Read the whole record, of any format, without its circuits.

        A file of another run is refused. If files are lost, the record's `loss` says so.
        """
        with self._reading():
            contents = {HEAD: self.head()}
            contents |= {name: read_json(self.path / name) for name in list_later_files(self.path)}
            record = _read_head(upgrade_head(contents[HEAD]))
            while name_plan(len(record.rounds)) in contents:
                record.rounds.append(self._read_round(contents, len(record.rounds)))
            missing = self._check_files(contents, record)
            if ENDING in contents and can_trust_ending(missing):
                _add_ending(record, Ending(**strip_seal(contents[ENDING])))
            if missing:
                allow_for_loss(self.path, record, missing)
            return record

    def read_to_resume(self) -> Record:
        """Read the record, and refuse it if going on would pay again for what it has lost."""
        record = self.read()
        if record.has_lost_jobs:
            raise InputError(explain_loss(self.path, record))
        return record

    def _check_files(self, contents: Contents, record: Record) -> list[str]:
        """Refuse a foreign or changed file, and return the names of all that are missing."""
        if contents[HEAD]["version"] >= FIRST_SEALED_VERSION:
            known_missing = check_seals(self.path, contents)
        else:
            known_missing = check_unsealed(self.path, contents, record)
        # This adds the gaps in the numbering, and the missing companions.
        return list_missing_files(self.path, contents, known_missing)

    def _read_round(self, contents: Contents, number: int) -> Round:
        """Read a round's plan, and each kind of its events up to the first gap in their places."""

        def read_events(kind: str) -> list[dict[str, Any]]:
            names = (name_event(number, kind, place) for place in itertools.count(1))
            present = itertools.takewhile(lambda name: name in contents, names)
            return [strip_seal(contents[name]) for name in present]

        plan = upgrade_plan(contents[name_plan(number)])
        round_ = Round(
            circuits=[Planned(**stored) for stored in plan["circuits"]],
            probe=read_round_trip(plan),
            sent=[Sent(**stored) for stored in read_events(SENT)],
            taken=[Taken(**stored) for stored in read_events(COUNTS)],
            refused=[Refused(**stored) for stored in read_events(REFUSED)],
            structure=Structure(**plan["structure"]) if plan["structure"] else None,
            amplified=plan["amplified"],
        )
        for place, taken in enumerate(round_.taken, 1):
            _check_counts_fit(taken, round_, self.path / name_event(number, COUNTS, place))
        return round_

    def read_problem(self) -> "Problem":
        """Read A and any oracle, as they were when the run began."""
        from qfusion.execution.qpy import read_problem

        with self._reading():
            return read_problem(self.path / PROBLEM)

    def read_calibration(self) -> "Calibration":
        """Read the calibration that the run's circuits are compiled for."""
        from qfusion.devices.calibration import Calibration

        with self._reading():
            device = read_json(self.path / DEVICE)
            return Calibration.from_rows(device["backend"], device["date"], device["rows"])

    def read_experiment(self, request: Request) -> "Experiment":
        """Rebuild the run's experiment from the stored problem and calibration."""
        from qfusion.devices.clock import Clock
        from qfusion.devices.layers import Layers
        from qfusion.engine.design.experiment import Experiment

        with self._reading():
            device = read_json(self.path / DEVICE)
            clock = Clock(*device["clock"]) if device["clock"] else None
            layers = Layers(**device["layers"])
            return Experiment.of(
                request, self.read_problem(), self.read_calibration(), layers, clock
            )

    def read_templates(self, number: int) -> list["Instances"]:
        """Read the circuits of one round with their twirls, as one `Instances` a template."""
        from qfusion.circuits.suppression.twirling import Instances
        from qfusion.execution.qpy import read_circuits

        circuits_name, values_name = name_templates(number)
        with self._reading(), np.load(self.path / values_name) as arrays:
            return [
                Instances(circuit, arrays[f"angles_{place}"], arrays[f"flips_{place}"])
                for place, circuit in enumerate(read_circuits(self.path / circuits_name))
            ]

    def save(
        self,
        record: Record,
        experiment: Callable[[], "Experiment"],
        templates: Callable[[int], Sequence["Instances"]],
    ) -> None:
        """Write what the folder lacks of the record.

        `experiment` is called only for a new head, and `templates(number)` only for a new plan.
        """
        with self._writing():
            if not self.has_record:
                self._save_head(record, experiment())
            # The names of the latest plan, and of the latest of each kind of its events.
            # The seal of a new file lists them, so that their loss is noticed.
            latest: dict[str, str] = {}
            for number, round_ in enumerate(record.rounds):
                if not (self.path / name_plan(number)).exists():
                    self._save_plan(number, round_, templates(number), latest)
                latest = {"plan": name_plan(number)}
                events: dict[str, Sequence[RoundEvent]] = {
                    SENT: round_.sent,
                    REFUSED: round_.refused,
                    COUNTS: round_.taken,
                }
                for kind, listed in events.items():
                    for place, event in enumerate(listed, 1):
                        name = name_event(number, kind, place)
                        self._create(name, vars(event), latest)
                        latest[kind] = name
            if record.ending:
                self._create(ENDING, asdict(record.ending), latest)

    def _save_head(self, record: Record, experiment: "Experiment") -> None:
        from qfusion.execution.qpy import write_problem

        device = experiment.calibration
        write_problem(self.path / PROBLEM, experiment.problem)
        described = {
            "backend": device.backend,
            "date": device.date,
            "clock": experiment.clock,
            "layers": experiment.layers.as_data(),
            "rows": device.rows(),
        }
        write_bytes(self.path / DEVICE, json.dumps(described).encode())
        prior = {name: getattr(record.prior, name) for name in ("floor", "predicted", "twirled")}
        head = {
            "version": VERSION,
            "salt": record.salt,
            "model": record.model,
            "prior": prior,
            "notes": record.notes,
            "groups": list(map(asdict, record.groups)),
            "request": record.request.as_data(),
        }
        sealed = add_seal(self.path, HEAD, head, follows=(), files=(PROBLEM, DEVICE))
        _create_json(self.path / HEAD, sealed)

    def _save_plan(
        self,
        number: int,
        round_: Round,
        templates: Sequence["Instances"],
        latest: Mapping[str, str],
    ) -> None:
        from qfusion.execution.qpy import to_bytes

        arrays: dict[str, Any] = {}
        for place, twirls in enumerate(templates):
            arrays |= {f"angles_{place}": twirls.angles, f"flips_{place}": twirls.flips}
        values = io.BytesIO()
        np.savez_compressed(values, **arrays)
        circuits_name, values_name = name_templates(number)
        write_bytes(self.path / circuits_name, to_bytes([twirls.template for twirls in templates]))
        write_bytes(self.path / values_name, values.getvalue())
        plan = {
            PROBE_KEY: round_.probe.as_data() if round_.probe else None,
            "structure": asdict(round_.structure) if round_.structure else None,
            "amplified": round_.amplified,
            "circuits": list(map(vars, round_.circuits)),
        }
        self._create(name_plan(number), plan, latest, files=(circuits_name, values_name))

    def _create(
        self,
        name: str,
        content: Mapping[str, Any],
        latest: Mapping[str, str],
        files: Sequence[str] = (),
    ) -> None:
        """Write a file after the head, unless it exists. An older record stays without seals."""
        if (self.path / name).exists():
            return
        if self.head()["version"] >= FIRST_SEALED_VERSION:
            content = add_seal(self.path, name, content, [HEAD, *latest.values()], files)
        _create_json(self.path / name, content)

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
        except FileNotFoundError as error:
            raise InputError(f"{error.filename}: the record has lost this file. {REMEDY}") from None
        # Besides JSON of the wrong shape, QPY and zip raise errors of many kinds.
        except Exception as error:
            raise InputError(f"{self.path}: the record is damaged ({error!r:.200})") from None


def _read_head(head: Mapping[str, Any]) -> Record:
    """Return a record without rounds, from the content of its head."""
    predicted = head["prior"]["predicted"]
    prior: dict[str, Any] = head["prior"] | {"predicted": tuple(predicted) if predicted else None}
    return Record(
        Request.from_data(head["request"]),
        salt=head["salt"],
        model=head["model"],
        prior=Prior(**prior),
        groups=[_read_group(stored) for stored in head["groups"]],
        notes=tuple(head["notes"]),
        serves_repeats=head["serves_repeats"],
    )


def _add_ending(record: Record, ending: Ending) -> None:
    """End a record that was read, and take its post-processing from the ending.

    The *post-processing* is the user's function from an amplitude to the reported value. No file
    can hold a function, so the head has a table of its values at a few fixed amplitudes.
    The ending's table adds amplitudes across the final interval, and so replaces that one.
    """
    record.ending = ending
    goal = replace(record.request.goal, post_processing=interpolate(ending.post_processing))
    record.request = replace(record.request, goal=goal)


def _check_counts_fit(taken: Taken, round_: Round, path: Path) -> None:
    """Refuse counts of a circuit that the round lacks, or with other bits than it reads."""
    bit_counts = {circuit.name: len(circuit.bits) for circuit in round_.circuits}
    for name, counts in taken.counts.items():
        if name not in bit_counts:
            raise InputError(f"{path}: is of another run, since the plan has no {name}. {REMEDY}")
        if any(len(outcome) != bit_counts[name] for outcome in counts):
            raise InputError(
                f"{path}: an outcome of {name} has other than its {bit_counts[name]} bits. {REMEDY}"
            )


def _read_group(stored: dict[str, Any]) -> Group:
    structure: Any = Structure(**stored["structure"]) if stored["structure"] else None
    return Group(**stored | {"structure": structure})


def _create_json(path: Path, content: Any) -> None:
    create(path, (json.dumps(content) + "\n").encode())
