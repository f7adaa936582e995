"""Print a device's calibration in SI units, or draw it.

SOURCE is a bundled name such as fake_torino or ibmqx4, a file, a folder, or a live device such as
ibm_torino. It may end in @DATE or @FIRST..LAST.
"""

import argparse
from collections import Counter
from pathlib import Path

from qfusion.cli.output import add_format, check_figure_name, print_rows, remark, save_figure
from qfusion.cli.parsing import make_parser, was_given
from qfusion.devices.calibration import Calibration
from qfusion.errors import InputError
from qfusion.readers.calibrations.sources import load_history
from qfusion.store.keys import UNDATED

# The table for people leaves out a column that CSV and JSON have.
TABLE_COLUMNS = ("backend", "date", "property", "qubits", "value", "note")
COLUMNS = (*TABLE_COLUMNS, "origin")


def main(arguments: list[str]) -> int:
    args = _build_parser().parse_args(arguments)
    days = load_history(args.source)
    if args.plot:
        _plot(days, args.plot)
        if was_given(args, "format"):
            remark("--format has no effect: --plot draws the values, and prints none.")
    else:
        _print_values(days, args.format)
    _print_remarks(days)
    return 0


def _build_parser() -> argparse.ArgumentParser:
    parser = make_parser("qfusion calibration", __doc__)
    parser.add_argument("source", metavar="SOURCE")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw a PNG, PDF or SVG file instead: one day's map, or a history",
    )
    add_format(parser)
    return parser


def _print_values(days: list[Calibration], output_format: str) -> None:
    rows = [{"backend": day.backend, "date": day.date, **row} for day in days for row in day.rows()]
    columns = TABLE_COLUMNS if output_format == "table" else COLUMNS
    print_rows(columns, rows, output_format)


def _print_remarks(days: list[Calibration]) -> None:
    """Print each remark on the calibration once, however many days it holds for."""
    if days[0].date == UNDATED and not days[0].is_ideal:
        remark(f"The source has no date, so it gets {UNDATED}. Give one as SOURCE@DATE.")
    day_counts = Counter(text for day in days for text in day.remarks())
    for text, count in day_counts.items():
        if len(days) > 1:
            text += f" On {count} of {len(days)} days."
        remark(text)


def _plot(days: list[Calibration], path: Path) -> None:
    # Only a figure waits for Matplotlib's import.
    from qfusion.devices.device_figures import draw_device_history, draw_device_map

    check_figure_name(path)
    if days[0].is_ideal:
        raise InputError("the ideal device has nothing to draw")
    figure = draw_device_history(days) if len(days) > 1 else draw_device_map(days[0])
    save_figure(figure, path)
