"""The results of Amazon Braket, Cirq, IonQ, Quantinuum and pytket, each in its own bit order."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qfusion.errors import InputError
from qfusion.readers.runs import BIT_STRING, UNNAMED, Run, from_bits, from_counts, packed

# A probability times the shots may miss a whole number by this much, from its printed digits.
ROUNDING = 0.05


def vendor_runs(data: Mapping[str, Any]) -> Iterable[Run] | None:
    """None if the object has none of their schemas."""
    fields = {
        key.replace("_", "").lower(): value for key, value in data.items() if value is not None
    }
    if fields.keys() & {"measurementcounts", "measurementprobabilities"} or (
        {"measurements", "measuredqubits"} <= fields.keys()
    ):
        return [_braket(fields)]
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


def _braket(fields: Mapping[str, Any]) -> Run:
    """Place i of an outcome, from the left, is the i-th of `measuredQubits`."""
    shots = (fields.get("taskmetadata") or {}).get("shots", fields.get("shots"))
    if "measurements" in fields:
        (run,) = from_bits({UNNAMED: packed(fields["measurements"])})
    else:
        counts = fields.get("measurementcounts") or _scaled(
            fields["measurementprobabilities"], shots
        )
        run = from_counts({outcome[::-1]: count for outcome, count in counts.items()})
    qubits = [int(qubit) for qubit in fields.get("measuredqubits", range(run.width))]
    if not len(qubits) == len(set(qubits)) == run.width:
        raise InputError(f"outcomes have {run.width} bits, for the measured qubits {qubits!s:.80}")
    order = np.argsort(qubits)[::-1]
    counts = {"".join(outcome[-1 - i] for i in order): n for outcome, n in run.counts.items()}
    return replace(run, counts=dict(sorted(counts.items())), qubits=tuple(sorted(qubits)))


def _cirq(data: Mapping[str, Any]) -> Iterator[Run]:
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
    return (replace(run, parameters=parameters) for run in from_bits(registers))


def _ionq(job: Mapping[str, Any], histogram: Mapping[str, Any]) -> Iterator[Run]:
    """Shares of the shots, by a decimal number whose lowest bit is qubit 0."""
    several = all(isinstance(value, dict) for value in histogram.values())
    for own in histogram.values() if several else [histogram]:
        run = from_counts(_scaled(own, job.get("shots")), job.get("qubits"), decimal=True)
        yield replace(run, qubits=tuple(range(run.width)), how="")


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


def _quantinuum(registers: Mapping[str, list[str]]) -> Iterator[Run]:
    """A bit string for each shot of each register, with bit 0 the rightmost."""
    return from_bits(
        {
            name: packed([list(map(int, shot[::-1])) for shot in shots])
            for name, shots in registers.items()
        }
    )


def _pytket(data: Mapping[str, Any]) -> list[Run]:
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
