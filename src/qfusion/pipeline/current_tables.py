"""`read_table`: a table of results, as the latest run left it."""

import logging
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from qfusion.errors import InputError
from qfusion.pipeline.catalogue import catalogue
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
    known = {name: table for name, table in catalogue().items() if table.columns}
    if name not in known:
        raise InputError(f"no table is called {name!r}; there are {', '.join(known)}")
    folder = Path(results).expanduser()
    listed = manifest.read(folder)
    if listed is None or not listed.scenarios:
        rows = _read_from(folder, listed, known[name], everything)
    else:
        rows = _read_scenarios(folder, listed.scenarios, known[name], everything)
    if rows is None:
        latest = " from its latest run" if listed and not everything else ""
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
    folder: Path, listed: Manifest | None, table: Table, everything: bool
) -> pd.DataFrame | None:
    """Return a table's rows, or None if the folder has none."""
    if listed is None or everything:
        roots = (folder, folder / leftovers.LEFTOVERS)
        paths = (
            (root, path) for root in roots for path in (root / table.name).rglob("part.parquet")
        )
        names = {path.relative_to(root).as_posix() for root, path in paths}
    else:
        names = {name for name in listed.files if name.startswith(f"{table.name}/")}
    files = [path for name in sorted(names, key=Path) if (path := leftovers.locate(folder, name))]
    if listed is not None and names:
        _warn_if_outdated(folder, listed, table.name)
    return read_parts(table, files) if files else None


def _warn_if_outdated(folder: Path, listed: Manifest, name: str) -> None:
    # Before format 3, a manifest did not say which tables a failed run had finished.
    is_unsure = not listed.finished and listed.version < manifest.VERSION
    if is_unsure or (listed.outdated_in(name) and not listed.finished):
        LOG.warning("%s: its last run did not finish, so %s may be out of date", folder, name)
    elif listed.outdated_in(name):
        LOG.warning(
            "%s: %s is out of date, since a later run changed what it was made from. Run its "
            "study again",
            folder,
            name,
        )
