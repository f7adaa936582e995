"""The claims that a run measures: their tally, their table, and the section of each.

A *claim* is a row of a study's table `claims`: a stated figure, our own, and a verdict on the two.
Those are its columns `published`, `measured` and `verdict`. Its `source` says where the figure is
stated, such as `Table 3.7` of the thesis, and its `kind` by whom. See "Claims" in docs/glossary.md.
"""

import re
from collections.abc import Iterator
from html import escape

import pandas as pd

from qfusion.pipeline.report.markup import Html, render_cell, render_fold, render_prose
from qfusion.pipeline.report.results import Results, get_rows
from qfusion.studies.verdicts import PAPERS_OWN

VERDICT_WORDS = {
    "reproduced": "reproduced",
    "differs": "not reproduced",
    "not_testable": "not testable",
}
KIND_WORDS = {
    "published": "published",
    "derived": "derived from the paper",
    "third_party": "a third party's",
    "own": "our own check",
}
# A longer table of claims starts folded.
MOST_UNFOLDED = 10
# The anchor, or HTML id, of the section to which a claim of the amplitude study belongs.
# The first pattern that matches the start of "SOURCE: CLAIM" counts.
SECTION_OF_CLAIM = {
    r"Table 3\.[1-6]\b": "sweeps",
    r"Section 3\.1\b": "powers",
    r"Figure 3\.8\b": "first-harmonic",
    r"Table (3\.\d+|II\.1)\b|Section 3\.2\b": "fusion",
    r"docs/amplitude\.md": "mechanism",
    r".*\bladder\b": "rivals",
    r"docs/noise\.md": "repair-sweep",
    r"docs/estimate\.md": "other-circuits",
}
ELSEWHERE = "other-claims"


def select_claims(results: Results, study: str) -> pd.DataFrame:
    """Select the claims for which this run has a figure, even if that figure cannot test them."""
    name = f"{study}/claims"
    claims = get_rows(results.tables, name)
    if claims.empty or not results.is_shown(name):
        return pd.DataFrame(columns=["claim", "source", "kind", "verdict"])
    return claims.dropna(subset="measured")


def place_claims(claims: pd.DataFrame) -> dict[str, list[Html]]:
    """Render the amplitude study's claims, under the anchor of the section that each belongs to."""
    anchors = (claims["source"] + ": " + claims["claim"]).map(_find_section)
    return {anchor: render_claims(rows) for anchor, rows in claims.groupby(anchors)}


def _find_section(description: str) -> str:
    for pattern, anchor in SECTION_OF_CLAIM.items():
        if re.match(pattern, description):
            return anchor
    return ELSEWHERE


def tally_claims(claims: pd.DataFrame) -> str:
    """Count the verdicts in a sentence or two. Only a paper's own claims count as reproduced."""
    sentences = list(_count_verdicts(claims))
    if not claims["kind"].isin(PAPERS_OWN).any():
        sentences.insert(0, "This config tests none of the paper's claims.")
    return " ".join(sentences)


def _count_verdicts(claims: pd.DataFrame) -> Iterator[str]:
    is_papers = claims["kind"].isin(PAPERS_OWN)
    if is_papers.any():
        counts = claims.loc[is_papers, "verdict"].value_counts()
        phrases = [
            f"{counts[key]} {words}" for key, words in VERDICT_WORDS.items() if key in counts
        ]
        yield f"The paper's claims: {', '.join(phrases)}."
    checks = claims.loc[~is_papers, "verdict"]
    if len(checks):
        met = checks.isin(["reproduced", "improved"]).sum()
        untestable = (checks == "not_testable").sum()
        remark = f", {untestable} not testable" if untestable else ""
        yield f"Other checks: {met} of {len(checks)} met{remark}."


def render_claims(claims: pd.DataFrame) -> list[Html]:
    """Render a table of claims under their tally, or nothing if there are none."""
    if claims.empty:
        return []
    head = "<thead><tr><th>claim<th>stated<th>ours<th>verdict"
    body = "".join(_render_claim(claim) for _, claim in claims.iterrows())
    table = f'<div class="scroll"><table class="claims">{head}<tbody>{body}</table></div>'
    summary = " ".join(_count_verdicts(claims))
    return [render_fold(summary, "", [table], is_open=len(claims) <= MOST_UNFOLDED)]


def _render_claim(claim: pd.Series) -> Html:
    """Render a row of figures, and beneath it a row with the rule and the source."""
    verdict = claim["verdict"].replace("_", " ")
    cells = "".join(map(render_cell, [claim["published"], claim["measured"], verdict]))
    source = f"{claim['source']}; {KIND_WORDS[claim['kind']]}"
    rule = f"{render_prose(claim['note'])} ({escape(source)})"
    return f'<tr><td>{render_prose(claim["claim"])}{cells}<tr class="rule"><td colspan="4">{rule}'
