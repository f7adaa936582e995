"""What a run in this folder would read and do, learnt from a dry run of its workflow.

*Own* means the user's: the rules, scripts and inputs that a study adds to qfusion's.
"""

import io
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake.api import SnakemakeApi
from snakemake.settings import types as settings

from qfusion.errors import InputError
from qfusion.pipeline.config import Config
from qfusion.pipeline.freshness.graph import is_stage
from qfusion.pipeline.workflow import HOME
from qfusion.readers.calibrations.sources import DESCRIPTIONS
from qfusion.readers.recording import Reads, record_reads
from qfusion.store.provenance import PACKAGE

RESULTS = Path("results")


@dataclass(frozen=True)
class Survey:
    config: dict[str, Any]
    """The config as the rules get it, with every file and option merged in."""
    config_files: list[Path]
    """The config files that a Snakefile loads. Those of the command line are not among them."""
    runs: dict[str | None, Config]
    """The checked config of each scenario, or else the only one under None."""
    reads: Reads
    """The user's files and folders that our readers or the user's own rules take."""
    code: set[Path]
    """The user's own Snakefiles, scripts and modules."""
    default_target: str
    due: list[Path]
    """An output of each of our jobs that would run."""


def survey_workflow(
    snakefile: Path, config_files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None
) -> Survey:
    """Plan a run of everything in the working directory. No job runs, and no result changes."""
    config = settings.ConfigSettings(config=overrides or {}, configfiles=config_files)
    modules_before = set(sys.modules)
    with record_reads() as reads:
        workflow = _run_dry(snakefile, config)
    runs = _find_runs(workflow)

    reads.paths.update(_list_own_inputs(workflow))
    # Snakemake lists the command line's config files first. The archive has one merged config.
    all_config_files = [Path(path) for path in workflow.configfiles]
    reads.paths -= {*all_config_files, *config_files}
    # The descriptions of bundled devices come with qfusion.
    reads.paths -= set(DESCRIPTIONS.values())
    modules = _list_own_modules(set(sys.modules) - modules_before)
    # A dry run marks the jobs that it would run as finished.
    due = workflow.dag.needrun_jobs(exclude_finished=False)
    return Survey(
        config=workflow.config,
        config_files=all_config_files[len(config_files) :],
        runs=runs,
        reads=reads,
        code={Path(os.path.relpath(path)) for path in (*_list_own_code(workflow), *modules)},
        default_target=workflow.default_target,
        due=sorted(Path(job.output[0]) for job in due if is_stage(job)),
    )


def _run_dry(snakefile: Path, config: Any) -> Any:
    """Return Snakemake's workflow after a dry run. What it says is shown only if it fails."""
    messages = io.StringIO()
    output = settings.OutputSettings(dryrun=True, quiet={settings.Quietness.ALL})
    with redirect_stdout(messages), redirect_stderr(messages), SnakemakeApi(output) as api:
        try:
            resources = settings.ResourceSettings(cores=1)
            workflow_api = api.workflow(resources, config_settings=config, snakefile=snakefile)
            # The user's own default target need not ask for all of ours.
            targets = {"all", workflow_api._workflow.default_target}
            workflow_api.dag(settings.DAGSettings(targets=targets)).execute_workflow(
                executor="dryrun"
            )
            return workflow_api._workflow
        except SystemExit:
            cause = messages.getvalue().rpartition("qfusion: ")[2].strip()
        except Exception as error:
            cause = f"Snakemake cannot plan the run: {type(error).__name__}: {error}"
    raise InputError(cause)


def _find_runs(workflow: Any) -> dict[str | None, Config]:
    """Return `Survey.runs`, from the tracker that our Snakefile leaves on the workflow."""
    folders = workflow.qfusion_tracker.folders if hasattr(workflow, "qfusion_tracker") else {}
    if RESULTS not in folders or "CONFIG" not in workflow.globals:
        raise InputError(
            "an archive needs a Snakefile that includes qfusion's, as that of `qfusion init` does. "
            "It cannot pack one that uses qfusion as a module"
        )
    config = folders[RESULTS].config
    if not config.scenarios:
        return {None: config}
    return {name: folders[RESULTS / "scenarios" / name].config for name in config.scenarios}


def is_hidden(path: Path) -> bool:
    """Tell whether a path within a folder is one that is left out when the folder is packed."""
    return any(part.startswith(".") or part == "__pycache__" for part in path.parts)


def _is_ours(path: str) -> bool:
    return Path(path) == HOME / "Snakefile" or Path(path).is_relative_to(HOME / "workflow")


def _list_own_inputs(workflow: Any) -> Iterator[Path]:
    """List what the user's own rules declare as input, and no rule makes."""
    names = {name for job in workflow.dag.jobs if not is_stage(job) for name in job.input}
    # A rule that is not in this run tells only the inputs that need no wildcard.
    for rule in workflow.rules:
        if not _is_ours(rule.snakefile):
            names.update(name for name in rule.input if isinstance(name, str))
    for name in names:
        path = Path(name)
        if path.exists() and not any(rule.is_producer(name) for rule in workflow.rules):
            yield path
            yield from (file for file in path.rglob("*") if not is_hidden(file.relative_to(path)))


def _list_own_code(workflow: Any) -> Iterator[Path]:
    """List the user's Snakefiles, and the scripts, notebooks and environments of their rules."""
    included = (source.get_path_or_uri(secret_free=True) for source in workflow.included)
    yield from (Path(name) for name in included if os.path.isfile(name) and not _is_ours(name))
    for rule in workflow.rules:
        for name in (rule.script, rule.notebook, rule.conda_env):
            if isinstance(name, str | Path) and not _is_ours(rule.snakefile):
                path = Path(rule.snakefile).parent / name
                if path.is_file() and not _is_ours(str(path)):
                    yield path


def _list_own_modules(names: set[str]) -> Iterator[Path]:
    """List the imported modules that lie in this folder, and are not installed there."""
    for name in names:
        path = Path(getattr(sys.modules[name], "__file__", None) or "/").absolute()
        is_installed = "site-packages" in path.parts or path.is_relative_to(PACKAGE)
        if path.is_file() and path.is_relative_to(Path.cwd()) and not is_installed:
            yield path
