"""The schema of a table of results: its place, keys, columns and format version.

Each study declares its tables with these classes, and docs/tables.md is generated from them.
A *key*, such as `backend`, is a column whose value is a folder in the path (see `keys.py`).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Column(NamedTuple):
    """The Arrow type of a column, and its description for docs/tables.md."""

    type: Literal["int64", "float64", "string", "bool"]
    meaning: str


def integer(meaning: str) -> Column:
    return Column("int64", meaning)


def real(meaning: str) -> Column:
    return Column("float64", meaning)


def text(meaning: str) -> Column:
    return Column("string", meaning)


# The column that says where a row's counts come from. Many tables have it.
ORIGIN = text("`noiseless simulation`, `noise model`, `hardware`, or what an import declares")


# Even in a sampled table, columns of these names do not depend on the shots that were drawn.
# So `qfusion diff` does not put a change in them down to shot noise (see docs/diff.md).
EXACT = frozenset(
    """t truth origin shots queries z_ideal ideal_amplitude repeats trials powers schedule model
    methods correction mse_bound perfect_error iteration_gates deepest seconds cost theory predicted
    chance bound exact construction series marked solutions iterations read_from two_qubit_gates
    setting method start input label study published source kind""".split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Table:
    """A folder of files, one for each combination of keys. Keys live in the path alone."""

    name: str
    """The table's folder under `results/`, as `STUDY/TABLE`."""
    meaning: str
    """What the table holds, in a sentence for docs/tables.md."""
    keys: tuple[str, ...]
    """The names of its keys, from the outermost folder to the innermost."""
    columns: Mapping[str, Column] = field(default_factory=dict)
    file: str = "part.parquet"
    """The name of the file in each innermost folder."""
    index: tuple[str, ...] = ()
    """The columns that tell a file's rows apart."""
    sampled: bool = False
    """Whether the values depend on the shots that were drawn."""
    tolerances: Mapping[str, float] = field(default_factory=dict)
    """Absolute allowances of `qfusion diff`, for columns in which an iterative method can magnify
    the rounding that differs between processors. `*` stands for all other columns."""
    added: tuple[tuple[str, ...], ...] = ()
    """The columns that versions 2, 3, … each added. In an older file they read as empty."""
    varying: tuple[str, ...] = ()
    """The exceptions to EXACT: columns that do depend on the shots in this table. If a column of
    `index` is listed, then the shots also decide which rows there are."""

    @property
    def version(self) -> int:
        """The version of the format, which rises whenever columns are added."""
        return 1 + len(self.added)

    @property
    def pattern(self) -> str:
        """The path of one file, with `{key}` standing for each key's value."""
        folders = [key + "={" + key + "}" for key in self.keys]
        return "/".join(["results", self.name, *folders, self.file])
