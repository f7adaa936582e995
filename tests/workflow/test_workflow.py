"""Whole runs of the smoke config, and what a change to it runs again."""

import os
import platform
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import (
    ROOT,
    SMOKE,
    assert_same_contents,
    cli,
    contents,
    on_another_processor,
    python,
    qfusion,
    skip_if_quick,
)

from qfusion import read_table
from qfusion.store.parquet import read_header

ONE_STUDY = ["--config", "studies=amplitude"]


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def stamps(folder):
    return {p: p.stat().st_mtime_ns for p in (folder / "results").rglob("*") if p.is_file()}


def planned(folder, *arguments, env=None):
    output = qfusion(folder, "run", "--dry-run", *SMOKE, *arguments, env=env)
    rules = set(re.findall(r"(?m)^(\w+) +\d+$", output)) - {"total", "all"}
    return {rule.removeprefix("amplitude_") if rule != "claims" else "all claims" for rule in rules}


def test_tables_open_as_folders_and_say_what_they_are(finished):
    counts = pd.read_parquet(finished / "results/amplitude/counts")
    runs = counts.groupby(["backend", "m", "variant", "noise", "point"], observed=True)
    assert set(runs["count"].sum()) == {1024}
    labels = set(zip(counts["backend"], counts["date"], counts["origin"], strict=True))
    assert labels == {
        ("ideal", "1970-01-01", "noiseless simulation"),
        ("fake_yorktown", "2021-03-15", "noise model"),
    }
    assert "gates+readout+idle" in set(counts["noise"])
    for table in (finished / "results").glob("*/*"):
        if parts := list(table.rglob("part.parquet")):
            assert len(pd.read_parquet(table)), table
            provenance = read_header(parts[0])["provenance"]
            assert provenance["code"]
            assert platform.machine() in provenance["processor"]["name"]


def test_figures_tables_and_claims_are_made(finished):
    figures = finished / "results/amplitude/figures"
    assert {"circuits", "compiled", "sweeps", "fusion", "overview.png"} <= set(os.listdir(figures))
    assert "## Table 3.8" in (finished / "results/amplitude/tables.md").read_text()
    claims = pd.read_csv(finished / "results/reference/claims.csv")
    assert list(claims) == [
        "study",
        "claim",
        "published",
        "measured",
        "verdict",
        "note",
        "source",
        "kind",
    ]
    assert set(claims.loc[claims["measured"].isna(), "verdict"]) == {"not_testable"}


def test_a_second_run_does_nothing(copy):
    before = stamps(copy)
    output = qfusion(copy, "run", *SMOKE)
    assert "Nothing to be done" in output
    assert "fusion works on 2 qubits" in output
    assert output.count("report.html") == 1
    assert stamps(copy) == before


def test_a_fit_setting_reruns_fits_and_what_follows(copy):
    rules = planned(copy, "--config", "amplitude={fit: {false_alarm: 0.01}}")
    fits = {"fit", "last_qubit"}
    assert rules == fits | {
        "plot_curves",
        "plot_thesis_fusion",
        "tables",
        "claims",
        "all claims",
        "html_report",
    }


def test_a_library_edit_reruns_the_stages_that_use_it(copy, tmp_path):
    tree = tmp_path / "tree"
    for name in ("src", "scripts", "workflow", "profiles"):
        shutil.copytree(ROOT / name, tree / name)
    shutil.copy(ROOT / "Snakefile", tree)
    env = {"PYTHONPATH": str(tree / "src")}
    assert planned(copy, env=env) == set()
    with (tree / "src/qfusion/studies/amplitude/subsampling.py").open("a") as module:
        module.write("EDITED = True\n")
    rules = planned(copy, env=env)
    assert {"reshot", "fuse", "fit"} <= rules
    assert not rules & {"calibration", "circuits", "transpile", "execute", "expectation", "fourier"}


def test_a_new_backend_and_width_leave_other_results_alone(copy):
    before = {p: t for p, t in stamps(copy).items() if "=" in str(p.relative_to(copy))}
    reference = (copy / "results/reference/claims.csv").read_text()
    more = [
        "backends=[ideal, fake_lima, fake_yorktown]",
        "amplitude={qubits: [2, 3], variants: standard, analyses: []}",
    ]
    qfusion(copy, "run", "results/amplitude/claims/part.parquet", *SMOKE, "--config", *more)
    # What this config no longer asks for, such as the tuned circuits, has only been moved.
    after = {Path(str(path).replace("/leftovers/", "/")): t for path, t in stamps(copy).items()}
    assert {path: after[path] for path in before} == before
    fits = pd.read_parquet(copy / "results/amplitude/fits")
    assert len(fits[["backend", "qubits"]].drop_duplicates()) == 6
    assert (copy / "results/reference/claims.csv").read_text() == reference
    qfusion(copy, "run", "--force", "reference", *SMOKE, "--config", *more)
    assert (copy / "results/reference/claims.csv").read_text() != reference


def test_plain_snakemake_on_one_core_gives_the_same_contents(finished, tmp_path):
    python(
        ROOT,
        "-m",
        "snakemake",
        "results/amplitude/claims/part.parquet",
        "--cores",
        "1",
        "--directory",
        tmp_path,
        *SMOKE,
        *ONE_STUDY,
    )
    ours, whole = contents(tmp_path), contents(finished)
    assert "amplitude/claims/part.parquet" in ours
    assert_same_contents(ours, {name: whole[name] for name in ours})


def test_a_killed_run_finishes_with_the_same_results(finished, tmp_path, capsys):
    (tmp_path := tmp_path / "a run's folder; $HOME").mkdir()
    for table in ("compiled", "reshots"):
        with subprocess.Popen(
            [sys.executable, "-m", "qfusion", "run", *SMOKE, *ONE_STUDY],
            cwd=tmp_path,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as process:
            while not any((tmp_path / "results/amplitude" / table).rglob("*.*")):
                assert process.poll() is None
                time.sleep(0.005)
            os.killpg(process.pid, signal.SIGKILL)
        assert any((tmp_path / ".snakemake/locks").iterdir())
        assert "Unfinished" in cli(capsys, "diff", *[tmp_path / "results"] * 2, status=1).out
    qfusion(tmp_path, "run", *SMOKE, *ONE_STUDY)
    ours, whole = contents(tmp_path), contents(finished)
    assert {name for name in whole if name.startswith("amplitude/")} <= ours.keys()
    assert_same_contents(ours, {name: whole[name] for name in ours})


def test_another_processor_and_nudged_last_bits_change_no_table(finished, tmp_path, capsys):
    env = on_another_processor(nudged=True)
    probe = (
        "from qfusion.circuits.problem.families import np; import math; print(np.exp(1.0) - math.e)"
    )
    assert 0 < abs(float(python(tmp_path, "-c", probe, env=env))) < 1e-15
    qfusion(tmp_path, "run", *SMOKE, env=env)
    cli(capsys, "diff", finished / "results", tmp_path / "results")


def test_other_figure_formats(copy):
    stem = "results/amplitude/figures/overview"
    qfusion(copy, "run", f"{stem}.pdf", *SMOKE, "--config", "figures={formats: [pdf, svg]}")
    assert (copy / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in (copy / f"{stem}.svg").read_text()


def test_a_bad_config_stops_before_any_job(tmp_path):
    output = qfusion(tmp_path, "run", "--config", "amplitude={shot: 5}", status=2)
    assert "amplitude.shot: unknown key; did you mean shots?" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 5000, "nested deeper than the limit"),
        (
            "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)),
            "aliases",
        ),
        ("amplitude: {qubits: [40]}", "amplitude.qubits"),
        ("amplitude: {points: 100000, qubits: [12]}", "the limit is"),
    ],
    ids=range(4),
)
def test_a_config_past_a_limit_is_refused(tmp_path, text, message):
    (tmp_path / "big.yaml").write_text(text)
    assert message in qfusion(tmp_path, "run", "--configfile", "big.yaml", status=2)


def test_a_job_keeps_to_its_threads(tmp_path):
    (tmp_path / "count.py").write_text(
        "import os, time, numpy as np\n"
        "from helpers import compiled_for, exact, thesis_circuit\n"
        "start = time.perf_counter(), time.process_time()\n"
        "exact(compiled_for('fake_guadalupe', thesis_circuit(7, 0)), 'fake_guadalupe', 'gates')\n"
        "np.linalg.svd(np.random.default_rng(0).random((900, 900)))\n"
        "print((time.process_time() - start[1]) / (time.perf_counter() - start[0]))\n"
    )
    (tmp_path / "Snakefile").write_text(
        "from qfusion.pipeline.workflow import STAGE\n"
        "rule count:\n"
        "    output: touch('done')\n"
        "    log: 'log'\n"
        "    threads: 1\n"
        f"    params: command=[{sys.executable!r}, 'count.py'], settings='x', code='x'\n"
        "    shell: STAGE\n"
    )
    env = {"PYTHONPATH": str(ROOT / "tests"), "OMP_NUM_THREADS": "2"}
    python(tmp_path, "-m", "snakemake", "--cores", "2", env=env)
    # Processor time over wall time: load on the machine can only lower it.
    assert float((tmp_path / "log").read_text()) < 1.1


def test_the_workflow_is_a_snakemake_module(finished, tmp_path):
    (tmp_path / "Snakefile").write_text(
        "import yaml\n"
        "module study:\n"
        f"    snakefile: {str(ROOT / 'Snakefile')!r}\n"
        f"    config: yaml.safe_load(open({SMOKE[1]!r}))\n"
        "    prefix: 'inner'\n"
        "use rule * from study as study_*\n"
    )
    snakemake = ["-m", "snakemake", "--cores", "2"]
    assert "study_amplitude_plot_overview" in python(tmp_path, *snakemake, "--dry-run", "study_all")
    keys = "backend=ideal/date=1970-01-01/qubits=2/m=1/problem=thesis/variant=standard/noise=none"
    part = f"amplitude/counts/{keys}/part.parquet"
    python(tmp_path, *snakemake, f"inner/results/{part}")
    assert contents(tmp_path / "inner")[part].equals(contents(finished)[part])


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/**/*.yaml")), ids=lambda path: path.name)
def test_every_shipped_config_passes_a_dry_run(path, tmp_path):
    if path.name == "device.yaml":
        arguments = ["--config", f"backends=[{path}]", "studies=amplitude", "amplitude={qubits: 2}"]
    else:
        arguments = ["--configfile", path]
    shutil.copytree(ROOT / "config", tmp_path / "config")
    assert "This was a dry-run" in qfusion(tmp_path, "run", "--dry-run", *arguments)


def test_repeated_options_are_merged(copy):
    (copy / "more.yaml").write_text("figures: {dpi: 61}")
    settings = ["--config", "studies=grover", "--config", "grover={shots: 512}"]
    rules = planned(copy, "--configfile", "more.yaml", *settings)
    assert {"grover_execute", "grover_plot"} <= rules
    assert "grover_compile" not in rules
    assert not any(rule.startswith("vqe") for rule in rules)


def test_a_detour_leaves_no_trace_and_only_prune_deletes(finished, copy, capsys):
    results, first = copy / "results", read_table("grover/overall", finished / "results")
    qfusion(copy, "run", *SMOKE, "--config", "grover={backends: [fake_lima]}")
    assert "`qfusion prune` lists them" in qfusion(copy, "run", *SMOKE)
    cli(capsys, "diff", finished / "results", results)
    pd.testing.assert_frame_equal(read_table("grover/overall", results), first)
    assert "backend=fake_lima" in cli(capsys, "prune", results).out
    assert "fake_lima" in set(read_table("grover/overall", results, everything=True)["backend"])
    cli(capsys, "prune", results, "--delete")
    assert_same_contents(contents(copy), contents(finished))


def test_a_truncated_file_is_mended_by_the_command_that_the_error_gives(finished, copy):
    path = next(copy.glob("results/grover/overall/**/part.parquet"))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="not a readable Parquet file") as raised:
        read_table("grover/overall", copy / "results")
    advice = shlex.split(re.search(r"--forcerun [^`]+", str(raised.value))[0])
    qfusion(copy, "run", *SMOKE, *advice)
    assert_same_contents(contents(copy), contents(finished))


@pytest.mark.parametrize("released", ["f49930f", "250d619"], indirect=True)
def test_the_released_trees_open_diff_and_rerun(released, capsys):
    skip_if_quick()
    for tree in ("smoke", "hardware"):
        results = released / tree / "results"
        for name in {"/".join(Path(part).parts[:2]) for part in contents(released / tree)}:
            old, read = pd.read_parquet(results / name), read_table(name, results)
            assert len(read) == len(old)
            assert set(read) >= set(old)
        cli(capsys, "diff", results, results)
    before = read_table("amplitude/truth", released / "smoke/results")
    qfusion(released / "smoke", "run", "--configfile", "config.yaml")
    pd.testing.assert_frame_equal(read_table("amplitude/truth", released / "smoke/results"), before)
    assert read_table("amplitude/claims", released / "smoke/results")["kind"].notna().all()
