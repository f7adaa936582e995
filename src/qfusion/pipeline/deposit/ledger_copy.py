"""An archive's side of hardware: the counts without the account, and a config that cannot pay.

The *ledger* is the folder that keeps the paid jobs and their counts, in BACKEND/DATE/. One such
device and day is an *acquisition*. A rerun reads its counts from the archive's copy.
`config.sites.known` has each device and day that a config names, by backend and date. Its `source`
is a text such as `ibm_torino@2025-01-31`. See "An archive" in docs/sharing.md.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.pipeline.config import Config
from qfusion.pipeline.deposit.relocation import list_texts
from qfusion.pipeline.deposit.survey import is_hidden
from qfusion.store.ledger import list_acquisition_dates, list_entries

# These name the account, or allow a run to spend.
PAYING_KEYS = ("instance", "max_shots", "max_seconds", "resubmit", "add_to_old_date")
# An instance's CRN holds the id of its IBM Cloud account.
CRN = re.compile(rb"crn:v1:[^\s\"'\\]+")
WITHHELD = b"withheld"
# The sources whose day is that of the run: `today`, and a live device without a last date.
_FOLLOWS_CLOCK = re.compile(
    r".+@(.*\.\.)?today(\.\..*)?"  # SOURCE@today, or a range that starts or ends today
    r"|ibm_[a-z]+@(.*\.\.)?"  # ibm_NAME@ or ibm_NAME@FIRST..
    r"|synthetic\d*:ibm_[a-z]+(@.*)?"  # a made-up history of a live device
)


def list_acquisitions(config: Config) -> list[tuple[str, str]]:
    """List the real devices that a config names, each with its day."""
    days = sorted(config.sites.known)
    return [(backend, date) for backend, date in days if config.sites.ledger_for(backend, date)]


def remove_paying_keys(section: Mapping[str, Any] | None) -> dict[str, Any]:
    """Return the config's section `hardware` without the account, and unable to submit."""
    kept = {key: value for key, value in (section or {}).items() if key not in PAYING_KEYS}
    return kept | {"submit": False}


def pin_date(config: Config) -> dict[str, str]:
    """Return the key that holds a rerun to the day of the counts, if it needs one.

    If the ledger has no acquisition of a study, as with questions alone, a run takes the day of
    the latest estimate, which a later one would change.
    """
    acquisitions = list_acquisitions(config)
    dates = {date for _, date in acquisitions}
    if len(dates) == 1:
        return {"date": dates.pop()}
    for backend, _ in acquisitions:
        if not list_acquisition_dates(config.sites.ledger, backend):
            raise InputError(
                f"a rerun would look for the counts of {backend} on its own day, and one "
                "hardware.date cannot name the days of all devices. Give each device a scenario"
            )
    return {}


def refuse_moving_dates(config: Mapping[str, Any]) -> None:
    """Refuse a device whose calibration would be another on the day of a rerun."""
    for text in list_texts({key: value for key, value in config.items() if key != "own"}):
        # A file may have such a name by chance.
        if _FOLLOWS_CLOCK.fullmatch(text) and not Path(text.rpartition(":")[2]).exists():
            raise InputError(
                f"the config names {text}, which means another calibration each day. Name the "
                "dates, or a calibration file, and run the study again"
            )


def refuse_lost_counts(config: Config) -> None:
    """Refuse a ledger that no longer has the jobs behind the results."""
    ledger = config.sites.ledger
    used = {(day.backend, day.date) for day in config.list_used_calibrations(config.studies)}
    for backend, date in used.intersection(list_acquisitions(config)):
        pattern = f"**/backend={backend}/date={date}/**/noise=hardware"
        has_results = any(Path("results").glob(pattern))
        if has_results and not any(
            entry.state == "done" for entry in list_entries(ledger, backend, date)
        ):
            raise InputError(
                f"{ledger}: has no counts of {backend} on {date}, so nobody could rerun the study"
            )


def list_ledger_files(config: Config) -> Iterator[Path]:
    """List a ledger's files, without its lock.

    A ledger outside the study folder may serve other studies too. Only this one's days are taken.
    """
    ledger = config.sites.ledger
    if ledger.resolve().is_relative_to(Path.cwd()):
        folders = sorted(ledger.glob("*/????-??-??"))
    else:
        sources = (site.source for site in config.sites.known.values())
        names = (source for source in sources if re.fullmatch(r"ibm_[a-z]+@[\d-]+", source))
        folders = [ledger.joinpath(*name.split("@")) for name in names]
    for folder in folders:
        files = (path for path in folder.rglob("*") if path.is_file())
        yield from (path for path in files if not is_hidden(path.relative_to(folder)))


def read_without_account(path: Path) -> bytes:
    """Read a file of the ledger, with each instance's CRN withheld. Finished jobs need none."""
    content = path.read_bytes()
    return CRN.sub(WITHHELD, content) if path.suffix == ".json" else content
