"""A comparison as one HTML page that opens offline."""

from collections.abc import Sequence
from html import escape

from qfusion.pipeline.comparison import drawing, review
from qfusion.pipeline.comparison.moves import Move
from qfusion.pipeline.comparison.outcome import Comparison, DiffOptions
from qfusion.pipeline.comparison.review import Listing, Remark
from qfusion.pipeline.report.markup import (
    Html,
    ReportSection,
    render_fold,
    render_list,
    render_note,
    render_page,
)

# Only this many of the largest moves get a picture.
MOST_DRAWN = 24
# The most rows of each list. CSV and JSON hold everything.
MOST_ROWS = 200

# A table of contents would stand between the reader and what matters most.
STYLE = """
nav { display: none }
.fault { border-left: 3px solid #a84400; padding-left: .8rem }
.moves { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 22rem), 1fr)) }
.moves { gap: 1.6rem 2rem }
.moves figure { margin: 0 }
.moves b { color: #1a1a1a }
.moves small { font-size: inherit }
table { width: 100% }
td { white-space: normal }
"""


def render_review(comparison: Comparison, options: DiffOptions, old: str, new: str) -> str:
    """Render the page. `old` and `new` name the two sides."""
    sections = [
        ReportSection(f"headline-{number}", listing.title, [_render_listing(listing)])
        for number, listing in enumerate(review.list_headlines(comparison))
    ]
    provenance = review.list_provenance(comparison)
    tables = [
        render_fold(listing.title, f"{len(listing.rows)} in all", [_render_listing(listing)])
        for listing in review.list_tables(comparison)
    ]
    remarks = [_render_remark(remark) for remark in review.list_remarks(comparison)]
    sections += [
        ReportSection("moves", "Largest moves", _render_moves(comparison.moves)),
        ReportSection(
            "provenance", "Provenance", [_render_listing(provenance)] if provenance.rows else []
        ),
        ReportSection("tables", "Other differences, by table", tables),
        ReportSection("remarks", "Not compared", remarks),
    ]
    return render_page(
        _write_title(comparison), _render_opening(comparison, options, old, new), sections
    )


def _write_title(comparison: Comparison) -> str:
    if comparison.faults:
        return "The results cannot be trusted"
    return "No differences" if comparison.has_passed else "The results differ"


def _render_opening(comparison: Comparison, options: DiffOptions, old: str, new: str) -> list[Html]:
    if between := options.between:
        old += f" at {between.key}={between.old}"
        new += f" at {between.key}={between.new}"
    parts = [
        f"<style>{STYLE}{drawing.STYLE}</style>",
        f"<h1>{_write_title(comparison)}</h1>",
        f'<p class="note">Old: <code>{escape(old)}</code><br>New: <code>{escape(new)}</code></p>',
    ]
    for fault in comparison.faults:
        parts.append(f'<p class="fault">{escape(review.write_fault(fault))}</p>')
    if summary := review.write_summary(comparison, options):
        parts.append(f"<p>{escape(summary)}</p>")
    return parts


def _render_listing(listing: Listing) -> Html:
    head = "".join(f"<th>{escape(name)}" for name in listing.header)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(cell)}" for cell in row) for row in listing.rows[:MOST_ROWS]
    )
    table = f'<div class="scroll" tabindex="0"><table><thead><tr>{head}<tbody>{body}</table></div>'
    if len(listing.rows) > MOST_ROWS:
        table += render_note(f"`--format csv` lists {len(listing.rows) - MOST_ROWS} more.")
    return table


def _render_remark(remark: Remark) -> Html:
    return f"<p>{escape(remark.sentence)}</p>" + render_list(map(escape, remark.items))


def _render_moves(moves: Sequence[Move]) -> list[Html]:
    if not moves:
        return []
    explanation = (
        "Bars and bands are the tables' own intervals, or 95% intervals from their standard "
        "errors. Each picture has its own scale."
    )
    if len(moves) > MOST_DRAWN:
        explanation += f" These are the largest {MOST_DRAWN} of {len(moves)}."
    figures = "\n".join(map(_render_move, moves[:MOST_DRAWN]))
    return [render_note(explanation), f'<div class="moves">{figures}</div>']


def _render_move(move: Move) -> Html:
    caption = (
        f"<b>{escape(move.table)}: {escape(move.column)}, {move.write_size()}</b>"
        f"<small>{escape(review.write_move_place(move))}</small>"
        f"<small>old: {move.old}</small><small>new: {move.new}</small>"
    )
    return f"<figure><figcaption>{caption}</figcaption>{drawing.draw_move(move)}</figure>"
