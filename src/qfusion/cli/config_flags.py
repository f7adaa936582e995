"""What `qfusion run` and `qfusion archive` share: the config's options, and which Snakefile."""

import json
import re
from itertools import takewhile
from pathlib import Path

import yaml

from qfusion.errors import InputError
from qfusion.readers.yaml_text import parse_yaml


def merge_uses(words: list[str], *flags: str) -> list[str]:
    """Move all values of an option to its last use, since Snakemake keeps only that one."""
    kept: list[str] = []
    values, place, collecting = [], None, False
    for number, word in enumerate(words):
        if word == "--":
            kept += words[number:]
            break
        flag, equals, value = word.partition("=")
        if flag in flags:
            values += [value] * bool(equals)
            place, collecting = len(kept), not equals
        elif collecting and not word.startswith("-"):
            values.append(word)
        else:
            kept.append(word)
            collecting = False
    if place is None:
        return words
    # After `--flag=VALUE` a target may follow, which the merged list would swallow.
    targets = list(takewhile(lambda word: not word.startswith("-"), kept[place:]))
    return [*targets, *kept[:place], flags[0], *values, *kept[place + len(targets) :]]


def nest_setting(setting: str) -> str:
    """Write `amplitude.shots=2048` as Snakemake takes it: `amplitude={shots: 2048}`."""
    key, equals, value = setting.partition("=")
    if not (equals and re.fullmatch(r"[A-Za-z_][\w-]*\w(\.[\w-]+)*", key)):
        raise InputError(
            f"--config {setting:.80}: expected KEY=VALUE, such as amplitude.shots=2048. Targets go "
            "before --config"
        )
    parse_yaml(value, f"--config {key}")
    top, *inner = key.split(".")
    if not inner:
        return setting
    # Like Snakemake, this leaves every value as text.
    content = yaml.load(value, yaml.BaseLoader)
    for name in reversed(inner):
        content = {name: content or ""}
    return f"{top}={json.dumps(content, ensure_ascii=False)}"


def find_own_snakefile(folder: Path) -> Path | None:
    """Return the folder's Snakefile, if it is one that builds on ours.

    That of a checkout does not count, since it may be of another version than this program.
    """
    if (folder / "src/qfusion").is_dir():
        return None
    for path in (folder / "Snakefile", folder / "workflow/Snakefile"):
        if path.is_file() and b"qfusion" in path.read_bytes():
            return path.absolute()
    return None
