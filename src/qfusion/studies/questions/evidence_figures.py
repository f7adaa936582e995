"""Draw the evidence behind an answer from its tables, as a result's `plot()` draws it.

The rows are those of `questions/answers` and `questions/hits` in tables.py, for one question on one
device and day. See docs/evidence.md.
"""

import json
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from qfusion.inference.diagnostics import CircuitKind, Diagnostics
from qfusion.presentation.evidence_figure import draw_evidence
from qfusion.presentation.exhibit import Exhibit
from qfusion.store import plotting
from qfusion.studies.questions.sweeps import name_parameter

VERDICTS_FROM_WORST = ("poor", "unchecked", "good")


def draw_answer_evidence(answers: pd.DataFrame, hits: pd.DataFrame) -> Figure:
    """Draw the evidence of an answer. Of a sweep, that is the value that fits worst."""
    return draw_evidence(build_worst_exhibit(answers, hits))


def build_worst_exhibit(answers: pd.DataFrame, hits: pd.DataFrame) -> Exhibit:
    """Return the answer with the worst verdict, and among those the one with the least p-value."""
    is_swept = answers["at"].notna().any()
    exhibits = []
    for _, answer in answers.iterrows():
        name = answer["name"]
        own_hits = hits
        if is_swept:
            parameter = name_parameter(json.loads(answer["asked"]))
            name += f" at {parameter} = {answer['at']:g} (its worst fit)"
            own_hits = hits[hits["at"] == answer["at"]]
        exhibits.append(_read_answer(f"{name}, {answer['kind']}", answer, own_hits))
    return min(exhibits, key=_rank_fit)


def _rank_fit(exhibit: Exhibit) -> tuple[int, float]:
    p_values = [part.diagnostics.p_value for part in exhibit.parts]
    least = min((p_value for p_value in p_values if p_value is not None), default=1.0)
    return VERDICTS_FROM_WORST.index(exhibit.fit), least


def _read_answer(name: str, answer: pd.Series, hits: pd.DataFrame) -> Exhibit:
    is_amplitude = answer["kind"] == "amplitude"
    terms = [] if is_amplitude else [rows for _, rows in hits.groupby("term", sort=False)]
    return Exhibit(
        name=name,
        value=answer["value"],
        low=answer["low"],
        high=answer["high"],
        level=answer["level"],
        fit=answer["fit"],
        shots=answer["shots"],
        diagnostics=Diagnostics(
            kinds=_read_kinds(hits) if is_amplitude else (),
            p_value=_read_optional(answer["p_value"]),
            bias_share=_read_optional(answer["bias_share"]),
        ),
        origin=plotting.describe_data_source(answer),
        note=answer["note"],
        terms=tuple(_read_term(rows, answer["level"]) for rows in terms),
    )


def _read_term(hits: pd.DataFrame, level: float) -> Exhibit:
    first = hits.iloc[0]
    return Exhibit(
        name=f"Term {first['term']}",
        value=first["term_value"],
        low=first["term_low"],
        high=first["term_high"],
        level=level,
        fit=first["term_fit"],
        shots=hits["shots"].sum(),
        diagnostics=Diagnostics(
            kinds=_read_kinds(hits),
            p_value=_read_optional(first["term_p_value"]),
            bias_share=_read_optional(first["term_bias_share"]),
            term=first["term"],
        ),
    )


def _read_kinds(hits: pd.DataFrame) -> tuple[CircuitKind, ...]:
    return tuple(
        CircuitKind(
            role=row.role,
            power=row.m,
            shots=row.shots,
            hits=row.hits,
            predicted=_read_optional(row.predicted),
            other_site=_read_optional(row.other_site),
        )
        for row in hits.itertuples()
    )


def _read_optional(cell: Any) -> Any:
    return None if pd.isna(cell) else cell
