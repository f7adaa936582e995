"""Read a user's table from CSV, JSON, Excel or Parquet into one form, the `Sheet`.

The readers of hits, calibrations and observables then decide what its columns mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qfusion.errors import InputError
from qfusion.readers.csv_text import split_csv
from qfusion.readers.recording import note_read
from qfusion.readers.text import ZIP_SIGNATURE, decode, parse_json, read_bytes
from qfusion.readers.workbooks import convert_workbook_to_csv

MAX_ROWS = 2_000_000
PARQUET_SIGNATURE = b"PAR1"


@dataclass(frozen=True)
class Sheet:
    """A table that can say where in its file each row stands.

    Cells from CSV and Excel are text. Those from JSON and Parquet keep their types.
    A sheet that was read has at least one row and one column, and a cell for each column in a row.
    """

    path: Path
    columns: list[str]
    rows: list[Sequence[Any]]
    line_numbers: Sequence[int] = ()
    """The line of each of the file's rows. Only CSV and Excel have them."""
    title: str = ""
    """What a CSV or Excel file says above its header."""
    origins: Sequence[int] = ()
    """If the rows were rearranged, the index of the file's row behind each."""

    def find_file_row(self, row: int) -> int:
        """Return the index of the file's row that `rows[row]` came from."""
        return self.origins[row] if self.origins else row

    def make_error(self, row: int, cause: str) -> InputError:
        """Return an error that names the file and the place of `rows[row]` in it."""
        file_row = self.find_file_row(row)
        place = f"row {file_row + 1}"
        if self.line_numbers:
            place += f" (line {self.line_numbers[file_row]})"
        return InputError(f"{self.path}, {place}: {cause}")


def read_sheet(path: Path) -> Sheet:
    """Read a table, whose format is told by its content. A folder is read as Parquet."""
    if path.is_dir():
        return _require_cells(_read_parquet(path, content=None))
    content = read_bytes(path)
    if content.startswith(PARQUET_SIGNATURE):
        return _require_cells(_read_parquet(path, content))
    if content.startswith(ZIP_SIGNATURE):
        return _require_cells(_parse_csv(convert_workbook_to_csv(content, path), path))
    return parse_sheet(decode(content, path), path)


def parse_sheet(text: str, path: Path) -> Sheet:
    """Parse the text of a table in JSON or CSV. The text must not be blank."""
    is_json = text.lstrip()[0] in "[{"
    sheet = _parse_json_table(text, path) if is_json else _parse_csv(text, path)
    return _require_cells(sheet)


def _require_cells(sheet: Sheet) -> Sheet:
    if not sheet.rows:
        raise InputError(f"{sheet.path}: the file has no rows of data")
    if not sheet.columns:
        raise InputError(f"{sheet.path}: the file has no columns")
    return sheet


def _check_size(path: Path, row_count: int) -> None:
    if row_count > MAX_ROWS:
        raise InputError(f"{path}: {row_count:,} rows; the limit is {MAX_ROWS:,}")


def _parse_csv(text: str, path: Path) -> Sheet:
    lines = text.split("\n")
    # The header is no row, and neither is the empty text after the last line's end.
    _check_size(path, len(lines) - 2)
    table = split_csv(lines, path)
    return Sheet(
        path, table.columns, table.rows, line_numbers=table.line_numbers, title=table.title
    )


def _read_parquet(path: Path, content: bytes | None) -> Sheet:
    """Read a file's content, or without one the folder `path`.

    A subfolder such as `date=2021-03-15` gives its rows a column `date` with that value.
    """
    import pyarrow as pa
    import pyarrow.dataset as ds
    import pyarrow.parquet as pq

    try:
        if content is None:
            folder = ds.dataset(path, format="parquet", partitioning="hive")
            note_read(*map(Path, folder.files))
            _check_size(path, folder.count_rows())
            table = folder.to_table()
        else:
            file = pq.ParquetFile(pa.BufferReader(content))
            _check_size(path, file.metadata.num_rows)
            table = file.read()
    except (pa.ArrowException, OSError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{path}: not a readable Parquet table ({cause:.200})") from None
    columns = [column.to_pylist() for column in table.columns]
    rows: list[Sequence[Any]] = list(zip(*columns, strict=True))
    return Sheet(path, table.column_names, rows)


def _parse_json_table(text: str, path: Path) -> Sheet:
    """Parse JSON into records, which are objects of one row each."""
    return convert_to_sheet(parse_json_or_json_lines(text, path), path)


def convert_to_sheet(data: list[Any] | dict[str, Any], path: Path) -> Sheet:
    """Line up the keys of a list of records, or of the records that a JSON object holds."""
    records = _convert_to_records(data, path) if isinstance(data, dict) else data
    _check_size(path, len(records))
    for row_number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f"{path}, row {row_number}: expected an object that names its columns")
    columns = list(dict.fromkeys(name for record in records for name in record))
    rows: list[Sequence[Any]] = [[record.get(name) for name in columns] for record in records]
    return Sheet(path, columns, rows)


def parse_json_or_json_lines(text: str, path: Path) -> Any:
    """Parse one document, or one on each line if the first two lines are whole objects."""
    lines = {
        number: line.strip() for number, line in enumerate(text.split("\n"), 1) if line.strip()
    }
    first_two = list(lines.values())[:2]
    if len(first_two) == 2 and all(line[0] == "{" and line[-1] == "}" for line in first_two):
        return [parse_json(line, path, first_line=number) for number, line in lines.items()]
    return parse_json(text, path)


def _convert_to_records(data: dict[str, Any], path: Path) -> list[Any]:
    """Return a record for each row of a JSON object, in any of the layouts that pandas writes."""
    lists = {name: value for name, value in data.items() if isinstance(value, list)}

    # {"columns": ["m", "hits"], "data": [[0, 7], [1, 9]]}
    if "columns" in lists and "data" in lists:
        names = list(map(str, lists["columns"]))
        if not all(isinstance(row, list) and len(row) == len(names) for row in lists["data"]):
            raise InputError(f"{path}: each row of `data` must have one value for each column")
        records = [dict(zip(names, row, strict=True)) for row in lists["data"]]
        return _add_row_labels(records, lists.get("index", []))

    # {"shots": 10, "rows": [{"m": 0, "hits": 7}, {"m": 1, "hits": 9}]}
    record_lists = [value for value in lists.values() if value and isinstance(value[0], dict)]
    if len(record_lists) == 1:
        common = {name: value for name, value in data.items() if not isinstance(value, list | dict)}
        return [common | row if isinstance(row, dict) else row for row in record_lists[0]]

    # {"shots": 10, "m": [0, 1], "hits": [7, 9]}
    if lists:
        lengths = {len(column) for column in lists.values()}
        if len(lengths) > 1:
            sizes = ", ".join(f"{name} has {len(column)}" for name, column in lists.items())
            raise InputError(f"{path}: the columns differ in length: {sizes:.200}")
        return [
            data | {name: column[row] for name, column in lists.items()}
            for row in range(lengths.pop())
        ]

    # {"m": 0, "hits": 7}
    if not all(isinstance(value, dict) for value in data.values()):
        return [data]

    # {"0": {"m": 0, "hits": 7}, "1": {"m": 1, "hits": 9}}
    if all(name.isdecimal() for name in data):
        return list(data.values())

    # {"m": {"0": 0, "1": 1}, "hits": {"0": 7, "1": 9}}
    row_labels = dict.fromkeys(label for column in data.values() for label in column)
    records = [{name: column.get(label) for name, column in data.items()} for label in row_labels]
    return _add_row_labels(records, list(row_labels))


def _add_row_labels(records: list[dict[str, Any]], labels: list[Any]) -> list[dict[str, Any]]:
    """Keep pandas' labels of the rows as the column `index`, unless they only number the rows."""
    if len(labels) != len(records) or all(str(label).isdecimal() for label in labels):
        return records
    return [{"index": label} | record for label, record in zip(labels, records, strict=True)]
