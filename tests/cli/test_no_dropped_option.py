"""Each option is honoured, refused, or remarked on."""

import json
import shlex

import pandas as pd
import pytest
from helpers import cli

import qfusion

QASM = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; x q[0]; cx q[0], q[1];'
COUNTS = "fuse m0.json m1.json --model ideal"
HITS = "fuse hits.csv --model ideal"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Return a function that runs a command line among a few small inputs."""
    monkeypatch.chdir(tmp_path)
    files = {
        "hits.csv": "experiment,m,shots,hits,floor\na,0,100,20,0.25\nb,0,100,40,0.25\n",
        # Both bits are 1 with the amplitude 1/4, which one iteration takes to 1.
        "m0.json": '{"00": 250, "01": 250, "10": 250, "11": 250}',
        "m1.json": '{"11": 1000}',
        "plain.json": '{"01": 3}',
        "braket.json": '{"measurementCounts": {"01": 3}}',
        "a.qasm": QASM,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "tree/numbers").mkdir(parents=True)
    pd.DataFrame({"x": [1.5]}).to_parquet(tmp_path / "tree/numbers/part.parquet")
    return lambda line, status=0: cli(capsys, *shlex.split(line), status=status)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fuse hits.csv --level 0.9 --level 0.99", "--level is given twice, as 0.9 and as 0.99"),
        ("fuse hits.csv --readout 0 0.1 --readout 0.1 0", "--readout is given twice"),
        ("fuse hits.csv --pool m", "--pool cannot"),
        ("fuse hits.csv --floor 7", "--floor is 7"),
        (f"{COUNTS} --powers 0 1 --good 11 --good 01", "--good as one outcome"),
        (f"{COUNTS} --powers 0 1 --objective 0 --good 1 --objective 0 --good 0", "given twice"),
        ("plan --shots 10 --shots 20", "--shots is given twice"),
        ("budget a.qasm --device ideal --chains 1 --chains 2", "--chains is given twice"),
        ("counts m0.json --bit0 left --bit0=right", "--bit0 is given twice"),
        ("calibration ibmqx4 --plot a.png --plot b.png", "--plot is given twice"),
        ("diff tree tree --between a=1,2 --between b=1,2", "--between is given twice"),
        ("diff tree tree --between ''", "--between is"),
        ("diff tree tree --tolerance x=1 --tolerance x=2", "--tolerance x is given twice"),
        ("prune --format csv --format json", "--format is given twice"),
        ("archive a.tar.gz --config seed=1 --config seed=2", "--config seed is given twice"),
    ],
)
def test_contradictions_are_refused_in_one_line(run, line, message):
    (error,) = run(line, status=2).err.splitlines()
    assert message in error


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        (HITS, "--twirled"),
        (HITS, "--floor 0.5"),
        (HITS, "--bit0 left"),
        (HITS, "--first-axis sweep"),
        (f"{COUNTS} --powers 0 1 --good 11", "--column m=depth"),
        (f"{COUNTS} --powers 0 1 --good 11", "--pool job"),
        (f"{COUNTS} --powers 0 1 --good 11", "--keep-totals"),
        ("counts braket.json", "--bit0 right"),
        ("counts plain.json", "--first-axis twirls"),
        ("plan --shots 100 --max-power 0", "--no-twirl"),
        ("plan --shots 100 --max-power 0", "--good 0"),
        ("plan --shots 100 --max-power 0 --floor 0.3", "--objective 0 1"),
        ("budget a.qasm --device ideal", "--chains 3"),
        ("budget a.qasm --device ideal", "--dt 1e-9"),
        ("budget a.qasm --device ideal", "--optimization-level 3"),
        ("diff tree tree", "--level 0.05"),
        ("diff tree tree", "--tolerance y=1"),
    ],
)
def test_an_idle_flag_gets_a_remark_and_changes_nothing(run, line, flag):
    plain = run(line)
    flagged = run(f"{line} {flag}")
    assert flagged.out == plain.out
    assert "no effect" not in plain.err
    assert flagged.err.count(f"{flag.split()[0]} has no effect") == 1


@pytest.mark.parametrize(
    "line",
    [
        "counts plain.json --bit0 right",
        "diff tree tree --tolerance x=1 --tolerance x=1 --tolerance *=0",
        f"{HITS} --model ideal --floor 0.25",
    ],
)
def test_a_flag_that_counts_gets_no_remark(run, line):
    assert "no effect" not in run(line).err


@pytest.mark.parametrize(
    "flags",
    [
        "--powers 0 --powers 1 --objective 0 --objective 1",
        "--powers 0 1 --objective 0 --good 1 --objective 1 --good 1",
        "--powers 0 1 --objective 0 1 --good 1 1 --objective 0 1 --good 1 1",
    ],
)
def test_fuse_joins_lists(run, flags):
    (row,) = json.loads(run(f"{COUNTS} {flags} --format json").out)
    assert row["amplitude"] == pytest.approx(0.25, abs=1e-6)


def test_plan_joins_lists(run):
    line = "plan --shots 100 --max-power 2"
    joined = run(f"{line} --visibility 0.9 0.7 --visibility 0.3 --objective 1 --objective 2")
    assert joined.out == run(f"{line} --visibility 0.9 0.7 0.3 --floor 0.25").out


def test_pooling_over_experiments_adds_them_up(run):
    (row,) = json.loads(run(f"{HITS} --pool experiment --format json").out)
    assert row["amplitude"] == pytest.approx(60 / 200)


def test_the_functions_warn_of_an_idle_argument(caplog):
    qfusion.fuse([0], 100, [30], twirled=True)
    qfusion.adapt(lambda _, shots: shots // 2, shots=20, rounds=1, model="ideal", twirled=True)
    assert caplog.text.count("twirled has no effect") == 2


def test_the_functions_refuse_bad_arguments_before_any_shot():
    with pytest.raises(ValueError, match="True or False"):
        qfusion.fuse([0], 100, [30], model="decay", twirled="no")
    with pytest.raises(ValueError, match="must be a function"):
        qfusion.adapt(pytest.fail, shots=100, post_processing="sqrt")
