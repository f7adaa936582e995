"""Errors that a device's source does not state for any qubit or link.

Such an error is stored as 0 with the note UNSTATED. It is unknown, and only a simulation takes it
as 0. See "Gaps and faults" in docs/devices.md.
"""

from dataclasses import replace

from qfusion.devices.calibration import Calibration

# The errors of a two-qubit gate and of a readout on a good current device.
TYPICAL_GATE_ERROR = 0.005
TYPICAL_MISREAD = 0.015
# A one-qubit pulse has this share of a two-qubit gate's error.
PULSE_SHARE = 0.1

NONE_GIVEN = "none is given"
# The notes of such an error while it is 0, and once a typical value stands in for it.
UNSTATED = f"assumed: {NONE_GIVEN}"
TYPICAL = f"assumed: a typical error, as {NONE_GIVEN}"


def list_unstated(calibration: Calibration) -> list[str]:
    """Return the names of the unstated properties, such as `cx_error`."""
    names = {name for (name, _), note in calibration.notes.items() if note in (UNSTATED, TYPICAL)}
    return sorted(names)


def with_typical_errors(calibration: Calibration) -> Calibration:
    """Return a copy with typical values for the unstated errors.

    It is for planning. An interval must not rest on these values.
    """
    values = dict(calibration.values)
    notes = dict(calibration.notes)
    for key, note in calibration.notes.items():
        if note != UNSTATED:
            continue
        name, qubits = key
        if name == "readout_error":
            values[key] = TYPICAL_MISREAD
        elif len(qubits) == 2:
            values[key] = TYPICAL_GATE_ERROR
        else:
            values[key] = TYPICAL_GATE_ERROR * PULSE_SHARE
        notes[key] = TYPICAL
    return replace(calibration, values=values, notes=notes)
