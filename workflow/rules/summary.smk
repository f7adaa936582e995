from pathlib import PurePath


from qfusion.pipeline.catalogue import catalogue
from qfusion.store.keys import table_of


def products_of(studies, suffix=""):
    paths = flattened(PRODUCTS[study] for study in studies)
    return [path for path in dict.fromkeys(paths) if path.endswith(suffix)]


# The report and the list of claims cover what this run was asked for.
REPORTED = TARGETED
if "all" in TARGETS or not TARGETED:
    REPORTED = list(dict.fromkeys([*CONFIG.studies, *TARGETED]))
SMALL_TABLES = products_of(CONFIG.studies, ".parquet")


# With this job, a run that has nothing else to do still mends the manifest of one that failed.
rule settle:
    output:
        temp(touch("results/.settling")),
    localrule: True


UNSETTLED = [] if workflow.remote_exec or or_exit(is_settled) else rules.settle.output


# These two stay on the submitting host, since a cluster's job is not told the run's targets.
rule claims:
    input:
        products_of(REPORTED, "/claims/part.parquet"),
    output:
        "results/claims.csv",
    log:
        log_file("claims"),
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("claims.py", studies=REPORTED),
    shell:
        STAGE


rule html_report:
    input:
        products_of(REPORTED),
    output:
        "results/report.html",
        "results/headline.txt",
    log:
        log_file("html_report"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "report.py",
            titles=[(study, Config.model_fields[study].title) for study in REPORTED],
            captions=list(CAPTIONS.items()),
            config=CONFIG.model_dump_json(by_alias=True, exclude={"questions"}),
            calibrations=[
                {
                    "backend": c.backend,
                    "date": c.date,
                    "origin": "noiseless" if c.is_ideal else c.origin,
                }
                for c in CONFIG.used_calibrations(REPORTED)
            ],
        ),
    shell:
        STAGE


rule reference:
    input:
        SMALL_TABLES,
        parts(
            CALIBRATION,
            [
                {"backend": c.backend, "date": c.date}
                for c in CONFIG.used_calibrations(CONFIG.studies)
            ],
        ),
    output:
        "results/reference/claims.csv",
        "results/reference/provenance.json",
        expand(
            "results/reference/{table}.csv",
            table=sorted(
                {
                    name
                    for path in SMALL_TABLES
                    if not (name := table_of(PurePath(path))).endswith("/claims")
                }
            ),
        ),
    log:
        log_file("reference"),
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        **stage("reference.py", tables=list(catalogue())),
    shell:
        STAGE


for study in STUDIES:

    rule:
        name:
            study
        input:
            PRODUCTS[study],
            [rules.html_report.output, rules.claims.output, UNSETTLED] * (study in TARGETED),
        localrule: True
