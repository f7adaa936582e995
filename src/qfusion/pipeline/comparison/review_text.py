"""An outcome as plain text or as Markdown."""

import re

from qfusion.pipeline.comparison import review
from qfusion.pipeline.comparison.outcome import Comparison, DiffOptions
from qfusion.pipeline.comparison.review import Listing, Remark
from qfusion.store import markdown

# The most rows of each list. CSV and JSON hold everything.
MOST_HEADLINES = 40
MOST_MOVES = 10
MOST_PROVENANCE = 18
MOST_OF_A_TABLE = 6


def write_lines(outcome: Comparison, options: DiffOptions, as_markdown: bool) -> list[str]:
    """Write the outcome for people, with what matters most first."""
    blocks = []
    if outcome.faults:
        faults = [review.write_fault(fault) for fault in outcome.faults]
        blocks.append(write_remark(Remark(review.DISTRUST, faults), as_markdown))
    if summary := review.write_summary(outcome, options):
        blocks.append(write_remark(Remark(summary), as_markdown))
    listings = [(listing, MOST_HEADLINES) for listing in review.list_headlines(outcome)]
    listings.append((review.list_moves(outcome.moves[:MOST_MOVES]), MOST_MOVES))
    listings.append((review.list_provenance(outcome), MOST_PROVENANCE))
    listings += [(listing, MOST_OF_A_TABLE) for listing in review.list_tables(outcome)]
    blocks += [_write_listing(each, limit, as_markdown) for each, limit in listings if each.rows]
    blocks += [write_remark(remark, as_markdown) for remark in review.list_remarks(outcome)]
    # An empty line stands between two blocks.
    return [line for block in blocks for line in ("", *block)][1:]


def write_asides(outcome: Comparison) -> list[str]:
    """Write what the formats for programs have no rows for."""
    remarks = list(review.list_remarks(outcome))
    if outcome.doubtful:
        flips = [" ".join(filter(None, flip[1:])) for flip in outcome.doubtful]
        remarks.insert(0, Remark(f"{review.DOUBTFUL}:", flips))
    return [line for remark in remarks for line in write_remark(remark, as_markdown=False)]


def _disarm(text: str) -> str:
    """Keep a user's text from becoming a Markdown link or image."""
    return re.sub(r"\](?=[(\[])", "]\\\\", text)


def write_remark(remark: Remark, as_markdown: bool) -> list[str]:
    if not as_markdown:
        return [remark.sentence, *(f"  {item}" for item in remark.items)]
    items = [f"- {markdown.cell(_disarm(item))}" for item in remark.items]
    return [markdown.cell(_disarm(remark.sentence)), *items]


def _write_listing(listing: Listing, limit: int, as_markdown: bool) -> list[str]:
    rows = list(listing.rows[:limit])
    if len(listing.rows) > limit:
        padding = [""] * (len(listing.header) - 1)
        rows.append((f"and {len(listing.rows) - limit} more", *padding))
    if as_markdown:
        table = markdown.table(listing.header, [list(map(_disarm, row)) for row in rows])
        return [f"### {markdown.cell(_disarm(listing.title))}", "", *table.splitlines()]
    return [listing.title, *("  " + "  ".join(filter(None, row)) for row in rows)]
