"""IBM hardware, as an executor. Whatever it has paid for it takes from the ledger.

An *executor* turns batches of tasks into counts, and `execution/tasks.py` defines those words. The
*ledger* is the folder that keeps every job and its result. It knows each *PUB*, which is a circuit
with rows of angles, by an id. That id covers the run's `salt` and the round's number, so a run that
is started again finds its counts, while another run or round takes new ones.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from qfusion.execution.hardware.collecting import collect
from qfusion.execution.hardware.lookup import LedgerIndex
from qfusion.execution.hardware.pubs import Pub, build_template_pub
from qfusion.execution.hardware.submitting import submit
from qfusion.execution.tasks import Batch, Delivery, Taken, Task, group_by
from qfusion.readers.settings import Hardware
from qfusion.store.keys import Keys

PubRows = tuple[Pub, Sequence[Task]]
"""A PUB, with the task that each of its rows of angles stands for."""


def purpose_of(salt: str) -> str:
    """Return the label under which the ledger lists the jobs of one run."""
    return f"estimate {salt}"


@dataclass(frozen=True)
class LedgerExecutor:
    """Submits the circuits that the ledger lacks, and waits as long as the settings allow."""

    keys: Keys
    """The backend and date of the acquisition."""
    settings: Hardware
    # `submit` prints its own preview of the cost, in seconds of QPU time too.
    is_remote = False

    def __call__(self, batches: Sequence[Batch]) -> Iterator[Delivery]:
        """Queue the jobs of all batches, and only then wait for their counts."""
        rows_by_batch = [self._build_pubs(batch) for batch in batches]
        for batch, rows in zip(batches, rows_by_batch, strict=True):
            pubs = [pub for pub, _ in rows]
            purpose = purpose_of(batch.salt)
            submit(pubs, self.settings, purpose=purpose, later_shots=batch.later_shots)
        for position, rows in enumerate(rows_by_batch):
            yield Delivery(position, self._collect_counts(rows))

    def _build_pubs(self, batch: Batch) -> list[PubRows]:
        """Make one PUB of the twirls that share a template and a number of shots."""
        groups = group_by(batch.tasks, lambda task: (task.instances, task.shots))
        rows: list[PubRows] = []
        for (instances, shots), tasks in groups.items():
            pub = build_template_pub(
                instances.template,
                instances.angles[[task.instance for task in tasks]],
                self.keys,
                shots,
                self.settings.options,
                salt=[batch.salt, batch.number, instances.template.name],
            )
            rows.append((pub, tasks))
        return rows

    def _collect_counts(self, rows: Sequence[PubRows]) -> Taken:
        entries = collect([pub for pub, _ in rows], self.settings)
        stored = LedgerIndex(Path(self.settings.ledger).expanduser())
        counts: dict[str, Mapping[str, int]] = {}
        for pub, tasks in rows:
            for task, task_counts in zip(tasks, stored.read_pub_counts(pub), strict=True):
                counts[task.name] = task_counts
        last_day = max(entry.day for entry in entries)
        return Taken(counts, origin=f"{self.keys['backend']}, hardware", date=last_day)
