"""IBM hardware, as an executor. Whatever it has paid for it takes from the ledger.

An *executor* turns batches of tasks into counts, and `execution/tasks.py` defines those words. The
*ledger* is the folder that keeps every job and its result. It knows each *PUB*, which is a circuit
with rows of angles, by an id. That id covers the run's `salt` and the round's number, so a run that
is started again finds its counts, while another run or round takes new ones. The PUBs of all runs
go into the same job.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from pathlib import Path

from qfusion.errors import InputError
from qfusion.execution.billing import find_usual_pause
from qfusion.execution.cancelling import Cancellation
from qfusion.execution.hardware.account import fetch_device
from qfusion.execution.hardware.collecting import collect, withdraw_jobs
from qfusion.execution.hardware.lookup import LedgerIndex
from qfusion.execution.hardware.pubs import Pub, build_template_pub
from qfusion.execution.hardware.submitting import submit
from qfusion.execution.tasks import Batch, Store, Taken, Task, group_by
from qfusion.readers.settings import Hardware
from qfusion.store.keys import Keys
from qfusion.store.ledger import Entry

PubRows = tuple[Pub, Sequence[Task]]
"""A PUB, with the task that each of its rows of angles stands for."""


@dataclass(eq=False)
class LedgerExecutor:
    """Submits the circuits that the ledger lacks, and waits as long as the settings allow."""

    keys_by_salt: Mapping[str, Keys]
    """The backend and date of each run."""
    settings: Hardware
    _pause_by_backend: dict[str, float] = field(default_factory=dict, init=False)
    # The driver previews and guards only a remote Sampler. Here `submit` does both, by the caps.
    is_remote = False

    def find_pause(self, backend: str) -> float:
        """Return the pause between shots that the settings ask for, or else the device's own."""
        if self.settings.rep_delay is not None:
            return self.settings.rep_delay
        if backend not in self._pause_by_backend:
            device = fetch_device(backend, self.settings)
            self._pause_by_backend[backend] = find_usual_pause(device.backend)
        return self._pause_by_backend[backend]

    def run(self, batches: Sequence[Batch], store: Store, cancellation: Cancellation) -> None:
        """Send all batches together, and store their counts once every job is done."""
        rows_by_batch = [self._build_pubs(batch) for batch in batches]
        pubs = [pub for rows in rows_by_batch for pub, _ in rows]
        try:
            submit(pubs, self.settings, batches=batches, cancellation=cancellation)
            collect(pubs, self.settings, cancellation)
        except (KeyboardInterrupt, CancelledError) as stop:
            try:
                withdraw_jobs(pubs, self.settings)
            except InputError as error:
                stop.add_note(f"Its jobs may still be queued: {error}")
            raise

        index = LedgerIndex(Path(self.settings.ledger).expanduser())
        readers = Counter(pub.id for pub in pubs)
        store(
            {
                position: _read_counts(rows, index, readers)
                for position, rows in enumerate(rows_by_batch)
            }
        )

    def _build_pubs(self, batch: Batch) -> list[PubRows]:
        """Make one PUB of the twirls that share a template and a number of shots."""
        rows: list[PubRows] = []
        for tasks in group_by(batch.tasks, lambda task: task.pub).values():
            instances = tasks[0].instances
            pub = build_template_pub(
                instances.template,
                instances.angles[[task.instance for task in tasks]],
                self.keys_by_salt[batch.salt],
                tasks[0].shots,
                self.settings.options,
                # Runs that share some circuits give them the same id, so they are sent only once.
                salt=tasks[0].shared or [batch.salt, batch.number, instances.template.name],
            )
            rows.append((pub, tasks))
        return rows


def _read_counts(rows: Sequence[PubRows], index: LedgerIndex, readers: Counter[str]) -> Taken:
    """Read one run's counts from the ledger. `readers` says how many runs read each PUB's id."""
    counts: dict[str, Mapping[str, int]] = {}
    shots_by_entry: dict[Entry, float] = {}
    for pub, tasks in rows:
        for task, task_counts in zip(tasks, index.read_pub_counts(pub), strict=True):
            counts[task.name] = task_counts
        # A PUB that was too large for a job was sent in parts, each of which is in one job.
        for part in index.split_as_sent([pub]):
            (entry,) = index.list_sent_entries([part])
            own_shots = part.executions / readers[pub.id]
            shots_by_entry[entry] = shots_by_entry.get(entry, 0) + own_shots
    shares = {entry: shots / entry.executions for entry, shots in shots_by_entry.items()}
    return Taken(
        counts,
        origin=f"{rows[0][0].backend}, hardware",
        date=max(entry.day for entry in shots_by_entry),
        jobs=len(shares),
        share=sum(shares.values()) / len(shares),
        seconds=sum(share * entry.spent_seconds for entry, share in shares.items()),
    )
