"""How the amplitude study's time and memory grow. Each run is its own base run's peer."""

import datetime as dt
import re
from collections.abc import Iterator
from pathlib import Path

from timing import Row, duration, workflow

from qfusion.readers.calibrations.sources import load

DEVICES = (
    "belem",
    "lima",
    "quito",
    "manila",
    "jakarta",
    "nairobi",
    "lagos",
    "perth",
    "yorktown",
    "ourense",
)


def _days(device: str, count: int) -> str:
    first = dt.date.fromisoformat(load(device).date) - dt.timedelta(count - 1)
    return f"synthetic:{device}@{first}.."


def _config(points: int = 75, repeats: int = 4, dates: int = 2) -> dict:
    return {
        "backends": [_days("fake_lima", dates)],
        "amplitude": {
            "qubits": [3],
            "points": points,
            "shots": 24_000,
            "variants": ["standard"],
            "analyses": [],
            "reshot": {"repeats": repeats, "schedules": ["linear"]},
        },
    }


def _questions(count: int) -> dict:
    circuit = str(Path(__file__).resolve().parents[1] / "config/examples/mean.qasm")
    entries = [{"name": f"q{n}", "circuit": circuit, "objective": 2} for n in range(count)]
    return {"studies": ["questions"], "backends": ["fake_manila"], "questions": entries}


def measure() -> Iterator[Row]:
    base = workflow(_config(), "amplitude")
    for name, size in (("points", 750), ("repeats", 40), ("dates", 20)):
        run = workflow(_config(**{name: size}), "amplitude")
        growth = (run.seconds / base.seconds, run.megabytes / base.megabytes)
        result = "{:.1f}× the time, {:.1f}× the memory".format(*growth) + " (missed)" * (
            max(growth) > 10
        )
        yield Row(f"Ten times the {name}", run.cost, base.cost, result, "at most 10×")

    many = {"backends": [_days(f"fake_{name}", 30) for name in DEVICES]}
    dry = workflow(many, "amplitude", "--dry-run")
    jobs = int(re.findall(r"total +(\d+)", dry.output)[0])
    yield Row(
        "Dry run of 10 devices × 30 dates",
        dry.cost,
        "",
        f"{jobs:,} jobs, {duration(dry.seconds / jobs)} each",
        "",
    )

    wide = {"backends": ["fake_kingston"], "amplitude": {"qubits": [8], "analyses": []}}
    yield Row(
        "The study at 8 qubits on fake_kingston", workflow(wide, "amplitude").cost, "", "", ""
    )

    one, hundred = (workflow(_questions(count)) for count in (1, 100))
    ratio = hundred.seconds / one.seconds
    result = f"{ratio:.1f}× the time" + " (missed)" * (ratio > 110)
    yield Row("A hundred questions, beside one", hundred.cost, one.cost, result, "at most 110×")
