"""Read IBM's formats of a job's result.

| Format | Told by |
| --- | --- |
| A `PrimitiveResult` as the runtime's encoder saves it | `"__type__": "DataBin"` |
| An entry of `Result.to_dict()["results"]` | `data` with `counts` or `memory` |
| An item of the `executor` program's result | `results`, each with a `dtype` |
| The REST interface's | `data`, each with `samples` |

Only JSON and plain arrays are decoded, so a file cannot run code.
circuit_counts.py defines a *run*. In a shape, `rows…` stands for any number of leading axes, such
as those of a parameter sweep. A *twirl* is one of several random, equivalent versions of a circuit,
whose shots belong together.
"""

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
    PackedShots,
    count_bytes,
    count_shots,
    pack_shots,
    parse_counts,
)

# A twirled measurement inverts random bits. An array under this prefix says which they were.
FLIPS_PREFIX = "measurement_flips."
# Unpacked, each bit of a tensor takes a byte of memory.
MAX_TENSOR_BITS = 4 * MAX_ARRAY_BYTES


def read_ibm_runs(data: Mapping[str, Any], answers: Answers) -> Iterable[CircuitCounts] | None:
    """Return the runs in a JSON object, or None if it has none of IBM's schemas."""
    if data.get("__type__") == "DataBin":
        return _read_data_bin(data["__value__"])
    if "quasi_dists" in data:
        raise InputError("quasi-probabilities from the first Sampler are not counts")
    if _is_experiment(data):
        return [_read_experiment(data)]
    if _has_registers_with(data.get("results"), "dtype"):
        return _read_executor_item(data["results"], answers.first_axis)
    if _has_registers_with(data.get("data"), "samples"):
        registers = {name: _decode_samples(register) for name, register in data["data"].items()}
        return count_shots(registers)
    return None


def answer_from_passthrough(data: Mapping[str, Any], answers: Answers) -> Answers:
    """Set `first_axis` if IBM's Sampler noted in an Executor's result whether it twirled."""
    passthrough = data.get("passthrough_data")
    if not isinstance(passthrough, dict):
        return answers
    notes = passthrough.get("post_processor")
    if not isinstance(notes, dict) or "twirling" not in notes:
        return answers
    return replace(answers, first_axis="twirls" if notes["twirling"] else "sweep")


def _has_registers_with(registers: Any, key: str) -> bool:
    if not isinstance(registers, dict) or not registers:
        return False
    return all(isinstance(register, dict) and key in register for register in registers.values())


def _is_experiment(data: Mapping[str, Any]) -> bool:
    content = data.get("data")
    if not isinstance(content, dict):
        return False
    if "success" in data or "memory" in content:
        return True
    return "counts" in content and ("header" in data or "meas_level" in data)


def _read_experiment(result: Mapping[str, Any]) -> CircuitCounts:
    """Read an entry of `Result.to_dict()["results"]`. `memory` may list the shots instead.

    {"data": {"counts": {"0x3": 7}}, "header": {"creg_sizes": [["c", 2]], "memory_slots": 2}}
    """
    if result.get("success") is False:
        raise InputError(f"it did not succeed: {result.get('status')!s:.200}")
    header = result.get("header") or {}
    registers = {str(name): int(size) for name, size in header.get("creg_sizes") or ()}
    counts = result["data"].get("counts") or Counter(result["data"].get("memory", ()))
    run = parse_counts(counts, width=int(header.get("memory_slots") or sum(registers.values())))
    if sum(registers.values()) == run.width:
        run = replace(run, registers=registers)
    return replace(run, name=str(header.get("name") or ""))


def _read_data_bin(data_bin: Mapping[str, Any]) -> Iterator[CircuitCounts]:
    """Read the registers in {"field_names": ["c"], "fields": {"c": a BitArray}}."""
    registers = {
        name: _decode_bit_array(name, data_bin["fields"][name]) for name in data_bin["field_names"]
    }
    yield from count_shots(registers)


def _decode_bit_array(name: str, field: Any) -> PackedShots:
    """Decode Qiskit's `BitArray`, whose array is a compressed .npy file.

        {"__type__": "BitArray", "__value__": {"num_bits": 2, "array": {"__value__": base64}}}

    The header is read by hand, so that a false shape in it cannot claim any memory.
    """
    if not isinstance(field, dict) or field.get("__type__") != "BitArray":
        raise InputError(f"{name} holds no bits; an Estimator's result has no counts")
    stream = io.BytesIO(_decompress(field["__value__"]["array"]["__value__"]))
    major_version, _ = np.lib.format.read_magic(stream)
    if major_version == 1:
        shape, is_fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, is_fortran_order, dtype = np.lib.format.read_array_header_2_0(stream)
    width = field["__value__"]["num_bits"]
    if dtype != np.uint8 or len(shape) < 2 or not 0 < width <= min(8 * shape[-1], MAX_BITS):
        raise InputError(f"{name} is not an array of {width} packed bits")
    content = np.frombuffer(stream.read(), np.uint8)
    return PackedShots(content.reshape(shape, order="F" if is_fortran_order else "C"), width)


def _decompress(base64_text: str) -> bytes:
    content = zlib.decompressobj().decompress(base64.b64decode(base64_text), MAX_ARRAY_BYTES + 1)
    if len(content) > MAX_ARRAY_BYTES:
        raise InputError(f"an array is above the limit of {MAX_ARRAY_BYTES // 2**20} MB")
    return content


def _read_executor_item(
    tensors: Mapping[str, Any], first_axis: str | None
) -> Iterator[CircuitCounts]:
    """Undo the flips of twirled measurements, and pool the twirls if the first axis holds them."""
    arrays = {name: _decode_tensor(name, tensor) for name, tensor in tensors.items()}
    registers = {}
    for name, bits in arrays.items():
        if name.startswith(FLIPS_PREFIX):
            continue
        row_count = len(bits) if bits.ndim > 2 else 1
        flips = arrays.get(FLIPS_PREFIX + name)
        if flips is not None:
            if row_count > 1 and first_axis is None:
                raise InputError(
                    f"{name} has {row_count} rows, which may be the points of a sweep or twirls of "
                    "one circuit. Say which, with --first-axis sweep or twirls (in a config, "
                    "first_axis)"
                )
            bits = bits ^ flips
        if first_axis == "twirls" and row_count > 1:
            # (twirls, rows…, shots, bits) becomes (rows…, twirls × shots, bits).
            bits = np.moveaxis(bits, 0, -3)
            bits = bits.reshape(*bits.shape[:-3], -1, bits.shape[-1])
        registers[name] = pack_shots(bits)
    return count_shots(registers)


def _decode_tensor(name: str, tensor: Mapping[str, Any]) -> NDArray[np.uint8]:
    """Return an array of 0 and 1 of the shape (rows…, shots, bits), where bit 0 comes first.

    `tensor` is such as {"dtype": "bool", "shape": [100, 2], "data": base64}.
    The file packs the bits without a gap between shots, and may or may not compress them.
    """
    if tensor["dtype"] != "bool":
        raise InputError(f"{name} holds {tensor['dtype']!s:.20} values, and not classified bits")
    try:
        content = _decompress(tensor["data"])
    except zlib.error:
        content = base64.b64decode(tensor["data"])
    bit_count = math.prod(tensor["shape"])
    if len(content) != count_bytes(bit_count) or bit_count > MAX_TENSOR_BITS:
        raise InputError(f"{name} does not have the shape {tensor['shape']}, or is too large")
    bits = np.unpackbits(np.frombuffer(content, np.uint8), count=bit_count, bitorder="little")
    return bits.reshape(tensor["shape"])


def _decode_samples(register: Mapping[str, Any]) -> PackedShots:
    """Decode a register of the REST interface, such as {"samples": ["0x3", "0x0"], "num_bits": 2}.

    `samples` has the shape (rows…, shots).
    """
    samples = np.array(register["samples"], dtype=object)
    width = register["num_bits"]
    numbers = [int(sample, 16) for sample in samples.flat]
    if not max(numbers).bit_length() <= width <= MAX_BITS or min(numbers) < 0:
        raise InputError(f"a sample does not fit {width} bits")
    bytes_per_shot = count_bytes(width)
    content = b"".join(number.to_bytes(bytes_per_shot) for number in numbers)
    return PackedShots(np.frombuffer(content, np.uint8).reshape(*samples.shape, -1), width)
