# The VQE study (docs/vqe.md). `vqe_ansatze` and `vqe_mitigate` use exact expectations. Between
# `vqe_compile` and `vqe_analyse`, the rules of execution.smk take shots. Amplification takes
# its own shots.
#
# `stage(script, ...)` runs a file of scripts/ with these settings, and `list_parts(table, cases)`
# lists a table's files for these keys. Both come from qfusion/pipeline/workflow.py.
# A `choose_…` function gives the settings of one job. The folder functions/ has most, and `figure`.

from qfusion.studies.vqe import tables as vqe_tables

VQE = CONFIG.vqe
VQE_CASES = CONFIG.jobs["vqe"]
# The settings that give the waits by which the noise is increased.
VQE_LEVELS = {"wait_ns": VQE.wait_ns, "waits": VQE.waits}
# The settings of amplification, whether simulated or on hardware.
VQE_AMPLIFYING = {"sampled": VQE.sampled, "shots": VQE.amplified_shots}
VQE_CASE_NAME = "{backend}_{date}_{noise}"


include: "functions/vqe.smk"


VQE_AMPLIFIED = [case for case in VQE_CASES if is_vqe_amplified(case["noise"])]


# Compute the Hamiltonian of H₂ at each bond length.
rule vqe_hamiltonian:
    output:
        vqe_tables.HAMILTONIAN.pattern,
    log:
        log_file("vqe_hamiltonian"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/hamiltonian.py", distances=VQE.distances),
    shell:
        STAGE


# Minimise each ansatz at each bond length, map the landscape, and vary T1.
rule vqe_ansatze:
    input:
        CALIBRATION.pattern,
        vqe_tables.HAMILTONIAN.pattern,
    output:
        [
            table.pattern
            for table in (vqe_tables.CURVES, vqe_tables.LANDSCAPE, vqe_tables.RELAXATION)
        ],
    log:
        log_file("vqe_ansatze", vqe_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        **stage("vqe/ansatze.py", choose_coherent_sizes, ansatze=VQE.ansatze),
    shell:
        STAGE


# Apply signalling and extrapolation, with exact expectations.
rule vqe_mitigate:
    input:
        CALIBRATION.pattern,
        vqe_tables.HAMILTONIAN.pattern,
    output:
        vqe_tables.LENGTHS.pattern,
        vqe_tables.ENCODINGS.pattern,
        vqe_tables.METHODS.pattern,
    log:
        log_file("vqe_mitigate", vqe_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/mitigate.py", choose_coherent_sizes, levels=VQE_LEVELS),
    shell:
        STAGE


# Find the best angles in the device's noise model, and build the circuits that take shots.
rule vqe_compile:
    input:
        CALIBRATION.pattern,
        vqe_tables.HAMILTONIAN.pattern,
    output:
        vqe_tables.EXECUTION.compiled.pattern,
        vqe_tables.RUNS.pattern,
    log:
        log_file("vqe_compile", vqe_tables.DEVICE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/compile.py", choose_ledger, levels=VQE_LEVELS, sampled=VQE.sampled),
    shell:
        STAGE


# Turn the counts into energies with error bars.
rule vqe_analyse:
    input:
        CALIBRATION.pattern,
        vqe_tables.HAMILTONIAN.pattern,
        vqe_tables.RUNS.pattern,
        vqe_tables.EXECUTION.compiled.pattern,
        vqe_tables.EXECUTION.counts.pattern,
    output:
        vqe_tables.SAMPLED.pattern,
    log:
        log_file("vqe_analyse", vqe_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "vqe/analyse.py",
            lambda keys: choose_hardware_settings(CONFIG, keys),
            levels=VQE_LEVELS,
            shots=VQE.shots,
        ),
    shell:
        STAGE


# Estimate the energies by amplification, under any noise but that of hardware.
rule vqe_amplify:
    input:
        CALIBRATION.pattern,
        vqe_tables.HAMILTONIAN.pattern,
    output:
        vqe_tables.AMPLIFIED.pattern,
    log:
        log_file("vqe_amplify", vqe_tables.CASE),
    wildcard_constraints:
        noise=f"(?!{HARDWARE}){PATTERNS['noise']}",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        **stage("vqe/amplify.py", choose_coherent_sizes, seed=CONFIG.seed, **VQE_AMPLIFYING),
    shell:
        STAGE


# Estimate the energies by amplification on a real device. This job holds the credentials and the
# ledger's lock, so it stays on the submitting host. It follows the study's other hardware jobs,
# whose preview and caps have then been passed.
rule vqe_amplify_on_hardware:
    input:
        vqe_tables.HAMILTONIAN.pattern,
        SUBMISSIONS["vqe"],
    output:
        vqe_tables.AMPLIFIED.pattern,
    log:
        log_file("vqe_amplify", vqe_tables.CASE),
    wildcard_constraints:
        noise=HARDWARE,
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        **stage(
            "vqe/amplify.py", hardware=CONFIG.hardware.model_dump(mode="json"), **VQE_AMPLIFYING
        ),
    shell:
        CONSOLE_STAGE


# Judge the report's claims, over all devices.
rule vqe_claims:
    input:
        list_parts(vqe_tables.AMPLIFIED, VQE_AMPLIFIED),
        [
            list_parts(table, VQE_CASES)
            for table in (
                vqe_tables.CURVES,
                vqe_tables.METHODS,
                vqe_tables.SAMPLED,
                vqe_tables.ENCODINGS,
            )
        ],
    output:
        vqe_tables.CLAIMS.pattern,
    log:
        log_file("vqe_claims"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/claims.py"),
    shell:
        STAGE


# Draw one device's figures.
rule vqe_plot:
    input:
        vqe_tables.HAMILTONIAN.pattern,
        rules.vqe_ansatze.output,
        rules.vqe_mitigate.output,
        rules.vqe_analyse.output,
        list_amplified_energies,
    output:
        [
            figure(f"results/vqe/figures/{name}/{VQE_CASE_NAME}")
            for name in ("extrapolation", "ansatze", "signalling", "shots")
        ],
    log:
        log_file("vqe_plot", vqe_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/plot.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


# What the target `vqe` builds, and what the report and the reference take from it.
PRODUCTS["vqe"] = [
    rules.vqe_claims.output,
    vqe_tables.HAMILTONIAN.pattern,
    list_parts(vqe_tables.METHODS, VQE_CASES),
    list_parts(vqe_tables.SAMPLED, VQE_CASES),
    list_parts(vqe_tables.AMPLIFIED, VQE_AMPLIFIED),
    list_parts(vqe_tables.ENCODINGS, VQE_CASES),
    outputs_of(rules.vqe_plot, select_latest(VQE_CASES)),
]
