"""IBM hardware, as an executor. Whatever it has paid for it takes from the ledger."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qfusion.execution.hardware.collecting import collect
from qfusion.execution.hardware.lookup import Stored
from qfusion.execution.hardware.pubs import template_pub
from qfusion.execution.hardware.submitting import submit
from qfusion.execution.tasks import Batch, Taken, grouped
from qfusion.readers.settings import Hardware
from qfusion.store.keys import Keys


def purpose_of(salt: str) -> str:
    """What the ledger says of the jobs of one run."""
    return f"estimate {salt}"


@dataclass(frozen=True)
class LedgerExecutor:
    keys: Keys
    """The backend and date of the acquisition."""
    settings: Hardware

    def __call__(self, batch: Batch) -> Iterator[Taken]:
        groups = grouped(batch.tasks, lambda task: (task.instances, task.shots))
        pubs = [
            template_pub(
                instances.template,
                instances.angles[[task.instance for task in tasks]],
                self.keys,
                shots,
                self.settings.options,
                salt=[batch.salt, batch.number, instances.template.name],
            )
            for (instances, shots), tasks in groups.items()
        ]
        submit(pubs, self.settings, purpose=purpose_of(batch.salt), later_shots=batch.later_shots)
        day = max(entry.day for entry in collect(pubs, self.settings))
        stored = Stored(Path(self.settings.ledger).expanduser())
        counts = {
            task.name: row
            for pub, tasks in zip(pubs, groups.values(), strict=True)
            for task, row in zip(tasks, stored.counts(pub), strict=True)
        }
        yield Taken(counts, f"{self.keys['backend']}, hardware", day)
