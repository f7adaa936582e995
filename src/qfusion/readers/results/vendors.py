"""The results of other vendors than IBM, each in its own bit order."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import (
    BIT_STRING,
    DECIMAL,
    UNNAMED,
    Answers,
    CircuitCounts,
    from_bits,
    from_counts,
    natural_key,
    packed,
)

# A probability times the shots may miss a whole number by this much, from its printed digits.
ROUNDING = 0.05
BRAKET_FIELDS = {"measuredqubits", "taskmetadata", "braketschemaheader"}
# For a Qiskit circuit, IQM names each measurement by its register, with that one's size and
# number, and its bit.
IQM_KEY = re.compile(r"(.*)_(\d{1,4})_(\d{1,4})_(\d{1,4})")


def vendor_runs(
    data: Mapping[str, Any], keys: Sequence[str], answers: Answers
) -> Iterable[CircuitCounts] | None:
    """None if the object has none of their schemas. `keys` lead to it."""
    fields = {
        key.replace("_", "").lower(): value for key, value in data.items() if value is not None
    }
    if fields.keys() & {"measurementcounts", "measurementprobabilities"} or (
        {"measurements", "measuredqubits"} <= fields.keys()
    ):
        is_braket = "measurementCounts" in data or fields.keys() & BRAKET_FIELDS
        if "nummeasuredqubits" in fields or "result_data" in keys:
            return _measurement_counts(fields, "right")
        return [_braket(fields)] if is_braket else _measurement_counts(fields, answers.bit0)
    if "measurement_keys" in data and isinstance(data.get("counts"), dict):
        # An outcome has the bits of each key, from the left.
        return [
            _in_iqm_registers(from_counts(data["counts"]).from_the_left(), data["measurement_keys"])
        ]
    if data.get("DataFormat") == "microsoft.quantum-results.v2":
        return [_azure(each["Histogram"], answers.bit0) for each in data["Results"]]
    if data.get("cirq_type") in ("Result", "ResultDict", "TrialResult", "cirq.google.EngineResult"):
        return _cirq(data)
    if isinstance(inner := data.get("data"), dict) and isinstance(inner.get("histogram"), dict):
        return _ionq(data, inner["histogram"])
    if "bits" in data and (
        isinstance(data.get("shots"), dict) or isinstance(data.get("counts"), list)
    ):
        return _pytket(data)
    registers = data.get("results")
    if isinstance(registers, dict) and registers and all(map(_is_shot_list, registers.values())):
        return _quantinuum(registers)
    return None


def _braket(fields: Mapping[str, Any]) -> CircuitCounts:
    """Bit i is place i of an outcome from the left, and reads the i-th of `measuredQubits`."""
    shots = (fields.get("taskmetadata") or {}).get("shots", fields.get("shots"))
    if "measurements" in fields:
        (run,) = from_bits({UNNAMED: packed(fields["measurements"])})
    else:
        counts = fields.get("measurementcounts") or _scaled(
            fields["measurementprobabilities"], shots
        )
        run = from_counts(counts).from_the_left()
    qubits = [int(qubit) for qubit in fields.get("measuredqubits", range(run.width))]
    if not len(qubits) == len(set(qubits)) == run.width:
        raise InputError(f"outcomes have {run.width} bits, for the measured qubits {qubits!s:.80}")
    how = ", ".join(f"bit {bit} is qubit {qubit}" for bit, qubit in enumerate(qubits))
    how = f"Braket's order: {how:.300}" * (qubits != list(range(run.width)))
    # The program comes back with its result, and an exported one has its name in a comment.
    source = ((fields.get("additionalmetadata") or {}).get("action") or {}).get("source") or ""
    name = found[1] if (found := re.search(r"// circuit (\w+)", source)) else ""
    return replace(run, qubits=tuple(qubits), how=how, name=name)


def _measurement_counts(fields: Mapping[str, Any], bit0: str | None) -> Iterator[CircuitCounts]:
    """qBraid's, with bit 0 rightmost; a batch has a list of them. Braket's SDK has the same name
    for counts in the other order."""
    if bit0 is None:
        raise InputError(
            "measurement_counts has bit 0 leftmost from Braket, and rightmost from qBraid. Say "
            "which, with --bit0 left or right (in a config, bit0)"
        )
    shots = fields.get("shots")
    counts = fields.get("measurementcounts") or _scaled(fields["measurementprobabilities"], shots)
    batch = counts if isinstance(counts, list) else [counts]
    for own, size in zip(
        batch, shots if isinstance(shots, list) else [shots] * len(batch), strict=True
    ):
        run = from_counts(own, shots=size)
        yield run.from_the_left() if bit0 == "left" else run


def _in_iqm_registers(run: CircuitCounts, keys: Sequence[str]) -> CircuitCounts:
    """Bit i of the run is that of key i. If the keys name Qiskit's bits, they are moved there."""
    named = [found for key in keys if (found := IQM_KEY.fullmatch(key))]
    if not len(named) == len(keys) == run.width or any(int(k[4]) >= int(k[2]) for k in named):
        return run
    sizes = {key[1]: int(key[2]) for key in sorted(named, key=lambda key: int(key[3]))}
    starts = dict(zip(sizes, accumulate(sizes.values(), initial=0), strict=False))
    places = [starts[key[1]] + int(key[4]) for key in named]
    counts: Counter[str] = Counter()
    for outcome, count in run.counts.items():
        value = sum(int(bit) << place for bit, place in zip(outcome[::-1], places, strict=True))
        counts[f"{value:0{sum(sizes.values())}b}"] += count
    return replace(run, counts=dict(sorted(counts.items())), registers=sizes)


def from_readouts(readouts: Mapping[str, Any]) -> CircuitCounts:
    """Rigetti's and IQM's: for each register a list of shots, and each shot starts with bit 0."""
    if len(set(map(len, readouts.values()))) > 1:
        raise InputError("its registers have unequal numbers of shots")
    (run,) = from_bits(_by_number({name: packed(rows) for name, rows in readouts.items()}))
    return replace(_in_iqm_registers(run, list(run.registers)), how="shots that start with bit 0")


def _azure(histogram: Sequence[Mapping[str, Any]], bit0: str | None) -> CircuitCounts:
    """An outcome is a bit, a list, or a tuple of them with the keys Item1, Item2, …"""

    def bits_of(outcome: Any) -> str:
        if isinstance(outcome, dict | list):
            parts = _by_number(outcome).values() if isinstance(outcome, dict) else outcome
            return "".join(map(bits_of, parts))
        if outcome not in (0, 1, "0", "1"):
            raise InputError(f"an outcome holds {outcome!r:.20}, which is no bit")
        return str(int(outcome))

    run = from_counts({bits_of(each["Outcome"]): each["Count"] for each in histogram})
    if bit0 == "right":
        return run
    how = "lists that start with bit 0. Azure's Qiskit plugin needs --bit0 right" * (not bit0)
    return replace(run.from_the_left(), how=how)


def _by_number(registers: Mapping[str, Any]) -> Mapping[str, Any]:
    """Keys such as c_0, c_1, … are the bits of one register, in whatever order they were saved."""
    if len({re.sub(r"\d+", "0", name) for name in registers}) > 1:
        return registers
    return {name: registers[name] for name in sorted(registers, key=natural_key)}


def _cirq(data: Mapping[str, Any]) -> Iterator[CircuitCounts]:
    """Each key is a register, whose bit 0 is the first qubit of its measurement."""
    registers = {}
    for name, record in (data.get("records") or data["measurements"]).items():
        if not record["binary"]:
            raise InputError(f"{name} holds qudits, and not bits")
        bits = np.unpackbits(np.frombuffer(bytes.fromhex(record["packed_digits"]), np.uint8))
        shape = record["shape"]
        registers[name] = packed(bits[: math.prod(shape)].reshape(shape).reshape(shape[0], -1))
    values = (data.get("params") or {}).get("param_dict", ())
    parameters = {
        str(name["name"] if isinstance(name, dict) else name): float(value)
        for name, value in values
        if isinstance(value, int | float)
    }
    return (replace(run, parameters=parameters) for run in from_bits(_by_number(registers)))


def _ionq(job: Mapping[str, Any], histogram: Mapping[str, Any]) -> Iterator[CircuitCounts]:
    """Shares of the shots, by a decimal number whose lowest bit is qubit 0."""
    several = all(isinstance(value, dict) for value in histogram.values())
    for own in histogram.values() if several else [histogram]:
        run = from_counts(_scaled(own, job.get("shots")), job.get("qubits"), decimal=True)
        yield replace(run, qubits=tuple(range(run.width)), how="", name=str(job.get("name") or ""))


def is_ionq_job(data: Any) -> bool:
    """Of version 0.4 of IonQ's interface, which only links to its results."""
    return (
        isinstance(data, dict) and str(data.get("type")).startswith("ionq.") and "data" not in data
    )


def is_ionq_outcome(data: Any) -> bool:
    """Probabilities or counts by decimal numbers; of several circuits, a map of such maps."""
    if not isinstance(data, dict) or not data:
        return False
    if all(isinstance(own, dict) for own in data.values()):
        return all(map(is_ionq_outcome, data.values()))
    return all(DECIMAL.fullmatch(key) and isinstance(n, int | float) for key, n in data.items())


def with_ionq_outcome(job: Mapping[str, Any], outcome: Any) -> dict[str, Any]:
    """As earlier versions gave them together."""
    qubits = stats.get("qubits") if isinstance(stats := job.get("stats"), dict) else None
    return {
        "name": job.get("name"),
        "shots": job.get("shots"),
        "qubits": qubits,
        "data": {"histogram": outcome},
    }


def _scaled(shares: Mapping[str, float], shots: Any) -> dict[str, int]:
    if type(shots) is not int:
        raise InputError("it gives probabilities without the number of shots")
    scale = shots if sum(shares.values()) < 1.5 else 1
    counts = {outcome: round(share * scale) for outcome, share in shares.items()}
    whole = all(abs(share * scale - counts[key]) <= ROUNDING for key, share in shares.items())
    if not whole or sum(counts.values()) != shots:
        raise InputError(
            f"its probabilities are not whole counts of {shots} shots. They may be exact, or "
            "debiased"
        )
    return counts


def _is_shot_list(value: Any) -> bool:
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(shot, str) for shot in value)
        and bool(BIT_STRING.fullmatch(value[0]))
    )


def _quantinuum(registers: Mapping[str, list[str]]) -> Iterator[CircuitCounts]:
    """A bit string for each shot of each register, with bit 0 the rightmost."""
    return from_bits(
        {
            name: packed([list(map(int, shot[::-1])) for shot in shots])
            for name, shots in registers.items()
        }
    )


def _pytket(data: Mapping[str, Any]) -> list[CircuitCounts]:
    """`BackendResult.to_dict()`. An outcome's bytes hold the listed `bits`, highest bit first."""
    labels = [(str(name), tuple(index)) for name, index in data["bits"]]
    if isinstance(data.get("shots"), dict):
        rows, weights = data["shots"]["array"], None
    else:
        rows = [each["outcome"]["array"][0] for each in data["counts"]]
        weights = [each["count"] for each in data["counts"]]
    order = sorted(range(len(labels)), key=labels.__getitem__)
    bits = np.unpackbits(np.array(rows, dtype=np.uint8), axis=1)[:, order[::-1]]
    counts: dict[str, int] = {}
    for row, count in zip(bits + ord("0"), weights or [1] * len(rows), strict=True):
        counts[row.tobytes().decode()] = counts.get(row.tobytes().decode(), 0) + count
    names = [labels[place][0] for place in order]
    return [replace(from_counts(counts), registers={name: names.count(name) for name in names})]
