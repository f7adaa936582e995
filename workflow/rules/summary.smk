rule claims:
    input:
        [getattr(rules, f"{study}_claims").output for study in CONFIG.studies],
    output:
        "results/claims.csv",
    log:
        log_file("claims"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("claims.py", studies=CONFIG.studies),
    shell:
        STAGE


REFERENCE = ["claims.csv", *(["amplitude/accuracy.csv"] if AMP_COMPARISONS else [])]


rule reference:
    input:
        expand("results/{name}", name=REFERENCE),
    output:
        expand("results/reference/{name}", name=REFERENCE),
    log:
        log_file("reference"),
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("reference.py"),
    shell:
        STAGE
