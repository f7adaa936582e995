"""Which of our targets a run was asked for."""

from collections.abc import Sequence
from typing import Any

from qfusion.pipeline.config import STUDIES


class Targets:
    """The targets on Snakemake's command line, as one instance of our Snakefile sees them.

    Make it while the Snakefile is read. Ask it only later, as from an input function, since
    Snakemake learns the targets last. `studies` are those that the config lists.
    """

    def __init__(self, workflow: Any, studies: Sequence[str]) -> None:
        self.workflow = workflow
        self.studies = studies
        # Snakemake has a modifier for the main workflow, and one for each module that it is inside
        # of. Each has its own names for our rules, and any of them counts: the target `grover`
        # also asks for each scenario's `scenario_NAME__grover`.
        self.modifiers = list(workflow.modifier_stack)

    def includes(self, rule: str) -> bool:
        """Tell whether one of our rules is a target."""
        names = {modifier.modify_rulename(rule) for modifier in self.modifiers}
        return not names.isdisjoint(self.workflow.dag_settings.targets)

    @property
    def is_whole(self) -> bool:
        """Whether the run is of everything that the config asks for."""
        return self.includes("all") or not self.workflow.dag_settings.targets

    def list_studies(self) -> list[str]:
        """List the studies that the run is about: those that are targets, or else the config's."""
        target_studies: list[str] = [study for study in STUDIES if self.includes(study)]
        if target_studies and not self.is_whole:
            return target_studies
        return list(dict.fromkeys([*self.studies, *target_studies]))
