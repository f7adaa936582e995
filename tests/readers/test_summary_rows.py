"""Totals and means in a table of hits are never fused as data, and data is never taken for them."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from hypothesis import given, settings
from hypothesis import strategies as st

from qfusion.errors import InputError
from qfusion.readers.hits.hit_files import read_hits

HEADER = "experiment,m,shots,hits\n"
MONDAY = "monday,0,500,151\nmonday,1,500,472\nmonday,2,500,31\n"
FRIDAY = "friday,0,500,203\nfriday,1,500,390\nfriday,2,500,47\n"
BOTH = HEADER + MONDAY + FRIDAY
HITS = {"monday": [[151, 472, 31]], "friday": [[203, 390, 47]]}
FRAME = pd.read_csv(io.StringIO(BOTH))
WIDE = "experiment,shots,m0,m1,m2\nmonday,500,151,472,31\nfriday,500,203,390,47\n"
LONG_PIVOT = FRAME.pivot_table(index=["experiment", "m"], aggfunc="sum", margins=True)
SUMS = "X,0,1000,354\nX,1,1000,862\nX,2,1000,78\n"


def read(tmp_path, text, **options):
    (path := tmp_path / "hits.csv").write_text(text, encoding="utf-8")
    return {series.name: series.counts.hits.tolist() for series in read_hits(path, **options)}


def pivot(aggfunc):
    return FRAME.pivot_table(["shots", "hits"], "experiment", "m", aggfunc, margins=True)


@pytest.mark.parametrize(
    "text",
    [
        BOTH + "Total,6,3000,1294\n",
        BOTH + 'Grand total:,,"3,000","1,294"\n',
        BOTH + ",Σ,3000,1294\n",
        BOTH + "Kokku,,3000,1294\n",
        BOTH + "Mittelwert,1,500,215.67\n合計,6,3000,1294\n",
        BOTH + SUMS.replace("X", "Итого"),
        HEADER + "TOTAL,6,3000,1294\n" + MONDAY + FRIDAY,
        HEADER + MONDAY + SUMS.replace("X", "overall") + FRIDAY,
        f"{HEADER}{MONDAY}monday Total,3,1500,654\n{FRIDAY}friday Total,3,1500,640\n"
        "All,6,3000,1294\n",
        f"{HEADER}{MONDAY}monday,Subtotal,1500,654\n{FRIDAY}friday,Subtotal,1500,640\n",
        BOTH.replace("\n", ",\n").replace("hits,", "hits,note") + ",6,3000,1294,sum\n",
        WIDE + "Total,1000,354,862,78\nAverage,500,177,431,39\n",
        WIDE + "Total,,354,862,78\n",
        pivot("sum").to_csv(),
        pivot("mean").to_csv(),
        LONG_PIVOT.to_csv(),
    ],
    ids=range(16),
)
def test_certain_summaries_are_left_out_with_a_remark(tmp_path, caplog, text):
    assert read(tmp_path, text) == HITS
    assert "left out row" in caplog.text


def test_a_workbook_with_margins(tmp_path):
    LONG_PIVOT.to_excel(path := tmp_path / "hits.xlsx")
    assert {series.name: series.counts.hits.tolist() for series in read_hits(path)} == HITS


def test_a_total_is_not_pooled_with_its_parts(tmp_path):
    text = (BOTH + SUMS.replace("X", "Total")).replace("experiment", "job")
    assert read(tmp_path, text, pooled=["job"]) == {None: [[354, 862, 78]]}


def test_the_mean_of_a_sweep_is_no_point(tmp_path):
    text = WIDE.replace("experiment", "point") + "mean,500,177,431,39\n"
    assert read(tmp_path, text) == {None: [*HITS["monday"], *HITS["friday"]]}


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (BOTH + "Kokku,6,3000,1294\n", 7),
        (BOTH + "Kokku,0,3000,1294\n", 7),
        (BOTH + SUMS.replace("X", "Kokku"), 7),
        (BOTH + "Keskmine,1,500,216\n", 7),
        (HEADER + "Kokku,6,3000,1294\n" + MONDAY + FRIDAY, 1),
        (HEADER + MONDAY + ",3,1500,654\n" + FRIDAY, 4),
        (WIDE + "Keskmine,500,177,431,39\nKokku,1000,354,862,78\n", 3),
        (WIDE + "Keskmine,500,177,431,39\n", 3),
        ("m,shots,hits\n0,500,151\n1,500,472\n2,500,31\n3,1500,654\n", 4),
        ("m,shots,hits\n0,50,15\n1,50,47\n0,50,12\n1,50,44\n0,100,27\n1,100,91\n", 5),
        # The data were edited after these totals were taken.
        (BOTH + "Total,6,2900,1200\n", 7),
        (WIDE + "Total,1000,354,860,78\n", 3),
        (WIDE + "max,500,203,472,47\n", 3),
    ],
    ids=range(13),
)
def test_doubtful_rows_are_refused_by_number(tmp_path, text, row):
    with pytest.raises(InputError, match=rf"row {row} \(line {row + 1}\).*--keep-totals"):
        read(tmp_path, text)
    assert read(tmp_path, text, keep_totals=True)


def test_a_mean_that_may_be_chance_gets_a_remark(tmp_path, caplog):
    text = "experiment,shots,m0,m1\nann,100,28,90\nbob,100,34,96\neve,100,31,93\n"
    assert list(read(tmp_path, text)) == ["ann", "bob", "eve"]
    assert "row 3 as data, although" in caplog.text


def test_a_column_of_total_hits_is_no_column_of_shots(tmp_path):
    with pytest.raises(InputError, match="no column shots"):
        read(tmp_path, "point,m0,m1,Total\na,15,47,62\nb,20,39,59\n")
    assert read(tmp_path, "point,m0,m1,Total\na,15,47,70\n") == {None: [[15, 47]]}


def test_names_in_the_index_of_pandas_keep_rows_apart(tmp_path):
    text = WIDE.removeprefix("experiment")
    with pytest.raises(InputError, match="--column experiment=''"):
        read(tmp_path, text)
    assert read(tmp_path, text, mapped={"experiment": [""]}) == HITS


def test_an_experiment_may_be_called_total(tmp_path, caplog):
    found = read(tmp_path, BOTH.replace("friday", "Total"))
    assert found == {"monday": HITS["monday"], "Total": HITS["friday"]}
    assert "as data" in caplog.text
    caplog.clear()
    assert read(tmp_path, HEADER + MONDAY.replace("monday", "Total")) == {"Total": HITS["monday"]}
    assert not caplog.text


def test_the_command_fuses_one_experiment(tmp_path, capsys):
    (path := tmp_path / "hits.csv").write_text(HEADER + MONDAY + "Total,3,1500,654\n")
    printed = cli(capsys, "fuse", path, "--model", "ideal", "--format", "json")
    (row,) = json.loads(printed.out)
    assert row["amplitude"] == pytest.approx(0.3, abs=0.01)
    assert "left out row 4 ('Total')" in printed.err
    kept = cli(capsys, "fuse", path, "--model", "ideal", "--format", "json", "--keep-totals")
    assert len(json.loads(kept.out)) == 2


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.text("abcxyzäж", min_size=1, max_size=6), st.booleans())
def test_a_total_under_any_label_is_never_data(tmp_path, seed, label, is_by_power):
    rng = np.random.default_rng(seed)
    shots = rng.integers(1000, 9000, (rng.integers(2, 5), rng.integers(1, 5)))
    hits = rng.integers(1, shots)
    text = HEADER + "".join(
        f"run {run},{m},{shots[run, m]},{hits[run, m]}\n" for run, m in np.ndindex(shots.shape)
    )
    truth = {f"run {run}": [row] for run, row in enumerate(hits.tolist())}
    assert read(tmp_path, text) == truth
    if is_by_power:
        for m in range(shots.shape[1]):
            text += f"{label},{m},{shots[:, m].sum()},{hits[:, m].sum()}\n"
    else:
        text += f"{label},{rng.integers(9)},{shots.sum()},{hits.sum()}\n"
    with pytest.raises(InputError, match=f"row {shots.size + 1} "):
        read(tmp_path, text)
