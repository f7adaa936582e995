# The figures of the amplitude study's circuits, sweeps and fusion.
# amplitude.smk includes this file, and defines the names that it uses.
# A case is one set of keys, such as a backend, a date, a width and a noise. `figure` names a
# figure's files, and `outputs_of` lists a rule's outputs for some cases (functions/devices.smk).
# `stage(script, ...)` runs a file of scripts/ with these settings, and `list_parts(table, cases)`
# lists a table's files for these keys. docs/amplitude.md describes the study.

# A figure of one case, or of one compiled circuit, has its keys in its file's name.
AMP_CASE_NAME = "{backend}_{date}_{problem}_{qubits}q_{variant}_{noise}"
AMP_BUILD_NAME = "{backend}_{date}_{problem}_{qubits}q_{variant}"
# The smallest circuit that shows a whole Grover iteration is drawn.
AMP_DRAWN_POWER = min((m for m in AMP.powers if m > 0), default=0)
# Compiled circuits are drawn at one width: the second narrowest, if there are several.
AMP_DRAWN_WIDTH = AMP.widths[1] if len(AMP.widths) > 1 else AMP.widths[0]


rule amplitude_plot_estimates:
    """Draw the amplitudes of a user's own circuit, with their intervals."""
    input:
        list_parts(amp.ESTIMATES, select_latest(AMP_JOBS.cases)),
    output:
        figure("results/amplitude/figures/estimates"),
    log:
        log_file("amplitude_plot_estimates"),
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


rule amplitude_plot_circuits:
    """Draw the building blocks of a Grover iteration on one width."""
    input:
        rules.amplitude_circuits.output.preparation,
        list_patterns(amp.CIRCUITS, m=[AMP_DRAWN_POWER]),
    output:
        figure("results/amplitude/figures/circuits/{problem}_{qubits}q"),
    log:
        log_file("amplitude_plot_circuits", amp.PROBLEM),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_circuits.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule amplitude_plot_compiled:
    """Draw one circuit before and after compiling."""
    input:
        list_patterns(amp.CIRCUITS, m=[AMP_DRAWN_POWER]),
        list_patterns(amp.COMPILED, m=[AMP_DRAWN_POWER]),
    output:
        figure(f"results/amplitude/figures/compiled/{AMP_BUILD_NAME}"),
    log:
        log_file("amplitude_plot_compiled", amp.BUILD),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_compiled.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule amplitude_plot_curves:
    """Draw one case's sweeps with their spectra, and its fused curves."""
    input:
        rules.amplitude_expectation.output,
        rules.amplitude_fourier.output.spectra,
        rules.amplitude_fuse.output,
        rules.amplitude_fit.output,
    output:
        figure(f"results/amplitude/figures/sweeps/{AMP_CASE_NAME}"),
        figure(f"results/amplitude/figures/fusion/{AMP_CASE_NAME}"),
    log:
        log_file("amplitude_plot_curves", amp.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_curves.py", dpi=CONFIG.figures.dpi, schedule=AMP_SCHEDULE),
    shell:
        STAGE


rule amplitude_plot_overview:
    """Draw the visibility and the fused error of all devices, and the predicted visibility."""
    input:
        list_parts(amp.VISIBILITY, AMP_ANALYSED, m=AMP.powers),
        list_parts(amp.DEPTHS, AMP_JOBS.executed, m=AMP.powers),
        list_parts(amp.FUSION_ERROR, AMP_ANALYSED, m=AMP.powers),
    output:
        figure("results/amplitude/figures/overview"),
        figure("results/amplitude/figures/predicted"),
    log:
        log_file("amplitude_plot_overview"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_overview.py", dpi=CONFIG.figures.dpi, schedule=AMP_SCHEDULE),
    shell:
        STAGE


rule amplitude_plot_history:
    """Draw one device's visibility and fused error, day by day."""
    input:
        list_amplitude_history,
    output:
        figure("results/amplitude/figures/history/{backend}_{problem}_{noise}"),
    log:
        log_file("amplitude_plot_history", ["backend", "problem", "noise"]),
    wildcard_constraints:
        problem=AMP.name,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_history.py", dpi=CONFIG.figures.dpi, schedule=AMP_SCHEDULE),
    shell:
        STAGE


# A run makes these figures. Those of single cases are drawn for each device's last day.
AMPLITUDE_FIGURES = outputs_of(rules.amplitude_plot_history, select_earlier(AMP_ANALYSED))
AMPLITUDE_FIGURES += list_device_figures(AMP_JOBS.executed)
if AMP.problem:
    AMPLITUDE_FIGURES += rules.amplitude_plot_estimates.output
if AMP_ANALYSED:
    AMPLITUDE_FIGURES += rules.amplitude_plot_overview.output
AMPLITUDE_FIGURES += expand(
    rules.amplitude_plot_circuits.output,
    qubits=sorted({case["qubits"] for case in AMP_JOBS.cases}),
    problem=AMP.name,
)
AMPLITUDE_FIGURES += outputs_of(rules.amplitude_plot_curves, select_latest(AMP_ANALYSED))
AMPLITUDE_FIGURES += outputs_of(
    rules.amplitude_plot_compiled,
    [
        case
        for case in select_noisy(select_latest(AMP_JOBS.executed))
        if case["qubits"] == AMP_DRAWN_WIDTH
    ],
)
