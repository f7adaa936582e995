"""Chooses the answers whose evidence the workflow draws. It imports nothing heavy."""

from collections.abc import Iterable

from qfusion.store.keys import Keys


def select_last_days(cases: Iterable[Keys]) -> dict[tuple[str, str], Keys]:
    """Return the keys of each question's answer on each device's last day, by backend and name."""
    by_date = sorted(cases, key=lambda case: str(case["date"]))
    return {(str(case["backend"]), str(case["name"])): case for case in by_date}
