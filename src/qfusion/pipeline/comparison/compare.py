"""Comparing two sides: each scenario with its namesake, and each table with its namesake.

A *fault* is a reason why a side cannot be trusted whatever it holds, such as an unfinished run.
A *scenario* is a named variant of the config, with its own results. A *reference* is a run's small
tables as CSV files. A *partition* is a table's rows with one value of each key, such as `backend`.
docs/diff.md lists the faults and the kinds of difference.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from qfusion.devices.calibration import CALIBRATION
from qfusion.errors import InputError
from qfusion.pipeline.comparison.content import Content, Partition, Source
from qfusion.pipeline.comparison.differences import Difference
from qfusion.pipeline.comparison.judging import judge_findings
from qfusion.pipeline.comparison.outcome import Between, Comparison, DiffOptions
from qfusion.pipeline.comparison.provenance_changes import compare_provenance
from qfusion.pipeline.comparison.question_changes import compare_questions
from qfusion.pipeline.comparison.reading import list_recorded_sources
from qfusion.pipeline.comparison.staleness import LeftoverCheck
from qfusion.pipeline.comparison.table_changes import TableFindings, compare_table, name_stage
from qfusion.pipeline.comparison.trees import Tree
from qfusion.store.reference import REFERENCE, is_ci, was_written_in_ci
from qfusion.studies.questions.tables import ANSWERS


def compare_trees(old: Tree, new: Tree, options: DiffOptions) -> Comparison:
    """Find everything in which two result trees or references differ."""
    comparison = Comparison()
    if is_ci() and not options.between:
        comparison.faults += _refuse_own_reference(old.folder, new.folder)
        comparison.faults += _refuse_own_reference(new.folder, old.folder)
    _note_faults(comparison, "", old, new)
    findings = []
    with _excuse_if_faulty(comparison):
        for pair in _pair_scenarios(old, new, options, comparison):
            with _excuse_if_faulty(comparison):
                findings += pair.compare()
    comparison.faults = list(dict.fromkeys(comparison.faults))
    # Tables that qfusion does not know come last.
    stages = {name: place for place, name in enumerate(old.known)}
    findings.sort(key=lambda table: stages.get(table.name, len(stages)))
    judge_findings(findings, options, comparison)
    if comparison.has_passed and not comparison.table_count:
        raise InputError("the two sides have nothing in common to compare")
    return comparison


def _refuse_own_reference(folder: Path, other: Path) -> Iterator[Difference]:
    """Report it if `folder` is a reference that the run which made `other` wrote in CI."""
    folder = folder.resolve()
    # A scenario's reference lies two folders down.
    for reference in (folder, *folder.parents[:2]):
        is_same_run = other.resolve().is_relative_to(reference.parent)
        if reference.name == REFERENCE and is_same_run and was_written_in_ci(reference):
            detail = (
                "this run in CI wrote the reference itself, so agreeing with it proves nothing. "
                "Run the study outside CI, and commit results/reference/"
            )
            yield Difference("new reference", detail=detail)


def _note_faults(comparison: Comparison, scenario: str, *trees: Tree) -> None:
    comparison.faults += [
        fault.place_in(scenario) for tree in trees for fault in tree.list_faults()
    ]


@contextmanager
def _excuse_if_faulty(comparison: Comparison) -> Iterator[None]:
    """Let the faults speak for themselves, since an unfinished tree may have nothing to compare."""
    try:
        yield
    except InputError:
        if not comparison.faults:
            raise


def _pair_scenarios(
    old: Tree, new: Tree, options: DiffOptions, comparison: Comparison
) -> list["TreePair"]:
    """Pair the folders that hold tables, and note the scenarios that have no namesake."""
    for tree in (old, new):
        if not (tree.names or tree.scenarios):
            raise InputError(f"{tree.folder}: holds no Parquet tables and no reference")
    pairs = []
    if (old.names and new.names) or not (old.scenarios or new.scenarios):
        pairs.append(TreePair(old, new, "", options, comparison))
    for name in dict.fromkeys([*old.scenarios, *new.scenarios]):
        sides = [tree.scenarios[name] for tree in (old, new) if name in tree.scenarios]
        _note_faults(comparison, name, *sides)
        if len(sides) == 2:
            pairs.append(TreePair(sides[0], sides[1], name, options, comparison))
        elif not options.between:
            kind = "scenario removed" if name in old.scenarios else "scenario added"
            comparison.scenarios.append(Difference(kind).place_in(name))
    return pairs


@dataclass
class TreePair:
    """The two sides of one scenario, or of a study that has none."""

    old: Tree
    new: Tree
    scenario: str
    options: DiffOptions
    comparison: Comparison
    """It takes the faults, and the names of the tables that a reference lacks."""
    findings: list[TableFindings] = field(default_factory=list)

    @property
    def has_reference(self) -> bool:
        return self.old.is_reference or self.new.is_reference

    def compare(self) -> list[TableFindings]:
        """Return the findings of each table that either side has."""
        names = sorted({*self.old.names, *self.new.names})
        common = [name for name in names if name in self.old.names and name in self.new.names]
        if between := self.options.between:
            check = LeftoverCheck(self.old, self.new, between)
            for name in common:
                self._compare_between(name, between, check)
        else:
            for name in names:
                if name in common:
                    self._compare(name, self._read(self.old, name), self._read(self.new, name))
                else:
                    self._note_lone_table(name)
            self._compare_recorded_calibrations()
        for findings in self.findings:
            findings.scenario = self.scenario
        return self.findings

    def _read(self, tree: Tree, name: str) -> Content:
        """Read a table without what is out of date on either side, which is a fault already."""
        content = tree.read(name)
        outdated = self.old.outdated.get(name, set()) | self.new.outdated.get(name, set())
        return content.select(content.partitions - outdated)

    def _compare(self, name: str, old: Content, new: Content) -> None:
        table = self.old.known.get(name)
        findings = compare_table(name, table, old, new, self.options, self.has_reference)
        if name == ANSWERS.name:
            if self.options.between:
                common = old.partitions & new.partitions
                old = old.select(common)
                new = new.select(common)
            findings.questions += compare_questions(old, new)
        self.findings.append(findings)

    def _compare_between(self, name: str, between: Between, check: LeftoverCheck) -> None:
        """Compare one value of a key on the old side with another on the new side."""
        old = self.old.read(name)
        new = self.new.read(name)
        if between.key not in old.keys or between.key not in new.keys:
            # Its values are not compared, but its settings may explain those that are.
            if old.keys == new.keys:
                changes = list(compare_provenance(name, old.keys, old.sources, new.sources))
                self.findings.append(TableFindings(name, provenance=changes))
            return
        old = old.fix_key(between.key, between.old)
        new = new.fix_key(between.key, between.new)
        if between.key == "backend":
            # Hardware and the ideal device have noise labels that no noise model shares.
            old = old.copy_to_match(new, "noise")
            new = new.copy_to_match(old, "noise")
        faults = check.list_faults(name, old, new)
        self.comparison.faults += [fault.place_in(self.scenario) for fault in faults]
        table = self.old.known.get(name)
        # Tables that do not depend on shots always differ between two devices or days.
        # So the statistical mode, which has a `level`, tests only those that are `sampled`.
        if not self.options.level or (table and table.sampled):
            self._compare(name, old, new)

    def _note_lone_table(self, name: str) -> None:
        """Note a table that only one side has."""
        is_removed = name in self.old.names
        holder = self.old if is_removed else self.new
        other = self.new if is_removed else self.old
        if name in other.outdated:
            return
        findings = TableFindings(name)
        if name == ANSWERS.name:
            answers = holder.read(name)
            if is_removed:
                findings.questions += compare_questions(old=answers, new=None)
            else:
                findings.questions += compare_questions(old=None, new=answers)
            findings.stage = name_stage(answers)
        if other.is_reference and not holder.is_reference:
            # A reference holds only some tables, so the rest are no difference.
            if name in holder.list_reported_tables():
                self.comparison.unrecorded.append(self._qualify(name))
            else:
                self.comparison.too_large.append(name)
        else:
            findings.stage = name_stage(holder.read(name))
            kind = "table removed" if is_removed else "table added"
            findings.differences.append(Difference(kind, name))
        self.findings.append(findings)

    def _qualify(self, name: str) -> str:
        return f"{name} of the scenario {self.scenario}" if self.scenario else name

    def _compare_recorded_calibrations(self) -> None:
        """Compare the calibrations by their provenance, which is all that a reference keeps."""
        if not self.has_reference:
            return
        old = _list_calibrations(self.old)
        new = _list_calibrations(self.new)
        kinds = {difference.kind for table in self.findings for difference in table.differences}
        # A reference of format 1 does not say which device a setting belongs to, and so lists no
        # calibrations. If both sides have the same partitions, its provenance of the whole table
        # stands in for each. ("", "") is a blank backend and date, for two such references.
        if kinds.isdisjoint({"partition added", "partition removed"}):
            partitions = [*old, *new] or [("", "")]
            old = old or dict.fromkeys(partitions, _read_whole_calibration(self.old))
            new = new or dict.fromkeys(partitions, _read_whole_calibration(self.new))
        changes = compare_provenance(CALIBRATION.name, CALIBRATION.keys, old, new)
        self.findings.append(TableFindings(CALIBRATION.name, provenance=list(changes)))


def _list_calibrations(tree: Tree) -> dict[Partition, Source]:
    if tree.is_reference:
        return list_recorded_sources(CALIBRATION.name, CALIBRATION.keys, tree.entries)
    return dict(tree.read(CALIBRATION.name).sources) if CALIBRATION.name in tree.names else {}


def _read_whole_calibration(tree: Tree) -> Source:
    return Source(tree.entries.get(CALIBRATION.name, {}), is_exact=False)
