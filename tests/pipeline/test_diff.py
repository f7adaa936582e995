import json
import shutil

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import SMOKE, cli, qfusion

from qfusion.pipeline.comparison.statistics import compare_counts, select_significant
from qfusion.readers.calibrations.sources import find_snapshots


@pytest.fixture
def trees(finished, tmp_path):
    """Two copies of two tables."""
    for side in "ab":
        for table in ("amplitude/visibility", "amplitude/fusion_error"):
            shutil.copytree(finished / "results" / table, tmp_path / side / table)
    return tmp_path / "a", tmp_path / "b"


def edit(tree, change):
    path = sorted((tree / "amplitude/fusion_error").rglob("*.parquet"))[0]
    table = pq.ParquetFile(path).read()
    changed = pa.Table.from_pandas(change(table.to_pandas()), preserve_index=False)
    pq.write_table(changed.replace_schema_metadata(table.schema.metadata), path, compression="none")


def differences(capsys, *arguments, status=1):
    return json.loads(cli(capsys, "diff", *arguments, "--format", "json", status=status).out)


def test_row_order_bytes_and_rounding_are_no_difference(trees, capsys):
    edit(trees[1], lambda rows: rows[::-1].assign(mse_bound=rows["mse_bound"] * (1 + 1e-9)))
    assert differences(capsys, *trees, status=0) == []


@pytest.mark.parametrize(
    ("change", "kind", "column"),
    [
        (lambda rows: rows.assign(mse=rows["mse"].mask(rows.index == 1)), "values", "mse"),
        (lambda rows: rows.assign(mse=rows["mse"] * 1.01), "values", "mse"),
        (lambda rows: rows.assign(queries=rows["queries"] + 1), "values", "queries"),
        (lambda rows: rows.assign(origin="hardware"), "values", "origin"),
        (lambda rows: rows[1:], "rows removed", ""),
        (lambda rows: pd.concat([rows, rows[:1]]), "rows added", ""),
        (lambda rows: rows.assign(extra=1), "schema", "extra"),
        (lambda rows: rows.astype({"shots": float}), "schema", "shots"),
    ],
)
def test_each_kind_of_change_is_named(trees, capsys, change, kind, column):
    edit(trees[1], change)
    earliest, found, *_ = differences(capsys, *trees)
    assert (earliest["table"], earliest["detail"]) == ("amplitude/fusion_error", "fuse")
    assert (found["kind"], found["column"]) == (kind, column)
    assert kind == "schema" or "backend=fake_yorktown" in found["keys"]


def test_partitions_tables_tolerances_and_formats(trees, capsys):
    edit(trees[1], lambda rows: rows.assign(mse=rows["mse"] + 1e-3))
    cli(capsys, "diff", *trees, "--tolerance", "mse=0.002")
    cli(capsys, "diff", *trees, "--tolerance", "*=0.002")
    shutil.rmtree(next((trees[1] / "amplitude/visibility").glob("backend=ideal/*/*/m=1")))
    (trees[1] / "mine/numbers").mkdir(parents=True)
    pd.DataFrame({"x": [1.5]}).to_parquet(trees[1] / "mine/numbers/part.parquet")
    kinds = [row["kind"] for row in differences(capsys, *trees)]
    assert kinds == ["earliest stage", "partition removed", "values", "table added"]
    assert (
        "| partition removed | backend=ideal"
        in cli(capsys, "diff", *trees, "--format", "markdown", status=1).out
    )
    cli(capsys, "diff", trees[1], trees[1])
    assert "no such folder" in cli(capsys, "diff", trees[0], "absent", status=2).err


def test_a_reference_matches_its_run_until_it_is_edited(finished, tmp_path, capsys):
    reference = shutil.copytree(finished / "results/reference", tmp_path / "reference")
    assert "No differences" in cli(capsys, "diff", reference, finished / "results").out
    claims = reference / "claims.csv"
    claims.write_text(claims.read_text().replace("improved", "differs", 1))
    assert differences(capsys, reference, finished / "results")[1]["column"] == "verdict"


def test_another_seed_passes_the_statistical_mode_alone(finished, tmp_path, capsys):
    other = shutil.copytree(finished, tmp_path / "other")
    qfusion(other, "run", *SMOKE, "--config", "seed=7")
    found = differences(capsys, finished / "results", other / "results")
    assert (found[0]["table"], found[0]["detail"]) == ("amplitude/counts", "execute")
    assert any(row["column"] == "settings.seed" and row["detail"] == "2020 → 7" for row in found)
    assert (
        differences(capsys, finished / "results", other / "results", "--statistical", status=0)
        == []
    )


def test_a_cx_error_raised_by_half_fails(tmp_path, capsys):
    properties = json.loads(find_snapshots()["fake_lima"].read_text())
    sizes = "amplitude={qubits: 3, shots: 8192, variants: standard}"
    for side in "ab":
        (tmp_path / side).mkdir()
        (tmp_path / side / "lima.json").write_text(json.dumps(properties))
        keys = "backend=ibmq_lima/date=2021-03-15/qubits=3/m=2/problem=thesis/variant=standard"
        target = f"results/amplitude/counts/{keys}/noise=gates+readout+idle/part.parquet"
        qfusion(
            tmp_path / side,
            "run",
            target,
            *SMOKE,
            "--config",
            "backends=lima.json",
            sizes,
            f"seed={ord(side)}",
        )
        for gate in (gate for gate in properties["gates"] if gate["gate"] == "cx"):
            next(p for p in gate["parameters"] if p["name"] == "gate_error")["value"] *= 1.5
    found = differences(capsys, tmp_path / "a/results", tmp_path / "b/results", "--statistical")
    assert (found[0]["table"], found[0]["detail"]) == ("devices/calibration", "calibration")
    assert any(row["column"] == "settings.content" for row in found)
    noticed = [row for row in found if row["kind"] == "beyond shot noise"]
    assert any(
        row["table"] == "amplitude/counts" and "qubits=3 m=2" in row["keys"] for row in noticed
    )


def test_two_backends(finished, capsys):
    trees = [finished / "results"] * 2
    found = differences(capsys, *trees, "--statistical", "--between", "variant=standard,tuned")
    assert found[1]["table"] == "amplitude/counts"
    for pair in ("ideal,fake_yorktown", "fake_yorktown,ideal"):
        found = differences(capsys, *trees, "--statistical", "--between", f"backend={pair}")
        assert (found[1]["kind"], found[1]["table"]) == ("beyond shot noise", "amplitude/counts")
    cli(capsys, "diff", *trees, "--between", "backend=ideal,ideal")
    assert "nothing in common" in cli(capsys, "diff", *trees, "--between", "date=1,2", status=2).err


def test_false_alarms_keep_to_their_level():
    rng, alarms = np.random.default_rng(0), 0
    grid = pd.MultiIndex.from_product(
        [list("abcdef"), range(5), map(str, range(16))], names=["circuit", "point", "outcome"]
    )
    for _ in range(100):
        chances = rng.dirichlet(np.full(16, 0.2), 30)
        counts = {
            "count a": rng.multinomial(300, chances).ravel(),
            "count b": rng.multinomial(900, chances).ravel(),
        }
        alarms += any(
            select_significant(
                list(compare_counts("t", pd.DataFrame(counts, grid).reset_index(), [])), 0.1
            )
        )
    assert 2 <= alarms <= 16


@pytest.mark.parametrize("column", ["amplitude", "truth"])
def test_mirrored_amplitudes_fail_the_statistical_mode(finished, tmp_path, capsys, column):
    for side in "ab":
        shutil.copytree(finished / "results/amplitude/fused", tmp_path / side / "amplitude/fused")
    for path in (tmp_path / "b").rglob("*.parquet"):
        table = pq.ParquetFile(path).read()
        flipped = pa.array(1 - table[column].to_numpy())
        pq.write_table(table.set_column(table.column_names.index(column), column, flipped), path)
    found = differences(capsys, tmp_path / "a", tmp_path / "b", "--statistical")
    assert {each["column"] for each in found} - {""} == {column}


def test_other_noise_points_to_between_and_shows_no_foreign_provenance(trees, capsys):
    for folder in list(trees[1].rglob("noise=gates+readout+idle")):
        table = pq.ParquetFile(path := folder / "part.parquet").read()
        header = table.schema.metadata[b"qfusion"].replace(b'"code": "', b'"code": "other')
        pq.write_table(table.replace_schema_metadata({"qfusion": header}), path)
        folder.rename(folder.with_name("noise=gates"))
    said = cli(capsys, "diff", *trees, status=1).out
    assert "Provenance" not in said
    advice = said.split()[-2:]
    assert advice == ["--between", "noise=gates+readout+idle,gates"]
    assert "No differences: 2 tables" in cli(capsys, "diff", *trees, *advice).out
