"""Pack the study in this folder into one file, which others can unpack, install and rerun.

It holds the config, every file that the config reads, the ledger, the reference, your own rules,
qfusion's code and the versions. It holds no token, and a rerun of it pays for nothing.
The results must be current, and must agree with the reference.
"""

import argparse
import os
from pathlib import Path

from qfusion.cli.config_flags import find_own_snakefile, nest_setting
from qfusion.cli.parsing import make_parser
from qfusion.errors import InputError

SUFFIXES = (".tar.gz", ".tgz")


def main(arguments: list[str]) -> int:
    options = _build_parser().parse_args(arguments)
    _check_target(options.target)
    _check_each_key_once(options.config)

    # These imports are slow, and neither `--help` nor a wrong target should wait for them.
    from snakemake.cli import parse_config

    from qfusion.pipeline.config import check_config_file
    from qfusion.pipeline.deposit.tarball import write_archive

    for path in options.configfile:
        check_config_file(path)
    overrides = parse_config([nest_setting(setting) for setting in options.config])
    snakefile = find_own_snakefile(Path())
    try:
        names = write_archive(options.target, snakefile, options.configfile, overrides)
    except OSError as error:
        place = error.filename or options.target
        raise InputError(f"cannot write {options.target}: {place}: {error.strerror}") from None
    megabytes = options.target.stat().st_size / 1e6
    print(
        f"Wrote {options.target}: {len(names)} files, {megabytes:.1f} MB. "
        "Its README.md says how to rerun it."
    )
    return 0


def _build_parser() -> argparse.ArgumentParser:
    parser = make_parser("qfusion archive", __doc__)
    parser.usage = "%(prog)s FILE.tar.gz [--configfile FILE ...] [--config KEY=VALUE ...]"
    parser.add_argument("target", metavar="FILE.tar.gz", type=Path, help="it must not exist yet")
    parser.add_argument(
        "--configfile",
        "--configfiles",
        metavar="FILE",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        help="override the keys in a file, as for `qfusion run`",
    )
    parser.add_argument(
        "--config",
        "-C",
        metavar="KEY=VALUE",
        nargs="+",
        action="extend",
        default=[],
        help="override a key, as for `qfusion run`",
    )
    return parser


def _check_each_key_once(settings: list[str]) -> None:
    first_settings: dict[str, str] = {}
    for setting in settings:
        key, _, _ = setting.partition("=")
        if first_settings.setdefault(key, setting) != setting:
            raise InputError(
                f"--config {key:.80} is given twice, as {first_settings[key]:.80} and as "
                f"{setting:.80}; give it once"
            )


def _check_target(target: Path) -> None:
    if not target.name.endswith(SUFFIXES):
        raise InputError(f"{target}: the name of an archive must end in .tar.gz")
    if os.path.lexists(target):
        raise InputError(f"{target} exists already; nothing was written")
    if not target.parent.is_dir():
        raise InputError(f"{target.parent}: no such folder")
