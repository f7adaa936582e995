"""Made-up tables and devices for the tests of claims, and checks on the claims' verdicts."""

import math
from itertools import product

import pandas as pd

from qfusion.devices.calibration import Calibration
from qfusion.studies.verdicts import RESTS_ON

MEETS = "Our figure meets the rule."
MISSES = "Our figure misses the rule."


def grid(**columns):
    """Every combination of the lists; any other value is the same in all rows."""
    values = (value if isinstance(value, list) else [value] for value in columns.values())
    return pd.DataFrame(product(*values), columns=list(columns))


def list_verdicts(claims):
    assert len({claim.claim for claim in claims}) == len(claims)
    return [claim.verdict for claim in claims]


def find_claim(claims, words):
    (claim,) = (claim for claim in claims if words in claim.claim)
    return claim


def make_device(name, *, note="", origin="reported"):
    key = ("cx_error", (0, 1))
    return Calibration(name, "2020-01-01", {key: 0.01}, {key: note}, origin)


def make_assumed_device(name):
    return make_device(name, note="assumed in the description")


def assert_rests_on(claim, assumption, outcome):
    assert claim.verdict == "not_testable"
    assert not math.isnan(claim.measured)
    assert claim.note.endswith(f"{outcome} {RESTS_ON} {assumption}.")
