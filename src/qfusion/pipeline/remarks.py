"""What a run says on the console about its devices and its results folder."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from qfusion.devices.couplings import describe_missing_couplings
from qfusion.devices.layers import has_calibrated_zz
from qfusion.pipeline.config import Config
from qfusion.store.leftovers import LEFTOVERS
from qfusion.store.manifest import Manifest


def remark_on_couplings(config: Config, jobs: Iterable[Mapping[str, str]]) -> list[str]:
    """Name the ZZ couplings that a calibration lacks, once for each device that needs them.

    `jobs` are the keys of the jobs that will run. A job needs its device's couplings if its noise
    is `calibrated_zz`. Its own warning goes to its log, which nobody reads after a good run.
    """
    calibrations = {}
    for keys in jobs:
        if not has_calibrated_zz(keys.get("noise", "")):
            continue
        for (backend, date), day in config.sites.known.items():
            # A job without a date takes every day of its device.
            if backend == keys.get("backend") and keys.get("date") in (date, None):
                calibrations[backend, date] = day.calibration
    # Of a history, the latest day that lacks a coupling speaks for all.
    remarks = {}
    for (backend, _), calibration in sorted(calibrations.items()):
        if remark := describe_missing_couplings(calibration):
            remarks[backend] = remark
    return list(remarks.values())


def remark_on_folder(results: Path, manifest: Manifest, moved: int) -> Iterator[str]:
    """Say what is out of date after a run, and how many leftovers the folder holds.

    Leftovers are mentioned only if this run has `moved` some files there.
    """
    if outdated := manifest.outdated_in():
        yield (
            f"{len(outdated)} tables and figures are now out of date, such as "
            f"{results / outdated[0]}. Their study's target, or `all`, makes them anew."
        )
    leftovers = [name for name in manifest.earlier if (results / LEFTOVERS / name).is_file()]
    if moved and leftovers:
        yield (
            f"{results / LEFTOVERS} holds {len(leftovers)} files of other configs. "
            "`qfusion prune` lists them."
        )
