# Each study's rules from compiled circuits to counts, simulated or on hardware.
#
#   simulated:    compiled ---------------------------------> STUDY_execute -> counts
#   on hardware:  compiled -> STUDY_submit -> STUDY_collect -> STUDY_execute -> counts
#
# The key `noise` of the counts chooses between the two. pipeline/executions.py describes each
# study's circuits and settings, and docs/hardware.md the ledger, which keeps what was paid for.

# All rule files share their names: vqe.smk uses choose_hardware_settings.
from qfusion.pipeline.executions import (
    choose_hardware_settings,
    describe_executions,
    describe_hardware_runs,
    list_hardware_inputs,
)

EXECUTIONS = describe_executions(CONFIG)
# The tables that `./run submit` asks for, by study. questions.smk adds its own.
SUBMISSIONS = {study: execution.list_submissions() for study, execution in EXECUTIONS.items()}
# A stage runs again when its settings change, so each gets only those that it uses.
SUBMITTING = CONFIG.hardware.model_dump(mode="json", exclude={"wait_minutes"})
COLLECTING = CONFIG.hardware.model_dump(
    mode="json", include={"ledger", "wait_minutes", *CONFIG.hardware.options}
)

for study, execution in EXECUTIONS.items():

    # One job takes all values of the keys in `spread`, such as all Grover powers `m`.
    # Imported counts come from another rule.
    rule:
        name:
            f"{study}_execute"
        input:
            CALIBRATION.pattern,
            list_patterns(execution.tables.compiled, **execution.spread),
            execution.list_collected,
        output:
            list_patterns(execution.tables.counts, **execution.spread),
            list_patterns(execution.tables.probabilities, **execution.spread),
        log:
            log_file(f"{study}_execute", execution.job_keys),
        wildcard_constraints:
            noise=f"(?!{IMPORTED}){PATTERNS['noise']}",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=2000,
            runtime=execution.minutes,
        params:
            **stage(
                "execute.py",
                execution.choose_settings,
                seed=CONFIG.seed,
                study=study,
                shots=execution.shots,
                **CONFIG.simulation.model_dump(),
            ),
        shell:
            STAGE

    # The preview shows the cost of the hardware jobs. Nothing is submitted before it has added up
    # every study of the config.
    previewed = {
        name: EXECUTIONS[name]
        for name in sorted(EXECUTIONS)
        if name in (study, *CONFIG.studies)
    }

    # Submitting and collecting need the account and the ledger's lock, so they are local rules.
    rule:
        name:
            f"{study}_submit"
        input:
            list_hardware_inputs(previewed.values()),
        output:
            execution.tables.submitted.pattern,
        log:
            log_file(f"{study}_submit"),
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
                "hardware.py",
                study=study,
                studies=describe_hardware_runs(previewed),
                hardware=SUBMITTING,
            ),
        shell:
            CONSOLE_STAGE

    rule:
        name:
            f"{study}_collect"
        input:
            list_hardware_inputs([execution]),
            execution.tables.submitted.pattern,
        output:
            execution.tables.collected.pattern,
        log:
            log_file(f"{study}_collect"),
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
                "hardware.py",
                study=study,
                studies=describe_hardware_runs({study: execution}),
                hardware=COLLECTING,
            ),
        shell:
            CONSOLE_STAGE
