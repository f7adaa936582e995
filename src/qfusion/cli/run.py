"""Run the packaged workflow through Snakemake, clearing the locks of a run that was killed."""

import fcntl
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from snakemake import cli as snakemake

from qfusion.errors import InputError
from qfusion.warm.server import serving
from qfusion.workflow import HOME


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
    ours = [
        f"--snakefile={HOME / 'Snakefile'}",
        f"--workflow-profile={HOME / 'workflow/profiles/default'}",
    ]
    # `--profile slurm` means ours, unless the user has a folder of that name.
    line = "\0".join(arguments).replace("--profile=slurm", "--profile\0slurm")
    if "\0--profile\0slurm\0" in f"\0{line}\0" and not Path("slurm").is_dir():
        ours[1] = f"--workflow-profile={HOME / 'workflow/profiles/slurm'}"
        arguments = f"\0{line}".replace("\0--profile\0slurm", "").split("\0")[1:]
    parser, options = snakemake.parse_args([*ours, *arguments])
    local = options.executor in (None, "local") and not options.dryrun
    with _recovering(Path(options.directory or ".")), serving() if local else nullcontext():
        return 0 if snakemake.args_to_api(options, parser) else 1
