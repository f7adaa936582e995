from qfusion.studies.amplitude import tables as amp
from qfusion.studies.amplitude.cases import cases, comparisons, probed

AMP = CONFIG.amplitude
AMP_SCHEDULE = AMP.schedules()[0]["name"]
AMP_CASES = cases(AMP, CONFIG.devices, CONFIG.noise.layers)
AMP_COMPARISONS = comparisons(AMP, CONFIG.devices, CONFIG.noise.layers)
AMP_PROBED = probed(AMP)
AMP_SCALING = "scaling" in AMP.analyses


rule amplitude_circuits:
    output:
        preparation=amp.PREPARATIONS.pattern,
        circuits=each(amp.CIRCUITS, m=AMP.powers),
        truth=amp.TRUTH.pattern,
    log:
        log_file("amplitude_circuits", amp.PROBLEM),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/circuits.py",
            points=AMP.sweep_points,
            source=AMP.problem and AMP.problem.source(),
        ),
    shell:
        STAGE


rule amplitude_transpile:
    input:
        rules.calibration.output,
        rules.amplitude_circuits.output.preparation,
    output:
        circuits=each(amp.COMPILED, m=AMP.powers),
        depths=each(amp.DEPTHS, m=AMP.powers),
    log:
        log_file("amplitude_transpile", amp.BUILD),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/transpile.py", lambda keys: AMP.build(keys.variant), seed=CONFIG.seed),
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
            coherent_sizes,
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
        **stage("amplitude/expectation.py", **AMP.outcome),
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
        **stage("amplitude/fourier.py", floor=AMP.floor),
    shell:
        STAGE


rule amplitude_plan:
    input:
        rules.calibration.output,
        rules.amplitude_circuits.output.preparation,
        rules.amplitude_circuits.output.truth,
        rules.amplitude_transpile.output.circuits,
    output:
        amp.PLANS.pattern,
    log:
        log_file("amplitude_plan", amp.CASE),
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        **stage("amplitude/plan.py", coherent_sizes, shots=AMP.reshot.shots),
    shell:
        STAGE


rule amplitude_reshot:
    input:
        rules.amplitude_plan.output if "planned" in AMP.reshot.schedules else [],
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
        **stage("amplitude/fuse.py", floor=AMP.floor, **AMP.fuse.model_dump()),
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
        parts(amp.ACCURACY, AMP_COMPARISONS),
        [amp.LADDERS.pattern] * AMP_SCALING,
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
