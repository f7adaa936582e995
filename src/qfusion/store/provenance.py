"""What a stage's results depend on, beyond its inputs and settings.

Snakemake does not look inside imported packages, so each rule takes `code_hash` of its script
as a parameter. Nothing here imports the code that it hashes.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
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
    "scipy": "scipy",
    "sklearn": "scikit-learn",
}


@cache
def _imports(source: Path) -> tuple[str, ...]:
    """Every dotted name that a file imports, inside functions too."""
    names: list[str] = []
    for node in ast.walk(ast.parse(source.read_bytes(), filename=str(source))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return tuple(names)


def _own_modules(source: Path) -> Iterator[Path]:
    for name in _imports(source):
        top, *parts = name.split(".")
        if top != "qfusion":
            continue
        for length in range(1, len(parts) + 1):
            base = PACKAGE.joinpath(*parts[:length])
            yield from (p for p in (base.with_suffix(".py"), base / "__init__.py") if p.is_file())


@cache
def sources_of(script: Path) -> tuple[Path, ...]:
    """The script, then every qfusion module that it reaches through imports."""
    found = [script]
    for source in found:
        found += sorted(set(_own_modules(source)) - set(found))
    return tuple(found)


@cache
def _version(distribution: str) -> str:
    return version(distribution)


def installed_versions() -> dict[str, str]:
    return {dist: _version(dist) for dist in ["qfusion", *LIBRARIES.values()]}


def library_versions(script: Path) -> dict[str, str]:
    used = {name.split(".")[0] for source in sources_of(script) for name in _imports(source)}
    return {dist: _version(dist) for name, dist in LIBRARIES.items() if name in used}


@cache
def code_hash(script: Path) -> str:
    """Changes when the script, a module that it uses, or a library's version changes."""
    digest = hashlib.sha256(repr(library_versions(script)).encode())
    for source in sources_of(script):
        # A module's data lies beside it, under its name.
        data = source.with_suffix(".json")
        digest.update(source.read_bytes() + (data.read_bytes() if data.is_file() else b""))
    return digest.hexdigest()[:16]
