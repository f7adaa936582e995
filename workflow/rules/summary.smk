rule claims:
    input:
        rules.amplitude_claims.output,
    output:
        "results/claims.csv",
    log:
        log_file("claims"),
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("claims.py", studies=["amplitude"]),
    shell:
        STAGE


rule reference:
    input:
        rules.claims.output,
    output:
        "results/reference/claims.csv",
    log:
        log_file("reference"),
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("reference.py"),
    shell:
        STAGE
