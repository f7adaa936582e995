"""The conda environment agrees with the lock, and the jobs really run in it."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import requires, version
from types import SimpleNamespace

import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from qfusion.pipeline import workflow
from qfusion.pipeline.workflow import ENVIRONMENT_FILE, describe_stage
from qfusion.store.provenance import LIBRARIES, PACKAGE, code_hash, read_pins

ENVIRONMENT = yaml.safe_load(ENVIRONMENT_FILE.read_text("utf-8"))
*FROM_CONDA, FROM_PIP = ENVIRONMENT["dependencies"]
PYTHON = dict(entry.split("=") for entry in FROM_CONDA)["python"]
PLATFORM = {"python_full_version": PYTHON, "python_version": PYTHON.rpartition(".")[0]}
PINS = {canonicalize_name(name): pin for name, pin in read_pins(ENVIRONMENT_FILE).items()}


def read_lock():
    """Return the locked version of each distribution, for the environment's Python."""
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    needs = [Requirement(line) for line in lines if not line.startswith("#")]
    return {
        canonicalize_name(need.name): str(need.specifier).removeprefix("==")
        for need in needs
        if need.marker is None or need.marker.evaluate(PLATFORM)
    }


def list_needs_of_jobs():
    """List qfusion's dependencies and theirs. Snakemake starts the jobs, and is not one of them."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    waiting = [(canonicalize_name(Requirement(line).name), "") for line in declared]
    waiting.remove(("snakemake", ""))
    needed = set()
    while waiting:
        name, extra = waiting.pop()
        if (name, extra) in needed:
            continue
        needed.add((name, extra))
        for need in map(Requirement, requires(name) or ()):
            if need.marker is None or need.marker.evaluate({"extra": extra}):
                waiting += [(canonicalize_name(need.name), extra) for extra in ("", *need.extras)]
    return sorted({name for name, _ in needed})


def test_everything_is_pinned_and_the_one_channel_is_conda_forge():
    assert ENVIRONMENT["channels"] == ["conda-forge"]
    assert PYTHON.count(".") == 2
    assert all(entry.count("=") == 1 for entry in FROM_CONDA)
    assert FROM_PIP["pip"] == [f"{name}=={pin}" for name, pin in PINS.items()]


def test_each_pin_is_that_of_the_lock():
    lock = read_lock()
    assert {name: lock[name] for name in PINS} == PINS
    assert set(LIBRARIES.values()) <= PINS.keys()


def test_it_pins_all_that_jobs_need_and_nothing_else():
    lock = read_lock()
    needs = list_needs_of_jobs()
    if any(version(name) != lock.get(name) for name in needs):
        pytest.skip("other versions are installed, which have other dependencies")
    assert needs == list(PINS)


def test_under_conda_the_hash_of_the_code_follows_the_pins(tmp_path):
    script = ROOT / "scripts/execute.py"
    assert describe_stage(True, "execute.py")["code"] == code_hash(script, ENVIRONMENT_FILE)
    assert describe_stage(False, "execute.py")["code"] == code_hash(script)

    installed = "".join(f"- {name}=={version(name)}\n" for name in LIBRARIES.values())
    (tmp_path / "same.yaml").write_text(installed)
    (tmp_path / "other.yaml").write_text(installed.replace("qiskit==", "qiskit==1"))
    assert code_hash(script, tmp_path / "same.yaml") == code_hash(script)
    assert code_hash(script, tmp_path / "other.yaml") != code_hash(script)


def test_a_job_under_conda_sees_qfusion_but_nothing_else_of_its_caller(tmp_path, monkeypatch):
    # A bare virtual environment stands for conda's, and this folder for the caller's packages.
    prefix = tmp_path / "conda environment"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", prefix], check=True)
    site = tmp_path / "site packages"
    shutil.copytree(PACKAGE, site / "qfusion", ignore=shutil.ignore_patterns("__pycache__"))
    (site / "neighbour.py").touch()
    monkeypatch.setattr(workflow, "CONDA_JOB", str(site / "qfusion/pipeline/conda_job.py"))
    script = tmp_path / "script.py"
    script.write_text(
        "import importlib.util, json, sys, qfusion.errors\n"
        "seen = [name for name in ('neighbour', 'numpy') if importlib.util.find_spec(name)]\n"
        "print(json.dumps([sys.prefix, qfusion.errors.__file__, qfusion.__version__, seen]))\n"
        "sys.exit(int(sys.argv[1]))\n"
    )

    command = describe_stage(True, str(script))["command"](SimpleNamespace(), threads=1)
    variables = os.environ | {"CONDA_PREFIX": str(prefix), "PYTHONPATH": str(site)}
    job = subprocess.run([*command, "3"], env=variables, capture_output=True, text=True)

    assert job.returncode == 3, job.stderr
    errors = str(site / "qfusion/errors.py")
    assert json.loads(job.stdout) == [str(prefix), errors, version("qfusion"), []]
