"""docs/api.md, from the docstrings of the public names."""

import ast
import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import qfusion
from qfusion.engine.api.plan import RunPlan
from qfusion.inference.result import Term
from qfusion.store import markdown

INTRODUCTION = """# API

These names and `__version__` are the whole Python interface. Every other module is internal, and
may change. `tools/reference_docs.py` writes this page from the docstrings. The tests run their
examples.
"""
FIRST = (
    "estimate",
    "Estimate",
    "expectation",
    "ExpectationValue",
    "Estimator",
    "plan",
    "load",
    "fuse",
)
VIEWS = ("value", "circuits", "plot()")


def _signature(name: str, thing: Any) -> str:
    own = inspect.signature(thing)
    bare = [each.replace(annotation=each.empty) for each in own.parameters.values()]
    text = f"{name}{inspect.Signature(bare)}"
    return f"```text\n{textwrap.fill(text, 96, subsequent_indent=' ' * (len(name) + 1))}\n```"


def _sections(thing: Any) -> Iterator[str]:
    opening, *rest = re.split(r"(?m)^(Args|Raises|Example):\n", inspect.getdoc(thing) or "")
    yield opening.strip()
    for title, text in zip(rest[::2], map(textwrap.dedent, rest[1::2]), strict=True):
        if title == "Example":
            yield f"```pycon\n{text.strip()}\n```"
        else:
            entries = re.findall(r"(?ms)^(\w+): (.*?)(?=^\w+: |\Z)", text)
            header = ["Argument", "Meaning"] if title == "Args" else ["Raises", "When"]
            yield markdown.format_table(header, [(f"`{a}`", b) for a, b in entries]).strip()


def _list_views(kind: type) -> list[tuple[str, str]]:
    """List those ways to look at a result that are no fields, with their docstrings."""
    members = {label: getattr(kind, label.removesuffix("()"), None) for label in VIEWS}
    return [(f"`{label}`", inspect.getdoc(member)) for label, member in members.items() if member]


def _attributes(kind: type) -> str:
    """Attributes without a docstring share the next one's."""
    rows, names = [], []
    (definition,) = ast.parse(inspect.getsource(kind)).body
    for statement, following in pairwise([*definition.body, None]):
        if isinstance(statement, ast.AnnAssign):
            names.append(f"`{statement.target.id}`")
            if isinstance(following, ast.Expr):
                rows.append((", ".join(names), following.value.value))
                names = []
    rows += [(", ".join(names), "")] * bool(names)
    rows += _list_views(kind)
    return markdown.format_table(["Attribute", "Meaning"], rows).strip()


def api_page() -> str:
    parts = [INTRODUCTION.strip()]
    for name in dict.fromkeys([*FIRST, *qfusion.__all__]):
        thing = getattr(qfusion, name)
        opening, *rest = _sections(thing)
        if dataclasses.is_dataclass(thing):
            parts += [f"## {name} objects", opening, _attributes(thing), *rest]
        else:
            parts += [f"## {name}", _signature(name, thing), opening, *rest]
        if name == "ExpectationValue":
            parts += ["Each of `terms` has:", _attributes(Term)]
        if name == "plan":
            parts += ["A plan has:", _attributes(RunPlan)]
    return "\n\n".join(parts) + "\n"
