"""`read_table`: a table of results, as the latest run left it.

A results folder's manifest names the files that the latest config asks for. Those of earlier
configs are its leftovers. "Reruns" in docs/architecture.md explains both.
"""

import logging
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from qfusion.errors import InputError
from qfusion.pipeline.catalogue import load_catalogue
from qfusion.store import leftovers, manifest
from qfusion.store.manifest import Manifest
from qfusion.store.parquet import read_parts
from qfusion.store.schema import Table

LOG = logging.getLogger("qfusion")


def read_table(
    name: str, results: str | PathLike[str] = "results", *, everything: bool = False
) -> pd.DataFrame:
    """Read a table, with its keys as columns.

    It logs a warning if the table is out of date. If the folder has scenarios, it reads them all,
    and the first column is `scenario`.

    Args:
        name: Such as `amplitude/estimates`; docs/tables.md lists them.
        results: The results folder.
        everything: Also read the partitions that earlier configs left there.

    Raises:
        ValueError: If there is no such table, or a file of it is damaged.

    Example:
        >>> import qfusion
        >>> rows = qfusion.read_table("grover/overall")  # after `qfusion run`
        >>> list(rows.columns[:5])
        ['backend', 'date', 'qubits', 'noise', 'construction']
    """
    # A table without columns holds circuits, and no rows.
    tables = {table.name: table for table in load_catalogue().values() if table.columns}
    if name not in tables:
        raise InputError(f"no table is called {name!r}; there are {', '.join(tables)}")
    folder = Path(results).expanduser()
    listing = manifest.read(folder)
    if listing is None or not listing.scenarios:
        rows = _read_from(folder, listing, tables[name], everything)
    else:
        rows = _read_scenarios(folder, listing.scenarios, tables[name], everything)
    if rows is None:
        latest = " from its latest run" if listing and not everything else ""
        raise InputError(f"{folder} has no table {name}{latest}")
    return rows


def _read_scenarios(
    folder: Path, names: Sequence[str], table: Table, everything: bool
) -> pd.DataFrame | None:
    frames = []
    for name in names:
        scenario = folder / manifest.SCENARIOS / name
        rows = _read_from(scenario, manifest.read(scenario), table, everything)
        if rows is not None:
            rows.insert(0, "scenario", name)
            frames.append(rows)
    return pd.concat(frames, ignore_index=True) if frames else None


def _read_from(
    folder: Path, listing: Manifest | None, table: Table, everything: bool
) -> pd.DataFrame | None:
    """Return a table's rows, or None if the folder has none."""
    if listing is None or everything:
        names = _find_all_files(folder, table)
    else:
        names = {name for name in listing.files if name.startswith(f"{table.name}/")}
    paths = [leftovers.locate(folder, name) for name in sorted(names, key=Path)]
    files = [path for path in paths if path is not None]
    if listing is not None and names:
        _warn_if_outdated(folder, listing, table.name)
    return read_parts(table, files) if files else None


def _find_all_files(folder: Path, table: Table) -> set[str]:
    """Return the names of a table's files, whether they are in their places or are leftovers."""
    names = set()
    for root in (folder, folder / leftovers.LEFTOVERS):
        for path in (root / table.name).rglob("part.parquet"):
            names.add(path.relative_to(root).as_posix())
    return names


def _warn_if_outdated(folder: Path, listing: Manifest, name: str) -> None:
    is_outdated = bool(listing.outdated_in(name))
    # Before format 3, a manifest did not say which tables a failed run had finished.
    is_old_format = listing.version < manifest.VERSION
    if not listing.finished and (is_outdated or is_old_format):
        LOG.warning("%s: its last run did not finish, so %s may be out of date", folder, name)
    elif is_outdated:
        LOG.warning(
            "%s: %s is out of date, since a later run changed what it was made from. Run its "
            "study again",
            folder,
            name,
        )
