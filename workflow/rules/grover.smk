# The Grover study (docs/grover.md). Between `grover_compile` and `grover_analyse`, the rules of
# execution.smk run the circuits.
#
# `stage(script, ...)` runs a file of scripts/ with these settings, and `list_parts(table, cases)`
# lists a table's files for these keys. Both come from qfusion/pipeline/workflow.py.
# A `choose_…` function gives the settings of one job. The folder functions/ has them, and `figure`.

from qfusion.studies.grover import tables as grover_tables

GROVER = CONFIG.grover
GROVER_JOBS = CONFIG.jobs["grover"]
# Figures show only each device's last day.
GROVER_LATEST = select_latest(GROVER_JOBS.cases)
# The cases among those in which every state is marked in turn.
GROVER_ALL_ORACLES = [case for case in GROVER_LATEST if case["qubits"] == GROVER.all_oracles]
# The cases in which every pair of states is marked too. That is only simulated, and only on 3 or 4
# qubits: on 2 a pair is half of all states, and 5 have 496 pairs, against the 120 of 4.
GROVER_PAIRED = [
    case for case in GROVER_ALL_ORACLES if case["qubits"] in (3, 4) and case["noise"] != HARDWARE
]


include: "functions/grover.smk"


# Compile every search of one width for a device.
rule grover_compile:
    input:
        CALIBRATION.pattern,
    output:
        grover_tables.EXECUTION.compiled.pattern,
        grover_tables.SEARCHES.pattern,
    log:
        log_file("grover_compile", grover_tables.BUILD),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("grover/compile.py", choose_grover_searches, seed=CONFIG.design_seed),
    shell:
        STAGE


# Turn the counts into success rates, heat maps, bias and the best number of iterations.
rule grover_analyse:
    input:
        grover_tables.SEARCHES.pattern,
        grover_tables.EXECUTION.counts.pattern,
    output:
        [
            table.pattern
            for table in (
                grover_tables.SUCCESS,
                grover_tables.MAPS,
                grover_tables.OVERALL,
                grover_tables.BIAS,
                grover_tables.BEST,
            )
        ],
    log:
        log_file("grover_analyse", grover_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("grover/analyse.py"),
    shell:
        STAGE


# Simulate one iteration for every pair of marked states.
rule grover_pairs:
    input:
        CALIBRATION.pattern,
    output:
        grover_tables.PAIRS.pattern,
    log:
        log_file("grover_pairs", grover_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        **stage(
            "grover/pairs.py",
            choose_coherent_sizes,
            seed=CONFIG.seed,
            design_seed=CONFIG.design_seed,
            shots=GROVER.shots,
        ),
    shell:
        STAGE


# Set Torino's noise model beside public results from the real device.
rule grover_torino:
    input:
        CALIBRATION.pattern,
    output:
        grover_tables.TORINO.pattern,
    log:
        log_file("grover_torino", grover_tables.TORINO.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("grover/torino.py", seed=CONFIG.design_seed),
    shell:
        STAGE


# Judge the paper's claims, over all devices.
rule grover_claims:
    input:
        list_parts(CALIBRATION, GROVER_JOBS.cases),
        [
            list_parts(table, GROVER_JOBS.cases)
            for table in (grover_tables.OVERALL, grover_tables.BIAS)
        ],
        list_parts(grover_tables.PAIRS, GROVER_PAIRED),
        list_parts(grover_tables.TORINO, GROVER_JOBS.torino),
    output:
        grover_tables.CLAIMS.pattern,
    log:
        log_file("grover_claims"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("grover/claims.py"),
    shell:
        STAGE


# Draw the success by marked state and by iterations, on all devices.
rule grover_plot:
    input:
        [
            list_parts(table, GROVER_LATEST)
            for table in (grover_tables.SUCCESS, grover_tables.MAPS, grover_tables.BIAS)
        ],
    output:
        figure("results/grover/figures/marked"),
        figure("results/grover/figures/iterations"),
    log:
        log_file("grover_plot"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("grover/plot.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


# Draw one device's heat maps of marked against measured states.
rule grover_plot_maps:
    input:
        grover_tables.MAPS.pattern,
    output:
        figure("results/grover/figures/maps/{backend}_{date}_{qubits}q_{noise}"),
    log:
        log_file("grover_plot_maps", grover_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("grover/plot_maps.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


# What the target `grover` builds, and what the report and the reference take from it.
PRODUCTS["grover"] = [
    rules.grover_claims.output,
    rules.grover_plot.output,
    list_parts(grover_tables.OVERALL, GROVER_JOBS.cases),
    list_parts(grover_tables.BEST, GROVER_JOBS.cases),
    list_parts(grover_tables.PAIRS, GROVER_PAIRED),
    list_parts(grover_tables.TORINO, GROVER_JOBS.torino),
    outputs_of(rules.grover_plot_maps, GROVER_ALL_ORACLES),
]
