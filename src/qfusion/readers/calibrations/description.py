"""Read a device that is described in a few lines of YAML. docs/devices.md gives the format.

A *pulse* is a one-qubit gate, and a *link* is a pair of qubits with a two-qubit gate. Each *field*
of the description gives one or two *properties* of a `Calibration`, in SI units there.
A `Key` is a property with its qubits, such as ("t1", (3,)) or ("cx_error", (3, 4)).

    qubits: 3
    t1_us: [60, 55, 70]
    links: [[0, 1], [1, 2]]
    link_error: 0.01
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationError, field_validator

from qfusion.devices.calibration import COUPLING, MAX_DEVICE_QUBITS, Calibration, Key, Qubits
from qfusion.devices.unstated import UNSTATED
from qfusion.errors import InputError
from qfusion.readers.calibrations.cells import UNITS, infer_device_name, make_safe_name
from qfusion.readers.dates import find_day_in_name
from qfusion.readers.settings import Date, Section, Whole, explain_errors
from qfusion.store.keys import UNDATED

# One value for all qubits or links, or a value for each. None leaves it unstated.
Values = float | tuple[float | None, ...] | None


class _FieldMeaning(NamedTuple):
    properties: tuple[str, ...]
    """The properties that the field sets. `{gate}` stands for the device's two-qubit gate."""
    scale: float = 1
    """The factor from the field's unit to SI."""
    is_of_links: bool = False


FIELDS = {
    "t1_us": _FieldMeaning(("t1",), UNITS["us"]),
    "t2_us": _FieldMeaning(("t2",), UNITS["us"]),
    "readout_error": _FieldMeaning(("readout_error",)),
    "readout_length_ns": _FieldMeaning(("readout_length",), UNITS["ns"]),
    "pulse_error": _FieldMeaning(("sx_error", "x_error")),
    "pulse_length_ns": _FieldMeaning(("sx_length", "x_length"), UNITS["ns"]),
    "link_error": _FieldMeaning(("{gate}_error",), is_of_links=True),
    "link_length_ns": _FieldMeaning(("{gate}_length",), UNITS["ns"], is_of_links=True),
    "zz_khz": _FieldMeaning((COUPLING,), UNITS["khz"], is_of_links=True),
}


class Description(Section):
    name: str | None = None
    date: Date | None = None
    qubits: Annotated[Whole, Field(ge=1, le=MAX_DEVICE_QUBITS)]
    t1_us: Values = None
    t2_us: Values = None
    readout_error: Values = None
    readout_length_ns: Values = None
    pulse_error: Values = None
    pulse_length_ns: Values = None
    gate: Literal["cx", "cz", "ecr"] = "cx"
    links: tuple[tuple[Whole, Whole], ...] = ()
    # Whether a link's gate works only in the direction in which the link is listed.
    one_way: bool = False
    link_error: Values = None
    link_length_ns: Values = None
    zz_khz: Values = None
    # The lengths of further gates, which are the same on all qubits or links.
    other_pulses_ns: Mapping[Literal["u", "p"], float] = {}
    other_link_gates_ns: Mapping[Literal["xx_plus_yy"], float] = {}
    # The fields whose values are guesses. The calibration notes that.
    assumed: tuple[str, ...] = ()

    @field_validator("gate", mode="before")
    @classmethod
    def _normalise_gate_name(cls, gate: Any) -> Any:
        return gate.strip().lower().replace("cnot", "cx") if isinstance(gate, str) else gate


def read_description(data: Any, path: Path) -> Calibration:
    """Make a calibration from a file's parsed YAML. `path` supplies a missing name or date."""
    device = _validate(data, path)
    note_of_field = dict.fromkeys(device.assumed, "assumed in the description")
    if device.links and device.link_error is None:
        # The note says that this 0 stands for an unknown error. See devices/unstated.py.
        device = device.model_copy(update={"link_error": 0.0})
        note_of_field["link_error"] = UNSTATED

    # RZ is virtual, and so has no error.
    values: dict[Key, float] = {("rz_error", (qubit,)): 0.0 for qubit in range(device.qubits)}
    notes: dict[Key, str] = {}
    for field in FIELDS:
        field_values = _expand_field(device, field, path)
        values |= field_values
        if field in note_of_field:
            notes |= dict.fromkeys(field_values, note_of_field[field])
    values |= _expand_other_gates(device)

    name = make_safe_name(device.name or infer_device_name(path))
    day = device.date.isoformat() if device.date else find_day_in_name(path.name)
    return Calibration(name, day or UNDATED, values, notes, "description")


def _validate(data: Any, path: Path) -> Description:
    try:
        device = Description.model_validate(data)
    except ValidationError as error:
        field, cause = next(iter(explain_errors(Description, error).items()))
        raise InputError(f"{path}: {field or 'a device description'}: {cause}") from None
    for a, b in device.links:
        if a == b or not 0 <= min(a, b) <= max(a, b) < device.qubits:
            raise InputError(
                f"{path}: links: [{a}, {b}] is not a pair of the {device.qubits} qubits"
            )
    if unknown_fields := set(device.assumed) - set(FIELDS):
        raise InputError(f"{path}: assumed: {unknown_fields.pop()} is none of {', '.join(FIELDS)}")
    return device


def _expand_field(device: Description, field: str, path: Path) -> dict[Key, float]:
    """Return the properties that one field gives, for each qubit or link, in SI units."""
    meaning = FIELDS[field]
    targets: Sequence[Qubits] = device.links
    if not meaning.is_of_links:
        targets = [(qubit,) for qubit in range(device.qubits)]
    field_values = getattr(device, field)
    if not isinstance(field_values, tuple):
        field_values = [field_values] * len(targets)
    if len(field_values) != len(targets):
        raise InputError(
            f"{path}: {field} has {len(field_values)} values; {len(targets)} are needed"
        )

    property_names = [template.format(gate=device.gate) for template in meaning.properties]
    values: dict[Key, float] = {}
    for qubits, value in zip(targets, field_values, strict=True):
        if value is None:
            continue
        reverse = qubits[::-1]
        for name in property_names:
            values[name, qubits] = value * meaning.scale
            # A gate also gets the reverse direction, unless that is listed with its own value.
            # A ZZ coupling has no direction, so it needs no second entry.
            if name != COUPLING and not device.one_way and reverse not in targets:
                values[name, reverse] = values[name, qubits]
    return values


def _expand_other_gates(device: Description) -> dict[Key, float]:
    """Return the lengths of the further gates, on every qubit and both ways on every link."""
    values: dict[Key, float] = {}
    for pulse, length_ns in device.other_pulses_ns.items():
        for qubit in range(device.qubits):
            values[f"{pulse}_length", (qubit,)] = length_ns * UNITS["ns"]
    for gate, length_ns in device.other_link_gates_ns.items():
        for link in device.links:
            for qubits in (link, link[::-1]):
                values[f"{gate}_length", qubits] = length_ns * UNITS["ns"]
    return values
