"""Finds a call of `estimate` in a ledger of release 250d619, so that it is not paid for twice.

The *ledger* is the folder of paid jobs ("The ledger" in docs/hardware.md). A *PUB* is what IBM's
Sampler runs: a circuit with rows of angles, and the shots of each row. Each PUB has an id.
`old_calls.py` converts the call that is found here to a record.

That release kept no record, but only these files under BACKEND/DATE/:

    estimates/NAME-N.json   ["a1…", "b2…", …], the ids of the PUBs of round N, from N = 0
    jobs/TAG/intent.json    {"shots": 8, "records": [{"id": "c3…", "within": ["b2…"], …}], …}

NAME is a digest of the request and of the options for IBM's Sampler. `_list_old_names` must make it
exactly as that release did. Otherwise the call is not found, and is run and paid for again.

Each folder in jobs/ is an *entry*. A PUB that was too large for a job was halved, perhaps
repeatedly, and `within` lists the PUBs from which a part came. Here c3… is a half of b2….
The halves of a PUB have the ids digest(its id, 0) and digest(its id, 1).
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from qiskit import QuantumCircuit, transpile

from qfusion.engine.inputs.question import Question
from qfusion.engine.records.legacy.old_calls import OldCall
from qfusion.engine.records.legacy.old_rows import SplitPub
from qfusion.engine.records.request import Request
from qfusion.errors import InputError
from qfusion.execution.hardware.orders import read_intended_pubs
from qfusion.execution.hardware.pubs import Pub
from qfusion.planning.goal import Limits
from qfusion.readers.settings import Hardware
from qfusion.store.files import read_json
from qfusion.store.ledger import Entry, digest, list_entries

# A call was named after its synthesised gates, and a gate that is given as a matrix has a few
# syntheses, drawn by chance. This many tries meet them all.
SYNTHESES = 24
# The gates in which that release wrote a circuit for its digest. They must never change, so this
# is a copy of the compiler's ELEMENTARY as it was then.
OLD_ELEMENTARY = "cx cz h p rx ry rz s sdg sx sxdg t tdg u x y z"


def find_old_call(
    request: Request, question: Question, settings: Hardware, date: str
) -> OldCall | None:
    """Return the latest call of this request that was paid for, on `date` if that is given."""
    ledger = Path(settings.ledger).expanduser()
    place = f"{request.device}/{date or '*'}/estimates"
    if _uses_later_option(request) or not any(ledger.glob(place)):
        return None
    names = _list_old_names(request, question, settings)
    first_rounds = (path for name in names for path in ledger.glob(f"{place}/{name}-0.json"))
    # The paths differ first in their dates, so the latest comes first.
    for first_round in sorted(first_rounds, reverse=True):
        if call := _read_call(ledger, request.device, first_round):
            return call
    return None


def _uses_later_option(request: Request) -> bool:
    """Tell whether the request has an option that the old release lacked."""
    has_several_good_outcomes = bool(request.accepted)
    return (
        has_several_good_outcomes
        or bool(request.observable)
        or request.goal.threshold is not None
        or request.goal.seconds is not None
        or request.limits != Limits()
    )


def _list_old_names(request: Request, question: Question, settings: Hardware) -> set[str]:
    """Return each NAME that the old release may have given to this request."""
    gates = question.extract_gates()
    tries = 1 if all(gate.is_standard_gate() for gate in gates.data) else SYNTHESES
    # Each try transpiles anew, and so may draw another synthesis and give another digest.
    return {digest(_digest_request(request, gates), settings.options) for _ in range(tries)}


def _digest_request(request: Request, given: QuantumCircuit) -> str:
    """Return a digest that the old release made of a request. It can vary: see SYNTHESES."""
    circuit = transpile(
        given, basis_gates=OLD_ELEMENTARY.split(), optimization_level=0, qubits_initially_zero=False
    )
    gates = [
        (
            gate.name,
            [circuit.find_bit(qubit).index for qubit in gate.qubits],
            [round(float(angle), 9) for angle in gate.params],
        )
        for gate in circuit.data
    ]
    goal = request.goal
    # The level was part of the name only if there was a width.
    level = goal.width and goal.level
    limits = (goal.shots, goal.queries, goal.width, goal.max_power, goal.rounds, level)
    suppression = (request.twirl, request.decouple, request.seed or 0)
    return digest(gates, request.objective, request.good, limits, suppression)


def _read_call(ledger: Path, device: str, first_round: Path) -> OldCall | None:
    """Read the paid rounds of the call that begins with this file. Return None if it has none."""
    name = first_round.stem.removesuffix("-0")
    date = first_round.parts[-3]
    entries_by_id = _index_entries(ledger, device, date)
    entry_by_id = {pub_id: _choose_entry(entries) for pub_id, entries in entries_by_id.items()}
    rounds: list[list[SplitPub]] = []
    used_entries: set[Entry] = set()
    has_unpaid_round = False
    for number in itertools.count():
        path = first_round.with_name(f"{name}-{number}.json")
        if not path.exists():
            break
        pub_ids = read_json(path)
        round_entries = [entry for pub_id in pub_ids for entry in entries_by_id.get(pub_id, ())]
        if not any(entry.paid_jobs for entry in round_entries):
            has_unpaid_round = True
            break
        rounds.append([list(_find_parts(pub_id, entry_by_id, path)) for pub_id in pub_ids])
        used_entries.update(entry_by_id[part.id] for parts in rounds[-1] for part in parts)
    if not rounds:
        return None
    is_done = all(entry.state == "done" for entry in used_entries) and not has_unpaid_round
    return OldCall(name=name, date=date, rounds=rounds, is_done=is_done)


def _index_entries(ledger: Path, device: str, date: str) -> dict[str, list[Entry]]:
    """Return the entries that hold each PUB or a part of it, by its id and the oldest first."""
    entries_by_id: dict[str, list[Entry]] = defaultdict(list)
    for entry in list_entries(ledger, device, date):
        for listed in entry.intent["records"]:
            for pub_id in (listed["id"], *listed.get("within", ())):
                entries_by_id[pub_id].append(entry)
    return entries_by_id


def _choose_entry(entries: Sequence[Entry]) -> Entry:
    """Return the first of a PUB's entries that is done, or else the latest.

    A PUB that was sent again is in several entries. One that is done has its counts, so the others
    must not make the call look unfinished.
    """
    return next((entry for entry in entries if entry.state == "done"), entries[-1])


def _find_parts(pub_id: str, entry_by_id: dict[str, Entry], path: Path) -> Iterator[Pub]:
    """Yield the PUB of this id, or else the halves into which it was split."""
    if pub_id not in entry_by_id:
        raise InputError(
            f"{path}: an earlier release of qfusion sent only a part of this round. Finish it with "
            "that release, or give another seed to start anew"
        )
    if matches := [pub for pub in read_intended_pubs(entry_by_id[pub_id]) if pub.id == pub_id]:
        yield matches[0]
    else:
        for half in range(2):
            yield from _find_parts(digest(pub_id, half), entry_by_id, path)
