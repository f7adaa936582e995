"""The run's figures, embedded in the page. Each is handed out only once.

A figure's *kind* is STUDY_NAME, such as `amplitude_sweeps`. A kind has one caption, and may have a
file for each device and noise. A *fold* is a part of the page that opens on a click.
"""

from collections.abc import Sequence
from pathlib import Path

from qfusion.pipeline.report.markup import Html, render_fold, render_image, render_prose
from qfusion.pipeline.report.results import COUPLINGS, Results
from qfusion.pipeline.report.wording import format_count
from qfusion.studies.amplitude import published

MEDIA = {".png": "image/png", ".svg": "image/svg+xml"}
# Further figures of one kind stay in the results folder, as its fold says.
MOST_FOLDED = 32
# The device that stands for that of each paper, where a study draws a figure for each device.
PAPERS_DEVICES = {"amplitude": published.DEVICE, "grover": "ibmqx5", "vqe": "singh"}


class Gallery:
    """The figures that have no place in the report yet, by kind."""

    def __init__(self, results: Results) -> None:
        self._captions = results.captions
        self._waiting: dict[str, list[Path]] = {}
        for path in sorted(results.figures, key=_rank):
            kind = _read_kind(path)
            if results.is_shown(kind):
                self._waiting.setdefault(kind, []).append(path)

    def list_kinds(self, prefix: str) -> list[str]:
        """List the waiting kinds whose names start like this, in the order of their captions."""
        return [
            kind for kind in self._captions if kind.startswith(prefix) and kind in self._waiting
        ]

    def take(self, *kinds: str, unfolded: int = 1) -> list[Html]:
        """Render the waiting figures of these kinds, and fold all but the first few of each."""
        parts = []
        for kind in kinds:
            paths = self._waiting.pop(kind, [])
            if paths:
                parts += _render_kind(paths, self._captions[kind], unfolded)
        return parts


def _render_kind(paths: Sequence[Path], caption: str, unfolded: int) -> list[Html]:
    parts = [_render_figure(path, caption) for path in paths[:unfolded]]
    folded = paths[unfolded:]
    if folded:
        summary = "The same for the other cases" if parts else caption
        remark = format_count(len(folded), "figure", MOST_FOLDED)
        images = (_render_image(path, path.stem) for path in folded[:MOST_FOLDED])
        parts.append(render_fold(summary, remark, images))
    return parts


def _render_figure(path: Path, caption: str) -> Html:
    image = _render_image(path, caption.replace("`", ""))
    return f"<figure>{image}<figcaption>{render_prose(caption)}</figcaption></figure>"


def _render_image(path: Path, description: str) -> Html:
    return render_image(path.read_bytes(), MEDIA[path.suffix], description)


def _rank(path: Path) -> tuple[bool, ...]:
    """Put the paper's own device first, with its couplings, and the noiseless simulator last."""
    is_noiseless = path.stem.startswith("ideal")
    papers_device = PAPERS_DEVICES.get(_read_study(path))
    is_papers_device = papers_device is not None and path.stem.startswith(papers_device)
    return (is_noiseless, not is_papers_device, COUPLINGS not in path.stem)


def _read_study(path: Path) -> str:
    return _read_kind(path).partition("_")[0]


def _read_kind(path: Path) -> str:
    """Return `STUDY_NAME` for STUDY/figures/NAME.png and for STUDY/figures/NAME/CASE.png."""
    if path.parent.name == "figures":
        study = path.parents[1].name
        return f"{study}_{path.stem}"
    study = path.parents[2].name
    return f"{study}_{path.parent.name}"
