"""The Snakemake profiles of `qfusion run`. docs/clusters.md says what users see of them.

A profile is a folder with a YAML file of default options. Snakemake lays each `--profile` over
those before it, the `--workflow-profile` over them all, and the command line over that.
Ours comes first, so that each of the user's wins. `words` are always those of a command line.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

import yaml

from qfusion.errors import InputError
from qfusion.pipeline.workflow import HOME

SLURM = "slurm"
# Snakemake's word for no profile.
NO_PROFILE = "none"
DEFAULT_PROFILE = Path("profiles/default")
# An option of Snakemake's with its default value. It changes nothing, but ends a list.
SEPARATOR = "--mode=default"


def add_profiles(words: list[str]) -> list[str]:
    """Return the command line with our profile before the user's.

    `--profile slurm` means our profile of that name, and then the user's if there is one.
    """
    user_profiles, words = _extract_user_profiles(words)
    our_profile = "workflow/profiles/slurm" if SLURM in user_profiles else DEFAULT_PROFILE
    profiles = [str(HOME / our_profile)]
    profiles += [name for name in user_profiles if name != SLURM or _find_profile_file(SLURM)]

    # Unless one is named, Snakemake finds our profile beside the Snakefile, and lets it win.
    workflow_profiles, words = _extract_option(words, "--workflow-profile")
    workflow_profile = workflow_profiles[-1] if workflow_profiles else _find_folders_profile()

    executor = _look_up_setting("executor", [*profiles, workflow_profile], words, "-e")
    if executor == SLURM and not find_spec("snakemake_executor_plugin_slurm"):
        raise InputError(
            "running on Slurm needs Snakemake's plugin, which qfusion's extra `slurm` brings. In "
            "qfusion's folder, call: pip install '.[slurm]'"
        )
    profile_options = [f"--profile={profile}" for profile in profiles]
    return [*profile_options, f"--workflow-profile={workflow_profile}", *words]


def may_take_all_cores() -> bool:
    """Tell whether a run may use all cores, because the user has set no limit and no cluster.

    Our default profile calls this before it sets `cores`. Under plain `snakemake` it is the
    workflow's profile, and so would beat the user's.
    """
    user_profiles, words = _extract_user_profiles(sys.argv[1:])
    if SLURM in user_profiles:
        return False
    # `--cores` on the command line beats every profile anyway.
    if _look_up_setting("cores", user_profiles, words=[]):
        return False
    # In a local run, a limit on jobs is one on cores.
    is_local = _look_up_setting("executor", user_profiles, words, "-e") in (None, "local")
    return not (is_local and _look_up_setting("jobs", user_profiles, words, "-j"))


def _extract_user_profiles(words: list[str]) -> tuple[list[str], list[str]]:
    """Return the profiles that the command line or else the environment names, and the rest."""
    names, other_words = _extract_option(words, "--profile")
    if not names:
        names = [os.environ.get("SNAKEMAKE_PROFILE") or NO_PROFILE]
    return [name for name in names if name != NO_PROFILE], other_words


def _find_folders_profile() -> str:
    """Return the working directory's default profile, unless it has none or that is our own."""
    if DEFAULT_PROFILE.is_dir() and DEFAULT_PROFILE.resolve() != (HOME / DEFAULT_PROFILE).resolve():
        return str(DEFAULT_PROFILE)
    return NO_PROFILE


def _find_profile_file(profile: str) -> Path | None:
    """Return the YAML file that Snakemake would read for a profile's name or path."""
    from snakemake.cli import get_profile_dir

    location = get_profile_dir(profile)
    if not location:
        return None
    _, file = location
    return file


def _read_profile(profile: str) -> dict[str, object]:
    """Read a profile's settings, without running its templates. Snakemake reports a broken one."""
    file = _find_profile_file(profile)
    if file is None:
        return {}
    try:
        settings = yaml.safe_load(file.read_bytes())
    except (OSError, yaml.YAMLError):
        return {}
    return settings if isinstance(settings, dict) else {}


def _look_up_setting(
    name: str, profiles: list[str], words: list[str], *short_flags: str
) -> str | None:
    """Return a setting's value on the command line, or else in the last profile that has one."""
    values, _ = _extract_option(words, f"--{name}", *short_flags)
    if values:
        return values[-1]
    for profile in reversed(profiles):
        value = _read_profile(profile).get(name)
        if value is not None:
            return str(value)
    return None


def _extract_option(words: list[str], *flags: str) -> tuple[list[str], list[str]]:
    """Return the values of an option that takes one at each use, and all other words.

    `flags` are the option's spellings. A use is `--flag VALUE` or `--flag=VALUE`.
    """
    values = []
    other_words = []
    unread = iter(words)
    for word in unread:
        if word == "--":
            # No option follows this word.
            other_words += [word, *unread]
            break
        flag, equals_sign, value = word.partition("=")
        if flag not in flags:
            other_words.append(word)
            continue
        if not equals_sign:
            value = next(unread, "")
        if value:
            values.append(value)
            # The option may have ended another option's list, which must not swallow what follows.
            other_words.append(SEPARATOR)
        else:
            # A use without a value is left for Snakemake to judge.
            other_words.append(word)
    return values, other_words
