"""Bringing a results folder in line with a run's config, before the run's first job.

A *step* is one job, with its inputs, outputs and *recipe*, the digest of its settings and code.
It is *current* if its outputs were made by that recipe, from the present and current inputs.
The folder's *manifest* lists the steps that it should hold.
Any other file that a run wrote, and any that is not current, is *set aside*:
it moves into leftovers/. The *summaries* (report, headline and claims) are retracted instead.
All names of files are relative to the results folder. "Reruns" in docs/architecture.md says more.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from qfusion.pipeline.config import STUDIES
from qfusion.store import leftovers, manifest
from qfusion.store.files import update_text
from qfusion.store.manifest import SCENARIOS, Manifest
from qfusion.store.steps import Step, add_upstream, find_outdated_by_content, list_outputs

REPORT = "report.html"
HEADLINE = "headline.txt"
CLAIMS = "claims.csv"
SUMMARIES = {REPORT, HEADLINE, CLAIMS}
OUTDATED_BANNER = (
    '<p class="outdated" style="background: #a84400; color: #fff; padding: .7rem">This report is '
    "out of date: a later run has changed what it was made from. Run a study's target, or all.</p>"
)


def get_study(step: Step) -> str:
    """Return the first folder of a step's outputs: a study, `devices`, or a summary's own name."""
    return step.outputs[0].partition("/")[0]


def recall_manifest(results: Path) -> Manifest:
    """Return a folder's manifest, with a step for every file that a run is known to have written.

    Earlier releases did not always say how a file was made. Such a step can never be current.
    """
    stored = manifest.read_as_written(results)
    if stored is not None and stored.version == manifest.VERSION:
        return stored
    stored = stored or Manifest()
    unlisted = frozenset(leftovers.list_unlisted(results, stored))
    # Without a manifest, every file counted as asked for.
    files = stored.files or unlisted
    unexplained = [Step(inputs=(), outputs=(name,)) for name in files - list_outputs(stored.steps)]
    return replace(stored, steps=[*stored.steps, *unexplained], earlier=unlisted - files)


def merge_steps(
    before: Sequence[Step], wanted: Sequence[Step], spoken_for: Collection[str]
) -> list[Step]:
    """Return the steps that a folder holds from now on.

    `wanted` are the steps that the config asks of the studies in `spoken_for`. They replace all
    that those studies had.
    Every other study keeps the steps that it had, with all that they were made from.
    """
    replaced = list_outputs(wanted)
    old = [replace(step, is_asked=False) for step in before if replaced.isdisjoint(step.outputs)]
    other_studies = set(STUDIES).difference(spoken_for)
    kept = add_upstream([step for step in old if get_study(step) in other_studies], old)
    # A device's map and the report belong to no study. They stay as long as their inputs do.
    available = replaced | list_outputs(kept)
    for step in old:
        if get_study(step) not in STUDIES and step.inputs and available.issuperset(step.inputs):
            kept.add(step)
    return [*wanted, *kept]


@dataclass(frozen=True)
class Settlement:
    """What a run finds in a results folder, and what it wants there."""

    results: Path
    before: Manifest
    """The manifest that the run finds."""
    steps: Sequence[Step]
    """The steps that the folder is to hold."""
    scenarios: Sequence[str]
    """The names of the scenarios that it is to hold."""
    outdated: Collection[str]
    """The outputs of `steps` that are not current."""

    @classmethod
    def judge(
        cls, results: Path, before: Manifest, steps: Sequence[Step], scenarios: Sequence[str]
    ) -> "Settlement":
        """Find which outputs of the steps are not current. This changes no file."""
        return cls(results, before, steps, scenarios, find_outdated_by_content(results, steps))

    def carry_out(self, asked: Collection[str], in_use: Collection[str] = ()) -> int:
        """Write the manifest, set aside all that is not current, and return how many files that is.

        The run is to bring the outputs in `asked` up to date. The files `in_use` stay in place.
        """
        moved_in_scenarios = self._empty_removed_scenarios()
        listed_before = list_outputs(self.before.steps)
        # What was never made, and is not asked for now, is not out of date: it is just not there.
        # A step's outputs are made together, so its first output stands for all of them.
        steps = [
            replace(step, is_asked=step.outputs[0] in asked)
            for step in self.steps
            if step.outputs[0] in asked or not listed_before.isdisjoint(step.outputs)
        ]
        current = list_outputs(steps).difference(self.outdated)
        # Any other file in the folder is the user's, and is never touched.
        # `before.earlier` names the leftovers that the run found.
        our_files = listed_before.union(self.before.earlier, self.outdated)
        unwanted = our_files.difference(current, in_use, SUMMARIES)
        new_leftovers = [name for name in unwanted if (self.results / name).is_file()]
        leftover_folder = self.results / leftovers.LEFTOVERS
        old_leftovers = [name for name in self.before.earlier if (leftover_folder / name).is_file()]

        # The manifest comes first, so that a run that is killed here has hidden no file from it.
        manifest.write(self.results, steps, {*new_leftovers, *old_leftovers}, self.scenarios)
        leftovers.set_aside(self.results, new_leftovers)
        leftovers.remove_empty_folders(self.results, new_leftovers)

        # The first releases did not list their summaries. Otherwise an unlisted one is the user's.
        is_of_earlier_release = any(not step.recipe for step in self.before.steps)
        our_summaries = SUMMARIES if is_of_earlier_release else SUMMARIES & our_files
        retract_summaries(self.results, our_summaries.difference(current, in_use))
        return len(new_leftovers) + moved_in_scenarios

    def _empty_removed_scenarios(self) -> int:
        """Set aside all results of the scenarios that the config no longer has, and count them."""
        parent = self.results / SCENARIOS
        kept_folders = [parent / name for name in self.scenarios if (parent / name).is_dir()]
        moved_count = 0
        for name in self.before.scenarios:
            folder = parent / name
            # Some file systems take two names that differ in case for one folder.
            if folder.is_dir() and not any(folder.samefile(kept) for kept in kept_folders):
                emptying = Settlement.judge(folder, recall_manifest(folder), steps=[], scenarios=[])
                moved_count += emptying.carry_out(asked=())
        return moved_count


def retract_summaries(results: Path, outdated: Collection[str]) -> None:
    """Have an outdated report say so, and remove the summaries that cannot."""
    if CLAIMS in outdated:
        (results / CLAIMS).unlink(missing_ok=True)
    if REPORT in outdated:
        (results / HEADLINE).unlink(missing_ok=True)
        if (results / REPORT).is_file():
            page = (results / REPORT).read_text("utf-8", errors="replace")
            page = page.replace(OUTDATED_BANNER, "")
            update_text(results / REPORT, page.replace("<h1>", f"{OUTDATED_BANNER}<h1>", 1))
