"""Turns the shots that a round wants of each shape into the circuits that it runs.

A *share* is a kind of circuit with its shots. `pack_shares` splits each into twirled circuits that
keep to a vendor's limits, and `build_design` compiles and names those. "From shots to circuits" in
docs/adaptive.md defines the other words.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Floats
from qfusion.circuits.suppression.twirling import Instances
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.sites import Site
from qfusion.engine.records.circuit_names import tag_circuits
from qfusion.engine.records.record import Planned, Record, Round
from qfusion.engine.records.request import EXPORT
from qfusion.inference.shapes import Shape
from qfusion.planning.goal import Goal, Limits
from qfusion.planning.packing import count_twirl_sets, pack
from qfusion.planning.schedules import TWIRLS


class Share(NamedTuple):
    """A shape on a site, with its shots."""

    shape: Shape
    shots: Sequence[int]
    """The shots of each of its circuits. Before it is packed, it is one circuit."""
    site: int = 0
    groups: Sequence[int] = ()
    """The groups of an observable's terms that read it. It is the first one's circuit."""


class PlannedShares(NamedTuple):
    """What a planner wants of a round, and how to compile it."""

    shares: Sequence[Share]
    circuit_of: Callable[[Share], QuantumCircuit]
    home: Site | None = None
    """Site 0, if the run is of one amplitude and measures its noise."""


class Design(NamedTuple):
    """A round that is ready to run."""

    round: Round
    templates: Sequence[Instances]
    """The compiled circuit of each share, with its twirls."""


def pack_shares(
    experiment: Experiment, wanted: Sequence[Share], goal_left: Goal, limits: Limits, anchors: int
) -> tuple[list[Share], int]:
    """Return the shares that are run, each split into circuits, and their sets of twirls.

    `goal_left` holds what may still be spent. Shares that do not fit are dropped, and the first
    `anchors` of them last of all.
    """
    if experiment.is_noiseless and limits == Limits():
        return list(wanted), 1
    prices, budgets = _list_budgets(wanted, goal_left)
    wanted_shots = [share.shots[0] for share in wanted]
    set_count = 1
    twirl_count = 1
    if experiment.is_twirled:
        set_count = count_twirl_sets(wanted_shots, limits)
        twirl_count = set_count * TWIRLS
    rows = pack(wanted_shots, prices, budgets, limits, twirl_count, anchors)
    shares = [
        share._replace(shots=shots) for share, shots in zip(wanted, rows, strict=True) if shots
    ]
    return shares, set_count


def _list_budgets(shares: Sequence[Share], goal: Goal) -> tuple[Floats, Floats]:
    """Return what a shot of each share takes from each of the goal's budgets, and the budgets.

    A goal with only a width is given an endless budget of shots.
    """
    prices: list[list[int]] = []
    budgets: list[float] = []
    if goal.shots or not goal.queries:
        prices.append([1] * len(shares))
        budgets.append(goal.shots or np.inf)
    if goal.queries:
        prices.append([max(share.shape.queries, 1) for share in shares])
        budgets.append(goal.queries)
    return np.array(prices, dtype=float), np.array(budgets, dtype=float)


def build_design(
    experiment: Experiment, planned: PlannedShares, set_count: int, record: Record
) -> Design:
    """Compile and twirl the packed shares of the round that follows those in `record`."""
    # Names count on from those of the earlier rounds.
    earlier_count = len(record.circuits)
    circuits: list[Planned] = []
    templates = []
    for template_number, share in enumerate(planned.shares):
        compiled = planned.circuit_of(share)
        instances, qubits, bits = experiment.twirl_circuit(compiled, len(record.rounds), set_count)
        templates.append(instances)
        flip_masks = instances.masks
        for turn, shots in enumerate(share.shots):
            # The circuits of a share take its twirls in turn.
            instance = turn % len(instances)
            circuit = Planned(
                name=f"c{earlier_count + len(circuits):04}_{instances.template.name}",
                role=share.shape.role,
                power=share.shape.power,
                shots=shots,
                template=template_number,
                instance=instance,
                qubits=qubits,
                bits=bits,
                flips=f"{flip_masks[instance]:0{len(bits)}b}",
                site=share.site,
                groups=list(share.groups),
            )
            circuits.append(circuit)
    if record.request.runner == EXPORT:
        circuits = tag_circuits(circuits, record.request)
    round_ = Round(circuits)
    if planned.home:
        round_.structure = planned.home.find_site(round_.site).circuits.structure
        round_.amplified = planned.home.amplified
    return Design(round_, templates)
