# A scenario is a named set of overrides of the config (docs/workflow-questions.md#scenarios).
# Each scenario is this whole workflow once more, as a module with its own config and folder.
# This file stands in for all other rules. It gives the same targets as summary.smk, and each
# gathers those of the scenarios.

from qfusion.pipeline.catalogue import load_catalogue
from qfusion.pipeline.scenarios import make_rule_prefix, share_groups, write_overrides

# On a cluster, a scenario's jobs are grouped like those of the rules of the same names.
share_groups(workflow, CONFIG.scenarios)

# For each scenario, the names that its Snakefile has defined, such as `rules` and SUMMARIES.
SCENARIOS = {}

for scenario, scenario_config in CONFIG.scenario_configs.items():
    # This is both the module's name and the prefix of its rules.
    scenario_module = make_rule_prefix(scenario)

    module:
        name: scenario_module
        snakefile:
            HOME / "Snakefile"
        config:
            {"scenario": scenario_config}
        replace_prefix:
            {"results/": f"results/scenarios/{scenario}/"}

    use rule * from scenario_module as scenario_module*

    SCENARIOS[scenario] = workflow.globals[scenario_module]


# Write the report that sets the scenarios side by side.
rule compare_scenarios:
    input:
        [scenario.SUMMARIES for scenario in SCENARIOS.values()],
        [scenario.rules.html_report.input for scenario in SCENARIOS.values()],
    output:
        "results/report.html",
        "results/headline.txt",
    log:
        log_file("compare_scenarios"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("scenarios/compare.py", scenarios=write_overrides(CONFIG.scenarios)),
    shell:
        STAGE


# Keep each scenario's small tables as CSV files, against which `qfusion diff` holds later runs.
rule reference:
    input:
        [scenario.rules.reference.input for scenario in SCENARIOS.values()],
    output:
        "results/reference/provenance.json",
        [
            f"results/reference/scenarios/{name}/{file}"
            for name, scenario in SCENARIOS.items()
            for file in scenario.REFERENCE_FILES
        ],
    log:
        log_file("reference"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        **stage("reference.py", tables=list(load_catalogue()), scenarios=list(SCENARIOS)),
    shell:
        STAGE


# The targets `amplitude`, `grover` and so on.
for study in STUDIES:

    rule:
        name:
            study
        input:
            [getattr(scenario.rules, study).input for scenario in SCENARIOS.values()],
            rules.compare_scenarios.output,
        localrule: True


# The inputs of the Snakefile's targets `submit` and `all`.
SUBMITTED = [scenario.rules.submit.input for scenario in SCENARIOS.values()]
SUMMARIES = rules.compare_scenarios.output
