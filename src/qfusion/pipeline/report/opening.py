"""The top of the report: the user's answers, the question, the papers and the findings.

A *finding* is a few sentences that are computed from the run's tables. A *tally* counts the
verdicts on a paper's claims. `results.problem` is set if the amplitude study ran on a user's
circuit, and not on that of the *thesis*, the paper which it repeats (docs/amplitude.md).
`results.titles` has the title of each study of this run.
"""

from html import escape

from qfusion.pipeline.report import findings, repair
from qfusion.pipeline.report.answers import list_answers, tabulate_amplitudes
from qfusion.pipeline.report.claim_sections import select_claims, tally_claims
from qfusion.pipeline.report.gallery import Gallery
from qfusion.pipeline.report.markup import (
    Html,
    render_link,
    render_list,
    render_note,
    render_paragraph,
    render_table,
)
from qfusion.pipeline.report.papers import PAPERS
from qfusion.pipeline.report.results import Results
from qfusion.pipeline.report.wording import COSTS, Finding

TITLE = "Small quantum algorithms under device noise"
QUESTION = "How much of a small quantum algorithm survives a noisy device, and what wins it back?"
FUSION = (
    "Our main subject is amplitude fusion. It runs a circuit with m Grover iterations for several "
    "powers m, and combines the counts into one estimate. Its rival is plain sampling, or m = 0 "
    "alone."
)
JUDGING = "Each claim is judged by a rule, which stands beside it in its section."
ALL_SIMULATED = "All our data in this report are simulated."


def choose_title(results: Results) -> str:
    if results.problem:
        return f"The amplitude of {results.problem['name']}"
    if "questions" in results.titles:
        return "Answers"
    return TITLE


def list_papers(results: Results) -> list[str]:
    """List the studies of this run that repeat a paper. One of a user's own problem does not."""
    studies = [study for study in PAPERS if study in results.titles]
    if results.problem:
        studies.remove("amplitude")
    return studies


def list_findings(results: Results) -> list[Finding]:
    """List the main findings of the amplitude study, in the order of their sections."""
    tables = results.tables
    of_thesis = []
    if not results.problem:
        of_thesis += findings.summarise_thesis_fusion(tables)
        of_thesis += findings.explain_first_harmonic(tables)
        of_thesis += findings.explain_shapes(tables)
    verdicts = repair.summarise_verdicts(tables, is_of_thesis=not results.problem)
    return [*of_thesis, *verdicts, *repair.summarise_suite(tables)]


def list_tallies(results: Results) -> list[Finding]:
    """Count the verdicts on each paper's claims."""
    return [
        Finding(
            tally_claims(select_claims(results, study)), topic=results.titles[study], anchor=study
        )
        for study in list_papers(results)
    ]


def render_opening(results: Results, gallery: Gallery) -> list[Html]:
    """Render all that stands before the table of contents."""
    parts = [f"<h1>{escape(choose_title(results))}</h1>"]
    parts += [answer.render() for answer in list_answers(results)]
    if results.problem:
        parts.append(render_table(tabulate_amplitudes(results.tables)))
        parts += gallery.take("amplitude_estimates")
    parts += _render_papers(results)
    parts += _render_findings(results, gallery)
    return parts


def _render_papers(results: Results) -> list[Html]:
    studies = list_papers(results)
    if not studies:
        return []
    has_answers = choose_title(results) != TITLE
    parts = ["<h2>The question</h2>"] if has_answers else []
    parts.append(f'<p class="question">{QUESTION}</p>')
    sentences = ["We repeat published experiments, and judge the claims that were made of them."]
    if "amplitude" in studies:
        sentences.append(FUSION)
    if results.is_all_simulated:
        sentences.append(ALL_SIMULATED)
    parts.append(render_paragraph(" ".join(sentences)))
    parts.append("<h2>The papers</h2>" if len(studies) > 1 else "<h2>The paper</h2>")
    parts.append(render_list(PAPERS[study].render_citation(anchor=study) for study in studies))
    return parts


def _render_findings(results: Results, gallery: Gallery) -> list[Html]:
    # A user's own problem opens with its answer, and keeps its verdicts for their section.
    main_findings = [] if results.problem else list_findings(results)
    parts = []
    previous_topic = ""
    for finding in main_findings:
        parts.append(finding.render_summary(with_topic=finding.topic != previous_topic))
        previous_topic = finding.topic
    if main_findings:
        parts.append(render_note(COSTS))
    parts += gallery.take("amplitude_repair")
    tallies = list_tallies(results)
    if tallies:
        parts.append(render_paragraph(JUDGING))
        parts.append(render_list(map(_render_tally, tallies)))
    return ["<h2>Findings</h2>", *parts] if parts else []


def _render_tally(tally: Finding) -> Html:
    return f"{render_link(tally.anchor, tally.topic)}. {escape(tally.statement)}"
