"""The `qfusion` command.

`main.py` lists the subcommands. Each is a module of its name with a function `main`, and its
docstring is the text of its `--help`, unless it has a `HELP`. The other modules serve these.
"""
