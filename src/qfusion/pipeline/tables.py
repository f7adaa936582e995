"""`read_table`: a table of results, as the latest run left it."""

import logging
from os import PathLike
from pathlib import Path

import pandas as pd

from qfusion.errors import InputError
from qfusion.pipeline.catalogue import catalogue
from qfusion.store import manifest
from qfusion.store.parquet import read_parts

LOG = logging.getLogger("qfusion")


def read_table(
    name: str, results: str | PathLike[str] = "results", *, everything: bool = False
) -> pd.DataFrame:
    """Read a table, with its keys as columns.

    It logs a warning if the table is out of date, or if the folder's last run did not finish.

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
    files = list((folder / name).rglob("part.parquet"))
    if listed and not everything:
        files = [folder / each for each in listed.files if each.startswith(f"{name}/")]
    if not files:
        latest = " from its latest run" * bool(listed and not everything)
        raise InputError(f"{folder} has no table {name}{latest}")
    if listed and not listed.finished:
        LOG.warning("%s: its last run did not finish, so %s may be out of date", folder, name)
    elif listed and listed.outdated_in(name):
        LOG.warning(
            "%s: %s is out of date, since a later run changed what it was made from. Run its "
            "study again",
            folder,
            name,
        )
    return read_parts(known[name], sorted(files))
