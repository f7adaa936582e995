"""Scenarios: one config, run once for each named set of overrides.

workflow/rules/scenarios.smk makes each a Snakemake module. "Scenarios" in
docs/workflow-questions.md says what users see of them.
"""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import yaml
from pydantic import BeforeValidator

from qfusion.readers.settings import require_distinct

# Every run, and every job on a cluster, reads all rules once for each scenario.
MAX_SCENARIOS = 32
# A name becomes that of a folder, and a part of the names of rules.
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")


def _check_scenarios(scenarios: Any) -> Any:
    """Check the names in the config's key `scenarios`. `parse_config` checks the overrides."""
    if scenarios is None:
        return {}
    if not isinstance(scenarios, Mapping):
        raise ValueError("expected names, each with the keys that it overrides")
    if len(scenarios) > MAX_SCENARIOS:
        raise ValueError(f"there are {len(scenarios)}; the limit is {MAX_SCENARIOS}")
    for name, overrides in scenarios.items():
        # YAML reads `no` as false and `010` as 8, and the name that was typed is then lost.
        if not isinstance(name, str):
            raise ValueError(f"the name that was read as {name} must stand in quotes")
        if not NAME.fullmatch(name):
            raise ValueError(f"{name!r:.70} is no name: use up to 64 letters, digits, _, . and -")
        if isinstance(overrides, Mapping) and "scenarios" in overrides:
            raise ValueError(f"{name} has scenarios of its own")
    # Some file systems take two names that differ in case for one.
    require_distinct([name.lower() for name in scenarios])
    return {name: overrides or {} for name, overrides in scenarios.items()}


Scenarios = Annotated[dict[str, dict[str, Any]], BeforeValidator(_check_scenarios)]


def apply_overrides(config: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return one scenario's config. Sections are merged key by key, and lists are replaced."""
    return _merge({key: value for key, value in config.items() if key != "scenarios"}, overrides)


def _merge(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in overrides.items():
        if isinstance(value, Mapping) and isinstance(base.get(key), Mapping):
            merged[key] = _merge(base[key], value)
        else:
            merged[key] = value
    return merged


def write_overrides(scenarios: Mapping[str, Mapping[str, Any]]) -> list[tuple[str, str]]:
    """Return each scenario's name with its overrides as YAML, without the section `own`."""
    texts = []
    for name, overrides in scenarios.items():
        our_keys = {key: value for key, value in overrides.items() if key != "own"}
        # Through JSON, which turns Snakemake's ordered mappings and dates into plain values.
        plain = json.loads(json.dumps(our_keys, default=str))
        text = yaml.safe_dump(plain, sort_keys=False, default_flow_style=None, allow_unicode=True)
        texts.append((name, text if plain else ""))
    return texts


def make_rule_prefix(scenario: str) -> str:
    """Return what stands before the names of a scenario's rules."""
    return f"scenario_{scenario}__"


def share_groups(workflow: Any, scenarios: Iterable[str]) -> None:
    """Group the scenarios' jobs on a cluster as the profile groups the rules of the same names.

    A profile puts `calibration` into a group, but a scenario's rule is called
    `scenario_NAME__calibration`. Snakemake learns the groups only after it has read the Snakefile,
    so they are copied at the start of `workflow.execute`.
    """
    from snakemake.jobs import GroupJob

    # A group is named after five of its rules, and files after the group. With our prefixes that
    # can be too long for a file name, and the Slurm plugin then waits for ever.
    GroupJob.name = property(lambda job: job.groupid)
    prefixes = [make_rule_prefix(scenario) for scenario in scenarios]
    execute = workflow.execute

    def execute_with_groups(*arguments: Any, **options: Any) -> None:
        groups = dict(workflow.group_settings.overwrite_groups)
        copies = {
            f"{prefix}{rule}": group
            for prefix in prefixes
            for rule, group in groups.items()
            if not rule.startswith("scenario_")
        }
        # A group that the user gives to a scenario's own rule wins.
        workflow.group_settings.overwrite_groups = copies | groups
        execute(*arguments, **options)

    workflow.execute = execute_with_groups
