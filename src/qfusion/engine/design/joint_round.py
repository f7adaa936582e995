"""Turns the drafts of several runs into rounds that can share one job.

All circuits get one *size*, which is their number of shots (`planning/packing.py`). A share then
runs as some *rows*: circuits that take its twirls in turn.

Sums that are asked about the same state may want the same circuit. That is then run only once, with
the most rows that any of them wants. Its rows are cut into *pieces*, so that each run reads whole
pieces, and no more shots than its own budget pays for:

    run A wants 32 rows, and run B 48:  rows 0 to 31 are a piece for both, and 32 to 47 one for B

Each record lists all circuits that its run reads, so it can be analysed alone. A circuit's `shared`
names its piece, by which an executor knows to run it once. See "One job for a round" in
docs/costs.md.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from qfusion.circuits.suppression.twirling import Instances
from qfusion.engine.design.experiment import TwirledCircuit
from qfusion.engine.design.shares import Draft, Share
from qfusion.engine.records.circuit_names import tag_circuits
from qfusion.engine.records.record import Planned, Round
from qfusion.engine.records.request import EXPORT, SIMULATION, Request
from qfusion.planning.packing import pack
from qfusion.planning.schedules import TWIRLS
from qfusion.store.ledger import digest


class Design(NamedTuple):
    """A round that is ready to run."""

    round: Round
    templates: Sequence[Instances]
    """The compiled circuit of each share, with its twirls."""


class PackedShare(NamedTuple):
    """A share of one draft, as so many rows of one size."""

    draft: Draft
    number: int
    """Its place among the draft's shares."""
    rows: int
    size: int

    @property
    def share(self) -> Share:
        return self.draft.planned.shares[self.number]

    @property
    def shots(self) -> int:
        return self.rows * self.size


class _Pool(NamedTuple):
    """One circuit, for all the shares that read it."""

    twirled: TwirledCircuit
    pieces: Sequence[tuple[str, range]]
    """The name and the rows of each piece. A circuit that only one run reads has no name."""


def pack_drafts(
    drafts: Sequence[Draft], sizes_in_use: Collection[int] = ()
) -> list[list[PackedShare]]:
    """Return the shares of each draft, with one size for all where that is possible.

    `sizes_in_use` are those of other runs' circuits that wait for the same job.
    """
    packings = iter(pack([draft.wish for draft in drafts if draft.wish], sizes_in_use))
    packed_by_draft = []
    for draft in drafts:
        if draft.wish:
            packing = next(packings)
            rows_and_sizes = [(rows, packing.size) for rows in packing.circuits]
        else:
            rows_and_sizes = [(1, share.shots) for share in draft.planned.shares]
        packed_by_draft.append(
            [PackedShare(draft, number, *pair) for number, pair in enumerate(rows_and_sizes)]
        )
    return packed_by_draft


def design_rounds(drafts: Sequence[Draft], sizes_in_use: Collection[int] = ()) -> list[Design]:
    """Pack the drafts together, twirl their circuits, and return the round of each."""
    packed_by_draft = pack_drafts(drafts, sizes_in_use)
    pool_of: dict[PackedShare, _Pool] = {}
    for readers in _find_common_circuits(packed_by_draft):
        pool_of |= dict.fromkeys(readers, _make_pool(readers))
    return [
        _build_design(draft, [(packed, pool_of[packed]) for packed in shares])
        for draft, shares in zip(drafts, packed_by_draft, strict=True)
    ]


def _find_common_circuits(
    packed_by_draft: Sequence[Sequence[PackedShare]],
) -> list[list[PackedShare]]:
    """Sort all shares into lists, each of which one circuit serves. Most have a single share."""
    states = name_states([shares[0].draft.record.request for shares in packed_by_draft])
    run_counts = Counter(states)
    readers_by_key = defaultdict(list)
    for state, shares in zip(states, packed_by_draft, strict=True):
        draft = shares[0].draft
        identify = draft.planned.identify
        for packed in shares:
            key: Hashable = packed
            if identify and draft.wish and run_counts[state] > 1:
                day = draft.experiment.calibration.digest
                key = (state, day, len(draft.record.rounds), packed.size, identify(packed.share))
            readers_by_key[key].append(packed)
    return list(readers_by_key.values())


def name_states(requests: Sequence[Request]) -> list[Hashable]:
    """Return a key for each request, which is equal for those that may share circuits.

    Those ask about the same state on the same device. But an observable that is asked for twice is
    measured twice, so its second request gets another key than its first. If the two are equal in
    all else they differ in `repeat`, and otherwise they are told apart by counting them here.
    """
    keys: list[Hashable] = []
    times_asked: Counter[Hashable] = Counter()
    for request in requests:
        state = digest(
            request.circuit,
            request.values,
            request.device,
            request.settings,
            [request.twirl, request.decouple, request.seed, request.repeat],
        )
        question = (state, digest(request.observable))
        keys.append((state, times_asked[question]))
        times_asked[question] += 1
    return keys


def _make_pool(readers: Sequence[PackedShare]) -> _Pool:
    """Twirl the first reader's circuit, and cut its rows into the pieces that the readers want."""
    first = readers[0]
    draft = first.draft
    round_number = len(draft.record.rounds)
    ends = sorted({reader.rows for reader in readers})
    sets_that_run = -(-ends[-1] // TWIRLS)
    set_count = min(max(reader.draft.set_count for reader in readers), sets_that_run)
    circuit = draft.planned.circuit_of(first.share)
    twirled = draft.experiment.twirl_circuit(circuit, round_number, set_count)
    if len(readers) == 1:
        return _Pool(twirled, pieces=[("", range(first.rows))])

    # A piece's name must differ from that of every other, in this call or any other.
    salts = [reader.draft.record.salt for reader in readers]
    pieces = [
        (digest(salts, round_number, first.number, start), range(start, end))
        for start, end in pairwise([0, *ends])
    ]
    return _Pool(twirled, pieces)


def _build_design(draft: Draft, shares: Sequence[tuple[PackedShare, _Pool]]) -> Design:
    """Name and list the circuits of the round that follows those in the draft's record."""
    record = draft.record
    # Names count on from those of the earlier rounds.
    earlier_count = len(record.circuits)
    circuits: list[Planned] = []
    for packed, pool in shares:
        share = packed.share
        instances, qubits, bits = pool.twirled
        flip_masks = instances.masks
        for piece, instance, shots in _list_circuits(packed, pool):
            circuit = Planned(
                name=f"c{earlier_count + len(circuits):04}_{instances.template.name}",
                role=share.shape.role,
                power=share.shape.power,
                shots=shots,
                template=packed.number,
                instance=instance,
                qubits=qubits,
                bits=bits,
                flips=f"{flip_masks[instance]:0{len(bits)}b}",
                site=share.site,
                groups=list(share.groups),
                seconds=draft.seconds[packed.number],
                shared=piece,
            )
            circuits.append(circuit)
    if record.request.runner == EXPORT:
        circuits = tag_circuits(circuits, record.request)
    round_ = Round(circuits)
    if home := draft.planned.home:
        round_.structure = home.find_site(round_.site).circuits.structure
        round_.amplified = home.amplified
    return Design(round_, templates=[pool.twirled.instances for _, pool in shares])


def _list_circuits(packed: PackedShare, pool: _Pool) -> Iterator[tuple[str, int, int]]:
    """Yield the piece, the twirl and the shots of each circuit that a share reads."""
    request = packed.draft.record.request
    # An export and a simulation make no job, so all rows of one twirl can be a single circuit.
    # That is not done if the user limits a circuit's shots, which it might then pass.
    joins_rows = request.runner in (EXPORT, SIMULATION) and not request.limits.circuit_shots
    twirl_count = len(pool.twirled.instances)
    for piece, rows in pool.pieces:
        if rows.stop > packed.rows:
            return
        twirls = [row % twirl_count for row in rows]
        repeats = Counter(twirls).items() if joins_rows else [(twirl, 1) for twirl in twirls]
        for twirl, times in repeats:
            yield piece, twirl, times * packed.size
