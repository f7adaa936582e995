"""One side of a comparison: which tables and scenarios a result tree or a reference holds.

A side is of one of two kinds, which `Tree.is_reference` tells apart. docs/diff.md has the rules.

    results/                    Results are Parquet files.
        manifest.json           The *manifest* lists the files that the latest config asks for.
        grover/counts/backend=ideal/…/part.parquet      This is STUDY/TABLE/KEY=VALUE/…/FILE.
        leftovers/grover/…      *Leftovers* are files of earlier configs, under their old names.
        scenarios/weak/         A *scenario* is a variant of the config, with results of its own.
        reference/              A *reference* has no manifest.
            grover/overall.csv  Each small table is a CSV file, or *sheet*.
            claims.csv          This sheet has the claims of all studies.
            provenance.json     Its *entries* say what made each table (store/reference.py).
            scenarios/weak/     Each scenario has a reference of its own.

The user may name a folder at any of these depths. `root` is the folder whose manifest counts.

    folder                  root                    _place          grover/counts is called
    results                 results                 .               grover/counts
    results/grover          results                 grover          counts
    results/grover/counts   results                 grover/counts   counts
    results/scenarios       results                 scenarios       (it has only scenarios)
    results/scenarios/weak  results/scenarios/weak  .               grover/counts
    results/leftovers       results/leftovers       .               grover/counts
    results/reference       results/reference       .               grover/counts

The last two have no manifest, so all their files count.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path, PurePath

import pandas as pd

from qfusion.errors import InputError
from qfusion.pipeline.comparison import reading
from qfusion.pipeline.comparison.content import Content, Partition
from qfusion.pipeline.comparison.differences import OUT_OF_DATE, UNFINISHED, Difference
from qfusion.store import manifest
from qfusion.store.keys import table_of
from qfusion.store.leftovers import LEFTOVERS
from qfusion.store.manifest import SCENARIOS, Manifest
from qfusion.store.reference import CLAIMS_FILE, REFERENCE, Provenance
from qfusion.store.schema import Table
from qfusion.store.stamps import STAMPS


class Tree:
    """One side's folder, which is read as it is needed, and only once.

    `known` has the schema of each of qfusion's tables, by its full name STUDY/TABLE.
    With `everything`, the leftovers are read too.
    Results are read through `_files`, and a reference through `_sheets` and `entries`.
    """

    def __init__(self, folder: Path, known: Mapping[str, Table], everything: bool = False) -> None:
        self.folder = folder
        self.known = known
        self.everything = everything

    @cached_property
    def root(self) -> Path:
        """The results folder that this one is or lies in, or else this folder itself."""
        folder = self.folder.resolve()
        root = manifest.root_of(folder)
        if root is None:
            return folder
        # A manifest does not speak for these two.
        if folder.is_relative_to(root / REFERENCE) or folder.is_relative_to(root / LEFTOVERS):
            return folder
        return root

    @cached_property
    def _place(self) -> PurePath:
        """The path of this folder within `root`."""
        return self.folder.resolve().relative_to(self.root)

    @cached_property
    def _manifest(self) -> Manifest | None:
        return manifest.read(self.root)

    def list_faults(self) -> Iterator[Difference]:
        """List the reasons why its tables cannot be trusted, whatever they hold."""
        if self._manifest is None:
            return
        if not self._manifest.finished:
            detail = (
                f"the last run in {self.folder} failed, was killed or is still going. "
                "Let a run of the target `all` finish"
            )
            yield Difference(UNFINISHED, detail=detail)
            return
        # A message gives a table's full name, STUDY/TABLE, whichever folder the user named.
        for name in dict.fromkeys(table_of(self._place / file) for file in self._outdated_files):
            detail = (
                f"a later run in {self.folder} changed what it was made from. Run the target `all`"
            )
            yield Difference(OUT_OF_DATE, name, detail=detail)

    @cached_property
    def _outdated_files(self) -> list[PurePath]:
        """The Parquet files that are asked for but not current, named within this folder."""
        names = self._manifest.outdated_in(self._place.as_posix()) if self._manifest else []
        tables = (PurePath(name) for name in names if name.endswith(".parquet"))
        return [name.relative_to(self._place) for name in tables]

    @cached_property
    def outdated(self) -> dict[str, set[Partition]]:
        """For each table, the partitions that the config asks for, and that are not current."""
        partitions = defaultdict(set)
        for file in self._outdated_files:
            keys = reading.parse_keys(file)
            partitions[self._name_table(file)].add(tuple(map(str, keys.values())))
        return dict(partitions)

    def is_leftover(self, file: Path) -> bool:
        """Tell whether a file of this tree is one that the latest config does not ask for."""
        if self._manifest is None or not self._manifest.files:
            return False
        name = file.relative_to(self.root).as_posix().removeprefix(f"{LEFTOVERS}/")
        # A run writes only the ARTIFACTS, part.parquet and circuit.qpy, into a table's folder.
        # A file of any other name is the user's, and is never a leftover.
        return file.name in manifest.ARTIFACTS and name not in self._manifest.files

    def list_reported_tables(self) -> set[str]:
        """List the small tables, which both the report and a new reference are made from."""
        steps = self._manifest.steps if self._manifest else ()
        inputs = (name for step in steps if "report.html" in step.outputs for name in step.inputs)
        return {table_of(PurePath(name)) for name in inputs if name.endswith(".parquet")}

    @cached_property
    def scenarios(self) -> dict[str, "Tree"]:
        """The tree of each scenario, by its name."""
        is_scenarios_folder = self._place == PurePath(SCENARIOS)
        home = self.folder if is_scenarios_folder else self.folder / SCENARIOS
        present = sorted(path.name for path in home.glob("[!.]*") if path.is_dir())
        if self._manifest is None:
            # A reference lists its scenarios as {"scenarios": {"names": ["weak", "strong"]}}.
            # Without that entry, every folder counts.
            recorded = reading.read_entries(self.folder).get(SCENARIOS, {})
            names = [name for name in present if name in recorded.get("names", present)]
        elif self._place.parts and not is_scenarios_folder:
            # One study or table has no scenarios.
            names = []
        else:
            names = list(self._manifest.scenarios)
            if self.everything:
                names += [name for name in present if name not in names]
        return {name: Tree(home / name, self.known, self.everything) for name in names}

    @cached_property
    def _files(self) -> dict[str, dict[PurePath, Path]]:
        """For each table, where its files are, by their names within this folder."""
        homes = [self.root / self._place]
        if self.everything:
            # A file in its place comes later, and so wins over a leftover of its name.
            homes.insert(0, self.root / LEFTOVERS / self._place)
        if not any(home.is_dir() for home in homes):
            raise InputError(f"{self.folder}: no such folder")
        if self._place == PurePath(SCENARIOS):
            return {}
        files = {
            path.relative_to(home): path
            for home in homes
            for path in _find_files(home, ".parquet")
            if self.everything or not self.is_leftover(path)
        }
        tables: dict[str, dict[PurePath, Path]] = defaultdict(dict)
        for name in sorted(files):
            tables[self._name_table(name)][name] = files[name]
        return dict(tables)

    def _name_table(self, file: PurePath) -> str:
        """Name a file's table within this folder. The two sides' tables are paired by this name.

        It is the path above the file's `key=value` folders. If that is empty, this folder is the
        table, and gives its own name.
        """
        folders = file.parent.parts
        above_keys = folders[: len(folders) - len(reading.parse_keys(file))]
        return "/".join(above_keys) or self.folder.resolve().name

    @property
    def is_reference(self) -> bool:
        """Whether it is read as a reference, since it has neither Parquet files nor a manifest."""
        return not self._files and self._manifest is None

    @cached_property
    def _sheets(self) -> dict[str, pd.DataFrame]:
        """A reference's rows, by table. All studies' claims share one file, which is split."""
        sheets = {}
        for path in _find_files(self.folder, ".csv"):
            if path != self.folder / CLAIMS_FILE:
                name = path.relative_to(self.folder).as_posix().removesuffix(".csv")
                sheets[name] = reading.read_sheet(path, self.known.get(name))
                continue
            # Every study's claims have the same columns (store/claims.py), so any schema will do.
            claims = reading.read_sheet(path, self.known.get("amplitude/claims"))
            if "study" not in claims:
                raise InputError(f"{path}: no column study")
            sheets |= {f"{study}/claims": rows for study, rows in claims.groupby("study")}
        return sheets

    @cached_property
    def entries(self) -> dict[str, Provenance]:
        """What a reference's `provenance.json` holds."""
        return reading.read_entries(self.folder)

    @property
    def names(self) -> list[str]:
        """The names of its tables, apart from those of its scenarios."""
        return list(self._sheets if self.is_reference else self._files)

    def read(self, name: str) -> Content:
        """Read one of the tables in `names`."""
        table = self.known.get(name)
        if self.is_reference:
            return reading.describe_sheet(name, self._sheets[name], table, self.entries)
        return reading.read_files(self._files[name], table)


def _find_files(folder: Path, suffix: str) -> list[Path]:
    """Find the files under a folder, but not its hidden ones, leftovers, stamps and scenarios."""
    paths = []
    for parent, folders, files in os.walk(folder):
        skipped = (LEFTOVERS, STAMPS, SCENARIOS) if Path(parent) == folder else ()
        folders[:] = [name for name in folders if not name.startswith(".") and name not in skipped]
        shown = (name for name in files if name.endswith(suffix) and not name.startswith("."))
        paths += [Path(parent, name) for name in shown]
    return sorted(paths)
