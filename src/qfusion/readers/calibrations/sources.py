"""Load the calibrations that a source names. docs/devices.md describes the sources.

A *source* is `ideal`, a bundled snapshot or description, a file, a folder or a live IBM device. It
may end in `@DATE` or `@FIRST..LAST`, and its *place* is what stands before that.
`synthetic:SOURCE` is a made-up history around one, and `synthetic7:SOURCE` that of the seed 7.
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
from qfusion.devices.completion import complete_calibration, note_impossible_t2
from qfusion.devices.drift import synthesise_history
from qfusion.errors import InputError
from qfusion.readers.calibrations.calibration_files import read_calibrations
from qfusion.readers.calibrations.properties import from_properties
from qfusion.readers.dates import MONTHS, parse_day
from qfusion.store.keys import UNDATED

DESCRIPTIONS = {path.stem: path for path in Path(__file__).with_name("descriptions").glob("*.yaml")}
MAX_LIVE_DAYS = 400

# Text that may be a date: digits, separators, the endings of ordinals and the names of months. It
# may be empty, for an open end. `parse_day` decides whether it is one.
_DATE = rf"today|(?:[\d/, -]|\.(?=\d)|(?<=\d)(?:st|nd|rd|th)|(?:{'|'.join(MONTHS)})[a-z]*)*?"
_DATED_SOURCE = re.compile(
    rf"(?P<place>.+)@(?P<first>{_DATE})(?:\.\.(?P<last>{_DATE}))?", re.DOTALL | re.IGNORECASE
)
_SYNTHETIC = re.compile(r"synthetic(?P<seed>\d{0,9}):(?P<base>.+)", re.DOTALL)


@cache
def find_snapshots() -> dict[str, Path]:
    """Return the files of the IBM snapshots that qiskit-ibm-runtime ships, by name.

    They are found without importing that package, which takes seconds: the Snakefile needs each
    snapshot's date and size before any job starts.
    """
    spec = find_spec("qiskit_ibm_runtime")
    if spec is None or spec.origin is None:
        return {}
    files = Path(spec.origin).parent.glob("fake_provider/backends/*/props_*.json")
    return {f"fake_{file.parent.name}": file for file in sorted(files)}


def load_clock(source: str) -> Clock | None:
    """Return the grid of times of a bundled snapshot. Other sources have none."""
    place, _, _ = split_dates(source)
    properties_file = find_snapshots().get(place)
    if properties_file is None:
        return None
    configuration_file = properties_file.with_name(properties_file.name.replace("props_", "conf_"))
    return clock_of_configuration(json.loads(configuration_file.read_bytes()))


def is_live(place: str) -> bool:
    """Tell whether a place names a device at IBM. A folder that is called `ibm_torino` wins."""
    return bool(re.fullmatch(r"ibm_[a-z]+", place)) and not _is_existing_path(place)


def _is_existing_path(place: str) -> bool:
    try:
        return bool(place) and Path(place).expanduser().exists()
    except (OSError, RuntimeError, ValueError):
        return False


def split_dates(source: str) -> tuple[str, str | None, str | None]:
    """Return a source's place, and its first and last day. A day that is not given is None."""
    match = _DATED_SOURCE.fullmatch(source)
    if not match or _is_existing_path(source):
        return source, None, None
    last_text = match["first"] if match["last"] is None else match["last"]
    try:
        return match["place"], _parse_end_of_range(match["first"]), _parse_end_of_range(last_text)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def _parse_end_of_range(text: str) -> str | None:
    if not text:
        return None
    return live.today() if text == "today" else parse_day(text)


def load(source: str, ledger: Path | None = None, instance: str | None = None) -> Calibration:
    """Return the latest calibration of a source."""
    return load_history(source, ledger, instance)[-1]


def load_history(
    source: str, ledger: Path | None = None, instance: str | None = None
) -> list[Calibration]:
    """Return one calibration for each day of a source, the oldest first.

    For a live device, the folder `ledger` keeps what was fetched, and `instance` is IBM's instance.
    """
    place, first, last = split_dates(source)
    if is_live(place):
        last = last or live.today()
        return _fetch_history(place, first or last, last, ledger, instance)

    synthetic_source = _SYNTHETIC.fullmatch(place)
    if synthetic_source and not _is_existing_path(place):
        base = load(synthetic_source["base"], ledger, instance)
        if base.is_ideal:
            raise InputError(f"{source}: the ideal device cannot drift")
        days = synthesise_history(base, int(synthetic_source["seed"] or 0))
    elif place in (IDEAL, *DESCRIPTIONS, *find_snapshots()):
        days = _load_bundled(place)
    else:
        days = _load_path(place)

    if first and first == last and days[-1].date == UNDATED and place != IDEAL:
        # A single date gives an undated calibration its day.
        return [replace(days[-1], date=first)]
    return _select_days(source, days, first, last)


def _select_days(
    source: str, days: list[Calibration], first: str | None, last: str | None
) -> list[Calibration]:
    selected_days = [
        day
        for day in days
        if (first is None or first <= day.date) and (last is None or day.date <= last)
    ]
    if not selected_days:
        raise InputError(
            f"{source}: no calibration on such a date; "
            f"there are {len(days)} from {days[0].date} to {days[-1].date}"
        )
    return selected_days


@cache
def _load_bundled(name: str) -> list[Calibration]:
    if name == IDEAL:
        return [Calibration(IDEAL, UNDATED, {})]
    if name in DESCRIPTIONS:
        return read_calibrations(DESCRIPTIONS[name])
    # The gaps of a snapshot are not filled, so that it gives the same noise as in Aer.
    properties = json.loads(find_snapshots()[name].read_bytes())
    return [note_impossible_t2(from_properties(name, properties))]


def _load_path(place: str) -> list[Calibration]:
    """Read a file or a folder. If there is none, suggest the device that may have been meant."""
    if _is_existing_path(place):
        return read_calibrations(Path(place).expanduser())
    if re.search(r"[./\\]", place):
        raise InputError(f"{place}: no such file or folder")
    known_names = [IDEAL, *sorted(DESCRIPTIONS), *find_snapshots()]
    close_names = get_close_matches(place.lower(), known_names, n=1, cutoff=0.5)
    if close_names:
        raise InputError(f"unknown device {place!r}; did you mean {close_names[0]!r}?")
    raise InputError(f"unknown device {place!r}; known: {', '.join(known_names)}")


def _fetch_history(
    backend: str, first: str, last: str, ledger: Path | None, instance: str | None
) -> list[Calibration]:
    start = dt.date.fromisoformat(first)
    day_count = (dt.date.fromisoformat(last) - start).days + 1
    if not 1 <= day_count <= MAX_LIVE_DAYS:
        raise InputError(f"{backend}: {first} to {last} must span 1 to {MAX_LIVE_DAYS} days")
    calibrations = []
    for offset in range(day_count):
        day = (start + dt.timedelta(days=offset)).isoformat()
        properties = live.fetch_properties(backend, day, ledger, instance)
        # It is filed under the day that was asked for, even if IBM last updated it earlier.
        calibration = replace(from_properties(backend, properties), date=day)
        calibrations.append(complete_calibration(calibration, backend))
    return calibrations
