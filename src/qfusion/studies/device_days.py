"""The devices that a config names, each on each of its days."""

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
from qfusion.store.ledger import acquisition_dates


@dataclass(frozen=True)
class DeviceDay:
    """Where circuits run: a device on one day, simulated or real."""

    calibration: Calibration
    source: str
    """What gives this one calibration."""
    hardware: bool = False

    def simulated(self) -> "DeviceDay":
        return replace(self, hardware=False)

    def keys(self, layers: Layers) -> Keys:
        device = self.calibration
        noise = HARDWARE if self.hardware else NONE if device.is_ideal else layers.label
        return {"backend": device.backend, "date": device.date, "noise": noise}


class Sites:
    """Reads each source once, and remembers every site for the calibration rule."""

    def __init__(self, hardware: Hardware, has_questions: bool = False) -> None:
        self.has_questions = has_questions
        self.hardware, self.ledger = hardware, Path(hardware.ledger).expanduser()
        self.known: dict[tuple[str, str], DeviceDay] = {}
        self._read: dict[Device, list[DeviceDay]] = {}

    def of(self, entries: Iterable[str | Device]) -> list[DeviceDay]:
        found: dict[tuple[str, str, bool], DeviceDay] = {}
        for entry in entries:
            device = Device(source=entry) if isinstance(entry, str) else entry
            if device not in self._read:
                self._read[device] = self._resolve(device)
            for site in self._read[device]:
                key = (site.calibration.backend, site.calibration.date)
                if self.known.setdefault(key, site).calibration.digest != site.calibration.digest:
                    raise InputError(
                        f"{self.known[key].source} and {site.source} are both {key[0]} on "
                        f"{key[1]}; give one another name, as {{source: …, name: …}}"
                    )
                found[*key, site.hardware] = site
        return list(found.values())

    def holding(self, entries: Iterable[str | Device], width: int) -> list[DeviceDay]:
        """Like `of`, but refuses a device that is too small."""
        found = self.of(entries)
        for site in found:
            if site.calibration.room < width:
                raise InputError(
                    f"{site.source} has {site.calibration.room} connected, working "
                    f"qubits; {width} are needed"
                )
        return found

    def _resolve(self, device: Device) -> list[DeviceDay]:
        source, hardware = device.source, sources.is_live(device.source)
        if hardware:
            if device.name:
                raise InputError(f"{source} runs on hardware, and keeps its name")
            begun = acquisition_dates(self.ledger, source, self.has_questions) or [live.today()]
            source += f"@{self.hardware.date or begun[-1]}"
        place = sources.split_dates(source)[0]
        days = sources.history(source, self.ledger, self.hardware.instance)[:: device.every]
        days = [replace(day, backend=device.name or day.backend) for day in days]
        if (days[0].backend == IDEAL) != days[0].is_ideal:
            raise InputError(f"{source}: the name {IDEAL} belongs to the noiseless simulator alone")
        return [DeviceDay(day, f"{place}@{day.date}", hardware) for day in days]

    def settings(self, backend: str, date: str) -> dict[str, Any]:
        """What the calibration rule needs; it changes only when that day's values do."""
        if (backend, date) not in self.known:
            raise InputError(f"the config names no device {backend} on {date}")
        site = self.known[backend, date]
        return {
            "source": site.source,
            "content": site.calibration.digest,
            "ledger": str(self.ledger),
        }

    def ledger_for(self, backend: str, date: str) -> str | None:
        """The ledger, if that device and day run on hardware."""
        runs = any(
            s.hardware and s.source == f"{backend}@{date}"
            for found in self._read.values()
            for s in found
        )
        return str(self.ledger) if runs else None


def latest(cases: Iterable[Keys]) -> list[Keys]:
    """The cases on each backend's last date."""
    cases = list(cases)
    last = {case["backend"]: case["date"] for case in sorted(cases, key=lambda case: case["date"])}
    return [case for case in cases if case["date"] == last[case["backend"]]]


def earlier(cases: Iterable[Keys]) -> list[Keys]:
    """The cases that `latest` leaves out: there are some only where a backend has a history."""
    cases = list(cases)
    last = {(case["backend"], case["date"]) for case in latest(cases)}
    return [case for case in cases if (case["backend"], case["date"]) not in last]


def noisy(cases: Iterable[Keys]) -> list[Keys]:
    return [case for case in cases if case["backend"] != IDEAL]
