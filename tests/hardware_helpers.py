from functools import cache
from pathlib import Path

import numpy as np
from helpers import compiled_for, thesis_circuit

from qfusion.devices import live
from qfusion.execution.hardware.collecting import collect
from qfusion.execution.hardware.lookup import LedgerIndex
from qfusion.execution.hardware.pubs import build_sweep_pubs
from qfusion.execution.hardware.submitting import submit
from qfusion.readers.settings import Hardware

KEYS = {"backend": "ibm_mock", "date": live.today()}


@cache
def swept(m):
    circuit = compiled_for("fake_manila", thesis_circuit(2, m), layout=[0, 1])
    circuit.metadata = {"sweep": [0, np.pi / 3, np.pi]}
    return circuit


def wanted(powers=(0, 1), shots=200, keys=KEYS, options=None):
    return [pub for m in powers for pub in build_sweep_pubs(swept(m), keys, shots, options)]


def paying(**changes):
    return Hardware(**{"submit": True, "max_shots": 10_000, "settle_seconds": 0} | changes)


def acquire(pubs=None, **changes):
    """As a new process would."""
    live.service.cache_clear()
    submit(pubs or wanted(), paying(**changes))
    return collect(pubs or wanted(), paying(**changes))


def assert_right_counts(pubs=None):
    """The hit rate is sin²((2m + 1) t / 2), so a row in the wrong place shows."""
    stored = LedgerIndex(Path("ledger"))
    rows = [counts for pub in pubs or wanted() for counts in stored.read_pub_counts(pub)]
    rates = [sum(n for bits, n in counts.items() if bits[-1] == "1") / 200 for counts in rows]
    assert [sum(counts.values()) for counts in rows] == [200] * 6
    np.testing.assert_allclose(rates, [0, 0.25, 1, 0, 1, 1], atol=0.12)
