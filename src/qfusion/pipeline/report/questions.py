"""The questions of a run, written out as they were asked."""

import json
from html import escape
from typing import Any

import pandas as pd
import yaml

from qfusion.pipeline.report.markup import Html, render_fold
from qfusion.pipeline.report.wording import format_count
from qfusion.studies.questions.config import QuestionSettings
from qfusion.studies.questions.sweeps import replace_values

# With more questions than this, their fold starts closed.
MOST_UNFOLDED = 12
# YAML breaks a line only after the value that passes this column.
LINE_WIDTH = 64


def recover_entry(rows: pd.DataFrame) -> dict[str, Any]:
    """Recover a question's entry in the config from its rows of `questions/answers`."""
    entry = json.loads(rows["asked"].iloc[0])
    if "sweep" in entry:
        entry = replace_values(entry, rows["at"].unique().tolist())
    return {key: entry[key] for key in QuestionSettings.model_fields if key in entry}


def write_entry(entry: dict[str, Any]) -> str:
    """Write an entry as an item of the config's list of questions."""
    return yaml.safe_dump(
        [entry], sort_keys=False, default_flow_style=None, allow_unicode=True, width=LINE_WIDTH
    )


def render_questions(answers: pd.DataFrame) -> list[Html]:
    """Render every question's entry, in one fold."""
    if answers.empty:
        return []
    entries = [recover_entry(rows) for _, rows in answers.groupby("name", sort=False)]
    text = "".join(map(write_entry, entries))
    remark = f"{format_count(len(entries), 'question')}; keys at their defaults are left out"
    is_open = len(entries) <= MOST_UNFOLDED
    content = [f"<pre>{escape(text)}</pre>"]
    return [render_fold("The questions as they were asked", remark, content, is_open)]
