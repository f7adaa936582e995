"""Turn IBM's `properties()` document into a calibration.

The document has a list of *entries* for each qubit, for each gate, and under `general`. An entry is
an object such as {"name": "T1", "value": 103.4, "unit": "us"}.

    {"last_update_date": "2021-03-15T09:30:00+01:00",
     "qubits": [entries of qubit 0, entries of qubit 1],
     "gates": [{"gate": "cx", "qubits": [0, 1], "parameters": entries}],
     "general": entries}

The values are filed in SI units, under keys such as ("t1", (0,)) and ("cx_error", (0, 1)).
"""

from collections.abc import Container, Mapping
from typing import Any

from qfusion.devices.calibration import Calibration, Key
from qfusion.devices.couplings import IBM_PREFIX, with_ibm_couplings
from qfusion.readers.calibrations.cells import UNITS, parse_quantity
from qfusion.readers.cell_values import is_missing
from qfusion.readers.dates import parse_day

Entry = Mapping[str, Any]

# IBM's name of each property of a qubit, and qfusion's.
QUBIT_PROPERTIES = {
    "T1": "t1",
    "T2": "t2",
    "frequency": "frequency",
    "readout_error": "readout_error",
    "readout_length": "readout_length",
    "prob_meas0_prep1": "prob_meas0_prep1",
    "prob_meas1_prep0": "prob_meas1_prep0",
}
# IBM's name of each property of a gate, and what follows the gate's name in qfusion's.
GATE_PROPERTIES = {"gate_error": "error", "gate_length": "length"}


def from_properties(backend: str, properties: Mapping[str, Any]) -> Calibration:
    """Make the calibration of the day of `last_update_date`, in the document's own time zone.

    A qubit or a gate that is marked as not operational gets an error of 1.
    """
    values: dict[Key, float] = {}
    for qubit, entries in enumerate(properties["qubits"]):
        for ibm_name, value in _parse_entries(entries, QUBIT_PROPERTIES).items():
            values[QUBIT_PROPERTIES[ibm_name], (qubit,)] = value
        if _is_switched_off(entries):
            values["readout_error", (qubit,)] = 1.0

    for gate in properties["gates"]:
        gate_name = gate["gate"].strip().lower()
        qubits = tuple(map(int, gate["qubits"]))
        if len(set(qubits)) != len(qubits) or not qubits:
            raise ValueError(f"{gate_name} acts on the qubits {list(qubits)}")
        for ibm_name, value in _parse_entries(gate["parameters"], GATE_PROPERTIES).items():
            values[f"{gate_name}_{GATE_PROPERTIES[ibm_name]}", qubits] = value
        if _is_switched_off(gate["parameters"]):
            values[f"{gate_name}_error", qubits] = 1.0

    calibration = Calibration(backend, parse_day(properties["last_update_date"]), values)
    return with_ibm_couplings(calibration, _parse_couplings(properties.get("general") or []))


def _parse_entries(entries: list[Entry], names: Container[str]) -> dict[str, float]:
    """Return the values of the entries with these names, in SI units. Blank ones are left out."""
    entries_by_name = {entry["name"].strip(): entry for entry in entries}
    return {
        name: _parse_value(entry)
        for name, entry in entries_by_name.items()
        if name in names and not is_missing(entry.get("value"))
    }


def _parse_couplings(entries: list[Entry]) -> list[tuple[str, float]]:
    """Return IBM's name and the value of each entry that gives a ZZ coupling."""
    couplings = []
    for entry in entries:
        name = entry["name"].strip()
        if name.startswith(IBM_PREFIX) and not is_missing(entry.get("value")):
            couplings.append((name, _parse_value(entry)))
    return couplings


def _parse_value(entry: Entry) -> float:
    unit = str(entry.get("unit") or "").strip()
    try:
        return parse_quantity(entry["value"], UNITS[unit.lower()])
    except (KeyError, ValueError):
        raise ValueError(
            f"cannot read {entry['name']}: {entry.get('value')!r:.40} {unit:.10}"
        ) from None


def _is_switched_off(entries: list[Entry]) -> bool:
    return any(entry["name"] == "operational" and not entry["value"] for entry in entries)
