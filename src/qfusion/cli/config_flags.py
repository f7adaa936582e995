"""What `qfusion run` and `qfusion archive` share: the config's options, and which Snakefile.

Snakemake's `--config` takes only top-level keys, and forgets all but its last use. These functions
rewrite the words of a command line so that dotted keys and repeated options work too.
"""

import json
import re
from itertools import takewhile
from pathlib import Path

import yaml

from qfusion.errors import InputError
from qfusion.readers.yaml_text import parse_yaml

# A top-level key of two characters or more, and then any number of `.inner` keys.
DOTTED_KEY = re.compile(r"[A-Za-z_][\w-]*\w(\.[\w-]+)*")


def merge_repeated_option(words: list[str], *flags: str) -> list[str]:
    """Move all values of an option to its last use, since Snakemake keeps only that one.

    `flags` are the option's spellings. With `--config` and `-C`, the words
    `-C a=1 --cores 2 --config b=2` become `--cores 2 --config a=1 b=2`.
    """
    other_words: list[str] = []
    values = []
    # The place among `other_words` at which the option was last used.
    last_use = None
    is_in_value_list = False
    for position, word in enumerate(words):
        if word == "--":
            other_words += words[position:]
            break
        flag, equals_sign, value = word.partition("=")
        if flag in flags:
            last_use = len(other_words)
            # `--flag=VALUE` has one value, and `--flag` takes all words up to the next option.
            is_in_value_list = not equals_sign
            if equals_sign:
                values.append(value)
        elif is_in_value_list and not word.startswith("-"):
            values.append(word)
        else:
            other_words.append(word)
            is_in_value_list = False
    if last_use is None:
        return words

    before = other_words[:last_use]
    after = other_words[last_use:]
    # After `--flag=VALUE` a target may follow, which the merged list would swallow.
    targets = list(takewhile(lambda word: not word.startswith("-"), after))
    return [*targets, *before, flags[0], *values, *after[len(targets) :]]


def nest_setting(setting: str) -> str:
    """Write `amplitude.shots=2048` as Snakemake takes it: `amplitude={"shots": "2048"}`."""
    key, equals_sign, value = setting.partition("=")
    if not (equals_sign and DOTTED_KEY.fullmatch(key)):
        raise InputError(
            f"--config {setting:.80}: expected KEY=VALUE, such as amplitude.shots=2048. Targets go "
            "before --config"
        )
    # This call only checks the value. It raises InputError for bad YAML.
    parse_yaml(value, f"--config {key}")
    top_key, *inner_keys = key.split(".")
    if not inner_keys:
        return setting
    # Like Snakemake, this leaves every value as text.
    content = yaml.load(value, yaml.BaseLoader)
    for inner_key in reversed(inner_keys):
        content = {inner_key: content or ""}
    return f"{top_key}={json.dumps(content, ensure_ascii=False)}"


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
