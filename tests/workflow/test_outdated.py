"""No old answer is shown as current, and only what a run wrote is deleted."""

import json
import re
import shutil
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT, cli, qfusion
from hypothesis import given
from hypothesis import strategies as st
from mock_ibm import paid

from qfusion import read_table
from qfusion.execution.qpy import read_circuit, write_circuits
from qfusion.pipeline.freshness.folder import Settlement, merge_steps, recall_manifest
from qfusion.readers.includes import circuit_hash
from qfusion.readers.text import content_hash
from qfusion.store import manifest
from qfusion.store.files import write_text
from qfusion.store.manifest import Manifest
from qfusion.store.stamping import make_outputs
from qfusion.store.stamps import locate_stamp
from qfusion.store.steps import Step, find_outdated_by_content, find_outdated_by_stamps

CONFIG = {
    "backends": ["ideal"],
    "amplitude": {
        "problem": {"circuit": "a.qasm", "objective": 1},
        "powers": [0, 1],
        "variants": "standard",
        "analyses": [],
        "shots": 500,
    },
}


def prepare(folder, angle):
    head = 'OPENQASM 2.0; include "qelib1.inc"; include "outer.inc";'
    (folder / "a.qasm").write_text(f"{head} qreg q[2]; h q[0]; payoff q[0],q[1];")
    (folder / "outer.inc").write_text('include "payoff.inc";')
    (folder / "payoff.inc").write_text(f"gate payoff a,b {{ cry({angle}) a,b; }}")
    (folder / "c.yaml").write_text(yaml.safe_dump(CONFIG))


def run(folder, *arguments, status=0):
    return qfusion(folder, "run", *arguments, "--configfile", "c.yaml", status=status)


def stated(text):
    return float(re.search(r"The amplitude of own is ([\d.]+),", text)[1])


def test_an_edit_of_an_included_file_from_start_to_end(tmp_path, capsys, caplog):
    results = tmp_path / "results"
    prepare(tmp_path, 1.0)
    assert stated(run(tmp_path, "amplitude")) == pytest.approx(0.114924, abs=0.03)
    assert not (results / "grover").exists()

    prepare(tmp_path, 2.0)
    said = run(tmp_path, "amplitude", "--until", "amplitude_execute")
    assert "The amplitude" not in said
    assert "out of date" in said
    assert "This report is out of date" in (results / "report.html").read_text("utf-8")
    read_table("amplitude/counts", results)
    assert not caplog.text
    read_table("amplitude/estimates", results)
    assert "amplitude/estimates is out of date" in caplog.text
    for kind in ("table", "markdown", "csv", "json"):
        said = cli(capsys, "diff", results, results, "--format", kind, status=1).out
        assert "out of date" in said.lower()
    cli(capsys, "diff", *[results / "amplitude/counts"] * 2)

    assert stated(run(tmp_path, "amplitude")) == pytest.approx(0.354037, abs=0.03)
    page = (results / "report.html").read_text("utf-8")
    assert stated(page) == pytest.approx(0.354037, abs=0.03)
    assert "out of date" not in page
    cli(capsys, "diff", results, results)

    # As if a run had been killed just before its last job had ended.
    locate_stamp(results, ["headline.txt"]).unlink()
    for options in (["--format", "json"], ["--everything"], ["--between", "backend=a,b"]):
        said = cli(capsys, "diff", results, results, *options, status=1).out
        assert "unfinished" in said.lower()
    assert stated(run(tmp_path, "amplitude")) == pytest.approx(0.354037, abs=0.03)
    cli(capsys, "diff", results, results)


def test_a_ledger_that_did_not_count_includes_neither_pays_again_nor_misleads(tmp_path, service):
    prepare(tmp_path, 1.0)
    options = ["--config", "backends=ibm_mock", "hardware={submit: true, max_shots: 2000}"]
    # Such a ledger. Its circuits get a name that tells them from those compiled anew.
    (old := tmp_path / "old").mkdir()
    (old / "sitecustomize.py").write_text(
        (ROOT / "tests/mock_service/sitecustomize.py").read_text()
        + "\nimport qfusion.readers.includes as i\ni.circuit_hash = i.content_hash\n"
    )
    path = f"{old}:{ROOT / 'tests/mock_service'}"
    qfusion(tmp_path, "run", "submit", "--configfile", "c.yaml", *options, env={"PYTHONPATH": path})
    for pin in tmp_path.glob("ledger/*/*/compiled/*.qpy"):
        circuit = read_circuit(pin)
        circuit.name = "pinned"
        write_circuits(pin, [circuit])
    run(tmp_path, "submit", *options)
    assert {read_circuit(p).name for p in tmp_path.glob("results/**/compiled/**/*.qpy")} == {
        "pinned"
    }
    assert paid() == 1000
    prepare(tmp_path, 2.0)
    run(tmp_path, "amplitude", *options)
    assert paid() == 2000
    (row,) = read_table("amplitude/estimates").itertuples()
    assert row.amplitude == pytest.approx(np.sin(1) ** 2 / 2, abs=0.05)


def test_a_circuit_without_includes_keeps_the_hash_that_ledgers_know(tmp_path):
    (path := tmp_path / "a.qasm").write_text('include "qelib1.inc"; // include "gone.inc";')
    assert circuit_hash(str(path)) == content_hash(str(path))


def test_prune_spares_all_that_no_run_wrote(finished, tmp_path, capsys):
    results = shutil.copytree(finished / "results", tmp_path / "results")
    before = manifest.read(results)
    grover = {name for name in before.files if name.startswith("grover/")}
    table = next(name for name in grover if name.endswith(".parquet"))
    mine = ["amplitude/figures/mine.png", "mine/copy/part.parquet", "mine/kept/circuit.qpy"]
    for name in mine:
        (results / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(results / table, results / name)
    steps = merge_steps(before.steps, [], spoken_for=["grover"])
    Settlement.judge(results, before, steps, []).carry_out(asked=())
    listed = json.loads(cli(capsys, "prune", results, "--delete", "--format", "json").out)
    assert {row["file"] for row in listed} == {str(results / "leftovers" / name) for name in grover}
    assert all((results / name).exists() for name in mine)


def test_a_manifest_of_version_1_is_read(tmp_path):
    names = ["a/first/part.parquet", "a/second/part.parquet"]
    content = {"version": 1, "finished": True, "files": names}
    (tmp_path / "manifest.json").write_text(json.dumps(content))
    assert manifest.read(tmp_path) == Manifest(frozenset(names), steps=[], version=1)
    # It does not say how its files were made, so a run cannot take them for current.
    steps = recall_manifest(tmp_path).steps
    assert find_outdated_by_content(tmp_path, steps) == set(names)
    (tmp_path / "manifest.json").write_text(json.dumps(content | {"version": 4}))
    with pytest.raises(ValueError, match="not a manifest"):
        manifest.read(tmp_path)


@given(st.sets(st.tuples(st.integers(0, 7), st.integers(0, 7))), st.integers(0, 7))
def test_exactly_what_follows_a_rerun_is_outdated(edges, rerun):
    names = [f"s/t{n}/part.parquet" for n in range(8)]
    feeds = np.eye(8, dtype=int)
    for edge in edges:
        feeds[min(edge), max(edge)] = 1
    steps = [
        Step(tuple(names[a] for a in range(b) if feeds[a, b]), (names[b],), "old") for b in range(8)
    ]
    follows = {names[n] for n in np.flatnonzero(np.linalg.matrix_power(feeds, 8)[rerun])}
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder)
        manifest.write(results, steps, [], [])
        for step in steps:
            inputs, (output,) = (
                [results / n for n in side] for side in (step.inputs, step.outputs)
            )
            make_outputs(partial(write_text, output, str(output)), "old", inputs, [output])
        assert not find_outdated_by_content(results, steps)
        steps[rerun] = replace(steps[rerun], recipe="new")
        assert find_outdated_by_content(results, steps) == follows
        assert find_outdated_by_stamps(results, steps) == follows
