"""The inputs and settings of summary.smk: the report, the list of claims and the reference.

A study's *products* are its figures and its *small tables*: those that the report shows, and that
the reference keeps as CSV files. Each study's rules add them to the Snakefile's `PRODUCTS`.
The *reference* is what `qfusion diff` compares later runs with (docs/diff.md).
A *claim* is a paper's figure beside ours. A *day* is one device's calibration on one date.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from qfusion.devices.calibration import Calibration
from qfusion.devices.couplings import describe_missing_couplings
from qfusion.devices.layers import has_calibrated_zz
from qfusion.pipeline.config import Config
from qfusion.pipeline.workflow import flatten_paths
from qfusion.store.keys import keys_of, table_of

# For each study, the paths of its figures and small tables, in lists of any depth.
Products = Mapping[str, Iterable[Any]]


def list_products(products: Products, studies: Iterable[str]) -> list[str]:
    """List the figures and small tables of these studies, each once."""
    return list(dict.fromkeys(flatten_paths(products[study] for study in studies)))


def list_small_tables(products: Products, studies: Iterable[str]) -> list[str]:
    """List the files of these studies' small tables."""
    return [path for path in list_products(products, studies) if path.endswith(".parquet")]


def list_claims(products: Products, studies: Iterable[str]) -> list[str]:
    """List the file of claims of each of these studies that has one."""
    paths = list_small_tables(products, studies)
    return [path for path in paths if path.endswith("/claims/part.parquet")]


def list_reference_files(small_tables: Iterable[str]) -> list[str]:
    """List the files of a reference of these tables. All studies' claims share one file."""
    names = sorted({table_of(PurePath(path)) for path in small_tables})
    tables = [f"{name}.csv" for name in names if not name.endswith("/claims")]
    return ["provenance.json", "claims.csv", *tables]


def describe_studies(config: Config, products: Products, studies: Sequence[str]) -> dict[str, Any]:
    """Return the settings that tell the report its studies, and the calibrations that they use."""
    coupled_days = _find_coupled_days(list_small_tables(products, studies))
    return {
        "titles": [(study, Config.model_fields[study].title) for study in studies],
        "calibrations": [
            _describe_calibration(day, is_coupled=(day.backend, day.date) in coupled_days)
            for day in config.list_used_calibrations(studies)
        ],
    }


def _find_coupled_days(paths: Iterable[str]) -> set[tuple[str, str]]:
    """Return the backend and date of each file that is simulated with its own ZZ couplings."""
    days = set()
    for path in paths:
        keys = keys_of(PurePath(path))
        if has_calibrated_zz(str(keys.get("noise", ""))):
            days.add((str(keys["backend"]), str(keys["date"])))
    return days


def _describe_calibration(calibration: Calibration, is_coupled: bool) -> dict[str, str]:
    description = {
        "backend": calibration.backend,
        "date": calibration.date,
        "origin": "noiseless" if calibration.is_ideal else calibration.origin,
    }
    if is_coupled and (remark := describe_missing_couplings(calibration)):
        description["remark"] = remark
    return description
