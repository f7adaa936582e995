"""Print a device's calibration in SI units, or draw it.

SOURCE is a bundled name such as fake_torino or ibmqx4, a file, a folder, or a live device such as
ibm_torino. It may end in @DATE or @FIRST..LAST.
"""

import argparse
from collections import Counter
from pathlib import Path

from qfusion.cli.output import add_format, check_figure_name, print_rows, remark, save_figure
from qfusion.devices.calibration import Calibration
from qfusion.errors import InputError
from qfusion.readers.calibrations.sources import history
from qfusion.store.keys import UNDATED

COLUMNS = ("backend", "date", "property", "qubits", "value", "note", "origin")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="qfusion calibration", description=__doc__)
    parser.add_argument("source", metavar="SOURCE")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw a PNG, PDF or SVG file instead: one day's map, or a history",
    )
    add_format(parser)
    args = parser.parse_args(arguments)
    days = history(args.source)
    if args.plot:
        _plot(days, args.plot)
    else:
        rows = [{"backend": d.backend, "date": d.date, **row} for d in days for row in d.rows()]
        print_rows(COLUMNS[: 6 if args.format == "table" else None], rows, args.format)
    if days[0].date == UNDATED and not days[0].is_ideal:
        remark(f"The source has no date, so it gets {UNDATED}. Give one as SOURCE@DATE.")
    for text, count in Counter(text for day in days for text in day.remarks()).items():
        remark(text + (f" On {count} of {len(days)} days." if days[1:] else ""))
    return 0


def _plot(days: list[Calibration], path: Path) -> None:
    from qfusion.devices.device_figures import device_history, device_map

    check_figure_name(path)
    if days[0].is_ideal:
        raise InputError("the ideal device has nothing to draw")
    save_figure(device_history(days) if days[1:] else device_map(days[0]), path)
