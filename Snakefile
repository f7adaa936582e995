import os

from qfusion.pipeline.config import STUDIES, Config, check_config_file, parse_config
from qfusion.devices.layers import HARDWARE, IMPORTED
from qfusion.studies.sites import earlier, latest, noisy
from qfusion.pipeline.hooks import Hooks, is_settled
from qfusion.store.keys import PATTERNS
from qfusion.pipeline.workflow import (
    HOME,
    CONSOLE_STAGE,
    STAGE,
    each,
    flattened,
    log_file,
    or_exit,
    parts,
    stage,
)

if os.path.exists("config/config.yaml"):
    or_exit(check_config_file, "config/config.yaml")

    configfile: "config/config.yaml"


CONFIG = or_exit(parse_config, config)
# For each study, its figures and its small tables: the report and the reference take those.
PRODUCTS = {}


wildcard_constraints:
    **PATTERNS,


include: "workflow/rules/devices.smk"
include: "workflow/rules/execution.smk"


for study in STUDIES:

    include: f"workflow/rules/{study}.smk"


include: "workflow/rules/summary.smk"


HOOKS = Hooks()


onstart:
    HOOKS.start(workflow)


onsuccess:
    HOOKS.succeed()


onerror:
    HOOKS.fail()


rule submit:
    input:
        [SUBMISSIONS[study] for study in CONFIG.studies],
    localrule: True


rule all:
    default_target: True
    input:
        rules.generation.output,
        UNSETTLED,
        rules.html_report.output,
        rules.claims.output,
        # A first run records the reference. After that only `--force reference` replaces it.
        [] if os.path.exists(rules.reference.output[0]) else rules.reference.output,
    localrule: True
