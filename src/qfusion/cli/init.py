"""Write DIR/config/config.yaml, with the papers' settings, and what plain `snakemake` needs."""

import argparse
from pathlib import Path

from qfusion.errors import InputError
from qfusion.pipeline.workflow import HOME
from qfusion.store.files import write_text

SNAKEFILE = """# qfusion's workflow, wherever it is installed. config/config.yaml sets it up.
from qfusion.pipeline.workflow import HOME

workflow.include(HOME / "Snakefile", overwrite_default_target=True)
"""
# As few settings as will do, since this profile beats all of the user's others.
PROFILE = """# Plain `snakemake` takes all cores, unless another profile of yours says how many.
__use_yte__: true
__definitions__:
  - from qfusion.cli.profiles import may_take_all_cores
?if may_take_all_cores():
  cores: all
rerun-incomplete: true
scheduler: greedy
"""


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="qfusion init", description=__doc__)
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path())
    folder = parser.parse_args(arguments).folder / "config"
    if (folder / "config.yaml").exists():
        raise InputError(f"{folder / 'config.yaml'} exists already; nothing was written")
    try:
        for source in sorted((HOME / "config").rglob("*.*")):
            copy = folder / source.relative_to(HOME / "config")
            if not copy.exists():
                write_text(copy, source.read_text(encoding="utf-8"))
        if not any((folder.parent / name).exists() for name in ("Snakefile", "workflow/Snakefile")):
            write_text(folder.parent / "Snakefile", SNAKEFILE)
        if not (profile := folder.parent / "profiles/default").exists():
            write_text(profile / "config.yaml", PROFILE)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    print(f"Wrote {folder / 'config.yaml'}. Edit it, then call `qfusion run` in {folder.parent}")
    return 0
