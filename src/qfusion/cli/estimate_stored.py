"""Compares the flags of `qfusion estimate` with a run that is already stored.

Such a run has its question and its options in its *request*, so the command needs none of them.
One that is given all the same must agree, or the answer would be to another question than it asks.
Only --level may differ, since it changes no more than the report.

A request names its circuit by a *fingerprint*, which is a hash. An export of *format 1*, from an
early release, kept no request. The one that is made up for it has no fingerprint.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from qfusion.circuits.problem.paulis import format_terms
from qfusion.cli.estimate_flags import parse_pairs, read_question
from qfusion.cli.output import remark
from qfusion.devices.unstated import with_typical_errors
from qfusion.engine.inputs.options import make_goal
from qfusion.engine.inputs.problems import pose_amplitude
from qfusion.engine.inputs.question import Question
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Record
from qfusion.engine.records.request import SIMULATION, Request
from qfusion.errors import InputError
from qfusion.readers.calibrations import sources
from qfusion.readers.circuits.circuit_files import load_circuit
from qfusion.readers.noise import Noise
from qfusion.readers.observables.observable import read_observable
from qfusion.readers.settings import validate_section

# These flags have the name of a key of the stored request, and need no reading.
PLAIN_FLAGS = (
    "shots",
    "queries",
    "seconds",
    "width",
    "threshold",
    "max_power",
    "rounds",
    "max_circuits",
    "circuit_shots",
    "seed",
    "twirl",
    "decouple",
)
# The flags that say what is asked about the circuit.
QUESTION_FLAGS = ("objective", "good", "oracle", "observable")
# An export of format 1 kept no request. Its manifest tells only these.
KNOWN_IN_FORMAT_1 = ("objective", "good", "shots")
# These may have made it, but cannot be checked.
FORGOTTEN_IN_FORMAT_1 = (
    "circuit",
    "device",
    "queries",
    "width",
    "max_power",
    "seed",
    "twirl",
    "decouple",
)


class Implied(NamedTuple):
    """What a flag says that the stored request must hold."""

    flag: str
    """The flag's name in the parsed arguments."""
    values: dict[str, Any]
    """Keys of `Request.as_data`, with their values."""


def check_flags_match(args: argparse.Namespace, record: Record, path: Path) -> None:
    """Refuse any flag that contradicts the record, which was read from `path`."""
    request = record.request
    folder = Folder(path)
    if args.hardware:
        raise InputError("--hardware is for running a CIRCUIT, and without one nothing is run")
    is_format_1 = not request.circuit
    if is_format_1:
        args = _keep_known_in_format_1(args, path)
    stored = request.as_data()
    for flag, values in (*_read_question(args, request, folder), *_read_options(args, request)):
        # Each value is tried in a copy of the stored request, so that `differences` judges it by
        # the same rules as when a run is resumed.
        differing = [key for key in values if request.differences(stored | {key: values[key]})]
        if differing:
            raise _refuse(flag, folder, _describe_stored(differing[0], stored))
    if args.device is not None:
        check_device_matches(args.device, request, folder)
    if args.noise:
        _check_noise_matches(args.noise, request, folder)


def check_device_matches(source: str, request: Request, folder: Folder) -> None:
    """Refuse a device that has another name or calibration than the stored run's."""
    # A live device is calibrated anew all the time, so only its name counts.
    calibration = None if sources.is_live(source) else sources.load(source)
    name = calibration.backend if calibration else source.partition("@")[0]
    if name != request.device:
        raise _refuse("device", folder, f"is for {request.device}")
    if calibration is None:
        return
    if request.runner != SIMULATION:
        # The run has stored typical errors in place of those that the device does not state.
        calibration = with_typical_errors(calibration)
    # Earlier releases stored no couplings.
    stored = folder.read_calibration().without_couplings()
    if calibration.without_couplings().values != stored.values:
        raise _refuse("device", folder, f"is for another calibration of {request.device}")


def _check_noise_matches(pairs: list[str], request: Request, folder: Folder) -> None:
    if request.runner != SIMULATION:
        raise _refuse("noise", folder, "is no simulation of ours")
    layers = validate_section(Noise, parse_pairs("noise", pairs), "noise").layers
    settings = {"calibration": request.settings["calibration"], **layers.as_data()}
    if request.differences(request.as_data() | {"settings": settings}):
        raise _refuse("noise", folder, "was simulated with other noise")


def _keep_known_in_format_1(args: argparse.Namespace, path: Path) -> argparse.Namespace:
    """Return the flags that such an export can be compared with, and name the others."""
    flags = ("circuit", "device", *QUESTION_FLAGS, *PLAIN_FLAGS)
    given = [flag for flag in flags if getattr(args, flag) is not None]
    for flag in given:
        if flag not in KNOWN_IN_FORMAT_1 + FORGOTTEN_IN_FORMAT_1:
            raise _refuse(flag, Folder(path), f"was made without {_spell(flag)}")
    unchecked = [flag for flag in given if flag in FORGOTTEN_IN_FORMAT_1]
    if unchecked:
        remark(
            f"{path}: an export of format 1 keeps too little to check "
            f"{', '.join(map(_spell, unchecked))} against. The answer is to what was exported."
        )
    return argparse.Namespace(**vars(args) | dict.fromkeys(unchecked))


def _read_options(args: argparse.Namespace, request: Request) -> Iterator[Implied]:
    for flag in PLAIN_FLAGS:
        value = getattr(args, flag)
        if value is None:
            continue
        if flag == "rounds":
            # A threshold, or a budget in seconds, gets no more rounds than it can use.
            goal = request.goal
            value = make_goal(
                shots=goal.shots,
                queries=goal.queries,
                seconds=goal.seconds,
                width=goal.width,
                threshold=goal.threshold,
                rounds=value,
            ).rounds
        yield Implied(flag, {flag: value})


def _read_question(args: argparse.Namespace, request: Request, folder: Folder) -> Iterator[Implied]:
    """Read CIRCUIT and the flags that say what is asked about it, as far as they are given.

    A fingerprint needs both a circuit and a question, and an oracle needs a circuit. The part that
    the flags leave out is taken from the stored run. The first case that applies is used:

        CIRCUIT and a question    Both are compared, the question first.
        CIRCUIT alone             It is compared, under the stored question.
        --oracle                  It is read for the stored circuit, and the question is compared.
        --observable              Its terms are compared.
        --objective, --good       Each is compared. The run must then have no observable, and no
                                  `accepted`, which is a set of good outcomes in place of `good`.
    """
    given = [flag for flag in QUESTION_FLAGS if getattr(args, flag) is not None]
    if args.circuit and given:
        question = read_question(args)
        yield Implied(given[0], _describe_question(question))
        yield Implied("circuit", {"circuit": question.take_fingerprint()})
    elif args.circuit:
        circuit = load_circuit(args.circuit.expanduser())
        question = Question(folder.read_problem(), circuit, observable=request.observable)
        yield Implied("circuit", {"circuit": question.take_fingerprint()})
    elif args.oracle:
        preparation = folder.read_problem().preparation
        question = pose_amplitude(preparation, args.objective, args.good, args.oracle)
        yield Implied("oracle", _describe_question(question))
    elif args.observable is not None:
        if request.observable is None:
            raise _refuse("observable", folder, "asks for an amplitude")
        width = request.label_width
        terms = read_observable(args.observable, width, qubit0=args.qubit0 or "right").terms
        yield Implied("observable", {"observable": terms})
    else:
        for flag in given:
            yield Implied(flag, {"observable": None, "accepted": None, flag: getattr(args, flag)})


def _describe_question(question: Question) -> dict[str, Any]:
    problem = question.problem
    return {
        "observable": question.observable,
        "accepted": problem.accepted,
        "objective": problem.objective,
        "good": problem.good,
    }


def _describe_stored(key: str, stored: dict[str, Any]) -> str:
    """Say what the stored request has for a key, as the end of a sentence about its run."""
    value = stored[key]
    if key == "circuit":
        return "is of another circuit"
    if key == "accepted":
        return "has other good outcomes"
    if key == "observable":
        return "asks for an amplitude" if value is None else f"asks for {format_terms(value):.80}"
    if value is None or isinstance(value, bool):
        return f"was made without {_spell(key)}"
    words = value if isinstance(value, list | tuple) else [value]
    return f"has {_spell(key)} {' '.join(map(str, words))}"


def _spell(flag: str) -> str:
    """Return a flag as the user writes it."""
    return {"circuit": "CIRCUIT", "twirl": "--no-twirl"}.get(flag, f"--{flag.replace('_', '-')}")


def _refuse(flag: str, folder: Folder, fact: str) -> InputError:
    return InputError(
        f"{_spell(flag)} contradicts the run in {folder.path}, which {fact}. That run needs no "
        "CIRCUIT and no options. For a new question, give another folder"
    )
