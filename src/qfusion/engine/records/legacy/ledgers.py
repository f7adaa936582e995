"""Finds a call of `estimate` in a ledger of release 250d619, and converts it to a record.

That release kept no record. It listed the ids of each round's PUBs in `estimates/NAME-N.json`. A
*PUB* is what IBM's Sampler runs: a circuit, rows of angles, and the shots of each row. The shots
of each twirl were written in base 8, with one PUB for each place. A digit said how often the twirl
stood in the PUB of that place.
"""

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
from qfusion.engine.inputs.problems import Question
from qfusion.engine.records.legacy.round_trips import Expectation, predict_losses
from qfusion.engine.records.record import Planned, Record, Round
from qfusion.engine.records.request import Request
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.hardware.orders import read_intended_pubs
from qfusion.execution.hardware.pubs import Pub
from qfusion.execution.tasks import Executor, group_by
from qfusion.inference.response import fit_decay
from qfusion.inference.shapes import POWER, ROUND_TRIP
from qfusion.planning.goal import Limits, Stop
from qfusion.planning.schedules import apportion
from qfusion.readers.settings import Hardware
from qfusion.store.files import read_json
from qfusion.store.keys import seed_for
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

    def convert(self, request: Request, experiment: Experiment, executor: Executor) -> Run:
        """Return the call as a run. The ledger finds its counts by the ids that its PUBs had."""
        powers = PowersAlone(experiment)
        record = Record(request, salt=self.name, model="decay", prior=powers.prior)
        run = Run(record, experiment=experiment)
        for pubs in self.rounds:
            round_, templates = _convert_round(record, powers, pubs)
            run.add_round(round_, templates)
        if self.is_done:
            for number in range(len(self.rounds)):
                execute_rounds([OpenRound(run, run.build_batch(number))], executor)
            # Today's analysis might not find the width reached, and must not pay to reach it.
            if request.goal.width:
                run.end(Stop("an earlier release stopped here."))
        return run


def find_old_call(
    request: Request, question: Question, settings: Hardware, date: str
) -> OldCall | None:
    """Return the latest call of this request that was paid for, on `date` if that is given."""
    ledger = Path(settings.ledger).expanduser()
    place = f"{request.device}/{date or '*'}/estimates"
    is_new = request.accepted or request.observable or request.goal.threshold is not None
    if is_new or request.limits != Limits() or not any(ledger.glob(place)):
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
    entry_by_id = {
        pub_id: entry
        for entry in list_entries(ledger, device, date)
        for listed in entry.intent["records"]
        for pub_id in (listed["id"], *listed.get("within", ()))
    }
    rounds: list[list[SplitPub]] = []
    used_entries: set[Entry] = set()
    while (path := first_round.with_name(f"{name}-{len(rounds)}.json")).exists():
        pub_ids = read_json(path)
        round_entries = [entry_by_id[pub_id] for pub_id in pub_ids if pub_id in entry_by_id]
        if not any(entry.paid_jobs for entry in round_entries):
            break
        used_entries.update(round_entries)
        rounds.append([list(_find_parts(pub_id, entry_by_id, path)) for pub_id in pub_ids])
    if not rounds:
        return None
    is_done = all(entry.state == "done" for entry in used_entries) and not path.exists()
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
    """Return the twirls of one circuit, and the twirl and the shots of each row of its PUBs."""
    template = pubs[0][0].circuit
    # Frames depend on the gates and the seed alone, so any angles give the flips that were run.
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
        # Splitting a PUB may have split its rows too, so each is found by its first shot.
        sent_angles = np.vstack([part.values for part in parts])[:, : template.num_parameters]
        sent_ends = np.cumsum([part.shots for part in parts for _ in part.values])
        first_shots = place * np.arange(len(twirl_of_row))
        angles[twirl_of_row] = sent_angles[np.searchsorted(sent_ends, first_shots, "right")]
        rows += [(twirl, place) for twirl in twirl_of_row.tolist()]
    return Instances(template, angles, flips), rows
