"""Run the workflow through Snakemake, clearing the locks of a run that was killed."""

import fcntl
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qfusion.cli.config_flags import find_own_snakefile, merge_uses, nest_setting
from qfusion.cli.profiles import with_profiles
from qfusion.errors import InputError
from qfusion.pipeline.workflow import HOME

HELP = """usage: qfusion run [TARGET ...] [--config KEY=VALUE ...] [OPTION ...]

Run the workflow in this folder, with config/config.yaml if there is one. Results go to results/.
It runs the folder's own Snakefile if that builds on qfusion's, as the one of `qfusion init` does.

targets:
  all                   the default: each of the config's `studies`, then the report
  amplitude, budget, grover, vqe, classifier, questions
                        that study, then its answer and its report
  submit                preview the hardware jobs, and send them if the config allows it

usual options:
  --config KEY=VALUE    override a key, such as grover.shots=2048 or 'backends=[fake_torino]'
  --configfile FILE     override the keys in a file
  --cores N             use N cores; all by default
  --profile slurm       run on Slurm; your own profile of that name overrides ours
  --dry-run             list what would run

All options are Snakemake's, whose own help follows.
"""


@contextmanager
def _recovering(folder: Path) -> Iterator[None]:
    """Snakemake's lock files outlive a kill. The system's lock on our marker does not, so a
    marker that says `running` and is not locked means that they are stale."""
    state = folder / ".snakemake"
    try:
        state.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot work in {folder.resolve()}: {error.strerror}") from None
    with (state / "qfusion-run").open("a+") as marker:
        try:
            fcntl.flock(marker, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            # Another run is alive, or this file system has no locks: Snakemake's own decide.
            yield
            return
        if marker.tell():
            shutil.rmtree(state / "locks", ignore_errors=True)
        marker.write("running\n")
        marker.flush()
        try:
            yield
        finally:
            marker.truncate(0)


def main(arguments: list[str]) -> int:
    if {"-h", "--help"} & set(arguments):
        print(HELP, flush=True)

    from snakemake import cli as snakemake
    from snakemake.logging import logger

    from qfusion.cli.progress_line import Progress
    from qfusion.pipeline.config import STUDIES, check_config_file

    words = merge_uses(merge_uses(arguments, "--config", "-C"), "--configfile", "--configfiles")
    packaged = HOME / "Snakefile"
    parser, options = snakemake.parse_args([f"--snakefile={packaged}", *with_profiles(words)])
    folder = Path(options.directory or ".")
    if Path(options.snakefile) == packaged:
        options.snakefile = find_own_snakefile(folder) or packaged
    for path in options.configfile or ():
        check_config_file(path)
    options.config = options.config and list(map(nest_setting, options.config))
    runs = not (options.dryrun or options.report or options.dag or options.rulegraph)
    if runs and not options.verbose:
        logger.addFilter(Progress())
    headline, started = (folder / "results/headline.txt").absolute(), time.time()
    with _recovering(folder):
        if not snakemake.args_to_api(options, parser):
            return 1
    # Only a run that reaches the report has checked that an older one still holds.
    stops_early = options.until or options.omit_from or options.batch or options.allowed_rules
    reaches = runs and not stops_early and {"all", *STUDIES} & set(options.targets or ["all"])
    if headline.exists() and (reaches or headline.stat().st_mtime > started):
        print(
            f"\n{headline.read_text(encoding='utf-8')}\nReport: {headline.with_name('report.html')}"
        )
    return 0
