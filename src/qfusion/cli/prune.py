"""List the tables and figures that earlier configs left in a results folder, or delete them.

Only what a run wrote is listed. Hardware counts are safe: they live in the ledger, which this
never touches.
"""

from pathlib import Path

from qfusion.cli.output import add_format, print_rows, remark
from qfusion.cli.parsing import make_parser
from qfusion.errors import InputError
from qfusion.store import manifest
from qfusion.store.leftovers import list_leftovers, remove_empty_folders


def main(arguments: list[str]) -> int:
    parser = make_parser("qfusion prune", __doc__)
    parser.add_argument("results", metavar="DIR", type=Path, nargs="?", default=Path("results"))
    parser.add_argument("--delete", action="store_true", help="remove them; by default, only list")
    add_format(parser)
    args = parser.parse_args(arguments)

    files = _find_leftovers(args.results)
    rows = [{"file": str(file), "bytes": file.stat().st_size} for file in files]
    print_rows(["file", "bytes"], rows, args.format)
    if args.delete:
        _delete(files, args.results)
        if files:
            remark(f"Deleted: {len(files)}.")
    elif files:
        remark("Nothing was deleted. --delete removes these.")
    return 0


def _find_leftovers(results: Path) -> list[Path]:
    """List the files that earlier configs left in a results folder and in its scenarios."""
    main_manifest = manifest.read_as_written(results)
    if main_manifest is None:
        raise InputError(f"{results}: has no {manifest.MANIFEST}; a run of the workflow writes one")
    files = list_leftovers(results, main_manifest)
    # A scenario that the config no longer has keeps its folder, with nothing but leftovers in it.
    for scenario in sorted((results / manifest.SCENARIOS).glob("*")):
        scenario_manifest = manifest.read_as_written(scenario)
        if scenario_manifest is not None:
            files += list_leftovers(scenario, scenario_manifest)
    return files


def _delete(files: list[Path], results: Path) -> None:
    """Delete files of a results folder, and the folders that this leaves empty."""
    for file in files:
        try:
            file.unlink()
        except OSError as error:
            raise InputError(f"cannot delete {file}: {error.strerror}") from None
    remove_empty_folders(results, (str(file.relative_to(results)) for file in files))
