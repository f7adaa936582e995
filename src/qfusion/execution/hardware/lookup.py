"""Finding PUBs in the ledger, and reading their counts. It never contacts the service."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from qfusion.devices.clock import Clock
from qfusion.errors import InputError
from qfusion.execution.hardware.pubs import Pub
from qfusion.readers.results.circuit_counts import Answers
from qfusion.readers.results.result_files import read_results
from qfusion.store.ledger import Entry, entries


class Stored:
    """The ledger as it was when this was first asked."""

    def __init__(self, ledger: Path) -> None:
        self.ledger = ledger
        self._places: set[tuple[str, str]] = set()
        self._holders: dict[str, Entry] = {}
        self._halved: set[str] = set()
        self._results: dict[Entry, list[dict[str, int]]] = {}

    def holder(self, pub: Pub) -> Entry | None:
        """The newest entry that lists the PUB, unless an older one is done."""
        if (place := (pub.backend, pub.date)) not in self._places:
            self._places.add(place)
            for entry in (entry for entry in entries(self.ledger, *place) if not entry.is_refused):
                for listed in entry.intent["records"]:
                    self._halved.update(listed.get("within", ()))
                    earlier = self._holders.get(listed["id"])
                    if earlier is None or earlier.state != "done":
                        self._holders[listed["id"]] = entry
        return self._holders.get(pub.id)

    def parts(self, pubs: Iterable[Pub]) -> Iterator[Pub]:
        """The PUBs, with each that was too long for one job replaced by its halves."""
        for pub in pubs:
            if self.holder(pub) is None and pub.id in self._halved:
                yield from self.parts(pub.halves())
            else:
                yield pub

    def entries_of(self, pubs: Iterable[Pub]) -> list[Entry]:
        found = [self.holder(part) for part in self.parts(pubs)]
        if any(entry is None or entry.state == "unsent" for entry in found):
            raise InputError(
                f"{self.ledger} has no job for some circuits; run again with --forceall"
            )
        return [entry for entry in dict.fromkeys(found) if entry]

    def counts(self, pub: Pub) -> list[dict[str, int]]:
        """Of each row."""
        entry = self.holder(pub)
        if entry is None and pub.id in self._halved:
            first, second = map(self.counts, pub.halves())
            return first + second if len(pub.values) > 1 else [added([*first, *second])]
        if entry is None or entry.state != "done":
            raise InputError(
                f"{self.ledger} has no counts of {pub.circuit.name} on {pub.backend}, {pub.date}"
            )
        if entry not in self._results:
            try:
                self._results[entry] = counts_in(entry, entry.read("done")["job"])
            except InputError as error:
                raise InputError(f"{error}. Run with --forceall to fetch it again") from None
        listed = entry.intent["records"]
        place = [each["id"] for each in listed].index(pub.id)
        start = sum(each["rows"] for each in listed[:place])
        return self._results[entry][start : start + len(pub.values)]

    def origin(self, pub: Pub) -> str:
        return str(self.entries_of([pub])[0].read("done")["origin"])

    def clock(self, pub: Pub) -> Clock | None:
        """That to which its delays were rounded. None if format 1 sent their nanoseconds as dt."""
        entry = self.entries_of([pub])[0]
        attempts = sorted(entry.names("sending"), key=int)
        found = (entry.read(f"sending-{attempts[-1]}") if attempts else entry.intent).get("clock")
        return Clock(*found) if found else None


def added(rows: Iterable[dict[str, int]]) -> dict[str, int]:
    return dict(sorted(sum(map(Counter, rows), Counter[str]()).items()))


def counts_in(entry: Entry, job: str) -> list[dict[str, int]]:
    """From the newest stored result of the job that holds all its shots."""
    cause = f"{entry.folder}: the result of job {job} is missing"
    wanted = [entry.intent["shots"]] * sum(pub["rows"] for pub in entry.intent["records"])
    answers = Answers(
        first_axis="twirls" if entry.intent.get("options", {}).get("twirling") else "sweep"
    )
    for path in reversed(entry.results(job)):
        try:
            rows = [run.counts for run in read_results(path, answers)]
        except InputError as error:
            cause = str(error)
            continue
        if (found := [sum(row.values()) for row in rows]) == wanted:
            return rows
        cause = f"{path}: {sum(found):,} of {sum(wanted):,} shots came back"
    raise InputError(cause)
