"""Brings the files of an older record up to today's format, as they are read.

The files on disk are never changed.

- Format 1 had one reference, the round trip, and no model that measures its noise. Its plans lack
  `structure` and `amplified`.
- Formats 1 and 2 had no observable, so their heads lack `groups`.
- The heads of formats 1 to 3 lack `notes`. Their files have no seals, so `unsealed.py` checks them.
- Up to format 4, a job served only one run, and no time was stored. An Estimator read a repeated
  value from the record of its first.
- A request lacks the keys of the options that came after it was stored.

Any other field that a circuit, a group or an event lacks gets the default of its class.
"""

from typing import Any

from qfusion.engine.records.legacy.round_trips import Expectation

LATER_OPTIONS = ("threshold", "accepted", "observable", "values", "repeat", "seconds")


def upgrade_head(head: dict[str, Any]) -> dict[str, Any]:
    """Return the content of a `record.json`, with the keys that an older format lacks."""
    request = dict.fromkeys(LATER_OPTIONS) | head["request"]
    later_keys = {"groups": [], "notes": [], "serves_repeats": head["version"] <= 4}
    return later_keys | head | {"request": request}


def upgrade_plan(plan: dict[str, Any]) -> dict[str, Any]:
    """Return the content of a `plan.json`, with the keys that an older format lacks."""
    return {"structure": None, "amplified": True} | plan


def read_round_trip(plan: dict[str, Any]) -> Expectation | None:
    """Return what a plan expects of its round trip. Later formats store null in this place."""
    return Expectation(**plan["reference"]) if plan["reference"] else None
