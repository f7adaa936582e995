# The amplitude study, from its circuits to its claims. docs/amplitude.md describes the stages, and
# execution.smk has the rules that turn the compiled circuits into counts.
#
# A case is one set of keys, such as a backend, a date, a width and a noise.
# `list_parts(table, cases)` lists a table's files for those cases. `list_patterns(table, m=…)`
# lists a file for each Grover power m, and leaves the other keys as wildcards. `stage` names a
# script and its settings. A function as its second argument adds those that depend on the
# wildcards; functions/amplitude.smk has these functions.

from qfusion.studies.amplitude import tables as amp
from qfusion.studies.amplitude.thesis import tables as thesis

# The study's section of the config, and the keys of its jobs, which `AmplitudeJobs` explains.
AMP = CONFIG.amplitude
AMP_JOBS = CONFIG.jobs["amplitude"]
AMP_ANALYSED = AMP_JOBS.analysed
AMP_COMPARISONS = AMP_JOBS.comparisons
AMP_COUNTERPARTS = AMP_JOBS.counterparts

# The figures and the thesis's tables show the first schedule.
AMP_SCHEDULE = AMP.list_schedules()[0]["name"]
# This is the user's own circuit, or None for the thesis's.
AMP_SOURCE = AMP.problem.describe_source() if AMP.problem else None
AMP_HAS_SCALING = "scaling" in AMP.analyses
# Each of these lists holds one file, or none if the config does not ask for it.
AMP_LADDERS = [amp.LADDERS.pattern] if AMP_HAS_SCALING else []
AMP_MECHANISM = [thesis.MECHANISM.pattern] if AMP_COUNTERPARTS else []


include: "functions/amplitude.smk"


rule amplitude_circuits:
    """Build the state preparation A, its circuit at each Grover power, and the true amplitudes."""
    output:
        preparation=amp.PREPARATIONS.pattern,
        circuits=list_patterns(amp.CIRCUITS, m=AMP.powers),
        truth=amp.TRUTH.pattern,
    log:
        log_file("amplitude_circuits", amp.PROBLEM),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/circuits.py",
            points=AMP.sweep_points,
            sweep=AMP.sweep,
            source=AMP_SOURCE,
        ),
    shell:
        STAGE


rule amplitude_transpile:
    """Compile the circuit of each power for one device, and record its size."""
    input:
        rules.calibration.output,
        rules.amplitude_circuits.output.preparation,
        rules.amplitude_circuits.output.truth,
    output:
        circuits=list_patterns(amp.COMPILED, m=AMP.powers),
        depths=list_patterns(amp.DEPTHS, m=AMP.powers),
    log:
        log_file("amplitude_transpile", amp.BUILD),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/transpile.py",
            choose_amplitude_build,
            seed=CONFIG.design_seed,
            problem=AMP.outcome,
            content=AMP_SOURCE["content"] if AMP_SOURCE else None,
            former_content=AMP.problem.compute_former_hash() if AMP.problem else None,
        ),
    shell:
        STAGE


rule amplitude_import:
    """Read counts from the user's files, in place of executing circuits."""
    input:
        rules.amplitude_circuits.output.truth,
    output:
        list_patterns(amp.COUNTS, m=AMP.powers),
    log:
        log_file("amplitude_import", amp.CASE),
    wildcard_constraints:
        noise=IMPORTED,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        **stage("amplitude/import_counts.py", AMP_JOBS.find_manifest),
    shell:
        STAGE


rule amplitude_expectation:
    """Reduce the counts to hits and ⟨Z⟩ along the sweep."""
    input:
        list_patterns(amp.COUNTS, m=AMP.powers),
        rules.amplitude_circuits.output.truth,
    output:
        list_patterns(amp.EXPECTATION, m=AMP.powers),
    log:
        log_file("amplitude_expectation", amp.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/expectation.py", **AMP.outcome),
    shell:
        STAGE


rule amplitude_fourier:
    """Take the spectrum and the visibility of each sweep."""
    input:
        rules.amplitude_expectation.output,
    output:
        spectra=list_patterns(amp.SPECTRA, m=AMP.powers),
        visibility=list_patterns(amp.VISIBILITY, m=AMP.powers),
    log:
        log_file("amplitude_fourier", amp.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("amplitude/fourier.py", floor=AMP.floor),
    shell:
        STAGE


rule amplitude_plan:
    """Predict each power's visibility from the calibration, and share out a reshot's shots."""
    input:
        rules.calibration.output,
        rules.amplitude_circuits.output.preparation,
        rules.amplitude_transpile.output.circuits,
    output:
        amp.PLANS.pattern,
    log:
        log_file("amplitude_plan", amp.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        **stage(
            "amplitude/plan.py",
            choose_amplitude_planning,
            shots=AMP.reshot.shots,
        ),
    shell:
        STAGE


rule amplitude_estimate:
    """Estimate each point's amplitude from all its shots."""
    input:
        list_amplitude_plan,
        rules.amplitude_expectation.output,
        rules.amplitude_circuits.output.truth,
    output:
        amp.ESTIMATES.pattern,
    log:
        log_file("amplitude_estimate", amp.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/estimate.py", choose_amplitude_inference),
    shell:
        STAGE


rule amplitude_reshot:
    """Cut small experiments from the shots, one for each set of powers and each repeat."""
    input:
        list_amplitude_plan,
        rules.amplitude_expectation.output,
    output:
        list_patterns(amp.RESHOTS, m=AMP.powers),
    log:
        log_file("amplitude_reshot", amp.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/reshot.py",
            seed=CONFIG.seed,
            shots=AMP.reshot.shots,
            repeats=AMP.reshot.repeats,
            schedules=AMP.list_schedules(),
        ),
    shell:
        STAGE


rule amplitude_fuse:
    """Fuse the reshots, and score them and m = 0 alone against the truth."""
    input:
        list_amplitude_plan,
        rules.amplitude_expectation.output,
        rules.amplitude_reshot.output,
        rules.amplitude_circuits.output.truth,
    output:
        fused=amp.FUSED.pattern,
        errors=amp.FUSION_ERROR.pattern,
        direct=amp.DIRECT_ERROR.pattern,
    log:
        log_file("amplitude_fuse", amp.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        **stage(
            "amplitude/fuse.py",
            choose_amplitude_fusion,
            direct={
                "shots": AMP.reshot.shots,
                "repeats": AMP.reshot.repeats,
                "floor": AMP.floor,
                "level": AMP.fuse.level,
            },
            seed=CONFIG.seed,
        ),
    shell:
        STAGE


rule amplitude_fit:
    """Fit a cosine to each sweep and each fused curve."""
    input:
        rules.amplitude_expectation.output,
        rules.amplitude_fuse.output.fused,
    output:
        sweeps=list_patterns(amp.FITS, m=AMP.powers),
        fused=amp.FUSED_FITS.pattern,
    log:
        log_file("amplitude_fit", amp.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/fit.py", **AMP.fit.model_dump()),
    shell:
        STAGE


rule amplitude_tables:
    """Set our fits beside the thesis's tables."""
    input:
        list_parts(amp.FITS, AMP_ANALYSED, m=AMP.powers),
        list_parts(amp.FUSED_FITS, AMP_ANALYSED, m=AMP.powers),
        list_parts(amp.FUSION_ERROR, AMP_ANALYSED, m=AMP.powers),
        list_parts(amp.DEPTHS, AMP_JOBS.executed, m=AMP.powers),
        list_parts(thesis.LAST_QUBIT_FITS, AMP_COUNTERPARTS),
    output:
        amp.THESIS_TABLES.pattern,
        "results/amplitude/tables.md",
    log:
        log_file("amplitude_tables"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("amplitude/tables.py", schedule=AMP_SCHEDULE),
    shell:
        STAGE


rule amplitude_claims:
    """Judge every claim, and whether fusion works on each device."""
    input:
        list_parts(amp.FITS, AMP_ANALYSED, m=AMP.powers),
        list_parts(amp.FUSED_FITS, AMP_ANALYSED, m=AMP.powers),
        list_parts(amp.FUSION_ERROR, AMP_ANALYSED, m=AMP.powers),
        list_parts(amp.DIRECT_ERROR, AMP_ANALYSED),
        list_parts(amp.SUITE, AMP_JOBS.suite),
        list_parts(amp.SPECTRA, AMP_ANALYSED, m=AMP.powers),
        list_parts(amp.VISIBILITY, AMP_ANALYSED, m=AMP.powers),
        list_parts(amp.ACCURACY, AMP_COMPARISONS),
        AMP_LADDERS,
        list_parts(amp.DEPTHS, AMP_JOBS.executed, m=AMP.powers),
        list_parts(thesis.LAST_QUBIT, AMP_COUNTERPARTS),
        AMP_MECHANISM,
    output:
        amp.VERDICT.pattern,
        amp.CLAIMS.pattern,
    log:
        log_file("amplitude_claims"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "amplitude/claims.py",
            schedule=AMP_SCHEDULE,
            sizes={"points": AMP.sweep_points, "shots": AMP.shots, "reshots": AMP.reshot.shots},
        ),
    shell:
        STAGE


include: "amplitude_thesis.smk"
include: "amplitude_analyses.smk"
include: "amplitude_figures.smk"


# A run of the study makes these files. The last three lists come from the included rules.
PRODUCTS["amplitude"] = [
    list_parts(amp.ESTIMATES, AMP_JOBS.cases),
    rules.amplitude_claims.output,
    rules.amplitude_tables.output if AMP_ANALYSED else [],
    list_parts(amp.SUITE, AMP_JOBS.suite),
    list_parts(amp.DAYS, AMP_JOBS.days),
    list_parts(amp.RIVALS, AMP_JOBS.rivals),
    list_parts(amp.ACCURACY, AMP_COMPARISONS),
    list_parts(amp.DEPTHS, AMP_JOBS.executed, m=AMP.powers),
    list_compared_depths(),
    list_parts(amp.VISIBILITY, AMP_ANALYSED, m=AMP.powers),
    list_parts(amp.FUSION_ERROR, AMP_ANALYSED),
    AMP_LADDERS,
    AMPLITUDE_THESIS,
    AMPLITUDE_ANALYSES,
    AMPLITUDE_FIGURES,
]
