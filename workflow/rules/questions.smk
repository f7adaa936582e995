from qfusion.studies.questions import tables as que
from qfusion.studies.questions.jobs import QuestionJobs

QUE_JOBS = QuestionJobs(CONFIG.jobs["questions"], CONFIG.question_settings, CONFIG.sites)
QUE_DAYS = QUE_JOBS.list_hardware_days()
QUE_PAGES = QUE_JOBS.split_into_pages()
QUE_HARDWARE = CONFIG.hardware.model_dump(mode="json")
QUE_SIMULATION = {"seed": CONFIG.seed, "noise": CONFIG.noise.model_dump()}
QUE_SIMULATED_NOISE = f"(?!{HARDWARE}){PATTERNS['noise']}"
SUBMISSIONS["questions"] = [que.SUBMITTED.pattern] if QUE_DAYS else []

# A fault in any question ends the run before its first job. A cluster's jobs need not look again.
if not workflow.remote_exec and "questions" in CONFIG.studies:
    call_or_exit(CONFIG.check, "questions")


rule questions_answer:
    input:
        CALIBRATION.pattern,
    output:
        que.ANSWERS.pattern,
        que.HITS.pattern,
    log:
        log_file("questions_answer", que.CASE),
    wildcard_constraints:
        name=QUE_JOBS.match_short(),
        noise=QUE_SIMULATED_NOISE,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=4000,
        runtime=120,
    params:
        **stage("questions/answer.py", QUE_JOBS.describe_simulation, **QUE_SIMULATION),
    shell:
        STAGE


# A long sweep is simulated in batches, which are then gathered into the same two tables.
rule questions_answer_batch:
    input:
        CALIBRATION.pattern,
    output:
        que.BATCHES.pattern,
    log:
        log_file("questions_answer_batch", que.BATCHES.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=4000,
        runtime=120,
    params:
        **stage("questions/answer.py", QUE_JOBS.describe_batch, **QUE_SIMULATION),
    shell:
        STAGE


# It is too quick to be worth a place in a queue. Its settings are there for the provenance.
rule questions_gather:
    input:
        lambda keys: list_parts(que.BATCHES, [keys], batch=QUE_JOBS.number_batches(keys)),
    output:
        que.ANSWERS.pattern,
        que.HITS.pattern,
    log:
        log_file("questions_gather", que.CASE),
    wildcard_constraints:
        name=QUE_JOBS.match_long(),
        noise=QUE_SIMULATED_NOISE,
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        **stage("questions/gather.py", QUE_JOBS.describe_simulation, **QUE_SIMULATION),
    shell:
        STAGE


# These two hold the credentials and the ledger's lock, so they stay on the submitting host.
rule questions_submit:
    output:
        que.SUBMITTED.pattern,
    log:
        log_file("questions_submit"),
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
            "questions/submit.py",
            questions=list(QUE_JOBS.settings.values()),
            days=QUE_DAYS,
            hardware=QUE_HARDWARE | {"wait_minutes": 0},
        ),
    shell:
        CONSOLE_STAGE


rule questions_collect:
    input:
        que.SUBMITTED.pattern,
    output:
        que.ANSWERS.pattern,
        que.HITS.pattern,
    log:
        log_file("questions_answer", que.CASE),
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
            "questions/answer.py", lambda keys: QUE_JOBS.settings[keys.name], hardware=QUE_HARDWARE
        ),
    shell:
        CONSOLE_STAGE


rule questions_plot:
    input:
        lambda keys: list_parts(que.ANSWERS, QUE_JOBS.select_cases(QUE_PAGES[int(keys.page) - 1])),
    output:
        figure("results/questions/figures/answers/{page}"),
    log:
        log_file("questions_plot", ["page"]),
    wildcard_constraints:
        page=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("questions/plot.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


rule questions_plot_sweep:
    input:
        lambda keys: list_parts(que.ANSWERS, QUE_JOBS.select_cases([keys.name])),
    output:
        figure("results/questions/figures/sweeps/{name}"),
    log:
        log_file("questions_plot_sweep", ["name"]),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("questions/plot_sweep.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


PRODUCTS["questions"] = [
    list_parts(que.ANSWERS, QUE_JOBS.cases),
    expand(rules.questions_plot.output, page=range(1, len(QUE_PAGES) + 1)),
    expand(rules.questions_plot_sweep.output, name=QUE_JOBS.list_swept()),
]
