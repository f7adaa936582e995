"""List the tables and figures that earlier configs left in a results folder, or delete them.

Only what a run wrote is listed. Hardware counts are safe: they live in the ledger, which this
never touches.
"""

import argparse
from contextlib import suppress
from pathlib import Path

from qfusion.cli.output import add_format, print_rows, remark
from qfusion.errors import InputError
from qfusion.store import manifest
from qfusion.store.leftovers import unlisted


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="qfusion prune", description=__doc__)
    parser.add_argument("results", metavar="DIR", type=Path, nargs="?", default=Path("results"))
    parser.add_argument("--delete", action="store_true", help="remove them; by default, only list")
    add_format(parser)
    args = parser.parse_args(arguments)
    if (listed := manifest.read(args.results)) is None:
        raise InputError(
            f"{args.results}: has no {manifest.MANIFEST}; a run of the workflow writes one"
        )
    files = [args.results / name for name in unlisted(args.results, listed)]
    print_rows(
        ["file", "bytes"], [{"file": str(f), "bytes": f.stat().st_size} for f in files], args.format
    )
    for file in files if args.delete else ():
        try:
            file.unlink()
        except OSError as error:
            raise InputError(f"cannot delete {file}: {error.strerror}") from None
        with suppress(OSError):
            for folder in file.relative_to(args.results).parents[:-1]:
                (args.results / folder).rmdir()
    if files:
        remark(
            f"Deleted: {len(files)}."
            if args.delete
            else "Nothing was deleted. --delete removes these."
        )
    return 0
