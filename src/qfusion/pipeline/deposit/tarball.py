"""Packing the study in the working directory, so that someone else can rerun it.

A dry run, the `Survey`, tells what the study reads. `Moves` gives each such file its place. The
files are gathered in a scratch folder, the `Stage`, where a second dry run must find them complete.
"An archive" in docs/sharing.md lists what it holds.
"""

import os
import shlex
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import yaml

from qfusion.errors import InputError
from qfusion.pipeline.deposit import checks, ledger_copy
from qfusion.pipeline.deposit.lock import LOCK, OWN_REQUIREMENTS, write_lock
from qfusion.pipeline.deposit.reference_copy import read_reference_file
from qfusion.pipeline.deposit.relocation import Moves, is_inside, map_texts, plan_moves
from qfusion.pipeline.deposit.secrets import refuse_secret_keys
from qfusion.pipeline.deposit.stage import Stage
from qfusion.pipeline.deposit.survey import Survey, is_hidden, survey_workflow
from qfusion.pipeline.deposit.texts import fill_template
from qfusion.pipeline.deposit.wheel import VENDOR, build_wheel, name_wheel
from qfusion.pipeline.workflow import HOME
from qfusion.store.files import write_atomically

CONFIG = Path("config/config.yaml")
# With a Snakefile of its own, these are packed whole: a shell command may use any file in them.
OWN_FOLDERS = ("workflow", "scripts", "profiles/default")
# A study's own terms and citation go with it.
OWN_NOTICES = ("LICENSE*", "LICENCE*", "CITATION.cff")


def write_archive(
    target: Path,
    own_snakefile: Path | None,
    config_files: Sequence[Path],
    overrides: Mapping[str, Any],
) -> list[Path]:
    """Pack the study into `target`, and return the names of its files.

    It raises InputError, and writes nothing, unless the archive would rerun to the reference.
    """
    checks.refuse_missing_reference()
    checks.refuse_config_in_profile()
    survey = survey_workflow(own_snakefile or HOME / "Snakefile", config_files, overrides)
    checks.refuse_outdated_results(survey)
    checks.refuse_differences()
    ledger_copy.refuse_moving_dates(survey.config)
    moves = plan_moves(survey)

    with tempfile.TemporaryDirectory(prefix="qfusion-") as scratch:
        stage = Stage(Path(scratch).resolve())
        _add_config(stage, survey, moves)
        for name, source in sorted(moves.files.items()):
            stage.copy(name, source)
        if own_snakefile:
            _add_own_files(stage, survey)
        ledgers = _add_ledgers(stage, survey, moves)
        for path in _list_files(checks.REFERENCE):
            stage.add(path, read_reference_file(path, moves.rewrite), path)
        _add_installation(stage)
        stage.add("README.md", _write_readme(stage, survey, ledgers).encode())

        snakefile = HOME / "Snakefile"
        if own_snakefile:
            snakefile = stage.folder / os.path.relpath(own_snakefile)
        checks.refuse_incomplete_copy(survey, stage.folder, snakefile)
        with write_atomically(target) as draft:
            stage.pack(draft)
    return sorted(stage.modes)


def _list_files(folder: Path) -> Iterator[Path]:
    return (path for path in sorted(folder.rglob("*")) if path.is_file() and not is_hidden(path))


def _add_config(stage: Stage, survey: Survey, moves: Moves) -> None:
    """Add the merged config, in the place of every config file that a Snakefile loads."""
    config = map_texts(survey.config, moves.rewrite)
    refuse_secret_keys(config.get("own"), "own")
    config["hardware"] = ledger_copy.remove_paying_keys(config.get("hardware"))
    has_scenarios = None not in survey.runs
    if not has_scenarios:
        config["hardware"] |= ledger_copy.pin_date(survey.runs[None])
    for name, overrides in (config.get("scenarios") or {}).items():
        overrides = dict(overrides or {})
        refuse_secret_keys(overrides.get("own"), f"scenarios.{name}.own")
        date = ledger_copy.pin_date(survey.runs[str(name)])
        if date or "hardware" in overrides:
            overrides["hardware"] = ledger_copy.remove_paying_keys(overrides.get("hardware")) | date
        config["scenarios"][name] = overrides

    try:
        # The order of keys is kept, since that of an objective's qubits and of scenarios counts.
        text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    except yaml.YAMLError:
        raise InputError(
            "your Snakefile puts an object into the config that YAML cannot hold. Keep it in a "
            "variable of its own"
        ) from None
    for path in {CONFIG, *survey.config_files}:
        if not is_inside(path):
            raise InputError(f"{path}: your Snakefile loads it. Move it into the study folder")
        stage.add(os.path.normpath(path), text.encode())


def _add_own_files(stage: Stage, survey: Survey) -> None:
    paths = [path for folder in OWN_FOLDERS for path in _list_files(Path(folder))]
    paths += [path for name in (*OWN_NOTICES, OWN_REQUIREMENTS) for path in Path().glob(name)]
    for path in paths:
        if path.is_file() and path not in survey.config_files:
            stage.copy(path, path)


def _add_ledgers(stage: Stage, survey: Survey, moves: Moves) -> list[Path]:
    """Add the ledger of each scenario, and return the archive's names of those that have files."""
    places = set()
    for config in survey.runs.values():
        ledger_copy.refuse_lost_counts(config)
        ledger = config.sites.ledger
        place = moves.locate(ledger)
        for path in ledger_copy.list_ledger_files(config):
            stage.add(
                place / path.relative_to(ledger), ledger_copy.read_without_account(path), path
            )
            places.add(place)
    return sorted(places)


def _add_installation(stage: Stage) -> None:
    """Add our code and the versions. Current results were made by those that are installed."""
    stage.add(name_wheel(), build_wheel())
    licence = distribution("qfusion").read_text("licenses/LICENSE") or ""
    stage.add(f"{VENDOR}/LICENSE", licence.encode())
    stage.add(LOCK, write_lock(stage.folder).encode())


def _write_readme(stage: Stage, survey: Survey, ledgers: Sequence[Path]) -> str:
    install = ["python", "-m", "pip", "install", "--constraint", LOCK, name_wheel()]
    if Path(OWN_REQUIREMENTS) in stage.modes:
        install += ["--requirement", OWN_REQUIREMENTS]
    run = ["qfusion", "run"]
    if survey.default_target != "all":
        run += ["all", survey.default_target]
    rows = [
        f"| `{ledger}/` | What IBM's devices were asked, and what they answered. The paying "
        "instance is withheld |\n"
        for ledger in ledgers
    ]
    return fill_template(
        "README.md", install=shlex.join(install), run=shlex.join(run), rows="".join(rows)
    )
