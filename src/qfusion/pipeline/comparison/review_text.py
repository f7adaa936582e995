"""A comparison as plain text or as Markdown."""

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


def write_lines(comparison: Comparison, options: DiffOptions, as_markdown: bool) -> list[str]:
    """Write the comparison for people, with what matters most first."""
    blocks = []
    if comparison.faults:
        faults = [review.write_fault(fault) for fault in comparison.faults]
        blocks.append(write_remark(Remark(review.DISTRUST, faults), as_markdown))
    if summary := review.write_summary(comparison, options):
        blocks.append(write_remark(Remark(summary), as_markdown))
    listings = [(listing, MOST_HEADLINES) for listing in review.list_headlines(comparison)]
    listings.append((review.list_moves(comparison.moves[:MOST_MOVES]), MOST_MOVES))
    listings.append((review.list_provenance(comparison), MOST_PROVENANCE))
    listings += [(listing, MOST_OF_A_TABLE) for listing in review.list_tables(comparison)]
    for listing, limit in listings:
        if listing.rows:
            blocks.append(_write_listing(listing, limit, as_markdown))
    blocks += [write_remark(remark, as_markdown) for remark in review.list_remarks(comparison)]

    lines: list[str] = []
    for block in blocks:
        if lines:
            lines.append("")
        lines += block
    return lines


def write_asides(comparison: Comparison) -> list[str]:
    """Write what the formats for programs have no rows for."""
    remarks = list(review.list_remarks(comparison))
    if comparison.doubtful:
        flips = [
            " ".join(filter(None, [flip.table, flip.keys, flip.column, flip.detail]))
            for flip in comparison.doubtful
        ]
        remarks.insert(0, Remark(f"{review.DOUBTFUL}:", flips))
    return [line for remark in remarks for line in write_remark(remark, as_markdown=False)]


def _escape_links(text: str) -> str:
    """Keep a user's text from becoming a Markdown link or image."""
    return re.sub(r"\](?=[(\[])", "]\\\\", text)


def write_remark(remark: Remark, as_markdown: bool) -> list[str]:
    if not as_markdown:
        return [remark.sentence, *(f"  {item}" for item in remark.items)]
    items = [f"- {markdown.format_cell(_escape_links(item))}" for item in remark.items]
    return [markdown.format_cell(_escape_links(remark.sentence)), *items]


def _write_listing(listing: Listing, limit: int, as_markdown: bool) -> list[str]:
    rows = list(listing.rows[:limit])
    if len(listing.rows) > limit:
        padding = [""] * (len(listing.header) - 1)
        rows.append((f"and {len(listing.rows) - limit} more", *padding))
    if as_markdown:
        table = markdown.format_table(
            listing.header, [list(map(_escape_links, row)) for row in rows]
        )
        return [
            f"### {markdown.format_cell(_escape_links(listing.title))}",
            "",
            *table.splitlines(),
        ]
    return [listing.title, *("  " + "  ".join(filter(None, row)) for row in rows)]
