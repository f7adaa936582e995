"""From the shots that a round wants of each shape to the circuits that it runs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qfusion.circuits.suppression.twirling import Instances
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.sites import Site
from qfusion.engine.records.record import Planned, Record, Round
from qfusion.inference.shapes import Shape
from qfusion.planning.goal import Goal, Limits
from qfusion.planning.packing import pack, twirl_sets
from qfusion.planning.schedules import TWIRLS


class Design(NamedTuple):
    round: Round
    templates: Sequence[Instances]


class Share(NamedTuple):
    """A shape on a site, with the shots of each of its circuits."""

    shape: Shape
    shots: Sequence[int]
    site: int = 0
    groups: Sequence[int] = ()
    """Of an observable's terms: that whose circuit it is, and any that share it."""


class PlannedShares(NamedTuple):
    """A round before it is packed."""

    shares: Sequence[Share]
    circuit_of: Callable[[Share], QuantumCircuit]
    home: Site | None = None
    """Site 0, if the run is of one amplitude and measures its noise."""


def packed(
    experiment: Experiment, wanted: Sequence[Share], left: Goal, limits: Limits, anchors: int
) -> tuple[list[Share], int]:
    """What is run for a plan, and in how many sets of twirls. `left` holds what may be spent. The
    first `anchors` shares are the last to be dropped."""
    if experiment.is_noiseless and limits == Limits():
        return list(wanted), 1
    budgets = [([1] * len(wanted), left.shots or np.inf)] * (bool(left.shots) or not left.queries)
    if left.queries:
        budgets.append(([max(each.shape.queries, 1) for each in wanted], left.queries))
    costs, most = (np.array(part, dtype=float) for part in zip(*budgets, strict=True))
    shots = [each.shots[0] for each in wanted]
    sets = twirl_sets(shots, limits) if experiment.twirls else 1
    rows = pack(shots, costs, most, limits, sets * TWIRLS if experiment.twirls else 1, anchors)
    return [each._replace(shots=own) for each, own in zip(wanted, rows, strict=True) if own], sets


def built(experiment: Experiment, step: PlannedShares, sets: int, record: Record) -> Design:
    """Names count on from those of the earlier rounds."""
    circuits: list[Planned] = []
    templates, earlier = [], len(record.circuits)
    for place, share in enumerate(step.shares):
        compiled, where = step.circuit_of(share), (share.site, list(share.groups))
        instances, qubits, bits = experiment.template(compiled, len(record.rounds), sets)
        templates.append(instances)
        masks = instances.masks
        for turn, own in enumerate(share.shots):
            name = f"c{earlier + len(circuits):04}_{instances.template.name}"
            twirl = (place, instance := turn % len(instances))
            flips = f"{masks[instance]:0{len(bits)}b}"
            circuits.append(Planned(name, *share.shape, own, *twirl, qubits, bits, flips, *where))
    result = Round(circuits)
    if step.home:
        result.structure = step.home.numbered(result.site).circuits.structure
        result.amplified = step.home.amplified
    return Design(result, templates)
