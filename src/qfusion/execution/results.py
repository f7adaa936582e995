"""Counts from saved job results. Only JSON and plain arrays are decoded: a file cannot run code."""

import base64
import io
import math
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qfusion.errors import InputError
from qfusion.store.text import parse_json, read_text

MAX_ARRAY_BYTES = 2**28
MAX_BITS = 10_000
UNNAMED = "c"


@dataclass(frozen=True)
class Run:
    """The shots of one circuit at one set of parameter values."""

    counts: dict[str, int]
    """Bit 0 is the rightmost. With several registers, the first is the rightmost."""
    registers: Mapping[str, int]
    parameters: Mapping[str, float] = field(default_factory=dict)

    def register(self, name: str) -> dict[str, int]:
        sizes = list(self.registers.values())
        end = sum(sizes[list(self.registers).index(name) + 1 :]) + self.registers[name]
        result: Counter[str] = Counter()
        for outcome, count in self.counts.items():
            result[outcome[end - self.registers[name] : end]] += count
        return dict(sorted(result.items()))


def read_results(path: Path) -> list[Run]:
    """In the file's order; each row of a parameter sweep is a run of its own."""
    data = parse_json(read_text(path), path)
    runs: list[Run] = []
    try:
        for run in _runs(data):
            runs.append(run)
    except InputError as error:
        raise InputError(f"{path}, circuit {len(runs)}: {error}") from None
    except (
        AttributeError,
        KeyError,
        IndexError,
        TypeError,
        ValueError,
        RecursionError,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path}, circuit {len(runs)}: a damaged job result ({error!r:.200})"
        ) from None
    if runs:
        return runs
    if isinstance(data, dict) and data.keys() & {"program", "params", "state", "status", "cost"}:
        raise InputError(
            f"{path}: this is a job's info file, which holds no counts. Bring its result file, "
            "whose name ends in -result.json (in older downloads, -output.json)."
        )
    raise InputError(f"{path}: holds no counts; docs/your-data.md lists the kinds of file that do")


def _runs(data: Any) -> Iterator[Run]:
    if isinstance(data, list):
        for item in data:
            yield from _runs(item)
    if not isinstance(data, dict) or not data:
        return
    if data.get("__type__") == "DataBin":
        yield from _from_data_bin(data["__value__"])
    elif "quasi_dists" in data:
        raise InputError("quasi-probabilities from the first Sampler are not counts")
    elif all(
        re.fullmatch(r"[01_ ]+|0[xb][0-9a-f]+", key.strip().lower()) for key in data
    ) and not any(isinstance(value, dict | list) for value in data.values()):
        yield _from_counts(data)
    elif isinstance(data.get("counts"), list):
        yield from _from_record(data)
    elif isinstance(data.get("counts"), dict) and not any(
        isinstance(v, dict) for v in data["counts"].values()
    ):
        yield _from_counts(data["counts"], shots=data.get("shots"))
    elif isinstance(inner := data.get("data"), dict) and (
        "counts" in inner or "memory" in inner or "success" in data
    ):
        yield _from_experiment(data)
    elif (tensors := _all_have(data, "results", "dtype")) is not None:
        yield from _from_bits({name: _tensor(name, tensor) for name, tensor in tensors.items()})
    elif (samples := _all_have(data, "data", "samples")) is not None:
        yield from _from_bits({name: _samples(each) for name, each in samples.items()})
    else:
        # Probabilities and metadata have keys like those of counts, so only containers are entered.
        for key, value in data.items():
            if not re.search(r"metadata|params|prob|header|metrics", key):
                yield from _runs(value)


def _all_have(data: Mapping[str, Any], name: str, mark: str) -> Mapping[str, Any] | None:
    inner = data.get(name)
    fits = (
        isinstance(inner, dict)
        and inner
        and all(isinstance(v, dict) and mark in v for v in inner.values())
    )
    return inner if fits else None


def _from_counts(counts: Mapping[str, Any], width: int | None = None, shots: Any = None) -> Run:
    """Keys are bit strings, with or without spaces, or hexadecimal."""
    if not counts:
        raise InputError("its counts are empty")
    found, lengths = [], set()
    for key, count in counts.items():
        text = re.sub(r"[\s_]", "", key.lower())
        if not re.fullmatch(r"[01]+|0b[01]+|0x[0-9a-f]+", text):
            raise InputError(f"the outcome {key!r:.40} is neither a bit string nor hexadecimal")
        if isinstance(count, str) and count.strip().isdecimal():
            count = int(count)
        if type(count) not in (int, float) or not 0 <= count < 2**53 or count != int(count):
            raise InputError(
                f"the count of {key!r:.40} is {count!r:.40}; it must be a whole number from 0 up"
            )
        lengths |= {len(text)} if text.isdecimal() else set()
        found.append((int(text, 16 if "x" in text else 2), int(count)))
    needed = max(outcome.bit_length() for outcome, _ in found)
    width = max([*lengths, width or 0]) or max(needed, 1)
    if len(lengths) > 1:
        raise InputError(
            f"outcomes have {min(lengths)} and {max(lengths)} bits; were leading zeros lost?"
        )
    if not needed <= width <= MAX_BITS:
        raise InputError(
            f"an outcome of {needed} bits, in {width} classical bits; the limit is {MAX_BITS}"
        )
    total: Counter[str] = Counter()
    for outcome, count in found:
        total[f"{outcome:0{width}b}"] += count
    if type(shots) is int and shots != total.total():
        raise InputError(f"the counts add up to {total.total()}, but shots is {shots}")
    return Run(dict(sorted((+total).items())), {UNNAMED: width})


def _from_experiment(result: Mapping[str, Any]) -> Run:
    """One entry of `Result.to_dict()["results"]`."""
    if result.get("success") is False:
        raise InputError(f"it did not succeed: {result.get('status')!s:.200}")
    header, data = result.get("header") or {}, result["data"]
    registers = {str(name): int(size) for name, size in header.get("creg_sizes") or ()}
    counts = data.get("counts") or Counter(data.get("memory", ()))
    run = _from_counts(counts, int(header.get("memory_slots") or sum(registers.values())))
    return Run(run.counts, registers) if sum(registers.values()) == run.registers[UNNAMED] else run


def _from_record(record: Mapping[str, Any]) -> Iterator[Run]:
    """The thesis's experiment record: a list of counts, and the values of each parameter."""
    parameters, counts = record.get("parameters") or {}, record["counts"]
    for name, values in parameters.items():
        if len(values) != len(counts):
            raise InputError(f"{name} has {len(values)} values for {len(counts)} sets of counts")
    hexadecimal = [int(key, 16) for each in counts for key in each if key.startswith("0x")]
    for row, each in enumerate(counts):
        run = _from_counts(each, max(hexadecimal, default=0).bit_length())
        yield Run(
            run.counts, run.registers, {name: float(v[row]) for name, v in parameters.items()}
        )


def _inflated(text: str) -> bytes:
    content = zlib.decompressobj().decompress(base64.b64decode(text), MAX_ARRAY_BYTES + 1)
    if len(content) > MAX_ARRAY_BYTES:
        raise InputError(f"an array is above the limit of {MAX_ARRAY_BYTES // 2**20} MB")
    return content


def _from_data_bin(data: Mapping[str, Any]) -> Iterator[Run]:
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
        packed = np.frombuffer(stream.read(), np.uint8).reshape(
            shape, order="F" if by_column else "C"
        )
        registers[name] = (packed, width)
    yield from _from_bits(registers)


def _tensor(name: str, tensor: Mapping[str, Any]) -> tuple[NDArray[np.uint8], int]:
    """The `executor` program's own format: bit 0 first, and packed across shots."""
    if tensor["dtype"] != "bool" or "." in name:
        raise InputError(
            f"{name} is twirled or not classified; "
            "save `job.result()` with the runtime's RuntimeEncoder instead"
        )
    try:
        content = _inflated(tensor["data"])
    except zlib.error:
        content = base64.b64decode(tensor["data"])
    size = math.prod(tensor["shape"])
    if len(content) != -(-size // 8) or size > 4 * MAX_ARRAY_BYTES:
        raise InputError(f"{name} does not have the shape {tensor['shape']}, or is too large")
    bits = np.unpackbits(np.frombuffer(content, np.uint8), count=size, bitorder="little")
    return np.packbits(bits.reshape(tensor["shape"]), axis=-1, bitorder="little")[
        ..., ::-1
    ], tensor["shape"][-1]


def _samples(register: Mapping[str, Any]) -> tuple[NDArray[np.uint8], int]:
    """The REST interface's format: a hexadecimal string for each shot."""
    samples, width = np.array(register["samples"], dtype=object), register["num_bits"]
    numbers = [int(sample, 16) for sample in samples.flat]
    if not max(numbers).bit_length() <= width <= MAX_BITS or min(numbers) < 0:
        raise InputError(f"a sample does not fit {width} bits")
    content = b"".join(number.to_bytes(-(-width // 8)) for number in numbers)
    return np.frombuffer(content, np.uint8).reshape(*samples.shape, -1), width


def _from_bits(registers: Mapping[str, tuple[NDArray[np.uint8], int]]) -> Iterator[Run]:
    """Each array has the shape (rows…, shots, bytes), with the highest byte first."""
    if not registers:
        raise InputError("it measured nothing")
    arrays, widths = zip(*registers.values(), strict=True)
    joined = np.concatenate(arrays, axis=-1)
    ends = np.cumsum([array.shape[-1] for array in arrays])
    sizes = dict(zip(registers, widths, strict=True))
    for row in joined.reshape(-1, *joined.shape[-2:]):
        shots = np.ascontiguousarray(row).view(f"V{row.shape[1]}")[:, 0]
        distinct, counts = np.unique(shots, return_counts=True)
        bits = np.unpackbits(distinct.view(np.uint8).reshape(len(distinct), -1), axis=1)
        parts = [
            bits[:, 8 * end - width : 8 * end] for end, width in zip(ends, widths, strict=True)
        ]
        total: Counter[str] = Counter()
        for outcome, count in zip(np.hstack(parts[::-1]) + ord("0"), counts.tolist(), strict=True):
            total[outcome.tobytes().decode()] += count
        yield Run(dict(sorted(total.items())), sizes)
