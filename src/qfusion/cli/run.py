"""`qfusion run`: the workflow, run by Snakemake in this process.

To plain `snakemake` it adds our Snakefile and profiles, dotted keys in `--config`, one line of
progress, recovery from a killed run, and the report's headline at the end.
"""

import argparse
import fcntl
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qfusion.cli.config_flags import find_own_snakefile, merge_repeated_option, nest_setting
from qfusion.cli.profiles import add_profiles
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


def main(arguments: list[str]) -> int:
    if "-h" in arguments or "--help" in arguments:
        # Snakemake's parser then prints its own help, and exits.
        print(HELP, flush=True)

    # These imports are slow, so our help does not wait for them.
    from snakemake import cli as snakemake
    from snakemake.logging import logger

    from qfusion.cli.progress_line import ProgressFilter
    from qfusion.pipeline.config import check_config_file

    words = merge_repeated_option(arguments, "--config", "-C")
    words = merge_repeated_option(words, "--configfile", "--configfiles")
    our_snakefile = HOME / "Snakefile"
    # A --snakefile of the user's comes later, and so wins.
    parser, options = snakemake.parse_args([f"--snakefile={our_snakefile}", *add_profiles(words)])
    folder = Path(options.directory or ".")
    if Path(options.snakefile) == our_snakefile:
        options.snakefile = find_own_snakefile(folder) or our_snakefile
    for path in options.configfile or ():
        check_config_file(path)
    if options.config:
        options.config = [nest_setting(setting) for setting in options.config]

    runs_jobs = not (options.dryrun or options.report or options.dag or options.rulegraph)
    if runs_jobs and not options.verbose:
        logger.addFilter(ProgressFilter())
    headline = (folder / "results/headline.txt").absolute()
    start_time = time.time()
    with _recover_from_killed_run(folder):
        has_succeeded = snakemake.args_to_api(options, parser)
    if not has_succeeded:
        return 1

    if headline.exists():
        is_new = headline.stat().st_mtime > start_time
        # Only a run that reaches the report has checked that an older headline still holds.
        if is_new or (runs_jobs and _is_report_asked_for(options)):
            print(f"\n{headline.read_text(encoding='utf-8')}")
            print(f"Report: {headline.with_name('report.html')}")
    return 0


def _is_report_asked_for(options: argparse.Namespace) -> bool:
    """Tell whether Snakemake's options ask for a target that ends with the report."""
    from qfusion.pipeline.config import STUDIES

    if options.until or options.omit_from or options.batch or options.allowed_rules:
        return False
    targets = options.targets or ["all"]
    return any(target == "all" or target in STUDIES for target in targets)


@contextmanager
def _recover_from_killed_run(folder: Path) -> Iterator[None]:
    """Remove Snakemake's lock files if the last run was killed, and mark this run as alive.

    Those files outlive a kill, and would block every later run. So each run writes `running` into
    a marker file, locks it through the system, and empties it at the end. The system's lock ends
    with the process, so a marker that has text and is not locked is that of a killed run.
    """
    state_folder = folder / ".snakemake"
    try:
        state_folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot work in {folder.resolve()}: {error.strerror}") from None
    with (state_folder / "qfusion-run").open("a+") as marker:
        try:
            fcntl.flock(marker, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            # Another run is alive, or this file system has no locks: Snakemake's own decide.
            yield
            return
        # A file that is opened for appending stands at its end.
        was_killed = marker.tell() > 0
        if was_killed:
            shutil.rmtree(state_folder / "locks", ignore_errors=True)
        marker.write("running\n")
        marker.flush()
        try:
            yield
        finally:
            marker.truncate(0)
