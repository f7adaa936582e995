"""IBM's `properties()` document, as a calibration."""

from collections.abc import Mapping
from typing import Any

from qfusion.devices.calibration import Calibration, Qubits
from qfusion.errors import InputError

QUBIT_PROPERTIES = {
    "T1": "t1",
    "T2": "t2",
    "frequency": "frequency",
    "readout_error": "readout_error",
    "readout_length": "readout_length",
    "prob_meas0_prep1": "prob_meas0_prep1",
    "prob_meas1_prep0": "prob_meas1_prep0",
}
UNITS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
UNITS |= {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


def _in_si(backend: str, entry: Mapping[str, Any]) -> float:
    unit = entry.get("unit", "")
    if unit not in UNITS:
        raise InputError(f"{backend}: {entry['name']} has the unknown unit {unit!r}")
    return float(entry["value"]) * UNITS[unit]


def from_properties(backend: str, properties: Mapping[str, Any]) -> Calibration:
    """The date is the day of `last_update_date` as the document writes it, in its own zone."""
    values: dict[tuple[str, Qubits], float] = {}
    for qubit, entries in enumerate(properties["qubits"]):
        for entry in entries:
            if entry["name"] in QUBIT_PROPERTIES:
                values[QUBIT_PROPERTIES[entry["name"]], (qubit,)] = _in_si(backend, entry)
        if _is_switched_off(entries):
            values["readout_error", (qubit,)] = 1.0
    for gate in properties["gates"]:
        name, qubits = gate["gate"], tuple(gate["qubits"])
        for entry in gate["parameters"]:
            if entry["name"] in ("gate_error", "gate_length"):
                values[entry["name"].replace("gate", name), qubits] = _in_si(backend, entry)
        if _is_switched_off(gate["parameters"]):
            values[f"{name}_error", qubits] = 1.0
    return Calibration(backend, str(properties["last_update_date"])[:10], values)


def _is_switched_off(entries: list[Mapping[str, Any]]) -> bool:
    return any(entry["name"] == "operational" and not entry["value"] for entry in entries)
