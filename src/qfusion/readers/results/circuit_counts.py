"""The counts of one circuit, and the two ways to make them: from counts by outcome, or from shots.

An *outcome* is a bit string with bit 0 rightmost. A *run* is the `CircuitCounts` of one circuit at
one set of parameter values. The readers of all vendors' formats end here.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qfusion.errors import InputError

MAX_ARRAY_BYTES = 2**28
MAX_BITS = 10_000
# From here on, a float no longer holds every whole number.
COUNT_LIMIT = 2**53
# The name of the one register of a file that names none.
DEFAULT_REGISTER = "c"

# The ways in which a file may write an outcome.
BIT_STRING = re.compile(r"[01]+")
PREFIXED = re.compile(r"0b[01]+|0x[0-9a-f]+")
DECIMAL = re.compile(r"0|[1-9][0-9]{0,300}")
# pytket writes an outcome as a tuple that starts with bit 0. NumPy may wrap each of its entries.
TUPLE = re.compile(r"[(\[]((?:np\.u?int\d+\()?[01]\)?,?)+[)\]]")

# Values of `CircuitCounts.how`.
READ_AS_DECIMAL = "decimal numbers, with bit 0 the lowest"
READ_AS_TUPLES = "tuples that start with bit 0, as pytket writes them"


@dataclass(frozen=True)
class CircuitCounts:
    """The shots of one circuit at one set of parameter values."""

    counts: dict[str, int]
    """The shots of each outcome. With several registers, the first is the rightmost."""
    registers: Mapping[str, int]
    """The number of bits of each register, by its name."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    name: str = ""
    knows_width: bool = True
    """False if its outcomes were numbers, so that leading zeros may be missing."""
    qubits: tuple[int, ...] | None = None
    """The qubit behind each bit, in a format that reads qubits and not classical bits."""
    how: str = ""
    """How its outcomes were read, where a user should check that."""

    @property
    def width(self) -> int:
        return sum(self.registers.values())

    def reverse_bits(self) -> "CircuitCounts":
        """Return a copy with each outcome reversed, for a file that has bit 0 leftmost."""
        counts = {outcome[::-1]: count for outcome, count in self.counts.items()}
        return replace(self, counts=sort_by_outcome(counts))

    def register(self, name: str) -> dict[str, int]:
        """Return the counts of one register alone, summed over the others."""
        position = list(self.registers).index(name)
        # The later registers stand to its left.
        start = sum(list(self.registers.values())[position + 1 :])
        end = start + self.registers[name]
        marginal: Counter[str] = Counter()
        for outcome, count in self.counts.items():
            marginal[outcome[start:end]] += count
        return sort_by_outcome(marginal)


@dataclass(frozen=True)
class Answers:
    """The user's answers to the questions that some files leave open."""

    bit0: str | None = None
    """`left` or `right`: the end of an outcome at which bit 0 stands."""
    first_axis: str | None = None
    """`sweep` or `twirls`: what the rows of a result of IBM's Executor run over.

    Twirls are random, equivalent versions of one circuit, so their shots are added up.
    """


class PackedShots(NamedTuple):
    """The shots of one register, with eight bits to a byte."""

    array: NDArray[np.uint8]
    """The shape is (rows…, shots, bytes), with the highest byte first.

    `rows…` is any number of leading axes, such as those of a parameter sweep. Each row is a run.
    """
    width: int
    """The register's number of bits."""


def sort_by_outcome(counts: Mapping[str, int]) -> dict[str, int]:
    return dict(sorted(counts.items()))


def natural_key(name: str) -> str:
    """Return a key that sorts names by the numbers in them, so that c2 comes before c10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def differ_only_in_numbers(names: list[str]) -> bool:
    return len({re.sub(r"\d+", "0", name) for name in names}) <= 1


def count_bytes(bit_count: int) -> int:
    return (bit_count + 7) // 8


def normalise_key(key: str) -> str:
    """Put an outcome in lower case, without the spaces or underscores between its registers."""
    return re.sub(r"[\s_]", "", key.lower())


def has_decimal_keys(counts: Mapping[str, Any]) -> bool:
    """Tell whether outcomes are decimal: one has a digit above 1, and none has a leading zero."""
    keys = [key.strip() for key in counts]
    return all(map(DECIMAL.fullmatch, keys)) and not all(map(BIT_STRING.fullmatch, keys))


def parse_counts(
    counts: Mapping[str, Any], width: int | None = None, shots: Any = None, *, decimal: bool = False
) -> CircuitCounts:
    """Make a run from counts whose keys are bit strings, numbers or pytket's tuples.

    `width` and `shots` are what the file says elsewhere, if it does. `decimal` says that the keys
    are decimal numbers, even if they have only the digits 0 and 1.
    """
    if not counts:
        raise InputError("its counts are empty")
    decimal = decimal or has_decimal_keys(counts)
    how = READ_AS_DECIMAL if decimal else ""
    counts_by_number: Counter[int] = Counter()
    string_lengths = set()
    for key, count in counts.items():
        text = normalise_key(key)
        if TUPLE.fullmatch(text):
            text = _convert_tuple_to_bit_string(text)
            how = how or READ_AS_TUPLES
        if decimal:
            number = int(text)
        elif PREFIXED.fullmatch(text):
            number = int(text, base=0)
        elif BIT_STRING.fullmatch(text):
            number = int(text, base=2)
            string_lengths.add(len(text))
        else:
            raise InputError(f"the outcome {key!r:.40} is neither a bit string nor hexadecimal")
        counts_by_number[number] += _parse_count(key, count)

    needed_width = max(number.bit_length() for number in counts_by_number)
    run_width = _choose_width(needed_width, string_lengths, width)
    total = counts_by_number.total()
    if type(shots) is int and shots != total:
        raise InputError(f"the counts add up to {total}, but shots is {shots}")
    counts_by_outcome = {
        f"{number:0{run_width}b}": count for number, count in counts_by_number.items() if count
    }
    return CircuitCounts(
        counts=sort_by_outcome(counts_by_outcome),
        registers={DEFAULT_REGISTER: run_width},
        knows_width=bool(string_lengths or width),
        how=how,
    )


def _convert_tuple_to_bit_string(text: str) -> str:
    without_type_names = re.sub(r"int\d+", "", text)
    return "".join(reversed(re.findall(r"[01]", without_type_names)))


def _parse_count(key: str, count: Any) -> int:
    if isinstance(count, str) and count.strip().isdecimal():
        count = int(count)
    if type(count) not in (int, float) or not 0 <= count < COUNT_LIMIT or count != int(count):
        raise InputError(
            f"the count of {key!r:.40} is {count!r:.40}; it must be a whole number from 0 up"
        )
    return int(count)


def _choose_width(needed_width: int, string_lengths: set[int], stated_width: int | None) -> int:
    """Return the width that the file shows or states, or else the least that holds its outcomes."""
    width = max([*string_lengths, stated_width or 0])
    if width == 0:
        width = max(needed_width, 1)
    if len(string_lengths) > 1:
        raise InputError(
            f"outcomes have {min(string_lengths)} and {max(string_lengths)} bits; "
            "were leading zeros lost?"
        )
    if not needed_width <= width <= MAX_BITS:
        raise InputError(
            f"an outcome of {needed_width} bits, in {width} classical bits; the limit is {MAX_BITS}"
        )
    return width


def pack_shots(bits: Any) -> PackedShots:
    """Pack an array of 0 and 1 of the shape (rows…, shots, bits), where bit 0 comes first."""
    array = np.asarray(bits)
    if array.dtype.kind == "U" and np.isin(array, ("0", "1")).all():
        # Braket's local simulator writes each bit as text.
        array = array == "1"
    if array.ndim < 2 or not 0 < array.shape[-1] <= MAX_BITS or not np.isin(array, (0, 1)).all():
        raise InputError(f"each shot must have the same 1 to {MAX_BITS} bits, each 0 or 1")
    lowest_byte_first = np.packbits(array.astype(bool), axis=-1, bitorder="little")
    return PackedShots(lowest_byte_first[..., ::-1], width=array.shape[-1])


def count_shots(registers: Mapping[str, PackedShots]) -> Iterator[CircuitCounts]:
    """Count the joint outcomes of all registers, and yield a run for each row of their arrays.

    The arrays must agree in their rows and shots. The first register ends up rightmost.
    """
    if not registers:
        raise InputError("it measured nothing")
    widths = {name: register.width for name, register in registers.items()}
    joined = np.concatenate([register.array for register in registers.values()], axis=-1)
    bit_slices = _locate_registers(registers)
    for shots in joined.reshape(-1, *joined.shape[-2:]):
        # Seen as one opaque value each, the shots are counted without a loop in Python.
        opaque_shots = np.ascontiguousarray(shots).view(f"V{shots.shape[1]}")[:, 0]
        distinct_shots, shot_counts = np.unique(opaque_shots, return_counts=True)
        distinct_bytes = distinct_shots.view(np.uint8).reshape(len(distinct_shots), -1)
        padded_bits = np.unpackbits(distinct_bytes, axis=1)
        bits = np.hstack([padded_bits[:, bit_slice] for bit_slice in reversed(bit_slices)])
        counts: Counter[str] = Counter()
        for outcome, count in zip(format_outcomes(bits), shot_counts.tolist(), strict=True):
            counts[outcome] += count
        yield CircuitCounts(sort_by_outcome(counts), widths)


def _locate_registers(registers: Mapping[str, PackedShots]) -> list[slice]:
    """Return where each register's bits lie in a shot's joined bytes, without their padding."""
    bit_slices = []
    end = 0
    for register in registers.values():
        end += 8 * register.array.shape[-1]
        bit_slices.append(slice(end - register.width, end))
    return bit_slices


def format_outcomes(bits: NDArray[np.uint8]) -> list[str]:
    """Write each row of an array of 0 and 1 as a bit string."""
    return [characters.tobytes().decode() for characters in bits + ord("0")]
