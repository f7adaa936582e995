# The classifier study (docs/classifier.md). Training is simulated on every day of a history. Only
# the trained circuits take shots: the rules of execution.smk run them, between `classifier_compile`
# and `classifier_analyse`.
#
# `stage(script, ...)` runs a file of scripts/ with these settings, and `list_parts(table, cases)`
# lists a table's files for these keys. Both come from qfusion/pipeline/workflow.py.
# A `choose_…` function gives the settings of one job. The folder functions/ has them, and `figure`.

from qfusion.studies.classifier import tables as classifier_tables

CLASSIFIER = CONFIG.classifier
CLASSIFIER_JOBS = CONFIG.jobs["classifier"]

# The settings of the main training.
CLASSIFIER_TRAINING_KEYS = {"starts", "iterations", "batch", "learning_rate", "shots"}
CLASSIFIER_TRAINING = CLASSIFIER.model_dump(include=CLASSIFIER_TRAINING_KEYS)
# A ledger knows its circuits by these settings, so the default optimiser adds no key to them.
CLASSIFIER_TRAINING |= CLASSIFIER.model_dump(include={"optimiser"}, exclude_defaults=True)
# The settings of a second training, by the paper's plain stochastic gradient descent (SGD).
CLASSIFIER_SGD = CLASSIFIER.model_dump(include={"batch", "shots"}) | CLASSIFIER.sgd.model_dump()
CLASSIFIER_PAPER_STEPS = min(CLASSIFIER.sgd.iterations, classifier_tables.PAPER_STEPS)

# The paper gives no gains for the ALT networks, so SGD trains them only if they stand alone.
CLASSIFIER_CONVERGED = [
    case for case in CLASSIFIER_JOBS.trained if not case["network"].startswith("alt")
]
if not CLASSIFIER_CONVERGED:
    CLASSIFIER_CONVERGED = CLASSIFIER_JOBS.trained
# The paper tests ttn1 on another day, and iris on six mappings to qubits.
CLASSIFIER_OTHER_DAYS = [case for case in CLASSIFIER_JOBS.trained if case["network"] == "ttn1"]
CLASSIFIER_MAPPED = [case for case in CLASSIFIER_JOBS.trained if case["network"] == "iris6"]


include: "functions/classifier.smk"


# Train one network by every method, and test it on every day.
rule classifier_train:
    input:
        list_parts(CALIBRATION, CLASSIFIER_JOBS.days),
    output:
        [
            table.pattern
            for table in (
                classifier_tables.TRAINING,
                classifier_tables.TRAINED,
                classifier_tables.DAILY,
                classifier_tables.COMPARISON,
            )
        ],
    log:
        log_file("classifier_train", classifier_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        **stage(
            "classifier/train.py",
            choose_classifier_sizes,
            seed=CONFIG.design_seed,
            training=CLASSIFIER_TRAINING,
        ),
    shell:
        STAGE


# Train one network by SGD, and test it as the steps go on.
rule classifier_converge:
    input:
        list_parts(CALIBRATION, CLASSIFIER_JOBS.days),
    output:
        classifier_tables.CONVERGENCE.pattern,
    log:
        log_file("classifier_converge", classifier_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        **stage(
            "classifier/converge.py",
            choose_classifier_sizes,
            seed=CONFIG.design_seed,
            training=CLASSIFIER_SGD,
        ),
    shell:
        STAGE


# Two rules train a network as the paper does, and test it on other days or on other qubits.
for name, table in (
    ("other_days", classifier_tables.OTHER_DAYS),
    ("mappings", classifier_tables.MAPPINGS),
):

    rule:
        name:
            f"classifier_{name}"
        input:
            list_parts(CALIBRATION, CLASSIFIER_JOBS.days),
        output:
            table.pattern,
        log:
            log_file(f"classifier_{name}", classifier_tables.CASE),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=1000,
            runtime=30,
        params:
            **stage(
                "classifier/transfer.py",
                choose_classifier_sizes,
                seed=CONFIG.design_seed,
                training=CLASSIFIER_SGD | {"iterations": CLASSIFIER_PAPER_STEPS},
            ),
        shell:
            STAGE


# Compile a trained network for each test input. The script does not read `seed`, `training` or
# `history`. They are among its settings because a ledger knows its circuits by those.
rule classifier_compile:
    input:
        CALIBRATION.pattern,
        list_trained_networks,
    output:
        classifier_tables.EXECUTION.compiled.pattern,
        classifier_tables.RUNS.pattern,
    log:
        log_file("classifier_compile", classifier_tables.BUILD),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage(
            "classifier/compile.py",
            choose_ledger,
            seed=CONFIG.design_seed,
            training=CLASSIFIER_TRAINING,
            history=[CLASSIFIER_JOBS.days[0], CLASSIFIER_JOBS.days[-1]],
        ),
    shell:
        STAGE


# Turn the counts into correct over incorrect shots.
rule classifier_analyse:
    input:
        classifier_tables.RUNS.pattern,
        classifier_tables.EXECUTION.counts.pattern,
    output:
        classifier_tables.RATIOS.pattern,
    log:
        log_file("classifier_analyse", classifier_tables.CASE),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("classifier/analyse.py"),
    shell:
        STAGE


# Judge the paper's claims, over all networks.
rule classifier_claims:
    input:
        list_parts(CALIBRATION, CLASSIFIER_JOBS.days),
        list_parts(classifier_tables.CONVERGENCE, CLASSIFIER_CONVERGED),
        list_parts(classifier_tables.TRAINED, CLASSIFIER_JOBS.trained),
        list_parts(classifier_tables.OTHER_DAYS, CLASSIFIER_OTHER_DAYS),
        list_parts(classifier_tables.MAPPINGS, CLASSIFIER_MAPPED),
    output:
        classifier_tables.CLAIMS.pattern,
    log:
        log_file("classifier_claims"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("classifier/claims.py", learning_rate=CLASSIFIER.sgd.learning_rate),
    shell:
        STAGE


rule classifier_plot:
    input:
        [
            list_parts(table, CLASSIFIER_JOBS.trained)
            for table in (
                classifier_tables.TRAINING,
                classifier_tables.DAILY,
                classifier_tables.COMPARISON,
            )
        ],
        list_parts(classifier_tables.RATIOS, CLASSIFIER_JOBS.evaluated),
        list_parts(classifier_tables.CONVERGENCE, CLASSIFIER_CONVERGED),
    output:
        [
            figure(f"results/classifier/figures/{name}")
            for name in (
                "convergence",
                "comparison",
                "training",
                "by_day",
                "ratios",
                "distributions",
            )
        ],
    log:
        log_file("classifier_plot"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("classifier/plot.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


# What the target `classifier` builds, and what the report and the reference take from it.
PRODUCTS["classifier"] = [
    rules.classifier_claims.output,
    rules.classifier_plot.output,
    list_parts(classifier_tables.COMPARISON, CLASSIFIER_JOBS.trained),
    list_device_figures(CLASSIFIER_JOBS.days),
]
