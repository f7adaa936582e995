import os
import sys

from qfusion.config import parse_config
from qfusion.devices.layers import HARDWARE, IMPORTED
from qfusion.devices.sites import earlier, latest, noisy
from qfusion.errors import InputError
from qfusion.store.keys import PATTERNS
from qfusion.workflow import SPOKEN_STAGE, STAGE, each, for_each, log_file, parts, stage

if os.path.exists("config/config.yaml"):

    configfile: "config/config.yaml"


try:
    CONFIG = parse_config(config)
except InputError as error:
    print(f"qfusion: {error}", file=sys.stderr)
    sys.exit(2)


wildcard_constraints:
    **PATTERNS,


include: "workflow/rules/devices.smk"
include: "workflow/rules/execution.smk"
include: "workflow/rules/amplitude.smk"
include: "workflow/rules/amplitude_figures.smk"
include: "workflow/rules/amplitude_beyond.smk"
include: "workflow/rules/budget.smk"
include: "workflow/rules/grover.smk"
include: "workflow/rules/vqe.smk"
include: "workflow/rules/classifier.smk"
include: "workflow/rules/summary.smk"


rule submit:
    input:
        SUBMISSIONS,
    localrule: True


rule all:
    default_target: True
    input:
        [getattr(rules, study).input for study in CONFIG.studies],
        rules.claims.output,
        # A first run records the reference. After that only `--force reference` replaces it.
        [] if all(map(os.path.exists, rules.reference.output)) else rules.reference.output,
    localrule: True
