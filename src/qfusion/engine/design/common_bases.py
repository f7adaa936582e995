"""Lets several sums about one state read their unamplified terms from the same shots.

Within a sum, the terms that agree on each qubit's letter form a group that is read *together*. Such
groups of different sums may agree too. They then all get one *basis*: a label with the letters of
all their terms. Their circuits are compiled for that basis, and so are equal, and
`joint_round.py` runs those only once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from qfusion.circuits.problem.paulis import support
from qfusion.engine.design.experiment import Experiment
from qfusion.engine.design.groups import describe_group
from qfusion.engine.design.joint_round import name_states
from qfusion.engine.records.record import Record
from qfusion.execution.tasks import group_by

NewRun = tuple[Experiment, Record]


@dataclass
class _Basis:
    letters: dict[int, str]
    """The letter in which each qubit is read."""
    group_by_run: dict[int, int] = field(default_factory=dict)
    """The number of the group that it serves, by the place of each run that has one."""


def share_bases(runs: Sequence[NewRun]) -> None:
    """Change the groups of these new records, so that those that agree have a common basis."""
    # A perfect simulation costs no QPU time, and is quicker if each sum is left to itself.
    sums = [run for run in runs if run[1].groups and not run[0].is_noiseless]
    states = name_states([record.request for _, record in sums])
    for places in group_by(range(len(sums)), states.__getitem__).values():
        same_state = [sums[place] for place in places]
        for basis in _find_bases([record for _, record in same_state]):
            if len(basis.group_by_run) > 1:
                _adopt_basis(basis, same_state)


def _find_bases(records: Sequence[Record]) -> list[_Basis]:
    """Put each group that is read together into the first basis that suits it."""
    bases: list[_Basis] = []
    for place, record in enumerate(records):
        for number, group in enumerate(record.groups):
            if not group.together:
                continue
            letters = {
                qubit: letter for label in group.terms for qubit, letter in support(label).items()
            }
            # Two groups of one sum differ in some letter, so they never join the same basis.
            basis = next((basis for basis in bases if _agree(basis.letters, letters)), None)
            if basis is None:
                basis = _Basis(letters={})
                bases.append(basis)
            basis.letters |= letters
            basis.group_by_run[place] = number
    return bases


def _agree(letters: dict[int, str], other: dict[int, str]) -> bool:
    return all(letters.get(qubit, letter) == letter for qubit, letter in other.items())


def _adopt_basis(basis: _Basis, runs: Sequence[NewRun]) -> None:
    for place, number in basis.group_by_run.items():
        experiment, record = runs[place]
        highest_first = reversed(range(record.request.label_width))
        label = "".join(basis.letters.get(qubit, "I") for qubit in highest_first)
        widened = describe_group(experiment, {label: 1.0}, together=True)
        record.groups[number] = replace(widened, terms=record.groups[number].terms, basis=label)
