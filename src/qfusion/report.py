"""One HTML page that opens offline, and the few lines that a run ends with.

Every number and verdict is read from a table.
"""

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from qfusion.plotting import source_of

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
td.works, td.improved { color: #00664a; font-weight: 600 }
td.differs { color: #a84400; font-weight: 600 }
summary { cursor: pointer; margin: .4rem 0 }
pre { overflow: auto; background: #f6f6f6; padding: .7rem }
"""
MEDIA = {".png": "image/png", ".svg": "image/svg+xml"}
# Further figures of one kind, and further rows of one table, stay in the results folder.
MOST_FIGURES, MOST_ROWS = 16, 400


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

    def answers(self) -> Iterator[tuple[str, str]]:
        """For each device: its description, and whether fusion works there."""
        table = self.tables.get("amplitude/verdict", pd.DataFrame(columns=["backend", "noise"]))
        for _, rows in table.groupby(["backend", "noise"], sort=False):
            parts = []
            for verdict, own in rows.groupby("verdict", sort=False):
                widths = _widths(own)
                if verdict == "works":
                    gains = dict.fromkeys(
                        f"{x:.2g}"
                        for x in (own["direct_mse"] / own["fused_mse"]).agg(["min", "max"])
                    )
                    parts.append(
                        f"works on {widths} qubits, with {' to '.join(gains)} times less "
                        "squared error than m = 0 alone"
                    )
                else:
                    parts.append(
                        f"{'gains nothing' if verdict == 'no gain' else 'is untested'} on "
                        f"{widths} qubits"
                    )
            answer = f"Fusion {'; it '.join(parts)}."
            if rows["queries_mse"].notna().all():
                ahead = rows[rows["fused_mse"] < 0.9 * rows["queries_mse"]]
                answer += " At equal queries " + (
                    f"it is ahead on {_widths(ahead)} qubits." if len(ahead) else "it is not ahead."
                )
            yield source_of(rows.iloc[0]), answer

    def tally(self, study: str) -> str:
        counts = self.tables[f"{study}/claims"]["verdict"].value_counts()
        words = {
            "reproduced": "reproduced",
            "improved": "improved",
            "differs": "differ",
            "not_testable": "not testable",
        }
        return (
            "Claims: "
            + ", ".join(f"{counts[v]} {word}" for v, word in words.items() if v in counts)
            + "."
        )

    def headline(self) -> str:
        lines = [f"{source}\n  {answer}" for source, answer in self.answers()]
        return (
            "\n".join(
                [*lines, *(f"{title}. {self.tally(study)}" for study, title in self.titles.items())]
            )
            + "\n"
        )

    def html(self) -> str:
        sections = {
            **self.titles,
            "claims": "Claims",
            "devices": "Devices",
            "provenance": "Provenance",
        }
        answers = [
            f'<p class="answer">{escape(answer)}<small>{escape(source)}</small></p>'
            for source, answer in self.answers()
        ]
        parts = [
            '<!doctype html><html lang="en"><meta charset="utf-8"><title>qfusion report</title>',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<style>{STYLE}</style>",
            f"<h1>{'Does fusion work on this device?' if answers else 'qfusion report'}</h1>",
            *answers,
            '<p class="note">The first comparison is at equal shots. A shot costs 2m+1 queries.</p>'
            * bool(answers),
            "<nav>"
            + "".join(f'<a href="#{key}">{escape(title)}</a>' for key, title in sections.items())
            + "</nav>",
        ]
        for key, title in sections.items():
            parts.append(f'<h2 id="{key}">{escape(title)}</h2>')
            parts += [f"<p>{escape(self.tally(key))}</p>"] if key in self.titles else []
            parts += (
                self._provenance()
                if key == "provenance"
                else self._claims()
                if key == "claims"
                else self._section(key)
            )
        return "\n".join(parts) + "\n</html>\n"

    def _section(self, study: str) -> Iterator[str]:
        for kind, caption in self.captions.items():
            own = [
                path
                for path in self.figures
                if _kind(path) == kind and kind.startswith(f"{study}_")
            ]
            # Noisy devices say more than the noiseless one, so they come first.
            own.sort(key=lambda path: path.name.startswith("ideal"))
            if own:
                yield f"<figure>{_image(own[0], caption)}"
                yield f"<figcaption>{escape(caption)}</figcaption></figure>"
            if own[1:]:
                shown = own[1:MOST_FIGURES]
                rest = f", and {len(own) - MOST_FIGURES} more in results/" * (
                    len(own) > MOST_FIGURES
                )
                yield f"<details><summary>Other cases: {len(shown)}{rest}</summary>"
                yield from (_image(path, path.stem) for path in shown)
                yield "</details>"
        for name, rows in self.tables.items():
            if name.startswith(f"{study}/") and not name.endswith("/claims") and len(rows):
                size = f"{len(rows)} rows" + f", of which {MOST_ROWS} are shown" * (
                    len(rows) > MOST_ROWS
                )
                yield f"<details><summary>{escape(self.meanings[name])}"
                yield f"<small>{escape(name)}, {size}</small></summary>"
                yield _table(rows[:MOST_ROWS]) + "</details>"

    def _claims(self) -> Iterator[str]:
        for study, title in self.titles.items():
            rows = self.tables[f"{study}/claims"]
            yield f"<h3>{escape(title)}</h3>" + _table(
                rows[["claim", "verdict", "published", "measured", "note"]]
            )

    def _provenance(self) -> Iterator[str]:
        yield f"<p>The shots' seed is {self.config['seed']}."
        yield f"That of compiling and training is {self.config['design_seed']}.</p>"
        days = pd.DataFrame(self.calibrations, columns=["backend", "date", "origin"]).groupby(
            ["backend", "origin"], sort=False
        )
        yield "<h3>Calibrations</h3>" + _table(
            days["date"].agg(first="min", last="max", days="size").reset_index()
        )
        yield "<h3>Versions</h3>" + _table(
            pd.DataFrame(self.versions.items(), columns=["package", "version"])
        )
        config = yaml.safe_dump(
            self.config, sort_keys=False, default_flow_style=None, allow_unicode=True
        )
        yield f"<details><summary>The whole config</summary><pre>{escape(config)}</pre></details>"


def _widths(rows: pd.DataFrame) -> str:
    *most, last = map(str, rows["qubits"])
    return f"{', '.join(most)} and {last}" if most else last


def _kind(path: Path) -> str:
    """`STUDY_NAME`, from STUDY/figures/NAME.png or STUDY/figures/NAME/CASE.png."""
    place = len(path.parts) - 1 - path.parts[::-1].index("figures")
    return f"{path.parts[place - 1]}_{Path(path.parts[place + 1]).stem}"


def _image(path: Path, text: str) -> str:
    content = base64.b64encode(path.read_bytes()).decode()
    return f'<img alt="{escape(text)}" src="data:{MEDIA[path.suffix]};base64,{content}">'


def _cell(value: Any) -> str:
    text = "" if pd.isna(value) else f"{value:.4g}" if isinstance(value, float) else str(value)
    kind = "long" if len(text) > 40 else text if text in ("works", "improved", "differs") else ""
    return f'<td class="{kind}">{escape(text)}' if kind else f"<td>{escape(text)}"


def _table(rows: pd.DataFrame) -> str:
    head = "".join(f"<th>{escape(column)}" for column in rows)
    body = "".join("<tr>" + "".join(map(_cell, row)) for row in rows.itertuples(index=False))
    return f'<div class="scroll" tabindex="0"><table><thead><tr>{head}<tbody>{body}</table></div>'
