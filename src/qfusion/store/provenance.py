"""What a stage's results depend on, beyond its inputs and settings.

Snakemake does not look inside imported packages, so each rule takes `code_hash` of its script
as a parameter. Nothing here imports the code that it hashes.
"""

import ast
import hashlib
import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

# Import name and distribution name of the libraries whose version can change a result.
LIBRARIES = {
    "matplotlib": "matplotlib",
    "numpy": "numpy",
    "pandas": "pandas",
    "pyarrow": "pyarrow",
    "pyscf": "pyscf",
    "qiskit": "qiskit",
    "qiskit_aer": "qiskit-aer",
    "qiskit_qasm3_import": "qiskit-qasm3-import",
    "rustworkx": "rustworkx",
    "scipy": "scipy",
    "sklearn": "scikit-learn",
}
# An import statement at any indentation: one line, or several within parentheses.
_IMPORT = re.compile(r"(?m)^ *((?:from [\w.]+ )?import (?:\([^)]*\)|.*))")
# A line such as `- numpy==2.1.0` in the file of a conda environment.
_PIN = re.compile(r"(?m)^ *- ([\w.-]+)==(\S+)")


@cache
def _list_imports(source: Path) -> tuple[str, ...]:
    """List every dotted name that a file imports, inside functions too.

    Every run asks this of most files, so only the import statements are parsed.
    """
    names: list[str] = []
    for statement in _IMPORT.findall(source.read_text("utf-8")):
        # A line of prose may look like an import statement.
        with suppress(SyntaxError):
            node = ast.parse(statement).body[0]
            assert isinstance(node, ast.Import | ast.ImportFrom)
            package = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names += [package + alias.name for alias in node.names]
    return tuple(names)


@cache
def _find_qfusion_files(name: str) -> list[Path]:
    """Find the files below the package's root that run when this dotted name is imported."""
    top_package, *parts = name.split(".")
    if top_package != "qfusion":
        return []
    candidates = []
    path = PACKAGE
    for part in parts:
        path = path / part
        candidates += [path.with_suffix(".py"), path / "__init__.py"]
    return [candidate for candidate in candidates if candidate.is_file()]


@cache
def list_sources(script: Path) -> tuple[Path, ...]:
    """List the script, and then every qfusion module that it reaches through imports."""
    sources = [script]
    # The list grows while the loop runs, so the search is breadth first.
    for source in sources:
        imported = {path for name in _list_imports(source) for path in _find_qfusion_files(name)}
        sources += sorted(imported - set(sources))
    return tuple(sources)


@cache
def _read_version(distribution: str) -> str:
    return version(distribution)


def installed_versions() -> dict[str, str]:
    """Return the version of qfusion and of each of LIBRARIES, by distribution name."""
    libraries = {distribution: _read_version(distribution) for distribution in LIBRARIES.values()}
    return {"qfusion": _read_qfusion_version(), **libraries}


@cache
def _read_qfusion_version() -> str:
    """Ask the package for its version, since a conda environment has no metadata of qfusion."""
    return import_module("qfusion").__version__


@cache
def read_pins(environment: Path) -> dict[str, str]:
    """Return the version of each distribution that a conda environment's file gives to pip."""
    return dict(_PIN.findall(environment.read_text("utf-8")))


@cache
def describe_processor() -> dict[str, str]:
    """Return the processor's name, and the vector instructions that decide a result's last bits."""
    # The Snakefile reaches this module, and must not wait for NumPy.
    import numpy as np

    name = platform.processor()
    with suppress(OSError):
        if model := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            name = model[1]
    vectors = np.show_config(mode="dicts")["SIMD Extensions"]
    return {
        "name": f"{name or 'unknown'} ({platform.machine()})",
        "numpy": " ".join([*vectors.get("baseline", ()), *vectors.get("found", ())]),
        "openblas": os.environ.get("OPENBLAS_CORETYPE", "automatic"),
    }


def library_versions(script: Path, environment: Path | None = None) -> dict[str, str]:
    """Return the versions of a script's libraries: those installed, or those of a conda file."""
    names = [name for source in list_sources(script) for name in _list_imports(source)]
    packages = {name.split(".")[0] for name in names}
    used = [distribution for package, distribution in LIBRARIES.items() if package in packages]
    if environment is None:
        return {distribution: _read_version(distribution) for distribution in used}
    return {distribution: read_pins(environment)[distribution] for distribution in used}


@cache
def code_hash(script: Path, environment: Path | None = None) -> str:
    """Hash a script, the modules that it uses, and the versions of their libraries.

    `environment` is the file of the conda environment in which the script will run, if any.
    """
    digest = hashlib.sha256(repr(library_versions(script, environment)).encode())
    for source in list_sources(script):
        digest.update(source.read_bytes())
        # A module's data lies beside it, under its name.
        data = source.with_suffix(".json")
        if data.is_file():
            digest.update(data.read_bytes())
    return digest.hexdigest()[:16]
