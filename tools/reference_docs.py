"""Write the generated parts of the manual.

config/README.md comes from the config's models, docs/tables.md from the tables' schemas,
docs/api.md from the docstrings, and the tables of results on other pages from results/reference.
"""

import json
from collections.abc import Iterator
from pathlib import Path

from api_page import api_page
from pydantic import BaseModel
from pydantic_core import to_jsonable_python
from result_tables import result_tables

from qfusion.pipeline.catalogue import load_catalogue
from qfusion.pipeline.config import Config
from qfusion.readers.settings import find_sections
from qfusion.store import markdown
from qfusion.store.schema import Table

ROOT = Path(__file__).parents[1]

CONFIG = """# Config

`config.yaml` holds the papers' settings, which are also the defaults. Override it with
`--configfile FILE`, `--config amplitude.shots=16384` or `--config 'amplitude={qubits: [2, 3]}'`;
mappings merge, and lists replace.
`thesis.yaml` runs the thesis alone, `smoke.yaml` runs small, and `examples/` shows more.
Paths are relative to the folder of the run. `tools/reference_docs.py` writes this page.

"""
TABLES = """# Tables

A table is a folder under `results/`. [`qfusion.read_table`](api.md#read_table) gives it as the
latest run left it, with the keys as columns.
Each file's metadata holds, under `qfusion`, its schema version and provenance.
`tools/reference_docs.py` writes this page.

| Key | Meaning |
| --- | --- |
| `backend` | The device's name |
| `date` | The calibration's date, or the day of an acquisition. `ideal` has 1970-01-01 |
| `qubits`, `m` | The width of A, and the Grover power |
| `problem` | `thesis`, or the name of your own |
| `variant` | How the circuits were compiled: `standard`, `tuned`, `twirled` or `shortcut` |
| `network` | A classifier, such as `ttn1` |
| `name` | One of your [questions](workflow-questions.md) |
| `batch` | The number of one job's part of a long sweep |
| `noise` | The simulated layers, such as `gates+readout`; or `none`, `hardware` or `imported` |

In the amplitude study ⟨Z⟩ is 1 − 2·P(good), and every MSE is in ⟨Z⟩.
"""


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str, str]]:
    for name, field in model.model_fields.items():
        if not isinstance(field.default, BaseModel):
            default = "required"
            if not field.is_required():
                default = f"`{json.dumps(to_jsonable_python(field.default))}`".replace('"', "")
            yield f"`{prefix}{field.alias or name}`", default, field.description or ""
        for section in dict.fromkeys(find_sections(field.annotation)):
            yield from _keys(section, prefix + name + "[]" * isinstance(field.default, tuple) + ".")


def _table(table: Table) -> str:
    keys = ", ".join(f"`{key}`" for key in table.keys) or "none"
    text = f"\n## {table.name}\n\n{table.meaning} Keys: {keys}. File: `{table.file}`.\n"
    rows = [(f"`{name}`", *column) for name, column in table.columns.items()]
    return text + (
        "\n" + markdown.format_table(["Column", "Type", "Meaning"], rows) if rows else ""
    )


def pages() -> dict[Path, str]:
    tables = load_catalogue().values()
    results, written = result_tables(), [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    return {page: markdown.fill_parts(page.read_text("utf-8"), results) for page in written} | {
        ROOT / "config/README.md": CONFIG
        + markdown.format_table(["Key", "Default", "Meaning"], _keys(Config)),
        ROOT / "docs/api.md": api_page(),
        ROOT / "docs/tables.md": TABLES + "".join(map(_table, tables)),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
