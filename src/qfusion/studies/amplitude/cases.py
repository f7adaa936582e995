"""Which jobs a config asks of the amplitude study.

A job is named by its keys, which `tables/keys_and_columns.py` lists. A *case* is one problem,
width and variant, on one day of a device, under one noise. A *site* is a device on one day.

The keys of a case are like

    {"backend": "fake_yorktown", "date": "2021-03-15", "noise": "gates+readout+idle",
     "qubits": 3, "problem": "thesis", "variant": "standard"}

A *variant* is a way to compile, and `layers` are the kinds of noise that are simulated.
A device's `room` is its largest number of connected, working qubits.
docs/amplitude.md describes the thesis, its device Yorktown, and that device's ZZ couplings.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qfusion.devices.layers import Layers
from qfusion.errors import InputError
from qfusion.planning.schedules import TWIRLS
from qfusion.readers.settings import naming_key, refuse_conflicts
from qfusion.store.keys import Keys
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.config import Amplitude
from qfusion.studies.amplitude.config_conflicts import find_analysis_conflicts, find_conflicts
from qfusion.studies.amplitude.imported_cases import read_imported_cases
from qfusion.studies.amplitude.tables import THESIS
from qfusion.studies.device_days import DeviceDay, Sites, select_latest

# The qubits and the power of the thesis's Table 3.3, whose curve lags the ideal one.
LAGGING_CIRCUIT = (2, 0)
# Wider circuits are not probed layer by layer, which takes dozens of exact sweeps each.
MOST_PROBED_QUBITS = 6
# The narrowest problems of the race in `rivals.py`.
FEWEST_RACE_QUBITS = 3


@dataclass(frozen=True)
class AmplitudeJobs:
    """The keys of the study's jobs, with a list for each kind."""

    executed: list[Keys]
    """The cases whose circuits are run."""
    imported: list[Keys]
    """The cases whose counts come from the user's files."""
    comparisons: list[Keys]
    """Where all methods are compared. These keys have no variant."""
    probed: list[Keys]
    """The `qubits` and `m` of the circuits that noise is tried on layer by layer."""
    manifests: list[dict[str, Any]]
    """The settings of each imported case, in the order of `imported`."""
    analysed: list[Keys]
    """The cases that are also cut into reshots, and get spectra and fits."""
    suite: list[Keys]
    """The generic problems of `suite.py`, on each device. These keys have no variant."""
    days: list[Keys]
    """The same for `days.py`, which tries problems on days that are worse than calibrated."""
    rivals: list[Keys]
    """The devices on which `rivals.py` races the estimators: `backend`, `date` and `noise`."""
    counterparts: list[Keys]
    """The cases that repeat the thesis's experiment, and are set beside its figures."""
    varied: list[Keys]
    """Where the couplings are varied, to explain the first harmonic: Yorktown, or nowhere."""
    compared_with_couplings: list[Keys]
    """The comparisons that the analysis `couplings` adds."""

    @property
    def cases(self) -> list[Keys]:
        return self.executed + self.imported

    def needs_only_thesis_estimator(self, wildcards: Any) -> bool:
        """Tell whether a case is one that `couplings` adds, and whose methods are compared anyway.

        Fusing its reshots with the slow, noise-aware models would only repeat that comparison.
        """
        return any(_is_match(case, wildcards) for case in self.compared_with_couplings)

    def find_manifest(self, wildcards: Any) -> dict[str, Any]:
        """Return the settings of the imported case that a job's wildcards name."""
        for case, manifest in zip(self.imported, self.manifests, strict=True):
            if _is_match(case, wildcards):
                return manifest
        raise InputError(f"amplitude.imports has no entry for {dict(wildcards)}")


def _is_match(case: Keys, wildcards: Any) -> bool:
    """Tell whether Snakemake's wildcards, which are all strings, have each key of the case."""
    return all(str(value) == wildcards[key] for key, value in case.items())


def list_amplitude_jobs(
    study: Amplitude, sites: Sequence[DeviceDay], known: Sites, layers: Layers
) -> AmplitudeJobs:
    """Check the study's settings, and list its jobs.

    `sites` and `layers` come from the config's top-level `backends` and `noise`.
    `known` looks up the further devices that the analyses name.
    """
    # This reads a user's circuit for the first time, so its errors get their key here.
    with naming_key("amplitude.problem.circuit"):
        widths = study.widths
    refuse_conflicts("amplitude", find_conflicts(study, [site.calibration for site in sites]))
    if study.twirl and study.shots % TWIRLS != 0 and any(site.hardware for site in sites):
        refuse_conflicts(
            "amplitude", [("shots", f"on hardware, twirling needs a multiple of {TWIRLS}")]
        )

    thesis_sites = _select_thesis_sites(study, sites)
    coupled = _list_coupled_problems(study, thesis_sites, layers)
    executed = _list_executed_cases(study, sites, layers, coupled)

    settings_allow_analysis = not any(find_analysis_conflicts(study))
    comparisons = []
    if "accuracy" in study.analyses and settings_allow_analysis:
        comparisons = _list_comparisons(study, sites, known, layers, coupled)

    imports = read_imported_cases(study)
    imported = [case.keys for case in imports]
    can_analyse = settings_allow_analysis and all(case.has_shots_for_reshots for case in imports)

    varied = []
    open_qubits, open_power = published.OPEN_QUESTION
    if open_qubits in widths and open_power in study.powers:
        varied = [site.keys(layers) | {"problem": THESIS} for site in thesis_sites]

    return AmplitudeJobs(
        executed=executed,
        imported=imported,
        comparisons=comparisons,
        probed=_choose_probed_circuits(study),
        manifests=[case.manifest for case in imports],
        analysed=executed + imported if can_analyse else [],
        suite=_list_suite_jobs(study, known),
        days=_list_days_jobs(study, known),
        rivals=_list_rivals_jobs(study, known),
        compared_with_couplings=[keys for keys in coupled if keys in comparisons],
        counterparts=_select_counterparts(study, executed) if can_analyse else [],
        varied=varied,
    )


def _list_problems_on(study: Amplitude, site: DeviceDay, layers: Layers) -> list[Keys]:
    """List the keys of each width that the site has room for. They have no variant yet."""
    return [
        site.keys(layers) | {"qubits": width, "problem": study.name}
        for width in study.widths
        if len(study.list_active_qubits(width)) <= site.calibration.room
    ]


def _select_thesis_sites(study: Amplitude, sites: Sequence[DeviceDay]) -> list[DeviceDay]:
    """Select the last simulation of the thesis's device, if the config asks for its couplings."""
    if "couplings" not in study.analyses or study.name != THESIS:
        return []
    simulations = [
        site for site in sites if site.calibration.backend == published.DEVICE and not site.hardware
    ]
    return simulations[-1:]


def _list_coupled_problems(
    study: Amplitude, thesis_sites: Sequence[DeviceDay], layers: Layers
) -> list[Keys]:
    """List the problems that run once more, with the device's own ZZ couplings."""
    # A config that chooses the couplings itself is left as it is.
    if layers.zz or layers.calibrated_zz:
        return []
    with_couplings = replace(layers, calibrated_zz=True)
    return [
        keys for site in thesis_sites for keys in _list_problems_on(study, site, with_couplings)
    ]


def _list_executed_cases(
    study: Amplitude, sites: Sequence[DeviceDay], layers: Layers, coupled: list[Keys]
) -> list[Keys]:
    cases = []
    for site in sites:
        # Without noise all variants give the same counts, so `ideal` runs only the first.
        variants = study.variants[:1] if site.calibration.is_ideal else study.variants
        problems = _list_problems_on(study, site, layers)
        for variant in variants:
            cases += [keys | {"variant": variant} for keys in problems]
    if "standard" in study.variants:
        cases += [keys | {"variant": "standard"} for keys in coupled]
    return cases


def _list_comparisons(
    study: Amplitude, sites: Sequence[DeviceDay], known: Sites, layers: Layers, coupled: list[Keys]
) -> list[Keys]:
    """List where all methods are compared. That takes the exact probabilities of a noise model."""
    noise_models = [site for site in sites if not (site.hardware or site.calibration.is_ideal)]
    problems = [keys for site in noise_models for keys in _list_problems_on(study, site, layers)]
    comparisons = coupled + select_latest(problems)
    for device in study.accuracy.also:
        with naming_key("amplitude.accuracy.also"):
            site = known.resolve([device.backend])[-1].simulated()
        device_layers = Layers(gates=True, readout=True, idle=device.idle)
        problems = _list_problems_on(study, site, device_layers)
        comparisons += [keys for keys in problems if keys not in comparisons]
    return comparisons


def _select_counterparts(study: Amplitude, executed: Sequence[Keys]) -> list[Keys]:
    """Select the thesis's own circuits, if they run over its sweep and from m = 0 on."""
    if study.name != THESIS or not study.linear_powers or not study.is_whole_period:
        return []
    return [case for case in select_latest(executed) if case["variant"] == "standard"]


def _list_suite_jobs(study: Amplitude, known: Sites) -> list[Keys]:
    suite = study.suite
    problems = [(qubits, family) for qubits in suite.qubits for family in suite.families]
    return _list_single_amplitude_jobs(study, known, "suite", suite.backends, problems)


def _list_days_jobs(study: Amplitude, known: Sites) -> list[Keys]:
    days = study.days
    problems = [
        *((qubits, "expectation") for qubits in days.generic),
        *((qubits, "joint_default") for qubits in days.rare),
        *((qubits, "european_call") for qubits in days.deep),
    ]
    return _list_single_amplitude_jobs(study, known, "days", days.backends, problems)


def _list_single_amplitude_jobs(
    study: Amplitude,
    known: Sites,
    analysis: str,
    backends: Sequence[str],
    problems: Sequence[tuple[int, str]],
) -> list[Keys]:
    """List a job for each backend, and each problem of (qubits, family) that it has room for."""
    if analysis not in study.analyses or not study.is_study:
        return []
    with naming_key(f"amplitude.{analysis}.backends"):
        sites = [known.resolve([backend])[-1].simulated() for backend in backends]
        if any(site.calibration.is_ideal for site in sites):
            raise InputError("the suite is about noise, and ideal has none")
    return [
        site.keys(study.suite.noise.layers) | {"qubits": qubits, "problem": family}
        for site in sites
        for qubits, family in problems
        if qubits <= site.calibration.room
    ]


def _list_rivals_jobs(study: Amplitude, known: Sites) -> list[Keys]:
    if "rivals" not in study.analyses or not study.is_study:
        return []
    with naming_key("amplitude.rivals.backends"):
        sites = [
            known.resolve_for_width([backend], FEWEST_RACE_QUBITS)[-1].simulated()
            for backend in study.rivals.backends
        ]
    return [site.keys(study.suite.noise.layers) for site in sites]


def _choose_probed_circuits(study: Amplitude) -> list[Keys]:
    """Choose the study's circuits that come nearest to the two that the thesis left unexplained."""
    if "layers" not in study.analyses or study.name != THESIS:
        return []
    # If both come to the same power, only the second is kept.
    width_by_power = {
        _find_nearest(study.powers, m): _find_nearest(study.widths, qubits)
        for qubits, m in (LAGGING_CIRCUIT, published.OPEN_QUESTION)
    }
    return [
        {"qubits": width, "m": m}
        for m, width in width_by_power.items()
        if width <= MOST_PROBED_QUBITS
    ]


def _find_nearest(options: Iterable[int], wanted: int) -> int:
    return min(options, key=lambda option: abs(option - wanted))
