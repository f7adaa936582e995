# Each device's calibration as a table, which all studies read, and its figures.

from qfusion.devices.calibration import CALIBRATION

# The report can embed PNG and SVG, but not PDF.
FORMATS = ("pdf", "png") if CONFIG.figures.formats == ("pdf",) else CONFIG.figures.formats
# `figure` collects the caption of each kind of figure here, for the report.
CAPTIONS = {}


include: "functions/devices.smk"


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
