"""Pairs the results of a Sampler's job with the tasks that it was sent, or refuses them.

`samplers.py` defines tasks and PUBs. Each PUB's circuit has a *label* in its metadata, such as
{"qfusion": "5e1c… c0016_m2"}: its run, and its first task. Most Samplers return that metadata with
the PUB's result. Results without it are taken in their order, if their registers, their shapes and
their twirls allow that.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import BitArray

from qfusion.errors import InputError
from qfusion.execution.tasks import Task, group_by
from qfusion.execution.twirl_agreement import (
    GOOD_AGREEMENT,
    LEAST_AGREEMENT,
    TwirlCounts,
    measure_agreement,
)

LABEL_KEY = "qfusion"
# Circuits that repeat each other's shots are no accident once the chance of that is below 2^-this.
SURPRISE = 40
# Any share keeps that bound. A small one also notices a Sampler that repeats only some circuits.
COPIED = 0.25
REPEATED = (
    "The sampler gave the same shots for several circuits, so the interval is too narrow. A "
    "whole-number seed does that: give it none, or a numpy.random.Generator."
)
REORDERED = (
    "The sampler gave its results in another order than its circuits. They were put back by "
    "their circuit_metadata."
)
DISAGREEING = (
    "The twirls of a circuit disagree once their flips are undone, so the estimate may be wrong: "
    "check that the sampler keeps the order of circuits, parameter values and bits."
)
UNLABELLED = (
    "The sampler's results have no circuit_metadata, and some cannot be told apart, so their "
    "order was taken on trust."
)


class PubTasks(NamedTuple):
    """What one PUB stands for."""

    label: str
    tasks: Sequence[Task]
    """The task of each of its rows."""


def pair_results(
    pubs: Sequence[PubTasks], results: Sequence[Any]
) -> tuple[dict[Task, BitArray], str]:
    """Return the shots of each task, and any warnings about them.

    Raise `InputError` if the results are not those of these PUBs.

    If all results have labels, those settle their order. If not, the agreement of each circuit's
    twirls is the evidence for it:

        agreement               all have labels   some have none
        cannot be measured      accepted          UNLABELLED, if two could have been swapped
        below LEAST_AGREEMENT   DISAGREEING       refused
        below GOOD_AGREEMENT    DISAGREEING       DISAGREEING
    """
    if len(results) != len(pubs):
        raise InputError(f"the sampler gave {len(results)} results for {len(pubs)} PUBs")
    warnings = []
    labels = [_read_label(result) for result in results]
    is_labelled = all(labels)
    sent_labels = [pub.label for pub in pubs]
    if Counter(filter(None, labels)) - Counter(sent_labels):
        raise InputError("the sampler gave results whose circuit_metadata is of other circuits")
    if is_labelled and labels != sent_labels:
        places = {label: place for place, label in enumerate(sent_labels)}
        results = sorted(results, key=lambda result: places[_read_label(result)])
        warnings.append(REORDERED)

    rows: dict[Task, BitArray] = {}
    for pub, result in zip(pubs, results, strict=True):
        rows |= _pair_rows(pub, result)
    agreement = _compare_twirls(pubs, rows)
    if agreement is None:
        if not is_labelled and _could_be_swapped(pubs):
            warnings.append(UNLABELLED)
    elif agreement < LEAST_AGREEMENT and not is_labelled:
        raise InputError(
            "the twirls of a circuit disagree once their flips are undone, so the sampler gave "
            "its results in another order, or those of another job"
        )
    elif agreement < GOOD_AGREEMENT:
        warnings.append(DISAGREEING)
    if _repeat_each_other(list(rows.values())):
        warnings.append(REPEATED)
    return rows, " ".join(warnings)


def list_result_rows(result: Any) -> list[BitArray]:
    """List the shots of each row of parameter values, for each register of a PUB's result."""
    arrays = [array for array in result.data.values() if isinstance(array, BitArray)]
    return [array[index] for array in arrays for index in np.ndindex(array.shape)]


def _read_label(result: Any) -> str:
    """Return the label that came back with a PUB's result, or "" if none did."""
    metadata = getattr(result, "metadata", None) or {}
    of_circuit = metadata.get("circuit_metadata")
    return str(of_circuit.get(LABEL_KEY, "")) if isinstance(of_circuit, Mapping) else ""


def _pair_rows(pub: PubTasks, result: Any) -> dict[Task, BitArray]:
    """Return the rows of one result by their tasks, and refuse any that do not fit."""
    first = pub.tasks[0]
    template = first.instances.template
    label = _read_label(result)
    if label not in ("", pub.label):
        raise InputError(f"the sampler gave the result of another circuit for {first.name}")
    registers = [register.name for register in template.cregs]
    if not label and list(result.data.keys()) != registers:
        raise InputError(
            f"the sampler gave the registers {list(result.data.keys())} for {first.name}, which "
            f"has {registers}"
        )
    rows = list_result_rows(result)
    if len(rows) != len(pub.tasks):
        raise InputError(
            f"the sampler gave {len(rows)} results for the {len(pub.tasks)} circuits from "
            f"{first.name} on"
        )
    if rows[0].num_bits != template.num_clbits:
        raise InputError(
            f"the sampler gave {rows[0].num_bits} bits for {first.name}, which has "
            f"{template.num_clbits}"
        )
    return dict(zip(pub.tasks, rows, strict=True))


def _compare_twirls(pubs: Sequence[PubTasks], rows: Mapping[Task, BitArray]) -> float | None:
    def read_twirl(task: Task) -> TwirlCounts:
        # The flips are listed from bit 0, which is the rightmost of an outcome.
        flips = task.instances.flips[task.instance][::-1]
        return TwirlCounts("".join(str(int(flip)) for flip in flips), rows[task].get_counts())

    return measure_agreement([read_twirl(task) for task in pub.tasks] for pub in pubs)


def _could_be_swapped(pubs: Sequence[PubTasks]) -> bool:
    """Tell whether the results of two different circuits have the same shape."""
    by_shape = group_by(
        pubs, lambda pub: (len(pub.tasks), pub.tasks[0].instances.template.num_clbits)
    )
    return any(len({pub.label for pub in alike}) > 1 for alike in by_shape.values())


def _repeat_each_other(rows: Sequence[BitArray]) -> bool:
    """Tell whether some circuits gave the same shots in the same order, more than chance would.

    Given its counts, a circuit's shots can stand in W orders, which are equally likely. If earlier
    circuits with those counts had d different orders, it repeats one with the chance d/W. That is
    held against a Sampler that copies an earlier order in the share COPIED of such cases.
    The surprise is log₂ of the ratio of their likelihoods.
    """
    orders_by_counts: dict[bytes, set[bytes]] = defaultdict(set)
    surprise = 0.0
    for row in rows:
        outcomes, counts = np.unique(row.array, axis=0, return_counts=True)
        earlier_orders = orders_by_counts[outcomes.tobytes() + counts.tobytes()]
        order = row.array.tobytes()
        if order in earlier_orders:
            log_orders = math.lgamma(counts.sum() + 1) - sum(math.lgamma(n + 1) for n in counts)
            if_copied = math.log2(COPIED / len(earlier_orders)) + log_orders / math.log(2)
            surprise += np.logaddexp2(if_copied, math.log2(1 - COPIED))
        elif earlier_orders:
            surprise += math.log2(1 - COPIED)
        earlier_orders.add(order)
    return bool(surprise > SURPRISE)
