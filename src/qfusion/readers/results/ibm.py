"""IBM's formats of a job result. Only JSON and plain arrays are decoded: a file cannot run code."""

import base64
import io
import math
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import (
    MAX_ARRAY_BYTES,
    MAX_BITS,
    Answers,
    CircuitCounts,
    from_bits,
    from_counts,
    packed,
)

FLIPS = "measurement_flips."


def ibm_runs(data: Mapping[str, Any], answers: Answers) -> Iterable[CircuitCounts] | None:
    """None if the object has none of IBM's schemas."""
    if data.get("__type__") == "DataBin":
        return _from_data_bin(data["__value__"])
    if "quasi_dists" in data:
        raise InputError("quasi-probabilities from the first Sampler are not counts")
    inner = data.get("data")
    is_result = isinstance(inner, dict) and data.keys() & {"header", "success", "meas_level"}
    if (is_result and ("counts" in data["data"] or "success" in data)) or (
        isinstance(inner, dict) and "memory" in inner
    ):
        return [_from_experiment(data)]
    if (tensors := _all_have(data, "results", "dtype")) is not None:
        return _from_tensors(tensors, answers.first_axis)
    if (samples := _all_have(data, "data", "samples")) is not None:
        return from_bits({name: _samples(each) for name, each in samples.items()})
    return None


def with_passthrough(data: Mapping[str, Any], answers: Answers) -> Answers:
    """IBM's Sampler notes in an Executor's result whether it twirled."""
    noted = data.get("passthrough_data")
    noted = noted.get("post_processor") if isinstance(noted, dict) else None
    if not isinstance(noted, dict) or "twirling" not in noted:
        return answers
    return replace(answers, first_axis="twirls" if noted["twirling"] else "sweep")


def _all_have(data: Mapping[str, Any], name: str, mark: str) -> Mapping[str, Any] | None:
    inner = data.get(name)
    fits = (
        isinstance(inner, dict)
        and inner
        and all(isinstance(v, dict) and mark in v for v in inner.values())
    )
    return inner if fits else None


def _from_experiment(result: Mapping[str, Any]) -> CircuitCounts:
    """One entry of `Result.to_dict()["results"]`."""
    if result.get("success") is False:
        raise InputError(f"it did not succeed: {result.get('status')!s:.200}")
    header, data = result.get("header") or {}, result["data"]
    registers = {str(name): int(size) for name, size in header.get("creg_sizes") or ()}
    counts = data.get("counts") or Counter(data.get("memory", ()))
    run = from_counts(counts, int(header.get("memory_slots") or sum(registers.values())))
    own = registers if sum(registers.values()) == run.width else run.registers
    return replace(run, registers=own, name=str(header.get("name") or ""))


def _inflated(text: str) -> bytes:
    content = zlib.decompressobj().decompress(base64.b64decode(text), MAX_ARRAY_BYTES + 1)
    if len(content) > MAX_ARRAY_BYTES:
        raise InputError(f"an array is above the limit of {MAX_ARRAY_BYTES // 2**20} MB")
    return content


def _from_data_bin(data: Mapping[str, Any]) -> Iterator[CircuitCounts]:
    registers = {}
    for name in data["field_names"]:
        own = data["fields"][name]
        if not isinstance(own, dict) or own.get("__type__") != "BitArray":
            raise InputError(f"{name} holds no bits; an Estimator's result has no counts")
        stream = io.BytesIO(_inflated(own["__value__"]["array"]["__value__"]))
        major, _ = np.lib.format.read_magic(stream)
        read = (
            np.lib.format.read_array_header_1_0
            if major == 1
            else np.lib.format.read_array_header_2_0
        )
        shape, by_column, kind = read(stream)
        width = own["__value__"]["num_bits"]
        if kind != np.uint8 or len(shape) < 2 or not 0 < width <= min(8 * shape[-1], MAX_BITS):
            raise InputError(f"{name} is not an array of {width} packed bits")
        array = np.frombuffer(stream.read(), np.uint8).reshape(
            shape, order="F" if by_column else "C"
        )
        registers[name] = (array, width)
    yield from from_bits(registers)


def _from_tensors(tensors: Mapping[str, Any], first_axis: str | None) -> Iterator[CircuitCounts]:
    """One item of the `executor` program's result, as the server sends it."""
    arrays, registers = {name: _tensor(name, each) for name, each in tensors.items()}, {}
    for name, bits in arrays.items():
        if name.startswith(FLIPS):
            continue
        is_twirled, rows = FLIPS + name in arrays, len(bits) if bits.ndim > 2 else 1
        if is_twirled and rows > 1 and first_axis is None:
            raise InputError(
                f"{name} has {rows} rows, which may be the points of a sweep or twirls of one "
                "circuit. Say which, with --first-axis sweep or twirls (in a config, first_axis)"
            )
        bits = bits ^ arrays[FLIPS + name] if is_twirled else bits
        if first_axis == "twirls" and rows > 1:
            bits = np.moveaxis(bits, 0, -3)
            bits = bits.reshape(*bits.shape[:-3], -1, bits.shape[-1])
        registers[name] = packed(bits)
    return from_bits(registers)


def _tensor(name: str, tensor: Mapping[str, Any]) -> NDArray[np.uint8]:
    """Bit 0 comes first, and the bits are packed across shots."""
    if tensor["dtype"] != "bool":
        raise InputError(f"{name} holds {tensor['dtype']!s:.20} values, and not classified bits")
    try:
        content = _inflated(tensor["data"])
    except zlib.error:
        content = base64.b64decode(tensor["data"])
    size = math.prod(tensor["shape"])
    if len(content) != -(-size // 8) or size > 4 * MAX_ARRAY_BYTES:
        raise InputError(f"{name} does not have the shape {tensor['shape']}, or is too large")
    bits = np.unpackbits(np.frombuffer(content, np.uint8), count=size, bitorder="little")
    return bits.reshape(tensor["shape"])


def _samples(register: Mapping[str, Any]) -> tuple[NDArray[np.uint8], int]:
    """The REST interface's format: a hexadecimal string for each shot."""
    samples, width = np.array(register["samples"], dtype=object), register["num_bits"]
    numbers = [int(sample, 16) for sample in samples.flat]
    if not max(numbers).bit_length() <= width <= MAX_BITS or min(numbers) < 0:
        raise InputError(f"a sample does not fit {width} bits")
    content = b"".join(number.to_bytes(-(-width // 8)) for number in numbers)
    return np.frombuffer(content, np.uint8).reshape(*samples.shape, -1), width
