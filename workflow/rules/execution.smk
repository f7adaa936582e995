SUBMISSIONS = {}


def execute_rules(tables, cases, shots, noise=CONFIG.noise, **spread):
    """A study's rules from compiled circuits to counts. One job takes all values of `spread`."""
    study = tables.counts.name.split("/")[0]
    common = {"study": study, "shots": shots}
    on_hardware = parts(tables.compiled, [c for c in cases if c["noise"] == HARDWARE], **spread)
    hardware = CONFIG.hardware.model_dump(mode="json")
    SUBMISSIONS[study] = [tables.submitted.pattern] * bool(on_hardware)

    rule:
        name:
            f"{study}_execute"
        input:
            CALIBRATION.pattern,
            each(tables.compiled, **spread),
            lambda keys: parts(tables.collected, [keys] * (keys.noise == HARDWARE)),
        output:
            each(tables.counts, **spread),
            each(tables.probabilities, **spread),
        log:
            log_file(f"{study}_execute", [key for key in tables.counts.keys if key not in spread]),
        wildcard_constraints:
            noise=f"(?!{IMPORTED}){PATTERNS['noise']}",
        threads: 1
        resources:
            mem_mb=2000,
            runtime=60,
        params:
            **stage(
                "execute.py",
                lambda keys: {"sizes": noise.sizes(keys.noise)} | ledger_of(keys),
                seed=CONFIG.seed,
                **common,
                **CONFIG.simulation.model_dump(),
            ),
        shell:
            STAGE

    # These two hold the credentials and the ledger's lock, so they stay on the submitting host.
    for step, before, after, keys in (
        ("submit", [], tables.submitted, hardware.keys() - {"wait_minutes"}),
        ("collect", tables.submitted.pattern, tables.collected, {"ledger", "wait_minutes"}),
    ):

        rule:
            name:
                f"{study}_{step}"
            input:
                on_hardware,
                before,
            output:
                after.pattern,
            log:
                log_file(f"{study}_{step}"),
            retries: 0
            localrule: True
            threads: 1
            resources:
                mem_mb=2000,
                runtime=60,
            params:
                **stage("hardware.py", hardware={key: hardware[key] for key in keys}, **common),
            shell:
                SPOKEN_STAGE
