from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT
from qiskit import QuantumCircuit

from qfusion.errors import InputError
from qfusion.execution.qpy import read_circuits, write_circuits
from qfusion.store.export import to_csv
from qfusion.store.files import write_atomically
from qfusion.store.keys import keys_of, seed_for, table_of
from qfusion.store.parquet import read_header, read_parts, write_part
from qfusion.store.provenance import list_sources
from qfusion.store.schema import Table, integer, text

TABLE = Table("study/things", "", ("backend", "m"), {"outcome": text(""), "count": integer("")})


def test_parts_read_back_alone_and_as_a_folder(tmp_path):
    paths = [tmp_path / TABLE.pattern.format(backend="b", m=m) for m in (0, 10)]
    for path in paths:
        write_part(TABLE, path, pd.DataFrame({"outcome": ["01"], "count": [3]}), {"seed": 1})
    (paths[0].parent / ".part.parquet.1.tmp").write_text("what a kill left")
    wanted = [{"backend": "b", "m": m, "outcome": "01", "count": 3} for m in (0, 10)]
    assert read_parts(TABLE, paths).to_dict("records") == wanted
    assert pd.read_parquet(tmp_path / "results/study/things").to_dict("records") == wanted
    assert read_header(paths[0])["provenance"] == {"seed": 1}


def test_an_older_file_gets_the_new_columns_and_a_newer_one_is_refused(tmp_path):
    newer = replace(TABLE, columns={**TABLE.columns, "kind": text("")}, added=(("kind",),))
    path = tmp_path / TABLE.pattern.format(backend="b", m=0)
    rows = pd.DataFrame({"outcome": ["01"], "count": [3], "kind": ["x"]})
    write_part(TABLE, path, rows, {})
    (row,) = read_parts(newer, [path]).to_dict("records")
    assert row["count"] == 3
    assert pd.isna(row["kind"]) or row["kind"] == ""
    write_part(newer, path, rows, {})
    with pytest.raises(InputError, match="version 2, but"):
        read_parts(TABLE, [path])


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")

    def fail():
        with write_atomically(path) as scratch:
            scratch.write_text("ha")
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        fail()
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_folders_above_the_table_are_no_keys():
    path = Path("run=3/results/study/things/backend=b/m=2/part.parquet")
    assert (table_of(path), keys_of(path)) == ("study/things", {"backend": "b", "m": 2})


def test_seeds_follow_keys_but_not_their_order():
    seed = seed_for(1, "a", {"m": 1, "qubits": 2})
    assert seed == seed_for(1, "a", {"qubits": 2, "m": 1})
    others = [
        (2, "a", {"m": 1, "qubits": 2}),
        (1, "b", {"m": 1, "qubits": 2}),
        (1, "a", {"m": 2, "qubits": 1}),
    ]
    assert len({seed, *(seed_for(*other) for other in others)}) == 4


def test_a_stage_depends_on_the_modules_that_it_reaches():
    names = {path.name for path in list_sources(ROOT / "scripts/amplitude/fit.py")}
    assert {"cosine.py", "spectra.py", "parquet.py"} <= names
    assert not names & {"ideal.py", "simulation.py", "plotting.py"}


def test_text_in_a_csv_is_no_formula():
    rows = [{"a": "=1+1", "b": -0.5}, {"a": "-3", "b": float("nan")}]
    assert to_csv(["a", "b"], rows) == "a,b\n'=1+1,-0.5\n-3,\n"


def test_circuits_of_a_newer_qiskit_ask_for_an_upgrade(tmp_path):
    write_circuits(path := tmp_path / "circuit.qpy", [QuantumCircuit(1)])
    path.write_bytes(b"QISKIT\xf0" + path.read_bytes()[7:])
    with pytest.raises(ValueError, match=r"format 240.*Upgrade Qiskit"):
        read_circuits(path)
