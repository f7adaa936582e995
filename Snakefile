# The whole workflow. "Rules" in docs/architecture.md gives an overview.
# The files in workflow/rules/ hold the rules, and share all names that are imported or set here.

import os
from functools import partial

from qfusion.devices.layers import HARDWARE, IMPORTED
from qfusion.pipeline.config import STUDIES, Config, check_config_file, parse_config
from qfusion.pipeline.freshness.tracking import track_results
from qfusion.pipeline.targets import Targets
from qfusion.pipeline.workflow import (
    HOME,
    CONSOLE_STAGE,
    ENVIRONMENT_FILE,
    STAGE,
    call_or_exit,
    describe_stage,
    list_parts,
    list_patterns,
    log_file,
    uses_conda,
)
from qfusion.store.keys import PATTERNS
from qfusion.studies.device_days import select_earlier, select_latest, select_noisy

if os.path.exists("config/config.yaml"):
    call_or_exit(check_config_file, "config/config.yaml")

    configfile: "config/config.yaml"


if isinstance(config.get("scenario"), Config):
    # scenarios.smk reads this file once more for each scenario, whose config is parsed already.
    CONFIG = config["scenario"]
else:
    CONFIG = call_or_exit(parse_config, config)

ENVIRONMENT = str(ENVIRONMENT_FILE)
# `stage(script, …)` gives the `params` of a rule that runs one of our scripts.
stage = partial(describe_stage, uses_conda(workflow))
TARGETS = Targets(workflow, CONFIG.studies)
# Each study's rules add its figures and small tables. The report and the reference take those.
PRODUCTS = {study: [] for study in STUDIES}
track_results(workflow, CONFIG, TARGETS, PRODUCTS)


wildcard_constraints:
    **PATTERNS,


# Either branch defines the rule `reference`, and the lists of files SUBMITTED and SUMMARIES.
if CONFIG.scenarios:

    include: "workflow/rules/scenarios.smk"

else:

    include: "workflow/rules/devices.smk"
    include: "workflow/rules/execution.smk"

    for study in STUDIES:

        include: f"workflow/rules/{study}.smk"
    include: "workflow/rules/summary.smk"


# Send the hardware jobs, without waiting for their counts.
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
