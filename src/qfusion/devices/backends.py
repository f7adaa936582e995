"""A Qiskit `BackendV2`, as a calibration."""

import re
from typing import Any

from qfusion.devices.calibration import IDEAL, NATIVE_GATES, Calibration, Key
from qfusion.errors import InputError
from qfusion.store.keys import UNDATED


def from_backend(backend: Any) -> Calibration:
    """From its target. A simulator that takes any gate on any qubits is the ideal device."""
    if (target := getattr(backend, "target", None)) is None:
        raise InputError(
            f"device is a {type(backend).__name__}; give a source, such as fake_torino, or a "
            "BackendV2"
        )
    names = set(target.operation_names)
    if target.build_coupling_map() is None and names >= {"rz", "sx", "x", "cx"}:
        return Calibration(IDEAL, UNDATED, {})
    has_pulses = names >= {"rz", "sx"} or names >= {"u1", "u2", "u3"}
    if not has_pulses or (target.num_qubits > 1 and names.isdisjoint({"cx", "cz", "ecr"})):
        raise InputError(
            f"{backend.name} has the gates {', '.join(sorted(names)):.200}; qfusion compiles to rz "
            "and sx with cx, cz or ecr. `qfusion estimate --export` writes circuits for other "
            "devices"
        )
    values: dict[Key, float] = {}
    everyone = range(target.num_qubits)
    for name in names & {*NATIVE_GATES, "measure"}:
        stem, places = "readout" if name == "measure" else name, dict(target[name])
        if None in places:
            pairs = [(a, b) for a in everyone for b in everyone if a != b]
            is_pair = target.operation_from_name(name).num_qubits == 2
            places = dict.fromkeys(pairs if is_pair else [(qubit,) for qubit in everyone])
        for qubits, own in places.items():
            values[f"{stem}_error", qubits] = getattr(own, "error", None) or 0.0
            values[f"{stem}_length", qubits] = getattr(own, "duration", None) or 0.0
    for qubit, own in enumerate(target.qubit_properties or ()):
        values |= {(t, (qubit,)): v for t in ("t1", "t2") if (v := getattr(own, t, None))}
        # A qubit that does not work has no instructions at all.
        values.setdefault(("readout_error", (qubit,)), 1.0)
    return Calibration(re.sub(r"[^\w.-]+", "_", str(backend.name)), UNDATED, values)
