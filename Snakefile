import os
from functools import partial

from qfusion.devices.layers import HARDWARE, IMPORTED
from qfusion.pipeline.config import STUDIES, check_config_file, parse_config
from qfusion.pipeline.freshness.tracking import track_results
from qfusion.pipeline.targets import Targets
from qfusion.pipeline.workflow import (
    HOME,
    CONSOLE_STAGE,
    ENVIRONMENT_FILE,
    STAGE,
    describe_stage,
    each,
    log_file,
    or_exit,
    parts,
    uses_conda,
)
from qfusion.store.keys import PATTERNS
from qfusion.studies.device_days import earlier, latest, noisy

if os.path.exists("config/config.yaml"):
    or_exit(check_config_file, "config/config.yaml")

    configfile: "config/config.yaml"


CONFIG = or_exit(parse_config, config)
ENVIRONMENT = str(ENVIRONMENT_FILE)
stage = partial(describe_stage, uses_conda(workflow))
TARGETS = Targets(workflow, CONFIG.studies)
# For each study, its figures and its small tables: the report and the reference take those.
PRODUCTS = {study: [] for study in STUDIES}
track_results(workflow, CONFIG, TARGETS, PRODUCTS)


wildcard_constraints:
    **PATTERNS,


if CONFIG.scenarios:

    include: "workflow/rules/scenarios.smk"

else:

    include: "workflow/rules/devices.smk"
    include: "workflow/rules/execution.smk"

    for study in STUDIES:

        include: f"workflow/rules/{study}.smk"
    include: "workflow/rules/summary.smk"


rule submit:
    input:
        SUBMITTED,
    localrule: True


rule all:
    default_target: True
    input:
        SUMMARIES,
        # A first run records the reference. After that only `--force reference` replaces it.
        [] if any(map(os.path.exists, rules.reference.output)) else rules.reference.output,
    localrule: True
