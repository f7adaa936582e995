"""The sections that follow the table of contents, in their order.

The *gallery* hands out each figure only once, by a *kind* such as `grover_maps`. So a later `take`
gets only what is left. A *fold* is a part of the page that opens on a click.
A *claim* is a paper's figure beside ours, with a verdict. *Questions* are a user's own circuits.
"""

from html import escape

import pandas as pd
import yaml

from qfusion.pipeline.report.amplitude import AmplitudeOutline
from qfusion.pipeline.report.answers import MOST_ANSWERS
from qfusion.pipeline.report.claim_sections import render_claims, select_claims, tally_claims
from qfusion.pipeline.report.gallery import Gallery
from qfusion.pipeline.report.markup import (
    Html,
    ReportSection,
    render_fold,
    render_paragraph,
    render_table,
)
from qfusion.pipeline.report.papers import PAPERS
from qfusion.pipeline.report.questions import render_questions
from qfusion.pipeline.report.results import Results, get_rows
from qfusion.pipeline.report.wording import Finding, format_count

# Further rows of one table stay in the results folder, as its fold says.
MOST_ROWS = 400
# The counterparts of each paper's figures, in the paper's order. Our own figures follow them.
COUNTERPARTS = {
    "grover": ("maps", "marked"),
    "budget": ("bounds", "parts", "fidelity", "mitigation"),
    "vqe": ("ansatze", "signalling", "extrapolation"),
    "classifier": ("training", "ratios", "by_day", "distributions"),
}


def build_sections(results: Results, gallery: Gallery) -> list[ReportSection]:
    """Build every section. Those for which the run has nothing are empty, and are not shown."""
    studies = [study for study in COUNTERPARTS if study in results.titles]
    study_sections = [_build_study(results, gallery, study) for study in studies]
    if "amplitude" in results.titles:
        study_sections = [
            ReportSection("other-studies", "The other studies", subsections=study_sections)
        ]
    return [
        _build_questions(results, gallery),
        *AmplitudeOutline(results, gallery).build_sections(),
        *study_sections,
        _build_devices(results, gallery),
        _build_data(results),
        _build_provenance(results),
    ]


def _build_questions(results: Results, gallery: Gallery) -> ReportSection:
    content = render_questions(get_rows(results.tables, "questions/answers"))
    evidence = gallery.take("questions_evidence")
    content += gallery.take(*gallery.list_kinds("questions_"), unfolded=MOST_ANSWERS)
    content += evidence
    content += _render_tables(results, "questions", is_open=True)
    return ReportSection("questions", results.titles.get("questions", ""), content)


def _build_study(results: Results, gallery: Gallery, study: str) -> ReportSection:
    claims = select_claims(results, study)
    content = [Finding(tally_claims(claims)).render()]
    content += gallery.take(*(f"{study}_{name}" for name in COUNTERPARTS[study]))
    content += gallery.take(*gallery.list_kinds(f"{study}_"))
    content += render_claims(claims)
    introduction = PAPERS[study].render_introduction()
    return ReportSection(study, results.titles[study], content, introduction=introduction)


def _build_devices(results: Results, gallery: Gallery) -> ReportSection:
    content = []
    if results.calibrations:
        days = pd.DataFrame(results.calibrations).groupby(["backend", "origin"], sort=False)
        table = days["date"].agg(first="min", last="max", days="size").reset_index()
        content.append(render_paragraph("The run used these calibrations."))
        content.append(render_table(table))
    remarks = dict.fromkeys(calibration.get("remark") for calibration in results.calibrations)
    content += [render_paragraph(remark) for remark in remarks if remark]
    content += gallery.take(*gallery.list_kinds("devices_"), unfolded=0)
    return ReportSection("devices", "Devices", content)


def _build_data(results: Results) -> ReportSection:
    studies = [study for study in results.titles if study != "questions"]
    content = [part for study in studies for part in _render_tables(results, study)]
    return ReportSection("data", "Data tables", content)


def _render_tables(results: Results, study: str, is_open: bool = False) -> list[Html]:
    """Render each table of a study in a fold, except its claims, which stand elsewhere."""
    folds = []
    for name, rows in results.tables.items():
        is_data = name.startswith(f"{study}/") and not name.endswith("/claims")
        if not is_data or rows.empty or not results.is_shown(name):
            continue
        remark = f"Table {name}, {format_count(len(rows), 'row', MOST_ROWS)}"
        table = render_table(_drop_unshown_columns(rows)[:MOST_ROWS])
        folds.append(render_fold(results.meanings.get(name, name), remark, [table], is_open))
    return folds


def _drop_unshown_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Drop `asked`, which has its own fold, and `at` where no question has a sweep."""
    if "at" in rows and rows["at"].isna().all():
        rows = rows.drop(columns="at")
    return rows.drop(columns=["asked", "read"], errors="ignore")


def _build_provenance(results: Results) -> ReportSection:
    config = results.config
    sentences = [
        f"The shots' seed is {config['seed']}.",
        f"That of compiling and training is {config['design_seed']}.",
    ]
    if results.processor:
        sentences.append(f"The report was made on: {results.processor}.")
    versions = pd.DataFrame(results.versions.items(), columns=["package", "version"])
    config_text = yaml.safe_dump(
        config, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    content = [
        render_paragraph(" ".join(sentences)),
        render_table(versions),
        render_fold("The whole config", "", [f"<pre>{escape(config_text)}</pre>"]),
    ]
    return ReportSection("provenance", "Provenance", content)
