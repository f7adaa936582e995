"""One HTML page that opens offline."""

import base64
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from qfusion.pipeline.report import answers

STYLE = """
:root { font: 16px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff }
body { max-width: 62rem; margin: 0 auto; padding: 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; margin: 0 0 .6rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
a { color: #005a8c } nav a { margin-right: .9rem; display: inline-block }
img { max-width: 100%; height: auto } figure { margin: 1.5rem 0 }
figcaption, .note, small { color: #555; font-size: .88rem } small { display: block }
.answer { border-left: 4px solid #0072b2; padding: .1rem .8rem; margin: .7rem 0 }
.scroll { overflow: auto; max-height: 32rem; margin: .5rem 0 }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #e2e2e2 }
th, td { text-align: left; vertical-align: top }
th { position: sticky; top: 0; background: #f3f3f3 } td { white-space: nowrap }
td.long { white-space: normal; min-width: 13rem }
.claims td { white-space: normal; overflow-wrap: normal; padding: .25rem .4rem }
.claims .scroll { max-height: none } .claims td.long { min-width: 0 }
.claims td:first-child { min-width: 13rem } .claims td:last-child { min-width: 17rem }
td.works, td.improved { color: #00664a; font-weight: 600 }
td.differs { color: #a84400; font-weight: 600 }
summary { cursor: pointer; margin: .4rem 0 }
pre { overflow: auto; background: #f6f6f6; padding: .7rem }
"""
MEDIA = {".png": "image/png", ".svg": "image/svg+xml"}
# Further figures of one kind, and further rows of one table, stay in the results folder.
MOST_FIGURES, MOST_ROWS = 16, 400
LEADING = ("amplitude_estimates", "amplitude_suite", "amplitude_rivals")
FOR_AN_ANSWER = (
    "amplitude/estimates",
    "amplitude/depths",
    "amplitude_estimates",
    "amplitude_circuits",
    "amplitude_compiled",
)
# Of these kinds, which have a figure for each case, the first is shown unfolded.
UNFOLDED = ("amplitude_sweeps", "amplitude_fusion", "vqe_extrapolation")
SUITE_TERMS = (
    "Errors are in the amplitude, as medians over the problems of each width. A gain is the "
    "column before it, divided by our error."
)
TERMS = (
    "m is the number of Grover iterations. Fusion combines the counts of several m, and m = 0 "
    "alone is plain sampling. A shot makes 2m+1 queries, or calls of the state preparation."
)


@dataclass(frozen=True)
class Report:
    tables: Mapping[str, pd.DataFrame]
    meanings: Mapping[str, str]
    figures: Sequence[Path]
    captions: Mapping[str, str]
    """By kind of figure, in the order in which they are shown."""
    titles: Mapping[str, str]
    """By study."""
    config: Mapping[str, Any]
    versions: Mapping[str, str]
    calibrations: Sequence[Mapping[str, str]]
    processor: str = ""

    @property
    def _problem(self) -> Mapping[str, Any] | None:
        """The user's own, if the amplitude study ran on one."""
        return self.config["amplitude"]["problem"] if "amplitude" in self.titles else None

    def _is_shown(self, name: str) -> bool:
        """Of a table, a kind of figure or a study. An own problem's answer needs only a few."""
        only_answer = self._problem is not None and not self._problem["study"]
        return not (only_answer and name.startswith("amplitude")) or name in FOR_AN_ANSWER

    def _answers(self) -> list[answers.Answer]:
        level = self.config["amplitude"]["fuse"]["level"]
        own = list(answers.amplitudes(self.tables, level)) if self._problem else []
        own = [*answers.questions(self.tables), *own]
        return [*own, *answers.suite(self.tables), *answers.fusion(self.tables)]

    def _tallies(self) -> dict[str, str]:
        studies = (s for s in self.titles if f"{s}/claims" in self.tables and self._is_shown(s))
        return {study: answers.tally(self.tables, study) for study in studies}

    def headline(self) -> str:
        lines = [f"{sentence}\n  {source}" for sentence, source in self._answers()]
        lines += [f"{self.titles[study]}. {tally}" for study, tally in self._tallies().items()]
        return "\n".join(lines) + "\n"

    def html(self) -> str:
        tallies, claims = self._tallies(), list(self._claims())
        sections = {key: (title, self._section(key)) for key, title in self.titles.items()}
        sections |= {"claims": ("Claims", iter(claims))} if claims else {}
        sections |= (
            {"devices": ("Devices", self._section("devices"))}
            if any("devices" in f.parts for f in self.figures)
            else {}
        )
        sections |= {"provenance": ("Provenance", self._provenance())}
        links = (f'<a href="#{key}">{escape(title)}</a>' for key, (title, _) in sections.items())
        parts = [
            '<!doctype html><html lang="en"><meta charset="utf-8"><title>qfusion report</title>',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<style>{STYLE}</style>",
            *self._opening(),
            f"<nav>{''.join(links)}</nav>",
        ]
        for key, (title, content) in sections.items():
            parts.append(f'<h2 id="{key}">{escape(title)}</h2>')
            parts += [f"<p>{escape(tallies[key])}</p>"] if key in tallies else []
            parts += content
        return "\n".join(parts) + "\n</html>\n"

    def _opening(self) -> Iterator[str]:
        """The first answers with their table. The thesis's sweep follows, folded unless alone."""
        sweep, leading = list(answers.fusion(self.tables)), None
        first = self._answers()[: len(self._answers()) - len(sweep)]
        if self._problem:
            title, leading = (
                f"The amplitude of {self._problem['name']}",
                answers.amplitude_table(self.tables),
            )
        else:
            title = "Does fusion work on this device?" if first or sweep else "qfusion report"
            title = "Answers" if "questions" in self.titles else title
            if "amplitude/suite" in self.tables:
                leading = answers.suite_table(self.tables["amplitude/suite"])
        yield f"<h1>{escape(title)}</h1>"
        yield from map(_answer, first)
        if leading is not None:
            yield _table(leading)
            yield f'<p class="note">{SUITE_TERMS}</p>' * (not self._problem)
        if sweep:
            subject = "Does fusion beat m = 0 alone on " + (
                "this problem?" if self._problem else "the thesis's sweep?"
            )
            yield f"<details{' open' * (not first)}><summary>{subject}</summary>"
            yield from map(_answer, sweep)
            yield _table(answers.verdict_table(self.tables["amplitude/verdict"])) + "</details>"
        if leading is not None or sweep:
            yield f'<p class="note">{TERMS}</p>'

    def _section(self, study: str) -> Iterator[str]:
        kinds = [k for k in self.captions if k.startswith(f"{study}_") and self._is_shown(k)]
        for kind in sorted(kinds, key=lambda kind: kind not in LEADING):
            own, caption = (
                [path for path in self.figures if _kind(path) == kind],
                self.captions[kind],
            )
            # Noisy devices say more than the noiseless one, so they come first.
            own.sort(key=lambda path: path.name.startswith("ideal"))
            shown = int(kind in UNFOLDED or any(path.parent.name == "figures" for path in own))
            shown = MOST_FIGURES if study == "questions" else shown
            for path in own[:shown]:
                yield f"<figure>{_image(path, caption)}"
                yield f"<figcaption>{_prose(caption)}</figcaption></figure>"
            if own := own[shown:]:
                summary = "The same for the other cases" if shown else _prose(caption)
                yield f"<details><summary>{summary}"
                yield f"<small>{_count(len(own), 'figure', MOST_FIGURES)}</small></summary>"
                yield from (_image(path, path.stem) for path in own[:MOST_FIGURES])
                yield "</details>"
        for name, rows in self.tables.items():
            if (
                name.startswith(f"{study}/")
                and not name.endswith("/claims")
                and len(rows)
                and self._is_shown(name)
            ):
                yield f"<details{' open' * (study == 'questions')}>"
                yield f"<summary>{_prose(self.meanings[name])}"
                yield (
                    f"<small>Table {escape(name)}, "
                    f"{_count(len(rows), 'row', MOST_ROWS)}</small></summary>"
                )
                rows = rows.drop(columns="asked", errors="ignore")
                yield _table(rows[:MOST_ROWS]) + "</details>"

    def _claims(self) -> Iterator[str]:
        for study in self._tallies():
            if len(rows := answers.tested_claims(self.tables, study)):
                columns = ["claim", "verdict", "stated", "ours", "source", "note"]
                rows = rows.assign(source=rows["source"] + " (" + rows["kind"] + ")")
                rows = rows.rename(columns={"published": "stated", "measured": "ours"})
                yield f"<h3>{escape(self.titles[study])}</h3>"
                yield f'<div class="claims">{_table(rows[columns])}</div>'

    def _provenance(self) -> Iterator[str]:
        yield f"<p>The shots' seed is {self.config['seed']}."
        yield f"That of compiling and training is {self.config['design_seed']}.</p>"
        days = pd.DataFrame(self.calibrations, columns=["backend", "date", "origin"]).groupby(
            ["backend", "origin"], sort=False
        )
        yield "<h3>Calibrations</h3>" + _table(
            days["date"].agg(first="min", last="max", days="size").reset_index()
        )
        if self.processor:
            yield f"<p>The report was made on: {escape(self.processor)}.</p>"
        yield "<h3>Versions</h3>" + _table(
            pd.DataFrame(self.versions.items(), columns=["package", "version"])
        )
        config = yaml.safe_dump(
            self.config, sort_keys=False, default_flow_style=None, allow_unicode=True
        )
        yield f"<details><summary>The whole config</summary><pre>{escape(config)}</pre></details>"


def _answer(answer: answers.Answer) -> str:
    return f'<p class="answer">{escape(answer.sentence)}<small>{escape(answer.source)}</small></p>'


def _prose(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _count(size: int, noun: str, most: int) -> str:
    return f"{size:,} {noun}" + "s" * (size != 1) + f", of which {most} are shown" * (size > most)


def _kind(path: Path) -> str:
    """`STUDY_NAME`, from STUDY/figures/NAME.png or STUDY/figures/NAME/CASE.png."""
    place = len(path.parts) - 1 - path.parts[::-1].index("figures")
    return f"{path.parts[place - 1]}_{Path(path.parts[place + 1]).stem}"


def _image(path: Path, text: str) -> str:
    content = base64.b64encode(path.read_bytes()).decode()
    return f'<img alt="{escape(text)}" src="data:{MEDIA[path.suffix]};base64,{content}">'


def _cell(value: Any, digits: int) -> str:
    text = (
        ""
        if pd.isna(value)
        else f"{value:.{digits if abs(value) < 1e4 else 9}g}"
        if isinstance(value, float)
        else str(value)
    )
    kind = "long" if len(text) > 40 else text if text in ("works", "improved", "differs") else ""
    return f'<td class="{kind}">{_prose(text)}' if kind else f"<td>{escape(text)}"


def _table(rows: pd.DataFrame) -> str:
    head = "".join(f"<th>{escape(column)}" for column in rows)
    # The ends of a narrow interval must not read alike.
    digits = [6 if "value" in rows and name in ("value", "low", "high") else 4 for name in rows]
    lines = (map(_cell, row, digits) for row in rows.itertuples(index=False))
    body = "".join("<tr>" + "".join(cells) for cells in lines)
    return f'<div class="scroll" tabindex="0"><table><thead><tr>{head}<tbody>{body}</table></div>'
