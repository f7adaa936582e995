"""A results folder equals that of a run from an empty folder, wherever and however it is run."""

import os
import random
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from helpers import ROOT, assert_same_contents, cli, contents, qfusion

from qfusion import read_table
from qfusion.store import manifest

CIRCUIT = (
    'OPENQASM 2.0; include "qelib1.inc"; include "turn.inc"; qreg q[1]; ry({}) q[0]; turn q[0];'
)
MODULE = f"""import yaml

module inner:
    snakefile: {str(ROOT / "Snakefile")!r}
    config: yaml.safe_load(open("config/config.yaml"))
    prefix: "inner"

use rule * from inner as inner_*
"""


class Study:
    """A small study, which random edits change."""

    def __init__(self):
        self.angle = 1.0
        self.included_angle = 0.2
        self.readout_error = 0.01
        self.seed = 1
        self.noise = {}
        self.backends = ["ideal", "lab.yaml"]
        self.names = ["first", "second", "third"]

    def edit(self, kind, rng):
        if kind == "circuit":
            self.angle += rng.uniform(0.1, 0.5)
        elif kind == "include":
            self.included_angle += rng.uniform(0.1, 0.5)
        elif kind == "calibration":
            self.readout_error *= rng.uniform(1.5, 2)
        elif kind == "removed question":
            self.names.remove(rng.choice(self.names))
        elif kind == "config":
            self.seed += 1
            self.noise = rng.choice([{"idle": False}, {"over_rotation": 0.02}])
            self.backends = rng.choice([["lab.yaml"], ["lab.yaml", "ideal"]])

    def write(self, folder):
        question = {"circuit": "a.qasm", "objective": 0, "shots": 400, "max_power": 1}
        config = {
            "studies": ["questions"],
            "seed": self.seed,
            "noise": self.noise,
            "backends": self.backends,
            "figures": {"dpi": 50},
            "questions": [question | {"name": name} for name in self.names],
        }
        (folder / "config").mkdir(parents=True, exist_ok=True)
        (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
        (folder / "a.qasm").write_text(CIRCUIT.format(self.angle))
        (folder / "turn.inc").write_text(f"gate turn a {{ ry({self.included_angle}) a; }}")
        (folder / "lab.yaml").write_text(f"{{qubits: 1, readout_error: {self.readout_error}}}")
        return folder


def scramble_times(folder, rng):
    """Give the files the times of a clone, which come in any order."""
    for path in folder.rglob("*"):
        time = 1.7e9 + rng.uniform(0, 1000)
        os.utime(path, (time, time))


def modification_times(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def run_directly(folder, *arguments, status=0):
    return qfusion(folder, "run", *arguments, status=status)


def run_as_module(folder):
    (folder / "parent.smk").write_text(MODULE)
    return qfusion(folder, "run", "inner_all", "--snakefile", "parent.smk")


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = Study().write(tmp_path_factory.mktemp("study"))
    run_directly(folder)
    return folder


@pytest.fixture
def copy(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "copy")


def test_after_any_edit_the_results_are_those_of_an_empty_folder(first_run, tmp_path, capsys):
    rng = random.Random(31)
    ways = {}
    for keeps_state in (True, False):
        direct = shutil.copytree(first_run, tmp_path / f"direct-{keeps_state}")
        ways[direct] = (run_directly, direct, keeps_state)
        parent = Study().write(tmp_path / f"module-{keeps_state}")
        run_as_module(parent)
        ways[parent] = (run_as_module, parent / "inner", keeps_state)

    study = Study()
    before = first_run
    kinds = ["config", "circuit", "include", "calibration", "removed question"]
    for kind in rng.sample(kinds, len(kinds)):
        study.edit(kind, rng)
        empty = study.write(tmp_path / kind)
        run_directly(empty)
        cli(capsys, "diff", before / "results", empty / "results", status=1)
        before = empty
        for folder, (run, home, keeps_state) in ways.items():
            study.write(folder)
            if not keeps_state:
                shutil.rmtree(folder / ".snakemake")
                scramble_times(folder, rng)
            run(folder)
            assert_same_contents(contents(home), contents(empty))
            for name in ("headline.txt", "report.html", "questions/figures/answers/1.png"):
                ours, fresh = (each / "results" / name for each in (home, empty))
                assert ours.read_bytes() == fresh.read_bytes(), name
            cli(capsys, "diff", empty / "results", home / "results")


@pytest.mark.parametrize("seed", range(2))
def test_an_unchanged_clone_reruns_nothing_and_is_left_alone(copy, seed):
    shutil.rmtree(copy / ".snakemake")
    scramble_times(copy, random.Random(seed))
    before = modification_times(copy / "results")
    assert "Nothing to be done" in run_directly(copy, *["--dry-run"] * seed)
    assert modification_times(copy / "results") == before


def test_file_times_alone_do_not_keep_an_old_answer(copy):
    (copy / "a.qasm").write_text(CIRCUIT.format(2.2))
    before = modification_times(copy / "results")
    assert "questions_answer" in run_directly(copy, "--dry-run")
    assert modification_times(copy / "results") == before
    run_directly(copy, "--rerun-triggers", "mtime")
    values = read_table("questions/answers", copy / "results")["value"]
    assert list(values) == pytest.approx([0.869] * 6, abs=0.06)


def test_a_damaged_or_missing_file_is_made_anew(first_run, copy):
    damaged, missing, *_ = sorted(copy.glob("results/questions/hits/**/part.parquet"))
    damaged.write_bytes(damaged.read_bytes()[:100])
    missing.unlink()
    next(copy.glob("results/stamps/*")).write_text("[")
    run_directly(copy)
    assert_same_contents(contents(copy), contents(first_run))


def test_a_tables_folder_holds_only_current_rows_and_nothing_is_lost(first_run, copy, capsys):
    table = copy / "results/questions/answers"
    said = run_directly(copy, "--config", "backends=[ideal]")
    assert "`qfusion prune` lists them" in said
    assert set(pd.read_parquet(table)["backend"]) == {"ideal"}
    # DuckDB and Polars read whatever lies there, and Polars refuses files of another kind.
    assert {path.name for path in table.rglob("*") if path.is_file()} == {"part.parquet"}
    assert not list(table.glob("backend=lab"))
    everything = read_table("questions/answers", copy / "results", everything=True)
    pd.testing.assert_frame_equal(
        everything, read_table("questions/answers", first_run / "results")
    )

    run_directly(copy)
    logs = copy.glob("results/logs/questions_answer/lab/**/*.log")
    assert ["Taken back" in log.read_text() for log in logs] == [True] * 3
    assert_same_contents(contents(copy), contents(first_run))
    assert "part.parquet" not in cli(capsys, "prune", copy / "results").out


def test_a_failed_run_leaves_no_old_row_in_place(copy, capsys, caplog):
    (copy / "a.qasm").write_text(CIRCUIT.format(2.2))
    (copy / "Snakefile").write_text(
        "from qfusion.pipeline.workflow import HOME\n"
        'workflow.include(HOME / "Snakefile", overwrite_default_target=True)\n'
        "onstart:\n"
        "    raise SystemExit(1)\n"
    )
    run_directly(copy, status=1)
    assert not list(copy.glob("results/questions/**/part.parquet"))
    assert "Unfinished" in cli(capsys, "diff", *[copy / "results"] * 2, status=1).out
    assert len(read_table("questions/answers", copy / "results")) == 6
    assert "did not finish" in caplog.text
    assert "This report is out of date" in (copy / "results/report.html").read_text("utf-8")


OWN_RULES = """
rule listed:
    input: {inputs}
    output: "listed.txt"
    run:
        import qfusion
        names = qfusion.read_table("questions/answers")["name"].unique()
        Path(output[0]).write_text(config["own"]["title"] + ": " + " ".join(names))

onsuccess:
    print("My own hook ran.")
"""


@pytest.mark.parametrize("inputs", ["rules.questions.input", "[]"])
def test_a_rule_of_ones_own_gets_only_current_rows(copy, capsys, inputs):
    config = yaml.safe_load((copy / "config/config.yaml").read_text())
    (copy / "config/config.yaml").unlink()
    cli(capsys, "init", copy)
    with (copy / "Snakefile").open("a") as snakefile:
        snakefile.write(OWN_RULES.format(inputs=inputs))
    config |= {"own": {"title": "Answered"}, "questions": config["questions"][::2]}
    (copy / "config/config.yaml").write_text(yaml.safe_dump(config))

    said = run_directly(copy, "listed")
    assert (copy / "listed.txt").read_text() == "Answered: first third"
    assert "My own hook ran." in said
    assert "questions/answers" not in said
    run_directly(copy)
    assert "No differences" in cli(capsys, "diff", *[copy / "results"] * 2).out
    assert "Answered" not in (copy / "results/report.html").read_text("utf-8")


def test_a_snakefile_that_is_about_something_else_is_left_alone(copy):
    (copy / "Snakefile").write_text("raise SystemExit(7)")
    assert "Nothing to be done" in run_directly(copy)


def test_an_unknown_section_is_pointed_to_the_right_place(tmp_path):
    assert "belong under `own`" in run_directly(tmp_path, "--config", "mine=1", status=2)


def test_a_manifest_cannot_name_files_outside_its_folder(copy):
    path = copy / "results" / manifest.MANIFEST
    path.write_text(path.read_text().replace('"earlier": []', '"earlier": ["../a.qasm"]'))
    with pytest.raises(ValueError, match="not a manifest"):
        manifest.read(path.parent)
    assert "not a manifest" in run_directly(copy, status=2)
    assert Path(copy / "a.qasm").exists()
