"""Finds PUBs in the ledger, and reads their counts. It never contacts the service.

A *PUB* is a compiled circuit with rows of parameter values, each of which gets its own counts.
An *entry* is the ledger's folder for one intended job (see `store/ledger.py`). Its *intent* lists
the job's PUBs under the key "records". The job's result has their rows of counts in that order.
A PUB that was too large for one job is listed only through its halves, or their halves.
Each of those has the ids of the PUBs that it was cut from under "within". In part, an intent is:

    {"shots": 100, "options": {}, "clock": [5e-10, 8],
     "records": [{"id": "9f…", "name": "m1", "rows": 16, "within": []}, …]}

"shots" are those of each row. "clock" is the device's sample time in seconds, and the number of
samples of which a delay is a multiple. A note `sending-N` repeats it for attempt N to send the job.
The note `done` names the job whose counts are used, and their origin.

An entry's `state` is `unsent` while it knows of no job, and `done` once a job has given its counts.
Between the two it is `failed` if all its jobs have failed, and otherwise `pending`.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from qfusion.devices.clock import Clock
from qfusion.errors import InputError
from qfusion.execution.hardware.pubs import Pub
from qfusion.readers.results.circuit_counts import Answers
from qfusion.readers.results.result_files import read_results
from qfusion.store.ledger import Entry, list_entries


class LedgerIndex:
    """Knows which entry holds which PUB.

    It lists the entries of a device and date once, when it is first asked about them. To see
    entries that were added since, make a new index.
    """

    def __init__(self, ledger: Path) -> None:
        self.ledger = ledger
        self._indexed_days: set[tuple[str, str]] = set()
        self._entry_by_id: dict[str, Entry] = {}
        self._halved_ids: set[str] = set()
        self._rows_by_entry: dict[Entry, list[dict[str, int]]] = {}

    def find_entry(self, pub: Pub) -> Entry | None:
        """Return the first entry that lists the PUB and is done, or else the newest to list it."""
        if (pub.backend, pub.date) not in self._indexed_days:
            self._index_day(pub.backend, pub.date)
        return self._entry_by_id.get(pub.id)

    def _index_day(self, backend: str, date: str) -> None:
        self._indexed_days.add((backend, date))
        for entry in list_entries(self.ledger, backend, date):
            if entry.is_refused:
                # The service made no job of it, so its PUBs are free to be ordered anew.
                continue
            for listed in entry.intent["records"]:
                self._halved_ids.update(listed.get("within", ()))
                earlier = self._entry_by_id.get(listed["id"])
                if earlier is None or earlier.state != "done":
                    self._entry_by_id[listed["id"]] = entry

    def _was_halved(self, pub: Pub) -> bool:
        # `find_entry` must come first, since it also fills `_halved_ids` for the PUB's day.
        return self.find_entry(pub) is None and pub.id in self._halved_ids

    def split_as_sent(self, pubs: Iterable[Pub]) -> Iterator[Pub]:
        """Yield the PUBs, but in place of each that the ledger holds in parts, those parts."""
        for pub in pubs:
            if self._was_halved(pub):
                yield from self.split_as_sent(pub.halve())
            else:
                yield pub

    def list_sent_entries(self, pubs: Iterable[Pub]) -> list[Entry]:
        """List the entries that hold these PUBs, each once. All the PUBs must have been sent."""
        sent = []
        for part in self.split_as_sent(pubs):
            entry = self.find_entry(part)
            if entry is None or entry.state == "unsent":
                raise InputError(
                    f"{self.ledger} has no job for some circuits; run again with --forceall"
                )
            sent.append(entry)
        return list(dict.fromkeys(sent))

    def read_pub_counts(self, pub: Pub) -> list[dict[str, int]]:
        """Return the counts of each of the PUB's rows."""
        if self._was_halved(pub):
            rows = [row for half in pub.halve() for row in self.read_pub_counts(half)]
            # A PUB of one row was halved by its shots.
            return rows if len(pub.values) > 1 else [_add_counts(rows)]
        entry = self.find_entry(pub)
        if entry is None or entry.state != "done":
            raise InputError(
                f"{self.ledger} has no counts of {pub.circuit.name} on {pub.backend}, {pub.date}"
            )
        job_pubs = entry.intent["records"]
        place = [listed["id"] for listed in job_pubs].index(pub.id)
        first_row = sum(listed["rows"] for listed in job_pubs[:place])
        return self._read_rows(entry)[first_row : first_row + len(pub.values)]

    def _read_rows(self, entry: Entry) -> list[dict[str, int]]:
        if entry not in self._rows_by_entry:
            try:
                self._rows_by_entry[entry] = read_job_counts(entry, entry.read("done")["job"])
            except InputError as error:
                raise InputError(f"{error}. Run with --forceall to fetch it again") from None
        return self._rows_by_entry[entry]

    def read_origin(self, pub: Pub) -> str:
        """Return what the `origin` column of a table says of the PUB's counts."""
        entry = self.list_sent_entries([pub])[0]
        return str(entry.read("done")["origin"])

    def read_clock(self, pub: Pub) -> Clock | None:
        """Return the clock to whose samples the PUB's delays were rounded when it was last sent.

        Ledger format 1 has none: it sent a delay's nanoseconds as if they were samples.
        """
        entry = self.list_sent_entries([pub])[0]
        attempts = sorted(entry.list_ids("sending"), key=int)
        note = entry.read(f"sending-{attempts[-1]}") if attempts else entry.intent
        clock = note.get("clock")
        return Clock(*clock) if clock else None


def _add_counts(rows: Iterable[dict[str, int]]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for row in rows:
        total += Counter(row)
    return dict(sorted(total.items()))


def read_job_counts(entry: Entry, job: str) -> list[dict[str, int]]:
    """Return the counts of each row of a job, from its newest stored result that has all shots.

    If there is no such result, raise an InputError that says why.
    """
    row_count = sum(listed["rows"] for listed in entry.intent["records"])
    expected_shots = [entry.intent["shots"]] * row_count
    is_twirled_by_ibm = entry.intent.get("options", {}).get("twirling")
    answers = Answers(first_axis="twirls" if is_twirled_by_ibm else "sweep")
    cause = f"{entry.folder}: the result of job {job} is missing"
    for path in reversed(entry.list_result_files(job)):
        try:
            rows = [run.counts for run in read_results(path, answers)]
        except InputError as error:
            cause = str(error)
            continue
        shots = [sum(row.values()) for row in rows]
        if shots == expected_shots:
            return rows
        cause = f"{path}: {sum(shots):,} of {sum(expected_shots):,} shots came back"
    raise InputError(cause)
