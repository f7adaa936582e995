"""From the name of a source to its calibrations.

A source is `ideal`, a bundled snapshot or description, a file, a folder or a live IBM device. It
may end in `@DATE` or `@FIRST..LAST`. `synthetic:SOURCE` is a made-up history around one.
"""

import datetime as dt
import json
import re
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from qfusion.devices import live
from qfusion.devices.calibration import IDEAL, Calibration
from qfusion.devices.clock import Clock, clock_of_configuration
from qfusion.devices.completion import completed, with_limits
from qfusion.devices.drift import synthetic
from qfusion.errors import InputError
from qfusion.readers.calibrations.calibration_files import read_path
from qfusion.readers.calibrations.properties import from_properties
from qfusion.readers.dates import MONTHS, day_of
from qfusion.store.keys import UNDATED

DESCRIPTIONS = {path.stem: path for path in Path(__file__).with_name("descriptions").glob("*.yaml")}
MAX_LIVE_DAYS = 400
_DATE = rf"today|(?:[\d/, -]|\.(?=\d)|(?<=\d)(?:st|nd|rd|th)|(?:{'|'.join(MONTHS)})[a-z]*)*?"
_DATED = re.compile(rf"(.+)@({_DATE})(\.\.({_DATE}))?", re.DOTALL | re.IGNORECASE)


@cache
def snapshots() -> dict[str, Path]:
    """The IBM snapshots that qiskit-ibm-runtime ships, by name.

    They are found without importing that package, which takes seconds: the Snakefile needs each
    snapshot's date and size before any job starts.
    """
    spec = find_spec("qiskit_ibm_runtime")
    if spec is None or spec.origin is None:
        return {}
    files = Path(spec.origin).parent.glob("fake_provider/backends/*/props_*.json")
    return {f"fake_{file.parent.name}": file for file in sorted(files)}


def clock_of(source: str) -> Clock | None:
    """That of a bundled snapshot. Files give none."""
    if path := snapshots().get(split_dates(source)[0]):
        configuration = path.with_name(path.name.replace("props_", "conf_"))
        return clock_of_configuration(json.loads(configuration.read_bytes()))
    return None


def _exists(place: str) -> bool:
    try:
        return bool(place) and Path(place).expanduser().exists()
    except (OSError, RuntimeError, ValueError):
        return False


def is_live(place: str) -> bool:
    """A folder of downloads may be called `ibm_torino` too; it wins."""
    return bool(re.fullmatch(r"ibm_[a-z]+", place)) and not _exists(place)


def split_dates(source: str) -> tuple[str, str | None, str | None]:
    """The place, and the first and last date if they are given."""
    found = _DATED.fullmatch(source)
    if not found or _exists(source):
        return source, None, None
    ends = []
    for text in (found[2], found[4] if found[3] else found[2]):
        try:
            ends.append(live.today() if text == "today" else text and day_of(text))
        except ValueError as error:
            raise InputError(f"{source}: {error}") from None
    return found[1], ends[0] or None, ends[1] or None


def history(
    source: str, ledger: Path | None = None, instance: str | None = None
) -> list[Calibration]:
    """One calibration for each day, the oldest first. `instance` is IBM's, for a live device."""
    place, first, last = split_dates(source)
    if is_live(place):
        return _fetched(
            place, first or last or live.today(), last or live.today(), ledger, instance
        )
    if (found := re.fullmatch(r"synthetic(\d{0,9}):(.+)", place, re.DOTALL)) and not _exists(place):
        if (base := load(found[2], ledger, instance)).is_ideal:
            raise InputError(f"{source}: the ideal device cannot drift")
        days = synthetic(base, int(found[1] or 0))
    else:
        days = (
            _stored(place) if place in (IDEAL, *DESCRIPTIONS, *snapshots()) else _from_path(place)
        )
    if first and first == last and days[-1].date == UNDATED and place != IDEAL:
        return [replace(days[-1], date=first)]
    chosen = [day for day in days if (first or "") <= day.date <= (last or "9")]
    if not chosen:
        raise InputError(
            f"{source}: no calibration on such a date; "
            f"there are {len(days)} from {days[0].date} to {days[-1].date}"
        )
    return chosen


def load(source: str, ledger: Path | None = None, instance: str | None = None) -> Calibration:
    """The latest calibration of a source."""
    return history(source, ledger, instance)[-1]


@cache
def _stored(name: str) -> list[Calibration]:
    if name == IDEAL:
        return [Calibration(IDEAL, UNDATED, {})]
    if name in DESCRIPTIONS:
        return read_path(DESCRIPTIONS[name])
    # Snapshots are not completed, so that they give the same noise as in Aer.
    return [with_limits(from_properties(name, json.loads(snapshots()[name].read_bytes())))]


def _from_path(place: str) -> list[Calibration]:
    if _exists(place):
        return read_path(Path(place).expanduser())
    if re.search(r"[./\\]", place):
        raise InputError(f"{place}: no such file or folder")
    known = [IDEAL, *sorted(DESCRIPTIONS), *snapshots()]
    close = get_close_matches(place.lower(), known, n=1, cutoff=0.5)
    hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(known)}"
    raise InputError(f"unknown device {place!r}; {hint}")


def _fetched(
    backend: str, first: str, last: str, ledger: Path | None, instance: str | None
) -> list[Calibration]:
    start, end = dt.date.fromisoformat(first), dt.date.fromisoformat(last)
    if not 0 <= (end - start).days < MAX_LIVE_DAYS:
        raise InputError(f"{backend}: {first} to {last} must span 1 to {MAX_LIVE_DAYS} days")
    dates = [(start + dt.timedelta(n)).isoformat() for n in range((end - start).days + 1)]
    days = (
        replace(
            from_properties(backend, live.fetch_properties(backend, d, ledger, instance)), date=d
        )
        for d in dates
    )
    return [completed(day, backend) for day in days]
