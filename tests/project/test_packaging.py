import io
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions, requires

import yaml
from helpers import ROOT, python, qfusion, skip_if_quick
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from qfusion import __version__
from qfusion.pipeline.deposit.wheel import build_wheel


def test_the_wheel_runs_the_study_outside_the_checkout(tmp_path):
    skip_if_quick()
    python(ROOT, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    # The wheel that a study folder carries is made without hatchling, and must hold the same.
    with zipfile.ZipFile(wheel) as built, zipfile.ZipFile(io.BytesIO(build_wheel())) as carried:
        assert set(built.namelist()) == set(carried.namelist())
        assert "qfusion/_workflow/requirements.lock" in built.namelist()
    site = tmp_path / "site packages"
    python(tmp_path, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)
    env = {"PYTHONPATH": str(site)}
    assert str(site) in python(
        tmp_path, "-c", "import qfusion.pipeline.workflow as w; print(w.HOME)", env=env
    )

    qfusion(tmp_path, "init", "my study", env=env)
    study = tmp_path / "my study"
    (study / "config/smoke.yaml").replace(study / "config/config.yaml")
    assert "exists already" in qfusion(tmp_path, "init", "my study", env=env, status=2)
    python(study, "-m", "snakemake", "--config", "studies=[amplitude, vqe]", env=env)
    assert "fusion works" in qfusion(study, "run", "--config", "studies=[amplitude, vqe]", env=env)
    assert "fusion works" in (study / "results/report.html").read_text(encoding="utf-8")
    assert (study / "results/claims.csv").exists()


def test_the_version_is_the_same_everywhere():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == declared
    assert qfusion(ROOT, "--version") == f"qfusion {__version__}\n" == f"qfusion {declared}\n"


def test_the_lock_pins_versions_and_names_no_address():
    lines = [
        line for line in (ROOT / "requirements.lock").read_text().splitlines() if line[0] != "#"
    ]
    assert len(lines) > 50
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]*)?", line) for line in lines)


def test_the_snakefile_imports_nothing_heavy():
    code = (
        "import sys, qfusion.pipeline.config, qfusion.pipeline.workflow;"
        "import qfusion.studies.amplitude.tables;"
        "qfusion.pipeline.config.parse_config({}); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"numpy", "pandas", "pyarrow", "qiskit", "qiskit_ibm_runtime", "scipy"}


def test_a_plain_install_brings_all_that_is_imported():
    """The tests run with the dev extra, which would hide a missing dependency."""
    installed, waiting = set(), [("qfusion", "")]
    while waiting:
        name, extra = entry = waiting.pop()
        if entry not in installed:
            installed.add(entry)
            for need in map(Requirement, requires(name) or ()):
                if need.marker is None or need.marker.evaluate({"extra": extra}):
                    waiting += [(canonicalize_name(need.name), e) for e in ("", *need.extras)]
    source = "\n".join(
        path.read_text("utf-8") for top in ("src", "scripts") for path in (ROOT / top).rglob("*.py")
    )
    imported = set(re.findall(r"(?m)^ *(?:import|from(?= \S+ import )) (\w+)", source))
    providers = packages_distributions()
    # Snakemake imports pygments for --report.
    for module in (imported | {"pygments"}) - sys.stdlib_module_names - {"qfusion"}:
        assert any((canonicalize_name(name), "") in installed for name in providers[module]), module
