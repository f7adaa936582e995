"""Reading a calibration from a Qiskit `BackendV2`.

Its *target* lists each gate with the qubits on which it works, and the error and length there. A
gate that works on any qubits, as on a simulator, is listed once under the key None.
"""

import re
from itertools import permutations
from statistics import median
from typing import Any

from qiskit.utils import apply_prefix

from qfusion.devices.calibration import (
    IDEAL,
    NATIVE_GATES,
    OLD_PULSES,
    Calibration,
    Key,
    Qubits,
    property_of,
)
from qfusion.devices.couplings import IBM_PREFIX, with_ibm_couplings
from qfusion.devices.unstated import UNSTATED
from qfusion.errors import InputError
from qfusion.store.keys import UNDATED

LINK_GATES = {"cx", "cz", "ecr"}
PULSES = {"rz", "sx", "x"}
# These gates play no pulse, so one without a stated error has none.
WITHOUT_PULSE = ("id", "rz", "u1")

Entries = dict[Qubits | None, Any]
"""A target's entries for one gate: the `InstructionProperties`, or None, on each set of qubits."""


def noise_model_of(backend: Any) -> Any:
    """Return the noise model of an Aer simulator, or None if it has none or a perfect one."""
    options = getattr(backend, "options", None)
    model: Any = getattr(options, "noise_model", None)
    if hasattr(model, "is_ideal") and not model.is_ideal():
        return model
    return None


def name_of(backend: Any) -> str:
    """Return the backend's name in characters that are safe in a path."""
    return re.sub(r"[^\w.-]+", "_", str(backend.name)).strip("_")


def from_backend(backend: Any, width: int) -> Calibration:
    """Return the calibration that a backend's target states, for a circuit of `width` qubits.

    A backend that takes any gate on any qubits, and states no error, is the ideal device.
    """
    target = getattr(backend, "target", None)
    if target is None:
        raise InputError(
            f"device is a {type(backend).__name__}; give a source, such as fake_torino, or a "
            "BackendV2"
        )
    gates = _choose_gates(backend)
    entries_by_gate = {gate: dict(target[gate]) for gate in sorted(gates)}
    is_uniform = all(None in entries for entries in entries_by_gate.values())
    has_errors = any(_states_an_error(entries) for entries in entries_by_gate.values())
    if is_uniform and not has_errors and gates >= {*PULSES, "cx"}:
        return Calibration(IDEAL, UNDATED, {})

    num_qubits = target.num_qubits
    if is_uniform:
        # Where all qubits are alike, one more than the circuit's offers every choice that there is.
        num_qubits = min(target.num_qubits or width + 1, width + 1)

    values: dict[Key, float] = {}
    notes: dict[Key, str] = {}
    for gate, entries in entries_by_gate.items():
        gate_values, gate_notes = _read_gate(gate, _spell_out(gate, entries, num_qubits))
        values |= gate_values
        notes |= gate_notes
    for qubit, properties in enumerate((target.qubit_properties or ())[:num_qubits]):
        for name in ("t1", "t2"):
            seconds = getattr(properties, name, None)
            if seconds:
                values[name, (qubit,)] = float(seconds)
        # A qubit that does not work has no instructions at all. An error of 1 marks it dead.
        values.setdefault(("readout_error", (qubit,)), 1.0)
    calibration = Calibration(name_of(backend), UNDATED, values, notes)
    return with_ibm_couplings(calibration, _list_couplings(backend))


def _states_an_error(entries: Entries) -> bool:
    return any(getattr(properties, "error", None) for properties in entries.values())


def _spell_out(gate: str, entries: Entries, num_qubits: int) -> dict[Qubits, Any]:
    """Replace a gate's entry under None by one for each qubit, or each ordered pair."""
    explicit = {qubits: properties for qubits, properties in entries.items() if qubits is not None}
    if None not in entries:
        return explicit
    gate_width = 2 if gate in LINK_GATES else 1
    everywhere = dict.fromkeys(permutations(range(num_qubits), gate_width), entries[None])
    return everywhere | explicit


def _read_gate(gate: str, entries: dict[Qubits, Any]) -> tuple[dict[Key, float], dict[Key, str]]:
    """Return a gate's errors and lengths, and a note on each error that had to be assumed."""
    errors = {qubits: getattr(properties, "error", None) for qubits, properties in entries.items()}
    working_errors = [error for error in errors.values() if error is not None and error < 1]
    values = {}
    notes = {}
    for qubits, error in errors.items():
        error_key = (property_of(gate, "error"), qubits)
        if error is None and gate not in WITHOUT_PULSE:
            if working_errors:
                error = median(working_errors)
                notes[error_key] = "assumed: the median of the others"
            else:
                notes[error_key] = UNSTATED
        length = getattr(entries[qubits], "duration", None)
        values[error_key] = float(error or 0)
        values[property_of(gate, "length"), qubits] = float(length or 0)
    return values, notes


def _list_couplings(backend: Any) -> list[tuple[str, float]]:
    """Return the name and hertz of each coupling. A target has none; only IBM's properties do."""
    properties = backend.properties() if callable(getattr(backend, "properties", None)) else None
    return [
        (entry.name, apply_prefix(entry.value, entry.unit))
        for entry in getattr(properties, "general", ())
        if entry.name.startswith(IBM_PREFIX)
    ]


def _choose_gates(backend: Any) -> set[str]:
    """Return the backend's gates that circuits are compiled to, or raise if they are too few.

    Where there is a choice, those that its noise model acts on are taken, so no noise is evaded.
    """
    offered = set(backend.target.operation_names)
    gates = offered & {*NATIVE_GATES, "measure"}
    noisy = set(getattr(noise_model_of(backend), "noise_instructions", ()))
    if gates & noisy & LINK_GATES:
        gates -= LINK_GATES - noisy
    has_noise_only_on_old_pulses = not noisy.isdisjoint(OLD_PULSES) and noisy.isdisjoint(PULSES)
    if gates >= OLD_PULSES and has_noise_only_on_old_pulses:
        gates -= PULSES

    has_pulses = gates >= {"rz", "sx"} or gates >= OLD_PULSES
    lacks_links = backend.target.num_qubits != 1 and gates.isdisjoint(LINK_GATES)
    if not has_pulses or lacks_links:
        raise InputError(
            f"{backend.name} has the gates {', '.join(sorted(offered)):.200}; qfusion compiles to "
            "rz and sx with cx, cz or ecr. `qfusion estimate --export` writes circuits for other "
            "devices"
        )
    return gates
