"""Reading a file of 1,000 Pauli terms, beside the released reader.

`python bench_reading.py FOLDER` times each file in it, with the qfusion that it finds.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from release import released
from timing import Row, duration, process, seconds

PEER = "3d0cda4"
TERMS = 1000
QUBITS = 20
TASKS = {
    "dense.txt": "A sum of dense labels",
    "openfermion.txt": "OpenFermion's printout",
    "pennylane.txt": "PennyLane's printout",
    "table.csv": "A CSV table",
    "table.xlsx": "A workbook",
    "mapping.json": "JSON",
    "pairs.yaml": "YAML",
}


def make_terms() -> dict[str, float]:
    rng = np.random.default_rng(0)
    labels = ["".join(letters) for letters in rng.choice(list("IXYZ"), (TERMS, QUBITS))]
    return dict(zip(labels, rng.normal(size=TERMS).tolist(), strict=True))


def write_files(folder: Path) -> None:
    terms = make_terms()

    def write_sum(term: str, factor: str, gap: str) -> str:
        lines = []
        for label, value in terms.items():
            factors = [factor.format(p, q) for q, p in enumerate(label[::-1]) if p != "I"]
            lines.append(term.format(value, gap.join(factors)))
        return " +\n".join(lines)

    texts = {
        "dense.txt": " + ".join(f"{value} * {label}" for label, value in terms.items()),
        "openfermion.txt": write_sum("{} [{}]", "{}{}", " "),
        "pennylane.txt": write_sum("{} * ({})", "{}({})", " @ "),
        "mapping.json": json.dumps(terms),
        "pairs.yaml": yaml.safe_dump(list(terms.items()), default_flow_style=None),
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    table = pd.DataFrame(terms.items(), columns=["pauli", "coefficient"])
    table.to_csv(folder / "table.csv", index=False)
    table.to_excel(folder / "table.xlsx", index=False)


def read_terms(path: Path) -> dict[str, float]:
    try:
        from qfusion.readers.observables.observable import read_observable
    except ImportError:
        from qfusion.readers.observables import observable_of

        return observable_of(path, QUBITS)
    return read_observable(path, QUBITS).terms


def time_reading(path: Path) -> float | None:
    """Return the seconds that a right reading takes, or None if the file is refused."""
    try:
        terms = read_terms(path)
    except ValueError:
        return None
    assert all(np.isclose(terms[label], value) for label, value in make_terms().items())
    return seconds(partial(read_terms, path), repeats=5)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, released(PEER) as release:
        write_files(Path(folder))
        command = [sys.executable, __file__, folder]
        ours = json.loads(process(command).output)
        peer = json.loads(process(command, imports=release).output)
    for name, task in TASKS.items():
        peer_time = duration(peer[name]) if peer[name] else "refused"
        result = f"{ours[name] / peer[name]:.2g}× its time" if peer[name] else "read"
        if ours[name] >= 1:
            result += " (missed)"
        yield Row(task, duration(ours[name]), f"{peer_time}, release {PEER}", result, "under 1 s")


if __name__ == "__main__":
    print(json.dumps({name: time_reading(Path(sys.argv[1], name)) for name in TASKS}))
