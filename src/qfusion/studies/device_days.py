"""Turn the devices that a config names into the places where its circuits run.

A config names a device by a *source*, such as `fake_torino`, a file, or a live device of IBM's.
A source has one calibration, or a history of several days (docs/devices.md). Each of those days is
a `DeviceDay`, which the studies also call a *site*. A *case* is the keys of one job's results: at
least `backend` and `date`.

A source such as `ibm_NAME` is *live*: its circuits run on the real device. The *ledger* is the
folder that keeps those jobs and their counts, under the date of their *acquisition*.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qfusion.devices import live
from qfusion.devices.calibration import IDEAL, Calibration
from qfusion.devices.layers import HARDWARE, NONE, Layers
from qfusion.errors import InputError
from qfusion.readers.calibrations import sources
from qfusion.readers.settings import Device, Hardware
from qfusion.store.keys import Keys
from qfusion.store.ledger import list_acquisition_dates


@dataclass(frozen=True)
class DeviceDay:
    """A device on one day, simulated or real."""

    calibration: Calibration
    source: str
    """The source that gives this one calibration, in the form PLACE@DATE."""
    hardware: bool = False
    """Whether circuits are sent to the real device."""

    def simulated(self) -> "DeviceDay":
        """Return the same device and day, with its noise model in place of hardware."""
        return replace(self, hardware=False)

    def keys(self, layers: Layers) -> Keys:
        """Return the keys of results from here. `layers` is the noise of a simulated device."""
        if self.hardware:
            noise = HARDWARE
        elif self.calibration.is_ideal:
            noise = NONE
        else:
            noise = layers.label
        return {"backend": self.calibration.backend, "date": self.calibration.date, "noise": noise}


class Sites:
    """All the device days of one config. Each source is read once, when a study first names it.

    Attributes:
        hardware: The config's section for real devices.
        ledger: The folder that records the jobs sent to them.
        has_questions: Whether the config has questions, whose jobs can set a live device's date.
        known: Every device day so far, by backend and date.
    """

    def __init__(self, hardware: Hardware, has_questions: bool = False) -> None:
        self.hardware = hardware
        self.ledger = Path(hardware.ledger).expanduser()
        self.has_questions = has_questions
        self.known: dict[tuple[str, str], DeviceDay] = {}
        self._days_by_device: dict[Device, list[DeviceDay]] = {}

    def resolve(self, entries: Iterable[str | Device]) -> list[DeviceDay]:
        """Return every day of these devices, without repeats, and add them to `known`."""
        distinct: dict[tuple[str, str, bool], DeviceDay] = {}
        for entry in entries:
            device = Device(source=entry) if isinstance(entry, str) else entry
            if device not in self._days_by_device:
                self._days_by_device[device] = self._read_days(device)
            for day in self._days_by_device[device]:
                self._remember(day)
                distinct[day.calibration.backend, day.calibration.date, day.hardware] = day
        return list(distinct.values())

    def resolve_for_width(self, entries: Iterable[str | Device], width: int) -> list[DeviceDay]:
        """Resolve these devices, and refuse any that lacks `width` connected, working qubits."""
        days = self.resolve(entries)
        for day in days:
            if day.calibration.room < width:
                raise InputError(
                    f"{day.source} has {day.calibration.room} connected, working "
                    f"qubits; {width} are needed"
                )
        return days

    def settings(self, backend: str, date: str) -> dict[str, Any]:
        """Return the settings of the rule `calibration` for one day.

        They hold a digest of that day's values, so the rule runs again if those change.
        """
        if (backend, date) not in self.known:
            raise InputError(f"the config names no device {backend} on {date}")
        day = self.known[backend, date]
        return {
            "source": day.source,
            "content": day.calibration.digest,
            "ledger": str(self.ledger),
        }

    def ledger_for(self, backend: str, date: str) -> str | None:
        """Return the ledger's path if that device and day run on hardware, and else None."""
        for days in self._days_by_device.values():
            if any(day.hardware and day.source == f"{backend}@{date}" for day in days):
                return str(self.ledger)
        return None

    def _read_days(self, device: Device) -> list[DeviceDay]:
        source = device.source
        is_live = sources.is_live(source)
        if is_live:
            if device.name:
                raise InputError(f"{source} runs on hardware, and keeps its name")
            source += f"@{self._choose_acquisition_date(source)}"
        place = sources.split_dates(source)[0]
        history = sources.load_history(source, self.ledger, self.hardware.instance)[:: device.every]
        history = [replace(day, backend=device.name or day.backend) for day in history]
        is_named_ideal = history[0].backend == IDEAL
        if is_named_ideal != history[0].is_ideal:
            raise InputError(f"{source}: the name {IDEAL} belongs to the noiseless simulator alone")
        return [DeviceDay(day, source=f"{place}@{day.date}", hardware=is_live) for day in history]

    def _choose_acquisition_date(self, backend: str) -> str:
        """Return a live device's date: the config's, else the ledger's latest, else today.

        So a rerun on a later day finds the jobs that were paid for, and does not send them again.
        """
        dates = list_acquisition_dates(self.ledger, backend, self.has_questions) or [live.today()]
        return f"{self.hardware.date or dates[-1]}"

    def _remember(self, day: DeviceDay) -> None:
        """Add a day to `known`. Two calibrations with the same keys would share their files."""
        backend = day.calibration.backend
        date = day.calibration.date
        first = self.known.setdefault((backend, date), day)
        if first.calibration.digest != day.calibration.digest:
            raise InputError(
                f"{first.source} and {day.source} are both {backend} on "
                f"{date}; give one another name, as {{source: …, name: …}}"
            )


def select_latest(cases: Iterable[Keys]) -> list[Keys]:
    """Select the cases on each backend's last date."""
    cases = list(cases)
    oldest_first = sorted(cases, key=lambda case: case["date"])
    last_date = {case["backend"]: case["date"] for case in oldest_first}
    return [case for case in cases if case["date"] == last_date[case["backend"]]]


def select_earlier(cases: Iterable[Keys]) -> list[Keys]:
    """Select the cases before each backend's last date. Only a backend with a history has any."""
    cases = list(cases)
    last_days = {(case["backend"], case["date"]) for case in select_latest(cases)}
    return [case for case in cases if (case["backend"], case["date"]) not in last_days]


def select_noisy(cases: Iterable[Keys]) -> list[Keys]:
    """Select the cases on any device but the noiseless simulator."""
    return [case for case in cases if case["backend"] != IDEAL]
