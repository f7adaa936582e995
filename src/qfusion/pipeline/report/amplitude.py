"""The sections of the amplitude study: the thesis in its own order, and then our repair.

The *thesis* is Nitsenko's, which docs/amplitude.md describes. The *repair* is our noise-aware
fusion. A *counterpart* is our version of one of the thesis's figures. A section's *anchor* is its
id in the page, by which `claim_sections.py` also assigns the claims to it.

The *gallery* hands out each figure only once, by a *kind* such as `amplitude_sweeps`. So the order
of building matters: `_build_remainder` takes all figures that are left, and must come after the
others. `results.problem` is set if the study ran on a user's circuit, and not on the thesis's.

A section's claims are likewise handed out once. These parts have two possible places:

    the verdicts on fusion       "repair-sweep" if one is on our method, and else "fusion"
    our own plots of the sweeps  "powers" and "fusion", unless the thesis's figures have
    and of fusion                counterparts there; then the remainder, "cases"
"""

from collections.abc import Iterable

import pandas as pd

from qfusion.pipeline.report import findings, repair
from qfusion.pipeline.report.answers import tabulate_suite
from qfusion.pipeline.report.claim_sections import ELSEWHERE, place_claims, select_claims
from qfusion.pipeline.report.gallery import Gallery
from qfusion.pipeline.report.markup import (
    Html,
    ReportSection,
    render_fold,
    render_note,
    render_paragraph,
    render_table,
)
from qfusion.pipeline.report.papers import PAPERS
from qfusion.pipeline.report.results import Results, get_rows
from qfusion.pipeline.report.wording import COSTS, Finding

# What the thesis did, by the anchor of the subsection that answers it.
THESIS_DID = {
    "method": (
        "Section 2 of the thesis prepares a state with a circuit A that has one parameter t, so "
        "that ⟨Z⟩ of a qubit is cos t. After m Grover iterations it is cos((2m+1)t), which is more "
        "sensitive to t. The thesis writes (q;m) for the circuit of q qubits and m iterations."
    ),
    "sweeps": (
        "Section 3.1 sweeps t over one period, and fits p2·cos(p0·t + p1) + p3 to ⟨Z⟩. Without "
        "noise the amplitude p2 is 1. On Yorktown the thesis saw it fall with every further qubit "
        "(Tables 3.3 to 3.6)."
    ),
    "powers": (
        "The same section adds Grover iterations, and looks for harmonic 2m+1 in each sweep. The "
        "thesis saw it fade as the circuits grew deeper. On 4 and 5 qubits, one iteration left a "
        "flat line."
    ),
    "first-harmonic": (
        "In Figure 3.8, the thesis's sweep of (3;2) has more of cos t than of the expected cos 5t. "
        "It leaves the cause to future research."
    ),
    "fusion": (
        "Section 3.2 splits the shots of each point evenly over the powers 0 to j, which it calls "
        "set j, and fuses them by maximum likelihood. The thesis found a gain without noise "
        "(Table 3.7), doubtful results on 2 qubits of Yorktown (Table 3.8), and failure on 3 to 5 "
        "(Tables 3.9, 3.10 and II.1)."
    ),
    "mechanism": (
        "The thesis's fused curves went flat on 3 qubits, but into steps on 4 and 5. We test one "
        "explanation without any model of the device: we take the curve that the thesis fitted to "
        "set 0, and fuse it with powers whose shots are coin flips."
    ),
}
COUPLINGS = (
    "A ZZ coupling shifts a qubit's frequency while its neighbour is in |1⟩, and Yorktown's "
    "calibration lists one for each link. We simulate the circuit with those values, switch each "
    "noise off in turn, and vary the couplings and the way in which we model them."
)
LAST_QUBIT = "The thesis's notebook sweeps qubit 0 but fuses the last qubit, and so do we here."
TERMS = (
    "m is the number of Grover iterations. Fusion combines the counts of several m, and m = 0 "
    "alone is plain sampling."
)
LEARNING = (
    "The thesis's estimator assumes that no power loses any signal. Ours learns from the counts "
    "how much each power has lost."
)
TUNING = (
    "We also shorten the circuits, and plan the shots from the calibration. The baseline is m = 0 "
    "alone on the same short circuits, corrected with exact knowledge of its noise."
)
TWIRLING = (
    "Under ZZ couplings we twirl the circuits too, which turns coherent errors into random ones."
)
SUITE = (
    "A sweep lets its points share what they learn about the noise. Here we estimate a single "
    "amplitude of a generic circuit, with `qfusion.estimate`. The baseline is the best use of "
    "m = 0 for each problem: raw, corrected for readout, or extrapolated to no noise."
)
SUITE_TERMS = (
    "Errors are in the amplitude, as medians over the problems of each width. A gain is the "
    "column before it, divided by our error. Coverage is the share of intervals that hold the "
    "truth."
)
DAYS = (
    "A device can be worse than its calibration says. We plan from the calibration, and then "
    "simulate its usual day and made-up bad ones: with `tripled` errors, with `dephased` qubits, "
    "and with `bad_qubits`."
)
DAYS_TERMS = (
    "Errors and widths are medians, in the amplitude. The last column is the share of runs whose "
    "interval misses the truth although their fit is called good."
)
# These kinds compare all cases. They are folded where the thesis's figures have counterparts.
CASE_KINDS = ("amplitude_overview", "amplitude_predicted", "amplitude_history")


class AmplitudeOutline:
    """The study's sections. Building them takes their figures out of the gallery."""

    def __init__(self, results: Results, gallery: Gallery) -> None:
        self._results = results
        self._tables = results.tables
        self._gallery = gallery
        self._claims = place_claims(select_claims(results, "amplitude"))
        self._has_counterparts = bool(gallery.list_kinds("amplitude_thesis_"))

    def build_sections(self) -> list[ReportSection]:
        """Build the section on the thesis or on the user's problem, and that on the repair."""
        # It is shown last, but must take its figures before `_build_remainder` does.
        repair_section = self._build_repair()
        if self._results.problem:
            return [self._build_own_problem(), repair_section]
        return [self._build_thesis(), repair_section]

    def _build_thesis(self) -> ReportSection:
        take = self._gallery.take
        sweeps = take("amplitude_thesis_sweeps")
        powers = take("amplitude_thesis_powers")
        if not self._has_counterparts:
            powers += take("amplitude_sweeps", *CASE_KINDS)
        subsections = [
            self._build_thesis_step("method", "Method and circuits", self._take_circuits()),
            self._build_thesis_step("sweeps", "Sweeps at m = 0", sweeps),
            self._build_thesis_step("powers", "Grover powers", powers),
            self._build_thesis_step(
                "first-harmonic", "The first harmonic", self._render_first_harmonic()
            ),
            self._build_thesis_step("fusion", "Fusion", self._render_fusion()),
            self._build_thesis_step(
                "mechanism", "Why it goes flat or into steps", self._render_mechanism()
            ),
            self._build_remainder(),
            ReportSection(ELSEWHERE, "Other claims", self._take_claims(ELSEWHERE)),
        ]
        return ReportSection(
            "amplitude",
            "The thesis, step by step",
            introduction=PAPERS["amplitude"].render_introduction(),
            subsections=subsections,
        )

    def _build_own_problem(self) -> ReportSection:
        take = self._gallery.take
        fusion = take("amplitude_fusion")
        if not repair.has_repair(self._tables):
            fusion += self._render_verdicts()
        subsections = [
            ReportSection("method", "Circuits", self._take_circuits()),
            ReportSection("powers", "Grover powers", take("amplitude_sweeps", *CASE_KINDS)),
            ReportSection("fusion", "Fusion", fusion),
            self._build_remainder(),
            ReportSection(ELSEWHERE, "Other claims", self._take_claims(*self._claims)),
        ]
        return ReportSection("amplitude", "Your problem", subsections=subsections)

    def _build_thesis_step(self, anchor: str, title: str, content: list[Html]) -> ReportSection:
        """Build a subsection from what the thesis did, our counterpart, and the claims."""
        return ReportSection(
            anchor,
            title,
            introduction=[render_paragraph(THESIS_DID[anchor])],
            content=[*content, *self._take_claims(anchor)],
        )

    def _build_remainder(self) -> ReportSection:
        kinds = self._gallery.list_kinds("amplitude_")
        return ReportSection("cases", "Case by case", self._gallery.take(*kinds, unfolded=0))

    def _take_claims(self, *anchors: str) -> list[Html]:
        return [part for anchor in anchors for part in self._claims.pop(anchor, [])]

    def _take_circuits(self) -> list[Html]:
        return self._gallery.take("amplitude_circuits", "amplitude_compiled")

    def _render_first_harmonic(self) -> list[Html]:
        parts = self._gallery.take("amplitude_thesis_spectrum")
        explanation = findings.explain_first_harmonic(self._tables)
        if explanation:
            parts.append(render_paragraph(COUPLINGS))
            parts += _render_findings(explanation)
        parts += self._gallery.take("amplitude_first_harmonic")
        if further := findings.describe_further_variations(self._tables):
            parts.append(render_paragraph(further))
        return parts + self._gallery.take("amplitude_layers")

    def _render_fusion(self) -> list[Html]:
        parts = []
        if len(get_rows(self._tables, "amplitude/last_qubit")):
            parts.append(render_paragraph(LAST_QUBIT))
        parts += _render_findings(findings.judge_thesis_fusion(self._tables))
        parts += self._gallery.take("amplitude_thesis_fusion")
        if not self._has_counterparts:
            parts += self._gallery.take("amplitude_fusion")
        if not repair.has_repair(self._tables):
            parts += self._render_verdicts()
        return parts

    def _render_mechanism(self) -> list[Html]:
        explanation = _render_findings(findings.explain_shapes(self._tables))
        return explanation + self._gallery.take("amplitude_mechanism")

    def _render_verdicts(self) -> list[Html]:
        leading, others = repair.divide_verdicts(self._tables)
        parts = [self._render_verdict(rows) for rows in leading]
        if others:
            folded = map(self._render_verdict, others)
            parts.append(render_fold("The same under other noise", "", folded))
        # Only the opening of a report on the thesis explains these words.
        if parts and self._results.problem:
            parts.append(render_note(f"{TERMS} {COSTS}"))
        return parts

    def _render_verdict(self, rows: pd.DataFrame) -> Html:
        finding = repair.state_verdict(rows, self._tables)
        return finding.render() + render_table(repair.tabulate_verdicts(rows))

    def _build_repair(self) -> ReportSection:
        schedules = self._gallery.take("amplitude_rivals", "amplitude_scaling")
        schedules += self._take_claims("rivals")
        subsections = [
            self._build_repaired_sweep(),
            self._build_suite(),
            self._build_days(),
            ReportSection("rivals", "Error against queries", schedules),
        ]
        title = "What fusion gains" if self._results.problem else "The repair"
        return ReportSection("repair", title, subsections=subsections)

    def _build_repaired_sweep(self) -> ReportSection:
        sentences = [LEARNING]
        if len(get_rows(self._tables, "amplitude/accuracy")):
            sentences.append(TUNING)
        if repair.has_twirling(self._tables):
            sentences.append(TWIRLING)
        content = self._gallery.take("amplitude_accuracy")
        if repair.has_repair(self._tables):
            content += self._render_verdicts()
        content += self._take_claims("repair-sweep")
        title = "On your problem" if self._results.problem else "On the thesis's sweep"
        introduction = [render_paragraph(" ".join(sentences))]
        return ReportSection("repair-sweep", title, content, introduction=introduction)

    def _build_suite(self) -> ReportSection:
        content = _render_findings(repair.summarise_suite(self._tables))
        if content:
            content.append(render_table(tabulate_suite(self._tables["amplitude/suite"])))
            content.append(render_note(SUITE_TERMS))
        content += self._gallery.take("amplitude_suite")
        content += self._take_claims("other-circuits")
        introduction = [render_paragraph(SUITE)]
        return ReportSection(
            "other-circuits", "On other circuits", content, introduction=introduction
        )

    def _build_days(self) -> ReportSection:
        table = repair.tabulate_days(self._tables)
        content = []
        if len(table):
            finding = repair.summarise_days(table)
            content = [finding.render(), render_table(table), render_note(DAYS_TERMS)]
        return ReportSection(
            "bad-days", "On bad days", content, introduction=[render_paragraph(DAYS)]
        )


def _render_findings(statements: Iterable[Finding]) -> list[Html]:
    return [finding.render() for finding in statements]
