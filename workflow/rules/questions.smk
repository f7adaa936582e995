# A user's own questions: amplitudes and expectation values (docs/workflow-questions.md).
# Three routes lead to the same two tables, and the wildcards `name` and `noise` choose among them:
#
#   simulated:     questions_answer
#   a long sweep:  questions_answer_batch -> questions_gather
#   on hardware:   questions_submit -> questions_finish -> questions_collect
#
# `stage(script, ...)` runs a file of scripts/ with these settings, and `list_parts(table, cases)`
# lists a table's files for these keys. Both come from qfusion/pipeline/workflow.py.

from qfusion.studies.questions import tables as que
from qfusion.studies.questions.jobs import QuestionJobs
from qfusion.studies.questions.last_days import select_last_days

QUE_JOBS = QuestionJobs(CONFIG.jobs["questions"], CONFIG.question_settings, CONFIG.sites)
# The backend and date of each run on hardware.
QUE_DAYS = QUE_JOBS.list_hardware_days()
# The names of the questions in each figure of answers.
QUE_PAGES = QUE_JOBS.split_into_pages()
QUE_HARDWARE = CONFIG.hardware.model_dump(mode="json")
QUE_SIMULATION = {"seed": CONFIG.seed, "noise": CONFIG.noise.model_dump()}
# This pattern matches any `noise` key but that of hardware.
QUE_SIMULATED_NOISE = f"(?!{HARDWARE}){PATTERNS['noise']}"
# `./run submit` asks for this table.
SUBMISSIONS["questions"] = [que.SUBMITTED.pattern] if QUE_DAYS else []

# A fault in any question ends the run before its first job. A cluster's jobs need not look again.
if not workflow.remote_exec and "questions" in CONFIG.studies:
    call_or_exit(CONFIG.check, "questions")


# Simulate one question, with all values of a short sweep, on one device and day.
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


# Join the batches. That is too quick to be worth a place in a cluster's queue.
# The settings are there for the provenance.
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


# The next rule sends the first round of all questions together. The one after it sends their later
# rounds and waits for them, and the third reads each question's answer from the ledger.
# These three hold the credentials and the ledger's lock, so they stay on the submitting host.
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
            must_finish=False,
        ),
    shell:
        CONSOLE_STAGE


rule questions_finish:
    input:
        que.SUBMITTED.pattern,
    output:
        que.FINISHED.pattern,
    log:
        log_file("questions_finish"),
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
            hardware=QUE_HARDWARE,
            must_finish=True,
        ),
    shell:
        CONSOLE_STAGE


rule questions_collect:
    input:
        que.FINISHED.pattern,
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


# Draw one page of the questions that have no sweep. Pages count from 1.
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


# What the target `questions` builds, and what the report and the reference take from it.
PRODUCTS["questions"] = [
    list_parts(que.ANSWERS, QUE_JOBS.cases),
    expand(rules.questions_plot.output, page=range(1, len(QUE_PAGES) + 1)),
    expand(rules.questions_plot_sweep.output, name=QUE_JOBS.list_swept()),
]

# The evidence behind each question's answer on each device's last day (docs/evidence.md).
QUE_LAST_DAYS = select_last_days(QUE_JOBS.cases)


# A question's name has no dot, so the figure's name divides in only one way.
rule questions_plot_evidence:
    input:
        lambda keys: list_parts(que.ANSWERS, [QUE_LAST_DAYS[keys.backend, keys.name]]),
        lambda keys: list_parts(que.HITS, [QUE_LAST_DAYS[keys.backend, keys.name]]),
    output:
        figure("results/questions/figures/evidence/{backend}.{name}"),
    log:
        log_file("questions_plot_evidence", ["backend", "name"]),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **stage("questions/plot_evidence.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


PRODUCTS["questions"].append(outputs_of(rules.questions_plot_evidence, QUE_LAST_DAYS.values()))
