# The analyses that go beyond the thesis, and their figures. `amplitude.analyses` in the config
# switches each one on. amplitude.smk includes this file, and defines the names that it uses.
# Each analysis is explained in the module of its name in qfusion/studies/amplitude/, and `layers`
# in noise_effects.py. `design_seed` fixes the circuits, and `seed` the shots.
# `stage(script, ...)` runs a file of scripts/ with these settings, and `list_parts(table, cases)`
# lists a table's files for these keys. docs/amplitude.md describes the study.


rule amplitude_accuracy:
    """Compare all methods on fresh shots from the exact probabilities of one noise model."""
    input:
        list_compared_probabilities,
        list_compared_plans,
        rules.amplitude_circuits.output.truth,
    output:
        amp.ACCURACY.pattern,
        amp.ACCURACY_ESTIMATES.pattern,
    log:
        log_file("amplitude_accuracy", amp.COMPARISON),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        **stage(
            "amplitude/accuracy.py",
            outcome=AMP.outcome,
            trial={
                "seed": CONFIG.seed,
                "shots": AMP.reshot.shots,
                "repeats": AMP.accuracy.repeats,
                "floor": AMP.floor,
                "level": AMP.fuse.level,
                "twirled": AMP.twirl,
            },
        ),
    shell:
        STAGE


rule amplitude_plot_accuracy:
    input:
        list_parts(amp.ACCURACY, AMP_COMPARISONS),
        list_parts(amp.TRUTH, AMP_COMPARISONS),
    output:
        figure("results/amplitude/figures/accuracy"),
    log:
        log_file("amplitude_plot_accuracy"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_accuracy.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule amplitude_layers:
    """Simulate a few of the thesis's circuits with one layer of noise on at a time."""
    input:
        rules.calibration.output,
        [
            list_patterns(
                amp.COMPILED, qubits=[circuit["qubits"]], m=[circuit["m"]], variant=["standard"]
            )
            for circuit in AMP_JOBS.probed
        ],
    output:
        amp.LAYERS.pattern,
    log:
        log_file("amplitude_layers", amp.LAYERS.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/layers.py"),
    shell:
        STAGE


rule amplitude_plot_layers:
    input:
        rules.amplitude_layers.output,
    output:
        figure("results/amplitude/figures/layers/{backend}_{date}_{problem}"),
    log:
        log_file("amplitude_plot_layers", amp.LAYERS.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_layers.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule amplitude_scaling:
    """Measure the error against the queries for each schedule, without any device."""
    output:
        scaling=amp.SCALING.pattern,
        ladders=amp.LADDERS.pattern,
    log:
        log_file("amplitude_scaling"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/scaling.py", seed=CONFIG.seed),
    shell:
        STAGE


rule amplitude_plot_scaling:
    input:
        rules.amplitude_scaling.output.scaling,
    output:
        figure("results/amplitude/figures/scaling"),
    log:
        log_file("amplitude_plot_scaling"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_scaling.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule amplitude_suite:
    """Estimate the amplitude of one generic circuit, by fusion and by m = 0 alone."""
    input:
        rules.calibration.output,
    output:
        amp.SUITE.pattern,
        amp.SUITE_ESTIMATES.pattern,
    log:
        log_file("amplitude_suite", amp.SUITE.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/suite.py",
            choose_suite_sizes,
            seed=CONFIG.seed,
            design_seed=CONFIG.design_seed,
            decouple=AMP.decouple,
            trial={
                "shots": AMP.suite.shots,
                "repeats": AMP.suite.repeats,
                "level": AMP.fuse.level,
            },
        ),
    shell:
        STAGE


rule amplitude_days:
    """Estimate one amplitude on days when the device is worse than its calibration says."""
    input:
        rules.calibration.output,
    output:
        amp.DAYS.pattern,
    log:
        log_file("amplitude_days", amp.DAYS.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/days.py",
            choose_suite_sizes,
            seed=CONFIG.seed,
            design_seed=CONFIG.design_seed,
            decouple=AMP.decouple,
            trial={
                "shots": AMP.suite.shots,
                "repeats": AMP.days.repeats,
                "level": AMP.fuse.level,
            },
        ),
    shell:
        STAGE


rule amplitude_rivals:
    """Race our estimator against others on one device."""
    input:
        rules.calibration.output,
    output:
        amp.RIVALS.pattern,
    log:
        log_file("amplitude_rivals", amp.RIVALS.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        **stage(
            "amplitude/rivals.py",
            choose_suite_sizes,
            seed=CONFIG.seed,
            design_seed=CONFIG.design_seed,
            trials=AMP.rivals.trials,
        ),
    shell:
        STAGE


rule amplitude_plot_suite:
    input:
        list_parts(amp.SUITE, AMP_JOBS.suite),
    output:
        figure("results/amplitude/figures/suite"),
    log:
        log_file("amplitude_plot_suite"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_table.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule amplitude_plot_rivals:
    input:
        list_parts(amp.RIVALS, AMP_JOBS.rivals),
    output:
        figure("results/amplitude/figures/rivals"),
    log:
        log_file("amplitude_plot_rivals"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_table.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


# These are the figures of the analyses that the config asks for.
AMPLITUDE_ANALYSES = []
if AMP_JOBS.suite:
    AMPLITUDE_ANALYSES += rules.amplitude_plot_suite.output
if AMP_JOBS.rivals:
    AMPLITUDE_ANALYSES += rules.amplitude_plot_rivals.output
if AMP_COMPARISONS:
    AMPLITUDE_ANALYSES += rules.amplitude_plot_accuracy.output
if AMP_HAS_SCALING:
    AMPLITUDE_ANALYSES += rules.amplitude_plot_scaling.output
if AMP_JOBS.probed:
    AMPLITUDE_ANALYSES += outputs_of(
        rules.amplitude_plot_layers, select_noisy(select_latest(AMP_JOBS.executed))
    )
