"""Renders the short table as which a notebook shows a result."""

from html import escape

from qfusion.inference.result import Result, Term, describe_cost
from qfusion.presentation.exhibit import make_exhibit

# A sum lists this many of its terms, the widest first.
MOST_TERMS = 5
CELL_STYLE = 'style="text-align: left"'


def render_result(result: Result) -> str:
    """Return an HTML table with a row for each fact that the result has."""
    exhibit = make_exhibit(result)
    rows = [(exhibit.name, exhibit.describe_answer())]
    if not isinstance(result, Term):
        rows.append(("Threshold", result.decision))
    rows += [
        ("Fit", exhibit.describe_fit()),
        ("Squared width", exhibit.describe_split()),
        ("Cost", describe_cost(result)),
        ("Origin", exhibit.origin),
        ("Note", exhibit.note),
    ]
    terms = sorted(exhibit.terms, key=lambda term: term.width, reverse=True)
    for term in terms[:MOST_TERMS]:
        rows.append((term.name, f"{term.describe_answer()}, fit {term.describe_fit()}"))
    if len(terms) > MOST_TERMS:
        rows.append(("Further terms", f"{len(terms) - MOST_TERMS:,} with narrower intervals"))
    body = "".join(
        f"<tr><th {CELL_STYLE}>{escape(name)}</th><td {CELL_STYLE}>{escape(text)}</td></tr>"
        for name, text in rows
        if text
    )
    return f"<table>{body}</table>"
