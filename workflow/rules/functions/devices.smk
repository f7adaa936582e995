# What the rules of devices.smk call, and what every study's rules share.
# A case is one set of keys, such as a backend, a date and a noise. The Snakefile defines CONFIG.

from collections.abc import Iterable
from typing import Any

from snakemake.iocontainers import Wildcards
from snakemake.rules import RuleProxy

from qfusion.store.keys import Keys


def figure(stem: str) -> list[str]:
    """Name a figure's outputs, one for each format, and note its caption for the report.

    results/STUDY/figures/NAME has the caption workflow/report/STUDY_NAME.rst.
    """
    folders = stem.split("/")
    study = folders[1]
    name = folders[3]
    caption = f"report/{study}_{name}.rst"
    CAPTIONS[f"{study}_{name}"] = (HOME / "workflow" / caption).read_text("utf-8").strip()
    # Snakemake's own report takes only the first format.
    first, *others = (f"{stem}.{suffix}" for suffix in FORMATS)
    return [report(first, caption=f"../{caption}", category=study, subcategory=name), *others]


def outputs_of(source: RuleProxy, cases: Iterable[Keys]) -> list[str]:
    """List a rule's outputs for each case. Cases that agree in the rule's wildcards count once."""
    names = sorted(source.output[0].get_wildcard_names())
    distinct_values = {tuple(case[name] for name in names) for case in cases}
    paths = []
    for values in sorted(distinct_values):
        wildcards = dict(zip(names, values))
        # Unlike plain formatting, `expand` keeps what a `module` prefix needs to know.
        paths += expand(source.output, **wildcards)
    return paths


def list_device_figures(cases: list[Keys]) -> list[str]:
    """List the map of each noisy device of these cases, and its history if it has one."""
    maps = outputs_of(rules.device_map, select_noisy(select_latest(cases)))
    histories = outputs_of(rules.device_history, select_earlier(cases))
    return maps + histories


def list_device_days(wildcards: Wildcards) -> list[str]:
    """List a device's calibrations, one for each day that the config names."""
    dates = sorted(date for backend, date in CONFIG.sites.known if backend == wildcards.backend)
    return list_parts(CALIBRATION, [wildcards], date=dates)


def choose_source(wildcards: Wildcards) -> dict[str, Any]:
    """Return the settings that say where a device's calibration of one day comes from."""
    return CONFIG.sites.settings(wildcards.backend, wildcards.date)


def choose_coherent_sizes(wildcards: Wildcards) -> dict[str, Any]:
    """Return the setting with the sizes of a case's coherent errors."""
    return {"sizes": CONFIG.noise.sizes(wildcards.noise)}


def choose_ledger(wildcards: Wildcards) -> dict[str, Any]:
    """Return the setting that names the ledger, if the device runs on hardware on that day."""
    return {"ledger": CONFIG.sites.ledger_for(wildcards.backend, wildcards.date)}
