"""The counts of one circuit, from outcomes as text or as bits. Bit 0 is the rightmost."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qfusion.errors import InputError

MAX_ARRAY_BYTES = 2**28
MAX_BITS = 10_000
UNNAMED = "c"
BIT_STRING = re.compile(r"[01]+")
PREFIXED = re.compile(r"0b[01]+|0x[0-9a-f]+")
DECIMAL = re.compile(r"0|[1-9][0-9]{0,300}")
# pytket writes an outcome as a tuple that starts with bit 0. NumPy may wrap each of its entries.
TUPLE = re.compile(r"[(\[]((?:np\.u?int\d+\()?[01]\)?,?)+[)\]]")


@dataclass(frozen=True)
class CircuitCounts:
    """The shots of one circuit at one set of parameter values."""

    counts: dict[str, int]
    """With several registers, the first is the rightmost."""
    registers: Mapping[str, int]
    parameters: Mapping[str, float] = field(default_factory=dict)
    name: str = ""
    knows_width: bool = True
    """False if its outcomes were numbers, so that leading zeros may be missing."""
    qubits: tuple[int, ...] | None = None
    """The qubit behind each bit, in a format that reads qubits and not classical bits."""
    how: str = ""
    """How its outcomes were read, where a user should check that."""

    def from_the_left(self) -> "CircuitCounts":
        """For outcomes that were written with bit 0 leftmost."""
        counts = {outcome[::-1]: count for outcome, count in self.counts.items()}
        return replace(self, counts=dict(sorted(counts.items())))

    @property
    def width(self) -> int:
        return sum(self.registers.values())

    def register(self, name: str) -> dict[str, int]:
        sizes = list(self.registers.values())
        end = sum(sizes[list(self.registers).index(name) + 1 :]) + self.registers[name]
        result: Counter[str] = Counter()
        for outcome, count in self.counts.items():
            result[outcome[end - self.registers[name] : end]] += count
        return dict(sorted(result.items()))


@dataclass(frozen=True)
class Answers:
    """What a user says of files that cannot tell."""

    bit0: str | None = None
    """`left` or `right`: the end of an outcome at which it stands."""
    first_axis: str | None = None
    """`sweep` or `twirls`: what an Executor's result runs over."""


def natural_key(name: str) -> str:
    """Sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def plain(key: str) -> str:
    return re.sub(r"[\s_]", "", key.lower())


def is_decimal(counts: Mapping[str, Any]) -> bool:
    """Only a digit above 1 shows it, and no decimal number has a leading zero."""
    keys = [key.strip() for key in counts]
    return all(map(DECIMAL.fullmatch, keys)) and not all(map(BIT_STRING.fullmatch, keys))


def from_counts(
    counts: Mapping[str, Any], width: int | None = None, shots: Any = None, *, decimal: bool = False
) -> CircuitCounts:
    """Keys are bit strings, with or without spaces, or numbers, or pytket's tuples."""
    if not counts:
        raise InputError("its counts are empty")
    found, lengths, how, decimal = [], set(), "", decimal or is_decimal(counts)
    for key, count in counts.items():
        text, base = plain(key), 2
        if TUPLE.fullmatch(text):
            text = "".join(re.findall(r"[01]", re.sub(r"int\d+", "", text)))[::-1]
            how = "tuples that start with bit 0, as pytket writes them"
        if decimal:
            base, how = 10, "decimal numbers, with bit 0 the lowest"
        elif PREFIXED.fullmatch(text):
            base = 0
        elif BIT_STRING.fullmatch(text):
            lengths.add(len(text))
        else:
            raise InputError(f"the outcome {key!r:.40} is neither a bit string nor hexadecimal")
        found.append((int(text, base), _whole(key, count)))
    needed = max(outcome.bit_length() for outcome, _ in found)
    size = max([*lengths, width or 0]) or max(needed, 1)
    if len(lengths) > 1:
        raise InputError(
            f"outcomes have {min(lengths)} and {max(lengths)} bits; were leading zeros lost?"
        )
    if not needed <= size <= MAX_BITS:
        raise InputError(
            f"an outcome of {needed} bits, in {size} classical bits; the limit is {MAX_BITS}"
        )
    total: Counter[str] = Counter()
    for outcome, count in found:
        total[f"{outcome:0{size}b}"] += count
    if type(shots) is int and shots != total.total():
        raise InputError(f"the counts add up to {total.total()}, but shots is {shots}")
    ordered = dict(sorted((+total).items()))
    return CircuitCounts(ordered, {UNNAMED: size}, knows_width=bool(lengths or width), how=how)


def _whole(key: str, count: Any) -> int:
    if isinstance(count, str) and count.strip().isdecimal():
        count = int(count)
    if type(count) not in (int, float) or not 0 <= count < 2**53 or count != int(count):
        raise InputError(
            f"the count of {key!r:.40} is {count!r:.40}; it must be a whole number from 0 up"
        )
    return int(count)


def packed(bits: Any) -> tuple[NDArray[np.uint8], int]:
    """For `from_bits`, from an array of 0 and 1 whose last axis starts with bit 0."""
    array = np.asarray(bits)
    if array.dtype.kind == "U" and np.isin(array, ("0", "1")).all():
        # Braket's local simulator writes each bit as text.
        array = array == "1"
    if array.ndim < 2 or not 0 < array.shape[-1] <= MAX_BITS or not np.isin(array, (0, 1)).all():
        raise InputError(f"each shot must have the same 1 to {MAX_BITS} bits, each 0 or 1")
    return np.packbits(array.astype(bool), axis=-1, bitorder="little")[..., ::-1], array.shape[-1]


def from_bits(registers: Mapping[str, tuple[NDArray[np.uint8], int]]) -> Iterator[CircuitCounts]:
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
        yield CircuitCounts(dict(sorted(total.items())), sizes)
