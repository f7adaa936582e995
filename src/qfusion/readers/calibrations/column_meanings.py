"""Tell from a header what a column of a calibration table holds, and convert its cells to SI.

IBM has changed its headers many times, and users write their own, so they are matched by patterns.
The header `T1 (µs)` has the words "t1 us", and so the meaning `t1` and the unit `us`.
A *pulse* is a one-qubit gate, and a *link* is a pair of qubits with a two-qubit gate.
"""

import re
from typing import Any, NamedTuple

from qfusion.readers.calibrations.cells import UNITS, parse_quantity

# The first pattern that matches a header's words, joined by spaces, gives its meaning. That is a
# property of a `Calibration`, one of `LABELS`, or the length of all pulses or of a link's gate.
MEANINGS = {
    r"^(qubits?|q)( id| index| number| no)?$": "qubit",
    r"\b(date|datetime|timestamp|day)\b": "date",
    r"^(backend|device)( id| name)?$": "backend",
    r"^operational$": "operational",
    r"^t1\b": "t1",
    r"^t2\b(?! star)": "t2",
    r"^fre[qc]u": "frequency",
    r"meas ?0 prep ?1": "prob_meas0_prep1",
    r"meas ?1 prep ?0": "prob_meas1_prep0",
    r"^readout (length|duration|time)": "readout_length",
    r"^readout( assignment)? error": "readout_error",
    r"^measure 2 error": "measure_2_error",
    r"^measure error": "measure_error",
    r"^(single qubit|1q) gate (length|time|duration)": "pulse_length",
    r"^(two qubit |2q |cnot |cx |cz |ecr )?(gate )?(length|time|duration)( \w?s)?$": "link_length",
    r"\b(cnot|cx)\b.*\berror": "cx_error",
    **{
        rf"\b{gate}\b.*\berror": f"{gate}_error"
        for gate in ("ecr", "cz", "rzz", "u1", "u2", "u3", "id", "rx", "rz")
    },
    r"\b(sx|sqrt ?x)\b.*\berror": "sx_error",
    r"\bx error": "x_error",
    r"^single qubit (gate )?error": "sx_error",
}
LINK_ERRORS = ("cx_error", "ecr_error", "cz_error")
# These columns say what a row is about, and hold no quantity.
LABELS = ("qubit", "date", "backend", "operational")

# A value without a unit is taken as SI, unless no device could have it.
MAX_COHERENCE_SECONDS = 0.1
MAX_LENGTH_SECONDS = 1e-3
MIN_FREQUENCY_HZ = 100


class HeaderMeaning(NamedTuple):
    name: str | None
    """A value of `MEANINGS`, or None if the header is not understood."""
    unit: str | None
    """A key of `UNITS`, or None if the header ends in none."""


class CalibrationColumn(NamedTuple):
    position: int
    header: str
    unit: str | None


def parse_header(header: str) -> HeaderMeaning:
    text = header.lower().replace("√", "sqrt ")
    # This turns µs into us, and also the rubble that a wrong code page leaves in place of µ.
    text = re.sub(r"[^\x00-\x7f]+s\b|\?+s\b", "us", text)
    words = re.findall(r"[a-z0-9]+|%", text)
    phrase = " ".join("error" if word in ("err", "errors") else word for word in words)
    name = next((name for pattern, name in MEANINGS.items() if re.search(pattern, phrase)), None)
    unit = words[-1] if words and words[-1] in UNITS else None
    return HeaderMeaning(name, unit)


def convert_to_si(name: str, cell: Any, unit: str | None) -> tuple[float, str]:
    """Return a property's value in SI units, and a note that is empty unless a unit was assumed."""
    value = parse_quantity(cell, UNITS[unit or ""])
    if unit is None and (assumed_unit := _guess_unit(name, value)):
        return value * UNITS[assumed_unit], f"unit assumed: {assumed_unit}"
    return value, ""


def _guess_unit(name: str, value: float) -> str | None:
    """Return the usual unit of a property, if its value cannot be in SI units."""
    if name in ("t1", "t2") and value > MAX_COHERENCE_SECONDS:
        return "us"
    if name.endswith("length") and value > MAX_LENGTH_SECONDS:
        return "ns"
    if name == "frequency" and value < MIN_FREQUENCY_HZ:
        return "ghz"
    return None
