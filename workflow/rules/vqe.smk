from qfusion.studies.vqe import tables as vq

VQE, VQE_CASES = CONFIG.vqe, CONFIG.jobs["vqe"]
VQE_LEVELS = {"wait_ns": VQE.wait_ns, "waits": VQE.waits}


rule vqe_hamiltonian:
    input:
        rules.generation.output,
    output:
        vq.HAMILTONIAN.pattern,
    log:
        log_file("vqe_hamiltonian"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/hamiltonian.py", distances=VQE.distances),
    shell:
        STAGE


rule vqe_ansatze:
    input:
        CALIBRATION.pattern,
        vq.HAMILTONIAN.pattern,
    output:
        [table.pattern for table in (vq.CURVES, vq.LANDSCAPE, vq.RELAXATION)],
    log:
        log_file("vqe_ansatze", vq.CASE),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        **stage("vqe/ansatze.py", coherent_sizes, ansatze=VQE.ansatze),
    shell:
        STAGE


rule vqe_mitigate:
    input:
        CALIBRATION.pattern,
        vq.HAMILTONIAN.pattern,
    output:
        vq.LENGTHS.pattern,
        vq.ENCODINGS.pattern,
        vq.METHODS.pattern,
    log:
        log_file("vqe_mitigate", vq.CASE),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/mitigate.py", coherent_sizes, levels=VQE_LEVELS),
    shell:
        STAGE


rule vqe_compile:
    input:
        CALIBRATION.pattern,
        vq.HAMILTONIAN.pattern,
    output:
        vq.EXECUTION.compiled.pattern,
        vq.RUNS.pattern,
    log:
        log_file("vqe_compile", vq.DEVICE),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/compile.py", ledger_of, levels=VQE_LEVELS, sampled=VQE.sampled),
    shell:
        STAGE


execute_rules(vq.EXECUTION, VQE_CASES, VQE.shots)


rule vqe_analyse:
    input:
        CALIBRATION.pattern,
        vq.HAMILTONIAN.pattern,
        vq.RUNS.pattern,
        vq.EXECUTION.compiled.pattern,
        vq.EXECUTION.counts.pattern,
    output:
        vq.SAMPLED.pattern,
    log:
        log_file("vqe_analyse", vq.CASE),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "vqe/analyse.py",
            lambda keys: ledger_of(keys) | hardware_options(keys),
            levels=VQE_LEVELS,
            shots=VQE.shots,
        ),
    shell:
        STAGE


rule vqe_claims:
    input:
        [parts(table, VQE_CASES) for table in (vq.CURVES, vq.METHODS, vq.SAMPLED, vq.ENCODINGS)],
    output:
        vq.CLAIMS.pattern,
    log:
        log_file("vqe_claims"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/claims.py"),
    shell:
        STAGE


rule vqe_plot:
    input:
        vq.HAMILTONIAN.pattern,
        rules.vqe_ansatze.output,
        rules.vqe_mitigate.output,
        rules.vqe_analyse.output,
    output:
        [
            figure(f"results/vqe/figures/{name}/" + "{backend}_{date}_{noise}")
            for name in ("extrapolation", "ansatze", "signalling", "shots")
        ],
    log:
        log_file("vqe_plot", vq.CASE),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("vqe/plot.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule vqe:
    input:
        rules.vqe_claims.output,
        vq.HAMILTONIAN.pattern,
        parts(vq.METHODS, VQE_CASES),
        parts(vq.SAMPLED, VQE_CASES),
        parts(vq.ENCODINGS, VQE_CASES),
        outputs_of(rules.vqe_plot, latest(VQE_CASES)),
    localrule: True
