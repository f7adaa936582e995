rule claims:
    input:
        rules.amplitude_claims.output,
    output:
        "results/claims.csv",
    log:
        log_file("claims"),
    params:
        **stage("claims.py", studies=["amplitude"]),
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        STAGE


rule reference:
    input:
        rules.claims.output,
    output:
        "results/reference/claims.csv",
    log:
        log_file("reference"),
    params:
        **stage("reference.py"),
    resources:
        mem_mb=500,
        runtime=5,
    shell:
        STAGE
