# What a run ends with: the list of claims, the report, the reference, and each study's target.
# They take the studies' figures and small tables from PRODUCTS, so this file is included last.
# PRODUCTS maps each study to its files, and TARGETS knows which studies this run was asked for.
# The Snakefile defines both. A claim is a stated figure with our verdict (docs/glossary.md#claims).

from qfusion.pipeline.catalogue import load_catalogue
from qfusion.pipeline.summaries import (
    describe_studies,
    list_claims,
    list_products,
    list_reference_files,
    list_small_tables,
)

SMALL_TABLES = list_small_tables(PRODUCTS, CONFIG.studies)
REFERENCE_FILES = list_reference_files(SMALL_TABLES)


include: "functions/summary.smk"


# These two stay on the submitting host, since a cluster's job is not told the run's targets.
rule claims:
    input:
        lambda _: list_claims(PRODUCTS, TARGETS.list_studies()),
    output:
        "results/claims.csv",
    log:
        log_file("claims"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("claims.py", lambda _: {"studies": TARGETS.list_studies()}),
    shell:
        STAGE


rule html_report:
    input:
        lambda _: list_products(PRODUCTS, TARGETS.list_studies()),
    output:
        "results/report.html",
        "results/headline.txt",
    log:
        log_file("html_report"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "report.py",
            lambda _: describe_studies(CONFIG, PRODUCTS, TARGETS.list_studies()),
            captions=list(CAPTIONS.items()),
            config=CONFIG.model_dump_json(
                by_alias=True, exclude={"questions", "own", "scenarios"}
            ),
        ),
    shell:
        STAGE


# The small tables as CSV files, against which `qfusion diff` holds later runs.
rule reference:
    input:
        SMALL_TABLES,
        list_calibration_files(CONFIG.studies),
    output:
        [f"results/reference/{file}" for file in REFERENCE_FILES],
    log:
        log_file("reference"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        **stage("reference.py", tables=list(load_catalogue())),
    shell:
        STAGE


# The targets `amplitude`, `grover` and so on.
for study in STUDIES:

    rule:
        name:
            study
        input:
            partial(list_summaries_if_target, study),
            PRODUCTS[study],
        localrule: True


# The inputs of the Snakefile's targets `submit` and `all`.
SUBMITTED = [SUBMISSIONS[study] for study in CONFIG.studies]
SUMMARIES = [*rules.html_report.output, *rules.claims.output]
