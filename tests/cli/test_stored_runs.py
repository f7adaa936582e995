"""`qfusion estimate` beside a stored run: no flag is dropped, and no sibling's result is taken."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import cli
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.primitives import StatevectorSampler

from qfusion import load

BUDGET = "--max-power 1 --shots 600 --max-circuits 4"
XX = f"--observable XX {BUDGET}"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Return a function that runs the command, beside two circuits that differ in an angle."""
    monkeypatch.chdir(tmp_path)
    for name, angle in (("a", 0.8), ("b", 0.5)):
        circuit = QuantumCircuit(2)
        circuit.ry(angle, 0)
        circuit.cx(0, 1)
        qasm2.dump(circuit, f"{name}.qasm")
    Path("z.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; z q[0];')
    return lambda line, status=0: cli(capsys, "estimate", *line.split(), status=status)


def sample(export, folder, pattern="{name}.json"):
    listed = json.loads(Path(export, "manifest.json").read_text())["circuits"]
    with Path(export, "circuits.qpy").open("rb") as file:
        circuits = qpy.load(file)
    sampler = StatevectorSampler(seed=np.random.default_rng(1))
    Path(folder).mkdir()
    for number, (entry, circuit) in enumerate(zip(listed, circuits, strict=True)):
        assert circuit.name == entry["name"] == Path(entry["file"]).stem
        (result,) = sampler.run([circuit], shots=entry["shots"]).result()
        name = pattern.format(number=number, stem=entry["name"].partition("_run")[0], **entry)
        Path(folder, name).write_text(json.dumps(result.join_data().get_counts()))


@pytest.mark.parametrize("question", [XX, f"--objective 1 --no-twirl {BUDGET}"])
def test_a_siblings_results_are_refused(run, question):
    for name in "ab":
        run(f"{name}.qasm {question} --export {name}")
        sample(name, f"of_{name}")
    assert "another export" in run("--export b --counts of_a", 2).err
    assert "another export" in run(f"b.qasm {question} --counts of_a", 2).err
    # One stray file is enough, even among files that are paired by their order.
    sample("b", "mixed", "r{number}.json")
    Path("mixed/r0.json").unlink()
    shutil.copy(min(Path("of_a").iterdir()), "mixed")
    assert "another export" in run("--export b --counts mixed", 2).err

    (row,) = json.loads(run("--export b --counts of_b --format json").out)
    truth = np.sin(0.5) if question == XX else np.sin(0.25) ** 2
    assert abs(row.get("value", row.get("amplitude")) - truth) < row["high"] - row["low"] < 0.4
    assert "no name" not in row["note"]
    shutil.copy("b/manifest.json", "a")
    assert "manifest.json: lists" in run("--export a --counts of_a", 2).err


@pytest.mark.parametrize("pattern", ["r{number}.json", "{stem}.json"])
def test_results_that_do_not_name_their_export_get_a_note(run, pattern):
    run(f"a.qasm {XX} --export a")
    sample("a", "results", pattern)
    run("--export a --counts results")
    assert "no name that ties them to this export" in load("a").note


CONTRADICTIONS = [
    "--observable YY",
    "--observable 2*XX",
    "--objective 0 1",
    "--good 1 1",
    "--oracle z.qasm",
    "--threshold 0.5",
    "--device fake_lima",
    "--shots 601",
    "--queries 600",
    "--width 0.1",
    "--max-power 2",
    "--rounds 2",
    "--max-circuits 5",
    "--circuit-shots 1 600",
    "--seed 7",
    "--no-twirl",
    "--decouple",
    "--noise zz_khz=10",
    "--hardware submit=true",
]


@pytest.mark.parametrize(
    "stored",
    [
        "--record r",
        "--export a",
        "--export a --counts of_a",
        "a --counts of_a",
        "a.qasm --export a --counts of_a",
    ],
)
def test_a_flag_must_agree_with_the_stored_run(run, stored):
    run(f"a.qasm {XX} --record r" if "--record" in stored else f"a.qasm {XX} --export a")
    if "--counts" in stored:
        sample("a", "of_a")
    for flag in CONTRADICTIONS:
        said = run(f"{stored} {flag}", 2).err
        assert flag.split()[0].lstrip("-") in said or "objective" in said, flag
    assert not list(Path().glob("a/*/counts-*"))
    assert run(f"{stored} {XX} --device ideal --rounds 1").out == run(stored).out


def test_a_circuit_an_oracle_and_a_calibration_are_compared_too(run):
    Path("d.yaml").write_text("qubits: 2\ngate: cz\nlinks: [[0, 1]]\n")
    asked = f"a.qasm --oracle z.qasm --device d.yaml {BUDGET} --export a"
    run(asked)
    sample("a", "of_a")
    assert "another circuit" in run("b.qasm --export a --counts of_a", 2).err
    assert "another circuit" in run("b.qasm --oracle z.qasm --export a --counts of_a", 2).err
    assert "both name the export" in run("of_a --export a --counts of_a", 2).err
    right = run(f"{asked} --counts of_a").out
    assert run("--export a --oracle z.qasm --device d.yaml").out == right
    assert "99%" in run("--record a --level 0.99").out
    assert "dialect" in run("--export a --dialect cirq", 2).err
    Path("d.yaml").write_text("qubits: 2\ngate: cx\nlinks: [[0, 1]]\n")
    assert "another calibration" in run(asked, 2).err


def test_repeated_qubits_are_joined_and_repeated_keys_refused(run):
    asked = f"a.qasm {BUDGET} --seed 1"
    joined = run(f"{asked} --objective 0 --good 0 --objective 1 --good 0")
    assert joined.out == run(f"{asked} --objective 0 1 --good 0 0").out
    run(f"{asked} --objective 0 --good 0 --objective 1", 2)
    assert "twice" in run(f"{asked} --objective 0 --noise zz_khz=1 --noise zz_khz=2", 2).err


def test_flags_of_the_report_are_not_dropped_where_only_circuits_are_written(run):
    asked = f"a.qasm {XX} --rounds 2"
    assert "--counts" in run(f"{asked} --bit0 left", 2).err
    assert "--counts" in run(f"{asked} --export a --first-axis sweep", 2).err
    assert "--plot" in run(f"{asked} --export a --plot p.png", 2).err
    (row,) = json.loads(run(f"{asked} --export a --format json").out)
    assert row["circuits"] == len(json.loads(Path(row["manifest"]).read_text())["circuits"])
    sample("a", "first")
    said = run("--export a --counts first --plot p.png --level 0.9 --first-axis sweep").err
    assert "--plot again" in said
    assert "--level again" in said
    assert "--first-axis had no effect" in load("a").note


def test_a_certain_answer_has_a_record_and_an_export(run):
    for flag in ("--record r", "--export a"):
        first = run(f"a.qasm --observable 2.5*II {flag} --format json").out
        assert json.loads(first)[0]["value"] == load(flag.split()[1]).value == 2.5
        assert run(f"{flag} --format json").out == first
    assert json.loads(Path("a/manifest.json").read_text())["circuits"] == []
    assert "needs no circuits" in run("--export a --counts a.qasm", 2).err


@pytest.mark.parametrize("released", ["250d619"], indirect=True)
def test_a_lone_manifest_of_format_1_names_what_it_cannot_check(released, run):
    shutil.copy(released / "export/out/manifest.json", "lone.json")
    shutil.copy(released / "export/counts.json", "counts.json")
    asked = "lone.json --counts counts.json --format json"
    assert json.loads(run(f"{asked} --objective 1 --good 1").out)[0]["hits"] == "15 386 665"
    for flag in (
        "--observable YY",
        "--objective 0",
        "--shots 601",
        "--threshold 0.5",
        "--rounds 2",
    ):
        assert "contradicts the run" in run(f"{asked} {flag}", 2).err
    assert "too little to check --device, --seed" in run(f"{asked} --seed 7 --device fake_lima").err
