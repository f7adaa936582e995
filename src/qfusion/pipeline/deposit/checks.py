"""What must hold of a study before it is packed, and of the files that are gathered for it.

Each function raises InputError, or does nothing. Paths are relative to the study's folder, which is
the working directory. A `Survey` is what a dry run of the workflow has learnt.
The *reference* is the committed copy of a run's small tables, with which a rerun must agree.
See "An archive" in docs/sharing.md.
"""

import os
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import yaml

from qfusion.errors import InputError
from qfusion.pipeline.config import Config
from qfusion.pipeline.deposit.relocation import is_inside
from qfusion.pipeline.deposit.survey import RESULTS, Survey, survey_workflow
from qfusion.store.reference import PROVENANCE_FILE

REFERENCE = RESULTS / "reference"
PROFILES = (Path("profiles/default"), Path("workflow/profiles/default"))


def refuse_missing_reference() -> None:
    if not (REFERENCE / PROVENANCE_FILE).is_file():
        raise InputError(
            f"{REFERENCE}: there is no reference to rerun against. `qfusion run` records one"
        )


def refuse_config_in_profile() -> None:
    """Refuse a profile that would override the archive's config, `hardware.submit` included."""
    for path in (file for folder in PROFILES for file in sorted(folder.glob("*.yaml"))):
        try:
            options = yaml.safe_load(path.read_bytes())
        except yaml.YAMLError:
            raise InputError(f"{path}: not valid YAML") from None
        if isinstance(options, dict) and options.keys() & {"config", "configfile", "configfiles"}:
            raise InputError(
                f"{path}: sets the config, and would override that of the archive. Move those "
                "keys into config/config.yaml"
            )


def refuse_outdated_results(survey: Survey) -> None:
    """Refuse results that this config, these files and these versions did not make."""
    if survey.due:
        raise InputError(
            f"the results are out of date for this config, such as {survey.due[0]}. Call "
            "`qfusion run` first, with the same --configfile and --config"
        )


def refuse_differences() -> None:
    """Refuse results that fail the very command with which the archive's README ends."""
    arguments = ["diff", str(REFERENCE), str(RESULTS)]
    # In CI a reference that the same run wrote is no pass, but it is a fine one to pack.
    environment = {name: value for name, value in os.environ.items() if name != "CI"}
    command = [sys.executable, "-P", "-m", "qfusion", *arguments]
    diff = subprocess.run(command, env=environment, capture_output=True, text=True)
    if diff.returncode == 1:
        raise InputError(
            f"the results differ from the reference, as `qfusion {' '.join(arguments)}` shows. "
            "To accept them, call `qfusion run --force reference`"
        )
    if diff.returncode:
        raise InputError(diff.stderr.strip().removeprefix("qfusion: "))


def refuse_incomplete_copy(original: Survey, folder: Path, snakefile: Path) -> None:
    """Plan a run of the gathered files, which must need no others and ask the same as before."""
    with chdir(folder):
        try:
            copy = survey_workflow(snakefile)
        except InputError as error:
            cause = str(error).replace(f"{folder}/", "")
            raise InputError(
                f"the archive would not rerun: {cause}\nA file that only your own rules read must "
                "be an input of one of them."
            ) from None
    for path in sorted(copy.reads.paths | copy.code):
        if not is_inside(path):
            raise InputError(f"the archive would still need {path}. Name it by a relative path")
    if any(config.hardware.submit or config.hardware.instance for config in copy.runs.values()):
        raise InputError(
            "your Snakefile sets hardware.submit or hardware.instance, so a rerun could pay. Set "
            "them in the config instead"
        )
    for name, config in original.runs.items():
        lost = _list_devices(config) - _list_devices(copy.runs[name])
        if lost:
            backend, date, _ = min(lost)
            raise InputError(
                f"the archive would not have the device {backend} on {date}. If that name comes "
                "from a folder, give it in the config, as {source: …, name: …}"
            )


def _list_devices(config: Config) -> set[tuple[str, str, str]]:
    """List the backend, the date and the digest of each calibration that a config names."""
    days = config.sites.known
    return {(backend, date, day.calibration.digest) for (backend, date), day in days.items()}
