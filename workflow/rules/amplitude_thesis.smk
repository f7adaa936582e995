# The counterparts of the thesis's figures and tables, and what explains them.
# amplitude.smk includes this file, and defines the names that it uses.
# docs/amplitude.md explains the last qubit, the first harmonic and the powers without signal.

from qfusion.studies.amplitude.published import OPEN_QUESTION

# AMP_COUNTERPARTS holds the cases that repeat the thesis's experiment, and AMP_JOBS.varied the
# device whose couplings are varied. Either may be empty.

# The thesis's open question is why one circuit, of this width and power, has a first harmonic.
AMP_OPEN_QUBITS, AMP_OPEN_POWER = OPEN_QUESTION
AMP_HAS_OPEN_QUESTION = AMP_OPEN_POWER in AMP.powers and any(
    case["qubits"] == AMP_OPEN_QUBITS for case in AMP_COUNTERPARTS
)
AMP_POWER_0 = [0] if 0 in AMP.powers else []
AMP_HAS_THESIS_SWEEP = AMP.name == amp.THESIS and AMP.is_whole_period


rule amplitude_last_qubit:
    """Fuse the last qubit's counts, as the thesis did."""
    input:
        list_patterns(amp.COUNTS, m=AMP.linear_powers),
        rules.amplitude_circuits.output.truth,
    output:
        thesis.LAST_QUBIT.pattern,
        thesis.LAST_QUBIT_CURVES.pattern,
        thesis.LAST_QUBIT_FITS.pattern,
    log:
        log_file("amplitude_last_qubit", amp.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/last_qubit.py",
            seed=CONFIG.seed,
            sets={
                "powers": AMP.linear_powers,
                "shots": AMP.reshot.shots,
                "repeats": AMP.reshot.repeats,
            },
            fit=AMP.fit.model_dump(),
        ),
    shell:
        STAGE


rule amplitude_mechanism:
    """Fuse the thesis's own curves at m = 0 with powers that have no signal."""
    output:
        thesis.MECHANISM.pattern,
        thesis.MECHANISM_CURVES.pattern,
    log:
        log_file("amplitude_mechanism"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/mechanism.py", seed=CONFIG.seed),
    shell:
        STAGE


rule amplitude_first_harmonic:
    """Vary the ZZ couplings and their model, to see whether they explain the first harmonic."""
    input:
        rules.calibration.output,
        list_patterns(amp.PREPARATIONS, qubits=[AMP_OPEN_QUBITS]),
        list_patterns(
            amp.COMPILED, qubits=[AMP_OPEN_QUBITS], m=[AMP_OPEN_POWER], variant=["standard"]
        ),
        list_patterns(amp.COMPILED, qubits=AMP.widths, m=AMP_POWER_0, variant=["standard"]),
    output:
        thesis.FIRST_HARMONIC.pattern,
    log:
        log_file("amplitude_first_harmonic", thesis.FIRST_HARMONIC.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/first_harmonic.py",
            seed=CONFIG.design_seed,
            build=AMP.choose_build("standard"),
        ),
    shell:
        STAGE


AMP_SWEEPS = list_parts(amp.EXPECTATION, AMP_COUNTERPARTS, m=AMP.powers)
AMP_OPEN_SPECTRA = list_parts(amp.SPECTRA, AMP_COUNTERPARTS, m=[AMP_OPEN_POWER])
# The figure `repair` sets our method beside the thesis's, on the thesis's own sweep.
AMP_REPAIRED = AMP_COMPARISONS if AMP_HAS_THESIS_SWEEP else []
# Each figure's inputs. A figure without any is not drawn.
AMP_THESIS_FIGURES = {
    "thesis_sweeps": AMP_SWEEPS,
    "thesis_powers": AMP_SWEEPS,
    "thesis_spectrum": [*AMP_SWEEPS, *AMP_OPEN_SPECTRA] if AMP_HAS_OPEN_QUESTION else [],
    "first_harmonic": list_parts(thesis.FIRST_HARMONIC, AMP_JOBS.varied),
    "thesis_fusion": list_parts(thesis.LAST_QUBIT, AMP_COUNTERPARTS)
    + list_parts(thesis.LAST_QUBIT_CURVES, AMP_COUNTERPARTS),
    "mechanism": list(rules.amplitude_mechanism.output) if AMP_COUNTERPARTS else [],
    "repair": list_parts(amp.ACCURACY, AMP_REPAIRED)
    + list_parts(amp.ACCURACY_ESTIMATES, AMP_REPAIRED)
    + list_parts(amp.TRUTH, AMP_REPAIRED),
}
# A run makes these tables, and the loop below adds the figures.
AMPLITUDE_THESIS = [
    list_parts(thesis.LAST_QUBIT, AMP_COUNTERPARTS),
    list_parts(thesis.FIRST_HARMONIC, AMP_JOBS.varied),
    AMP_MECHANISM,
]

for name, inputs in AMP_THESIS_FIGURES.items():

    rule:
        name:
            f"amplitude_plot_{name}"
        input:
            inputs,
        output:
            figure(f"results/amplitude/figures/{name}"),
        log:
            log_file(f"amplitude_plot_{name}"),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            **stage("amplitude/plot_thesis.py", dpi=CONFIG.figures.dpi),
        shell:
            STAGE

    if inputs:
        AMPLITUDE_THESIS.append(getattr(rules, f"amplitude_plot_{name}").output)
