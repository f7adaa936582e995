"""Read the results of other vendors than IBM, and put bit 0 of each outcome rightmost.

Each vendor has a bit order of its own, which the table under "Counts" in docs/your-data.md gives.
circuit_counts.py defines a *run*. A damaged file may raise any error here: the caller reports it.
A run's `how` tells the user how its bits were read, and `answers.bit0` is the user's `--bit0`.

The example in each reader's docstring is one shot in which bit 0 is 1 and bit 1 is 0: outcome 01.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import (
    BIT_STRING,
    DECIMAL,
    DEFAULT_REGISTER,
    Answers,
    CircuitCounts,
    count_shots,
    differ_only_in_numbers,
    format_outcomes,
    natural_key,
    pack_shots,
    parse_counts,
    sort_by_outcome,
)

# A probability times the shots may miss a whole number by this much, from its printed digits.
ROUNDING = 0.05
# Probabilities add up to about 1. Values that add up to this or more are counts already.
LEAST_SUM_OF_COUNTS = 1.5
BRAKET_FIELDS = {"measuredqubits", "taskmetadata", "braketschemaheader"}
CIRQ_TYPES = ("Result", "ResultDict", "TrialResult", "cirq.google.EngineResult")
_IQM_KEY = re.compile(r"(.*)_(\d{1,4})_(\d{1,4})_(\d{1,4})")


def read_vendor_runs(
    data: Mapping[str, Any], keys: Sequence[str], answers: Answers
) -> Iterable[CircuitCounts] | None:
    """Return the runs in a JSON object, or None if it has no vendor's schema.

    `keys` lead from the top of the file to the object.
    """
    # Braket's service writes measurementCounts, and its SDK and qBraid measurement_counts.
    fields = {
        key.replace("_", "").lower(): value for key, value in data.items() if value is not None
    }
    if _is_braket_or_qbraid(fields):
        if "nummeasuredqubits" in fields or "result_data" in keys:
            # Only qBraid has these.
            return _read_measurement_counts(fields, bit0="right")
        if "measurementCounts" in data or fields.keys() & BRAKET_FIELDS:
            return [_read_braket(fields)]
        return _read_measurement_counts(fields, answers.bit0)
    if "measurement_keys" in data and isinstance(data.get("counts"), dict):
        return [_read_iqm_counts(data)]
    if data.get("DataFormat") == "microsoft.quantum-results.v2":
        return [_read_azure(result["Histogram"], answers.bit0) for result in data["Results"]]
    if data.get("cirq_type") in CIRQ_TYPES:
        return _read_cirq(data)
    if isinstance(data.get("data"), dict) and isinstance(data["data"].get("histogram"), dict):
        return _read_ionq(data)
    if _is_pytket(data):
        return [_read_pytket(data)]
    if _is_quantinuum(data):
        return _read_quantinuum(data["results"])
    return None


# Amazon Braket and qBraid. `fields` has its keys in lower case and without underscores.


def _is_braket_or_qbraid(fields: Mapping[str, Any]) -> bool:
    has_shots = "measurements" in fields and "measuredqubits" in fields
    return has_shots or "measurementcounts" in fields or "measurementprobabilities" in fields


def _read_braket(fields: Mapping[str, Any]) -> CircuitCounts:
    """Read a task's result. An outcome's i-th bit from the left reads `measuredQubits[i]`.

    {"measurements": [[1, 0]], "measuredQubits": [0, 1]}, or {"measurementCounts": {"10": 1}}
    """
    task_metadata = fields.get("taskmetadata") or {}
    shots = task_metadata.get("shots", fields.get("shots"))
    if "measurements" in fields:
        (run,) = count_shots({DEFAULT_REGISTER: pack_shots(fields["measurements"])})
    else:
        run = parse_counts(_find_measurement_counts(fields, shots)).reverse_bits()

    qubits = [int(qubit) for qubit in fields.get("measuredqubits", range(run.width))]
    if not len(qubits) == len(set(qubits)) == run.width:
        raise InputError(f"outcomes have {run.width} bits, for the measured qubits {qubits!s:.80}")
    how = ""
    if qubits != list(range(run.width)):
        order = ", ".join(f"bit {bit} is qubit {qubit}" for bit, qubit in enumerate(qubits))
        how = f"Braket's order: {order:.300}"
    return replace(run, qubits=tuple(qubits), how=how, name=_find_braket_circuit_name(fields))


def _find_braket_circuit_name(fields: Mapping[str, Any]) -> str:
    """Read the name that an exported program has in a comment. It comes back with its result."""
    metadata = fields.get("additionalmetadata") or {}
    action = metadata.get("action") or {}
    comment = re.search(r"// circuit (\w+)", action.get("source") or "")
    return comment[1] if comment else ""


def _read_measurement_counts(
    fields: Mapping[str, Any], bit0: str | None
) -> Iterator[CircuitCounts]:
    """Read `measurement_counts`, which is a list for a batch of circuits."""
    if bit0 is None:
        raise InputError(
            "measurement_counts has bit 0 leftmost from Braket, and rightmost from qBraid. Say "
            "which, with --bit0 left or right (in a config, bit0)"
        )
    shots = fields.get("shots")
    counts = _find_measurement_counts(fields, shots)
    batch_counts = counts if isinstance(counts, list) else [counts]
    batch_shots = shots if isinstance(shots, list) else [shots] * len(batch_counts)
    for circuit_counts, circuit_shots in zip(batch_counts, batch_shots, strict=True):
        run = parse_counts(circuit_counts, shots=circuit_shots)
        yield run.reverse_bits() if bit0 == "left" else run


def _find_measurement_counts(fields: Mapping[str, Any], shots: Any) -> Any:
    if fields.get("measurementcounts"):
        return fields["measurementcounts"]
    return _convert_to_counts(fields["measurementprobabilities"], shots)


def _convert_to_counts(probabilities: Mapping[str, float], shots: Any) -> dict[str, int]:
    """Multiply probabilities by the shots, and refuse them unless that gives whole counts."""
    if type(shots) is not int:
        raise InputError("it gives probabilities without the number of shots")
    scale = shots if sum(probabilities.values()) < LEAST_SUM_OF_COUNTS else 1
    unrounded = {outcome: probability * scale for outcome, probability in probabilities.items()}
    counts = {outcome: round(count) for outcome, count in unrounded.items()}
    are_whole = all(abs(unrounded[outcome] - counts[outcome]) <= ROUNDING for outcome in counts)
    if not are_whole or sum(counts.values()) != shots:
        raise InputError(
            f"its probabilities are not whole counts of {shots} shots. They may be exact, or "
            "debiased"
        )
    return counts


# IQM and Rigetti


class _IqmKey(NamedTuple):
    """The parts of IQM's name for a measurement in a Qiskit circuit, such as `meas_3_0_2`."""

    register: str
    register_width: int
    register_number: int
    bit: int


def read_shots_by_register(readouts: Mapping[str, Any]) -> CircuitCounts:
    """Read a list of shots for each register, where a shot is a list that starts with bit 0.

    {"ro": [[1, 0]]}
    """
    if len({len(shots) for shots in readouts.values()}) > 1:
        raise InputError("its registers have unequal numbers of shots")
    registers = {name: pack_shots(shots) for name, shots in readouts.items()}
    (run,) = count_shots(_sort_numbered_keys(registers))
    run = _restore_qiskit_registers(run, list(run.registers))
    return replace(run, how="shots that start with bit 0")


def _read_iqm_counts(data: Mapping[str, Any]) -> CircuitCounts:
    """Read counts whose outcomes have the bits of each measurement key, from the left.

    {"measurement_keys": ["c_2_0_0", "c_2_0_1"], "counts": {"10": 1}}
    """
    run = parse_counts(data["counts"]).reverse_bits()
    return _restore_qiskit_registers(run, data["measurement_keys"])


def _restore_qiskit_registers(run: CircuitCounts, names: Sequence[str]) -> CircuitCounts:
    """Move bit i to the bit of a Qiskit register that `names[i]` gives, if all names give one."""
    keys = [
        _IqmKey(match[1], int(match[2]), int(match[3]), int(match[4]))
        for match in map(_IQM_KEY.fullmatch, names)
        if match
    ]
    if not len(keys) == len(names) == run.width:
        return run
    if any(key.bit >= key.register_width for key in keys):
        return run

    keys_by_register = sorted(keys, key=lambda key: key.register_number)
    registers = {key.register: key.register_width for key in keys_by_register}
    first_bits = {}
    width = 0
    for register, register_width in registers.items():
        first_bits[register] = width
        width += register_width
    targets = [first_bits[key.register] + key.bit for key in keys]

    counts: Counter[str] = Counter()
    for outcome, count in run.counts.items():
        number = sum(int(bit) << target for bit, target in zip(outcome[::-1], targets, strict=True))
        counts[f"{number:0{width}b}"] += count
    return replace(run, counts=sort_by_outcome(counts), registers=registers)


def _sort_numbered_keys(registers: Mapping[str, Any]) -> Mapping[str, Any]:
    """Sort keys such as c_0, c_1, …, which are the bits of one register. Leave other keys alone."""
    if not differ_only_in_numbers(list(registers)):
        return registers
    return {name: registers[name] for name in sorted(registers, key=natural_key)}


# Azure Quantum


def _read_azure(histogram: Sequence[Mapping[str, Any]], bit0: str | None) -> CircuitCounts:
    """Read one circuit's histogram, such as [{"Outcome": [1, 0], "Count": 1}]."""
    counts = {_flatten_azure_outcome(entry["Outcome"]): entry["Count"] for entry in histogram}
    run = parse_counts(counts)
    if bit0 == "right":
        return run
    how = "" if bit0 else "lists that start with bit 0. Azure's Qiskit plugin needs --bit0 right"
    return replace(run.reverse_bits(), how=how)


def _flatten_azure_outcome(outcome: Any) -> str:
    """Join the bits of an outcome: a bit, a list, or a tuple with the keys Item1, Item2, …."""
    if isinstance(outcome, dict):
        outcome = list(_sort_numbered_keys(outcome).values())
    if isinstance(outcome, list):
        return "".join(map(_flatten_azure_outcome, outcome))
    if outcome not in (0, 1, "0", "1"):
        raise InputError(f"an outcome holds {outcome!r:.20}, which is no bit")
    return str(int(outcome))


# Cirq


def _read_cirq(data: Mapping[str, Any]) -> Iterator[CircuitCounts]:
    """Read each key as a register, whose bit 0 is the first qubit of its measurement.

    {"records": {"z": {"packed_digits": "80", "binary": true, "shape": [1, 1, 2]}}}
    """
    registers = {}
    for name, record in (data.get("records") or data["measurements"]).items():
        if not record["binary"]:
            raise InputError(f"{name} holds qudits, and not bits")
        padded_bits = np.unpackbits(np.frombuffer(bytes.fromhex(record["packed_digits"]), np.uint8))
        # The shape is (shots, qubits), or (shots, measurements of this key, qubits).
        shape = record["shape"]
        bits = padded_bits[: math.prod(shape)].reshape(shape)
        registers[name] = pack_shots(bits.reshape(shape[0], -1))

    parameters = {}
    for symbol, value in (data.get("params") or {}).get("param_dict", ()):
        if isinstance(value, int | float):
            name = symbol["name"] if isinstance(symbol, dict) else symbol
            parameters[str(name)] = float(value)
    runs = count_shots(_sort_numbered_keys(registers))
    return (replace(run, parameters=parameters) for run in runs)


# IonQ


def _read_ionq(job: Mapping[str, Any]) -> Iterator[CircuitCounts]:
    """Read shares of the shots, by a decimal number whose lowest bit is qubit 0.

    {"shots": 1, "qubits": 2, "data": {"histogram": {"1": 1.0}}}
    """
    histogram = job["data"]["histogram"]
    has_several_circuits = all(isinstance(value, dict) for value in histogram.values())
    histograms = list(histogram.values()) if has_several_circuits else [histogram]
    for probabilities in histograms:
        counts = _convert_to_counts(probabilities, job.get("shots"))
        run = parse_counts(counts, width=job.get("qubits"), decimal=True)
        yield replace(run, qubits=tuple(range(run.width)), how="", name=str(job.get("name") or ""))


def is_ionq_job(data: Any) -> bool:
    """Tell whether this is a job of IonQ's interface 0.4, which only links to its histogram."""
    return (
        isinstance(data, dict) and str(data.get("type")).startswith("ionq.") and "data" not in data
    )


def is_ionq_histogram(data: Any) -> bool:
    """Tell whether this has numbers by decimal keys, or such a map for each of several circuits."""
    if not isinstance(data, dict) or not data:
        return False
    if all(isinstance(value, dict) for value in data.values()):
        return all(map(is_ionq_histogram, data.values()))
    return all(
        DECIMAL.fullmatch(key) and isinstance(value, int | float) for key, value in data.items()
    )


def join_ionq_job(job: Mapping[str, Any], histogram: Any) -> dict[str, Any]:
    """Put a job and its histogram into one object, as IonQ's earlier interfaces gave them."""
    stats = job.get("stats")
    return {
        "name": job.get("name"),
        "shots": job.get("shots"),
        "qubits": stats.get("qubits") if isinstance(stats, dict) else None,
        "data": {"histogram": histogram},
    }


# Quantinuum and pytket


def _is_quantinuum(data: Mapping[str, Any]) -> bool:
    registers = data.get("results")
    if not isinstance(registers, dict) or not registers:
        return False
    return all(map(_is_list_of_bit_strings, registers.values()))


def _is_list_of_bit_strings(value: Any) -> bool:
    if not isinstance(value, list) or not value:
        return False
    return all(isinstance(shot, str) for shot in value) and bool(BIT_STRING.fullmatch(value[0]))


def _read_quantinuum(shots_by_register: Mapping[str, list[str]]) -> Iterator[CircuitCounts]:
    """Read a bit string for each shot of each register, with bit 0 the rightmost.

    {"c": ["01"]}
    """
    registers = {
        name: pack_shots([list(map(int, reversed(shot))) for shot in shots])
        for name, shots in shots_by_register.items()
    }
    return count_shots(registers)


def _is_pytket(data: Mapping[str, Any]) -> bool:
    has_outcomes = isinstance(data.get("shots"), dict) or isinstance(data.get("counts"), list)
    return "bits" in data and has_outcomes


def _read_pytket(data: Mapping[str, Any]) -> CircuitCounts:
    """Read `BackendResult.to_dict()`. An outcome's bytes hold the listed `bits`, highest first.

    {"bits": [["c", [0]], ["c", [1]]], "shots": {"array": [[128]]}}
    In place of `shots` it may have "counts": [{"outcome": {"array": [[128]]}, "count": 1}].
    """
    labels = [(str(register), tuple(index)) for register, index in data["bits"]]
    if isinstance(data.get("shots"), dict):
        outcome_bytes = data["shots"]["array"]
        weights = [1] * len(outcome_bytes)
    else:
        outcome_bytes = [entry["outcome"]["array"][0] for entry in data["counts"]]
        weights = [entry["count"] for entry in data["counts"]]

    # Bit 0 is the first by its register's name and its index, and must stand rightmost.
    columns = sorted(range(len(labels)), key=lambda column: labels[column])
    bits = np.unpackbits(np.array(outcome_bytes, dtype=np.uint8), axis=1)[:, columns[::-1]]
    counts: dict[str, int] = {}
    for outcome, weight in zip(format_outcomes(bits), weights, strict=True):
        counts[outcome] = counts.get(outcome, 0) + weight
    register_widths = Counter(register for register, _ in sorted(labels))
    return replace(parse_counts(counts), registers=dict(register_widths))
