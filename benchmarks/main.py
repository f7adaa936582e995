"""Run benchmarks, each beside its peer, and write their rows into docs/benchmarks.md."""

import argparse
from importlib import import_module
from pathlib import Path

from timing import Row

from qfusion.store import markdown

NAMES = (
    "fusion",
    "intervals",
    "coverage",
    "days",
    "energies",
    "estimator",
    "costs",
    "questions",
    "leaderboard",
    "few_rounds",
    "rounds",
    "rivals",
    "sweeps",
    "simulation",
    "sizes",
    "reading",
    "study",
    "layouts",
    "budget",
    "training",
    "scale",
    "plain",
    "default",
)
PAGE = Path(__file__).parents[1] / "docs/benchmarks.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {unknown.pop()!r}")
    for name in names:
        rows = list(import_module(f"bench_{name}").measure())
        table = markdown.format_table(["Task", "qfusion", *map(str.title, Row._fields[2:])], rows)
        print(table, flush=True)
        PAGE.write_text(markdown.fill_parts(PAGE.read_text("utf-8"), {name: table}), "utf-8")


if __name__ == "__main__":
    main()
