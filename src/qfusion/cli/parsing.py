"""The parser of every command, which never lets one use of a flag replace another.

Plain argparse keeps only the last value of `--level 0.9 --level 0.99`. Ours refuses that. A flag
whose uses should be joined, such as `--objective 0 --objective 1`, has the action `extend` or
`append`.
"""

import argparse
from typing import Any

from qfusion.errors import InputError

# The attribute of the parsed arguments that holds the names of the flags that were given a value.
_GIVEN = "_given"


def make_parser(prog: str, description: str | None) -> argparse.ArgumentParser:
    """Return a parser that raises InputError if a flag is given two different values."""
    parser = argparse.ArgumentParser(prog=prog, description=description)
    # None stands for a flag that names no action. The parser's groups share this registry.
    for action_name in (None, "store"):
        parser.register("action", action_name, _StoreOnce)
    return parser


def was_given(args: argparse.Namespace, name: str) -> bool:
    """Tell whether the user gave a value to a flag that has a default, such as `level`."""
    return name in getattr(args, _GIVEN, ())


def merge_repeated_objectives(args: argparse.Namespace) -> None:
    """Name each --objective once, as after `--objective 2 --good 1 --objective 2 --good 1`."""
    if not args.objective:
        return
    if args.good and len(args.good) == len(args.objective):
        good_values: dict[int, Any] = {}
        for objective, value in zip(args.objective, args.good, strict=True):
            if good_values.setdefault(objective, value) != value:
                raise InputError(f"--objective {objective} is given twice, with another --good")
        args.good = list(good_values.values())
    args.objective = list(dict.fromkeys(args.objective))


class _StoreOnce(argparse.Action):
    """Stores a flag's value, unless an earlier use of the flag gave another."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        earlier = getattr(namespace, self.dest)
        if was_given(namespace, self.dest) and values != earlier:
            raise InputError(
                f"{option_string} is given twice, as {_format_values(earlier)} and as "
                f"{_format_values(values)}; give it once"
            )
        setattr(namespace, self.dest, values)
        if option_string:
            vars(namespace).setdefault(_GIVEN, set()).add(self.dest)


def _format_values(values: Any) -> str:
    words = values if isinstance(values, list) else [values]
    return f"{' '.join(map(str, words)):.80}"


def attach_signed_values(arguments: list[str]) -> list[str]:
    """Join two flags to their values with "=", or argparse would take -ZZ or -1e-4 for a flag."""
    joined: list[str] = []
    for argument in arguments:
        if joined[-1:] in (["--observable"], ["--threshold"]) and not argument.startswith("--"):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
