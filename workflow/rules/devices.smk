from qfusion.devices.calibration import CALIBRATION
from qfusion.devices.sources import load

FORMATS = CONFIG.figures.formats
DEVICE_MAP = "results/devices/figures/{backend}_{date}"
DEVICE_MAPS = [
    f"{DEVICE_MAP.format(backend=device.backend, date=device.date)}.{kind}"
    for device in CONFIG.devices
    for kind in FORMATS
    if not device.is_ideal
]


def figure(stem, caption, category):
    """One output for each format. Snakemake's report takes the first."""
    first, *others = (f"{stem}.{kind}" for kind in FORMATS)
    return [report(first, caption=f"../report/{caption}.rst", category=category), *others]


def coherent_sizes(wildcards):
    return {"sizes": CONFIG.noise.sizes(wildcards.noise)}


def source_of(wildcards):
    return {"source": wildcards.backend, "content": load(wildcards.backend).digest}


rule calibration:
    output:
        CALIBRATION.pattern,
    log:
        log_file("calibration", CALIBRATION.keys),
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("calibration.py", source_of),
    shell:
        STAGE


rule device_map:
    input:
        rules.calibration.output,
    output:
        figure(DEVICE_MAP, "device_map", "Devices"),
    log:
        log_file("device_map", CALIBRATION.keys),
    resources:
        mem_mb=500,
        runtime=5,
    params:
        **stage("device_map.py", dpi=CONFIG.figures.dpi),
    shell:
        STAGE
