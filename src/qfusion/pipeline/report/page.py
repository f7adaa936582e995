"""The report as one HTML page that opens offline, and as the headline that a run ends with."""

from qfusion.pipeline.report.answers import list_answers
from qfusion.pipeline.report.gallery import Gallery
from qfusion.pipeline.report.markup import render_page
from qfusion.pipeline.report.opening import (
    choose_title,
    list_findings,
    list_tallies,
    render_opening,
)
from qfusion.pipeline.report.outline import build_sections
from qfusion.pipeline.report.results import Results


class Report(Results):
    """The results of a run, which can be written out in full or in brief."""

    def headline(self) -> str:
        """Write the user's answers, the main findings and the tallies as plain text."""
        groups = [list_answers(self), list_findings(self), list_tallies(self)]
        blocks = [
            "\n".join(finding.write_briefly() for finding in group) for group in groups if group
        ]
        return "\n\n".join(blocks) + "\n"

    def html(self) -> str:
        """Write the whole page, with its figures embedded."""
        gallery = Gallery(self)
        opening = render_opening(self, gallery)
        sections = build_sections(self, gallery)
        return render_page(choose_title(self), opening, sections)
