# The error-budget study (docs/budget.md). Between `budget_compile` and `budget_analyse`, the rules
# of execution.smk run the circuits.
#
# `stage(script, ...)` runs a file of scripts/ with these settings, and `list_parts(table, cases)`
# lists a table's files for these keys. Both come from qfusion/pipeline/workflow.py.
# A `choose_…` function gives the settings of one job. The folder functions/ has them, and `figure`.

from qfusion.studies.budget import tables as budget_tables

BUDGET = CONFIG.budget
BUDGET_JOBS = CONFIG.jobs["budget"]


# Compile the workloads on a device's chains of qubits, and work out their error budgets.
rule budget_compile:
    input:
        CALIBRATION.pattern,
    output:
        budget_tables.EXECUTION.compiled.pattern,
        budget_tables.BUDGETS.pattern,
    log:
        log_file("budget_compile", budget_tables.DEVICE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "budget/compile.py",
            choose_ledger,
            seed=CONFIG.design_seed,
            build={"workloads": BUDGET.workloads, "chains": BUDGET.chains},
        ),
    shell:
        STAGE


# Set each measured quantity beside its bound.
rule budget_analyse:
    input:
        CALIBRATION.pattern,
        rules.budget_compile.output,
        budget_tables.EXECUTION.counts.pattern,
    output:
        budget_tables.POINTS.pattern,
    log:
        log_file("budget_analyse", budget_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("budget/analyse.py", choose_coherent_sizes),
    shell:
        STAGE


# Test our tighter estimate on circuits and a device that played no part in its design.
rule budget_held_out:
    input:
        CALIBRATION.pattern,
    output:
        budget_tables.HELD_OUT.pattern,
    log:
        log_file("budget_held_out", budget_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("budget/held_out.py", choose_coherent_sizes, seed=CONFIG.design_seed),
    shell:
        STAGE


# Judge the paper's claims, over all devices.
rule budget_claims:
    input:
        list_parts(CALIBRATION, BUDGET_JOBS.cases),
        list_parts(budget_tables.BUDGETS, BUDGET_JOBS.cases),
        list_parts(budget_tables.POINTS, BUDGET_JOBS.cases),
        list_parts(budget_tables.HELD_OUT, BUDGET_JOBS.held_out),
    output:
        budget_tables.CLAIMS.pattern,
    log:
        log_file("budget_claims"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("budget/claims.py"),
    shell:
        STAGE


rule budget_plot:
    input:
        list_parts(budget_tables.BUDGETS, BUDGET_JOBS.cases),
        list_parts(budget_tables.POINTS, BUDGET_JOBS.cases),
        list_parts(budget_tables.HELD_OUT, BUDGET_JOBS.held_out),
    output:
        [
            figure(f"results/budget/figures/{name}")
            for name in ("bounds", "parts", "fidelity", "mitigation", "estimates")
        ],
    log:
        log_file("budget_plot"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("budget/plot.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


# What the target `budget` builds, and what the report and the reference take from it.
PRODUCTS["budget"] = [
    rules.budget_claims.output,
    rules.budget_plot.output,
    list_parts(budget_tables.BUDGETS, BUDGET_JOBS.cases),
    list_parts(budget_tables.HELD_OUT, BUDGET_JOBS.held_out),
]
