"""Finds a call of `estimate` in a ledger of release 250d619, and converts it to a record.

The *ledger* is the folder of paid jobs ("The ledger" in docs/hardware.md). A *PUB* is what IBM's
Sampler runs: a circuit with parameters (the *template*), rows of angles, and the shots of each row.
A row makes the template one *twirl*: a random version with the same outcomes, except that it reads
some bits inverted. Those bits are its *flips*.

The circuit "m3" was the power Q³A. "mirror_m3" was its *round trip*, Q³A and then its inverse. A
round's *probe* is what the calibration predicts of that circuit, so that its counts give the decay.

That release kept no record, but only these files under BACKEND/DATE/:

    estimates/NAME-N.json   ["a1…", "b2…", …], the ids of the PUBs of round N, from N = 0
    jobs/TAG/intent.json    {"shots": 8, "records": [{"id": "c3…", "within": ["b2…"], …}], …}

Each folder in jobs/ is an *entry*. A PUB that was too large for a job was halved, perhaps
repeatedly, and `within` lists the PUBs from which a part came. Here c3… is a half of b2….

A circuit's shots were shared evenly among its twirls, and each twirl's were written in base 8. Each
place 8ᵏ had one PUB, whose rows have 8ᵏ shots, and a twirl's digit there is its number of rows. The
PUBs are listed by ascending place, without a place whose digits are all 0. For example, 1,190 shots
give twirls 0 to 5 each 75 = 113₈, and twirls 6 to 15 each 74 = 112₈:

    PUB   shots of a row   twirl of each row
    0      1               0, 0, 0, 1, 1, 1, …, 5, 5, 5, 6, 6, …, 15, 15
    1      8               0, 1, …, 15
    2     64               0, 1, …, 15
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, transpile

from qfusion.circuits.compile.compilation import ELEMENTARY
from qfusion.circuits.suppression.twirling import Instances, make_single_instance, twirl_circuit
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.powers_alone import PREDICTED_POWERS, PowersAlone
from qfusion.engine.driver import OpenRound, execute_rounds
from qfusion.engine.inputs.question import Question
from qfusion.engine.records.legacy.round_trips import Expectation, predict_losses
from qfusion.engine.records.record import Planned, Record, Round
from qfusion.engine.records.request import Request
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.hardware.executor import LedgerExecutor
from qfusion.execution.hardware.orders import read_intended_pubs
from qfusion.execution.hardware.pubs import Pub
from qfusion.execution.tasks import group_by
from qfusion.inference.response import fit_decay
from qfusion.inference.shapes import POWER, ROUND_TRIP
from qfusion.planning.goal import Limits, Stop
from qfusion.planning.schedules import apportion
from qfusion.readers.settings import Hardware
from qfusion.store.files import read_json
from qfusion.store.keys import Keys, seed_for
from qfusion.store.ledger import Entry, digest, list_entries

BASE = 8
# A call was named after its synthesised gates, and a gate that is given as a matrix has a few
# syntheses, drawn by chance. This many tries meet them all.
SYNTHESES = 24

SplitPub = Sequence[Pub]
"""The parts in which one PUB was sent."""


@dataclass(frozen=True)
class OldCall:
    """A call that was paid for, at least in part."""

    name: str
    date: str
    rounds: Sequence[Sequence[SplitPub]]
    """The PUBs of each round."""
    is_done: bool
    """Whether all its jobs are done, and it had planned no further round."""

    def convert(self, request: Request, experiment: Experiment, settings: Hardware) -> Run:
        """Return the call as a run, which has its counts if the call is done.

        The executor builds PUBs anew from the run, and pays for any id that the ledger lacks. So
        the salt, templates, angles and order of rows must be the old ones, which give the old ids.
        """
        powers = PowersAlone(experiment)
        record = Record(request, salt=self.name, model="decay", prior=powers.prior)
        run = Run(record, experiment=experiment)
        for pubs in self.rounds:
            round_, templates = _convert_round(record, powers, pubs)
            run.add_round(round_, templates)
        if self.is_done:
            self._copy_counts(run, settings)
            # Today's analysis might not find the width reached, and must not pay to reach it.
            if request.goal.width:
                run.end(Stop("an earlier release stopped here."))
        return run

    def _copy_counts(self, run: Run, settings: Hardware) -> None:
        """Give the run its counts from the ledger. No job is sent, whatever the settings allow."""
        keys: Keys = {"backend": run.record.request.device, "date": self.date}
        executor = LedgerExecutor(keys, settings.model_copy(update={"submit": False}))
        try:
            for number in range(len(self.rounds)):
                execute_rounds([OpenRound(run, run.build_batch(number))], executor)
        except InputError as error:
            raise InputError(
                f"{settings.ledger}: an earlier release paid for this call on {self.date}, but its "
                "counts cannot be found again. Read them with that release, or give another seed "
                f"to start anew. The cause: {error}"
            ) from None


def find_old_call(
    request: Request, question: Question, settings: Hardware, date: str
) -> OldCall | None:
    """Return the latest call of this request that was paid for, on `date` if that is given."""
    ledger = Path(settings.ledger).expanduser()
    place = f"{request.device}/{date or '*'}/estimates"
    # The old release had none of these options, so it cannot have run a request that uses one.
    uses_later_option = (
        request.accepted
        or request.observable
        or request.goal.threshold is not None
        or request.limits != Limits()
    )
    if uses_later_option or not any(ledger.glob(place)):
        return None
    gates = question.extract_gates()
    tries = 1 if all(gate.is_standard_gate() for gate in gates.data) else SYNTHESES
    names = {digest(_digest_request(request, gates), settings.options) for _ in range(tries)}
    first_rounds = (path for name in names for path in ledger.glob(f"{place}/{name}-0.json"))
    for first_round in sorted(first_rounds, reverse=True):
        if call := _read_call(ledger, request.device, first_round):
            return call
    return None


def _digest_request(request: Request, given: QuantumCircuit) -> str:
    """Return the digest that the old release made of a request."""
    circuit = transpile(
        given, basis_gates=ELEMENTARY.split(), optimization_level=0, qubits_initially_zero=False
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
    # The id of a PUB that was halved leads to all the entries that hold its parts.
    entries_by_id: dict[str, list[Entry]] = defaultdict(list)
    for entry in list_entries(ledger, device, date):
        for listed in entry.intent["records"]:
            for pub_id in (listed["id"], *listed.get("within", ())):
                entries_by_id[pub_id].append(entry)
    entry_by_id = {
        pub_id: next((entry for entry in entries if entry.state == "done"), entries[-1])
        for pub_id, entries in entries_by_id.items()
    }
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


def _convert_round(
    record: Record, powers: PowersAlone, pubs: Sequence[SplitPub]
) -> tuple[Round, list[Instances]]:
    """Return the plan and the templates of the round that follows those in `record`."""
    request = record.request
    round_number = len(record.rounds)
    earlier_count = len(record.circuits)
    circuits: list[Planned] = []
    templates: list[Instances] = []
    probe = None
    for name, circuit_pubs in group_by(pubs, lambda parts: parts[0].circuit.name).items():
        seed = seed_for(request.seed or 0, "twirl", {"circuit": name, "round": round_number})
        instances, rows = _recover_twirls(circuit_pubs, seed if request.twirl else None)
        role = ROUND_TRIP if "mirror" in name else POWER
        power = int(name.rpartition("m")[2])
        bit_count = instances.template.num_clbits
        for instance, shots in rows:
            circuit = Planned(
                name=f"c{earlier_count + len(circuits):04}_{name}",
                role=role,
                power=power,
                shots=shots,
                template=len(templates),
                instance=instance,
                # Only an export needs the device qubits, to list them and to read users' results.
                qubits=(),
                bits=list(range(bit_count)),
                flips=f"{instances.masks[instance]:0{bit_count}b}",
            )
            circuits.append(circuit)
        templates.append(instances)
        if role == ROUND_TRIP:
            probe = _predict_round_trip(powers, instances.template)
    return Round(circuits, probe=probe), templates


def _predict_round_trip(powers: PowersAlone, round_trip: QuantumCircuit) -> Expectation:
    """Return what the experiment's calibration says of a round trip."""
    # m = 0 is left out, because it may run on other qubits than the deeper powers.
    _, decay = fit_decay(PREDICTED_POWERS[1:], powers.prediction.visibility[1:])
    experiment = powers.experiment
    return predict_losses(round_trip, experiment.calibration, experiment.layers.calibrated, decay)


def _recover_twirls(
    pubs: Sequence[SplitPub], seed: int | None
) -> tuple[Instances, list[tuple[int, int]]]:
    """Return the twirls of one circuit, and the twirl and the shots of each row of its PUBs.

    `pubs` must be in ascending place. `seed` is that of the twirls, or None if there were none.
    """
    template = pubs[0][0].circuit
    # The ledger holds no flips. They follow from the gates and the seed, whatever the angles.
    bound = template.assign_parameters(np.zeros(template.num_parameters))
    flips = (make_single_instance(bound) if seed is None else twirl_circuit(bound, seed)).flips
    total = sum(part.executions for parts in pubs for part in parts)
    shots = np.array(apportion(total, [1] * len(flips)))
    angles = np.zeros((len(flips), template.num_parameters))
    places = [BASE**k for k in range(total.bit_length()) if (shots // BASE**k % BASE).any()]
    rows = []
    for place, parts in zip(places, pubs, strict=True):
        digits = shots // place % BASE
        twirl_of_row = np.repeat(np.arange(len(shots)), digits)
        # A template without parameters was sent with one unused column, which is cut off.
        sent_angles = np.vstack([part.values for part in parts])[:, : template.num_parameters]
        # Halving may have split one row's shots among parts, so a row is found by its first shot.
        sent_ends = np.cumsum([part.shots for part in parts for _ in part.values])
        first_shots = place * np.arange(len(twirl_of_row))
        angles[twirl_of_row] = sent_angles[np.searchsorted(sent_ends, first_shots, "right")]
        rows += [(twirl, place) for twirl in twirl_of_row.tolist()]
    return Instances(template, angles, flips), rows
