# Each device's calibration as a table, which all studies read, and its figures.
# A calibration is the errors and times that a device reports on one day (docs/devices.md).
# `stage(script, ...)` runs a file of scripts/ with these settings, and `CALIBRATION.pattern` is the
# table's path, with the wildcards `backend` and `date`.

from qfusion.devices.calibration import CALIBRATION

# The report can embed PNG and SVG, but not PDF.
FORMATS = ("pdf", "png") if CONFIG.figures.formats == ("pdf",) else CONFIG.figures.formats
# `figure` collects the caption of each kind of figure here, for the report.
CAPTIONS = {}


include: "functions/devices.smk"


# Read one day of a device from its source, and store it.
rule calibration:
    output:
        CALIBRATION.pattern,
    log:
        log_file("calibration", CALIBRATION.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("calibration.py", choose_source),
    shell:
        STAGE


# The qubits and links of one device on one day.
rule device_map:
    input:
        rules.calibration.output,
    output:
        figure("results/devices/figures/map/{backend}_{date}"),
    log:
        log_file("device_map", CALIBRATION.keys),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("device_figure.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE


# One device over all the days that the config names.
rule device_history:
    input:
        list_device_days,
    output:
        figure("results/devices/figures/history/{backend}"),
    log:
        log_file("device_history", ["backend"]),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        **stage("device_figure.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE
