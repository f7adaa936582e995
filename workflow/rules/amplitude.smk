from qfusion.studies.amplitude import tables as amp

AMP = CONFIG.amplitude
AMP_SCHEDULE = AMP.schedules()[0]["name"]
AMP_CASES = [
    {**device, "qubits": qubits, "variant": "standard"}
    for device in CONFIG.device_keys()
    for qubits in AMP.qubits
]


rule amplitude_circuits:
    output:
        circuits=each(amp.CIRCUITS, m=AMP.powers),
        truth=amp.TRUTH.pattern,
    log:
        log_file("amplitude_circuits", amp.TRUTH.keys),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/circuits.py", points=AMP.points),
    shell:
        STAGE


rule amplitude_transpile:
    input:
        rules.calibration.output,
        rules.amplitude_circuits.output.circuits,
    output:
        circuits=each(amp.COMPILED, m=AMP.powers),
        depths=each(amp.DEPTHS, m=AMP.powers),
    log:
        log_file("amplitude_transpile", amp.BUILD),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/transpile.py", seed=CONFIG.seed, **AMP.transpile.model_dump()),
    shell:
        STAGE


rule amplitude_execute:
    input:
        rules.calibration.output,
        rules.amplitude_transpile.output.circuits,
        rules.amplitude_circuits.output.truth,
    output:
        counts=each(amp.COUNTS, m=AMP.powers),
        probabilities=each(amp.PROBABILITIES, m=AMP.powers),
    log:
        log_file("amplitude_execute", amp.CASE),
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        **stage(
            "amplitude/execute.py",
            seed=CONFIG.seed,
            shots=AMP.shots,
            **CONFIG.simulation.model_dump(),
        ),
    shell:
        STAGE


rule amplitude_expectation:
    input:
        rules.amplitude_execute.output.counts,
        rules.amplitude_circuits.output.truth,
    output:
        each(amp.EXPECTATION, m=AMP.powers),
    log:
        log_file("amplitude_expectation", amp.CASE),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/expectation.py", objective=[0], good=[1]),
    shell:
        STAGE


rule amplitude_fourier:
    input:
        rules.amplitude_expectation.output,
    output:
        spectra=each(amp.SPECTRA, m=AMP.powers),
        visibility=each(amp.VISIBILITY, m=AMP.powers),
    log:
        log_file("amplitude_fourier", amp.CASE),
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("amplitude/fourier.py"),
    shell:
        STAGE


rule amplitude_reshot:
    input:
        rules.amplitude_expectation.output,
    output:
        each(amp.RESHOTS, m=AMP.powers),
    log:
        log_file("amplitude_reshot", amp.CASE),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/reshot.py",
            seed=CONFIG.seed,
            shots=AMP.reshot.shots,
            repeats=AMP.reshot.repeats,
            schedules=AMP.schedules(),
        ),
    shell:
        STAGE


rule amplitude_fuse:
    input:
        rules.amplitude_reshot.output,
        rules.amplitude_circuits.output.truth,
    output:
        fused=amp.FUSED.pattern,
        errors=amp.FUSION_ERROR.pattern,
    log:
        log_file("amplitude_fuse", amp.CASE),
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        **stage("amplitude/fuse.py", **AMP.fuse.model_dump()),
    shell:
        STAGE


rule amplitude_fit:
    input:
        rules.amplitude_expectation.output,
        rules.amplitude_fuse.output.fused,
    output:
        sweeps=each(amp.FITS, m=AMP.powers),
        fused=amp.FUSED_FITS.pattern,
    log:
        log_file("amplitude_fit", amp.CASE),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/fit.py", **AMP.fit.model_dump()),
    shell:
        STAGE


rule amplitude_tables:
    input:
        parts(amp.FITS, AMP_CASES, m=AMP.powers),
        parts(amp.FUSED_FITS, AMP_CASES, m=AMP.powers),
        parts(amp.FUSION_ERROR, AMP_CASES, m=AMP.powers),
        parts(amp.DEPTHS, AMP_CASES, m=AMP.powers),
    output:
        amp.THESIS_TABLES.pattern,
        "results/amplitude/tables.md",
    log:
        log_file("amplitude_tables"),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/tables.py", schedule=AMP_SCHEDULE),
    shell:
        STAGE


rule amplitude_claims:
    input:
        parts(amp.FITS, AMP_CASES, m=AMP.powers),
        parts(amp.FUSED_FITS, AMP_CASES, m=AMP.powers),
        parts(amp.FUSION_ERROR, AMP_CASES, m=AMP.powers),
        parts(amp.SPECTRA, AMP_CASES, m=AMP.powers),
        parts(amp.VISIBILITY, AMP_CASES, m=AMP.powers),
        parts(amp.DEPTHS, AMP_CASES, m=AMP.powers),
    output:
        amp.CLAIMS.pattern,
    log:
        log_file("amplitude_claims"),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/claims.py", points=AMP.points, shots=AMP.shots, reshots=AMP.reshot.shots),
    shell:
        STAGE


AMPLITUDE_TABLES = [*rules.amplitude_tables.output, *rules.amplitude_claims.output]
