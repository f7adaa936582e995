AMP_CASE_NAME = "{backend}_{date}_{problem}_{qubits}q_{variant}_{noise}"
AMP_BUILD_NAME = "{backend}_{date}_{problem}_{qubits}q_{variant}"
# The smallest circuit that shows a whole Grover iteration.
AMP_DRAWN = next((m for m in AMP.powers if m), 0)


rule amplitude_plot_estimates:
    input:
        parts(amp.ESTIMATES, latest(AMP_JOBS.cases)),
    output:
        figure(AMP_FIGURE + "estimates"),
    log:
        log_file("amplitude_plot_estimates"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_table.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule amplitude_plot_circuits:
    input:
        rules.amplitude_circuits.output.preparation,
        each(amp.CIRCUITS, m=[AMP_DRAWN]),
    output:
        figure(AMP_FIGURE + "circuits/{problem}_{qubits}q"),
    log:
        log_file("amplitude_plot_circuits", amp.PROBLEM),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_circuits.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule amplitude_plot_compiled:
    input:
        each(amp.CIRCUITS, m=[AMP_DRAWN]),
        each(amp.COMPILED, m=[AMP_DRAWN]),
    output:
        figure(AMP_FIGURE + "compiled/" + AMP_BUILD_NAME),
    log:
        log_file("amplitude_plot_compiled", amp.BUILD),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_compiled.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule amplitude_plot_curves:
    input:
        rules.amplitude_expectation.output,
        rules.amplitude_fourier.output.spectra,
        rules.amplitude_fuse.output,
        rules.amplitude_fit.output,
    output:
        figure(AMP_FIGURE + "sweeps/" + AMP_CASE_NAME),
        figure(AMP_FIGURE + "fusion/" + AMP_CASE_NAME),
    log:
        log_file("amplitude_plot_curves", amp.CASE),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_curves.py", dpi=CONFIG.figures.dpi, schedule=AMP_SCHEDULE),
    shell:
        STAGE


rule amplitude_plot_overview:
    input:
        parts(amp.VISIBILITY, AMP_CASES, m=AMP.powers),
        parts(amp.DEPTHS, AMP_JOBS.executed, m=AMP.powers),
        parts(amp.FUSION_ERROR, AMP_CASES, m=AMP.powers),
    output:
        figure(AMP_FIGURE + "overview"),
        figure(AMP_FIGURE + "predicted"),
    log:
        log_file("amplitude_plot_overview"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_overview.py", dpi=CONFIG.figures.dpi, schedule=AMP_SCHEDULE),
    shell:
        STAGE


def amplitude_days(table):
    return lambda keys: parts(
        table,
        [c for c in AMP_CASES if (c["backend"], c["noise"]) == (keys.backend, keys.noise)],
        m=AMP.powers,
    )


rule amplitude_plot_history:
    input:
        amplitude_days(amp.VISIBILITY),
        amplitude_days(amp.FUSION_ERROR),
    output:
        figure(AMP_FIGURE + "history/{backend}_{problem}_{noise}"),
    log:
        log_file("amplitude_plot_history", ["backend", "problem", "noise"]),
    wildcard_constraints:
        problem=AMP.name,
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/plot_history.py", dpi=CONFIG.figures.dpi, schedule=AMP_SCHEDULE),
    shell:
        STAGE


AMPLITUDE_FIGURES = [
    *outputs_of(rules.amplitude_plot_history, earlier(AMP_CASES)),
    *device_figures(AMP_JOBS.executed),
    *(rules.amplitude_plot_estimates.output if AMP.problem else []),
    *(rules.amplitude_plot_overview.output if AMP_CASES else []),
    *expand(
        rules.amplitude_plot_circuits.output,
        qubits=sorted({c["qubits"] for c in AMP_JOBS.cases}),
        problem=AMP.name,
    ),
    *outputs_of(rules.amplitude_plot_curves, latest(AMP_CASES)),
    *outputs_of(
        rules.amplitude_plot_compiled,
        [c for c in noisy(latest(AMP_JOBS.executed)) if c["qubits"] == AMP.widths[:2][-1]],
    ),
]
