"""Which jobs a config asks of the amplitude study, as the keys of each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qfusion.devices.layers import IMPORTED, Layers
from qfusion.errors import InputError
from qfusion.planning.schedules import TWIRLS
from qfusion.readers.settings import naming_key, refuse
from qfusion.readers.text import content_hash
from qfusion.store.keys import Keys
from qfusion.studies.amplitude import published
from qfusion.studies.amplitude.config import Amplitude, Import
from qfusion.studies.amplitude.tables import THESIS
from qfusion.studies.device_days import DeviceDay, Sites, latest


@dataclass(frozen=True)
class AmplitudeJobs:
    executed: list[Keys]
    imported: list[Keys]
    comparisons: list[Keys]
    """Where all methods are compared."""
    probed: list[Keys]
    """The circuits that noise is tried on layer by layer."""
    manifests: list[dict[str, Any]]
    """The settings of each imported case."""
    analysed: list[Keys]
    """The cases that are also cut into reshots, and get spectra and fits."""
    suite: list[Keys]
    days: list[Keys]
    rivals: list[Keys]
    counterparts: list[Keys]
    """The cases that repeat the thesis's experiment, and are set beside its figures."""
    varied: list[Keys]
    """Where the couplings are varied, to explain the first harmonic: Yorktown, or nowhere."""
    compared_with_couplings: list[Keys]
    """The comparisons that `couplings` adds."""

    @property
    def cases(self) -> list[Keys]:
        return self.executed + self.imported

    def needs_only_thesis_estimator(self, keys: Any) -> bool:
        """Tell whether a case is one that `couplings` adds, and whose methods are compared anyway.

        Fusing its reshots with the slow, noise-aware models would only repeat that comparison.
        """
        return any(
            all(str(value) == keys[key] for key, value in case.items())
            for case in self.compared_with_couplings
        )

    def manifest(self, keys: Any) -> dict[str, Any]:
        for case, manifest in zip(self.imported, self.manifests, strict=True):
            if all(str(value) == keys[key] for key, value in case.items()):
                return manifest
        raise InputError(f"amplitude.imports has no entry for {dict(keys)}")


def amplitude_jobs(
    study: Amplitude, sites: Sequence[DeviceDay], known: Sites, layers: Layers
) -> AmplitudeJobs:
    with naming_key("amplitude.problem.circuit"):
        widths = study.widths
    refuse("amplitude", study.conflicts([site.calibration for site in sites]))

    def on(site: DeviceDay, layers: Layers) -> list[Keys]:
        fitting = (n for n in widths if len(study.active(n)) <= site.calibration.room)
        return [site.keys(layers) | {"qubits": n, "problem": study.name} for n in fitting]

    thesis_sites = _thesis_sites(study, sites)
    # A config that chooses the couplings itself is left as it is.
    coupled = [
        keys
        for site in ([] if layers.zz or layers.calibrated_zz else thesis_sites)
        for keys in on(site, replace(layers, calibrated_zz=True))
    ]
    # Without noise all variants give the same counts, so `ideal` runs only the first.
    executed = [
        keys | {"variant": variant}
        for site in sites
        for variant in study.variants[: 1 if site.calibration.is_ideal else None]
        for keys in on(site, layers)
    ]
    if "standard" in study.variants:
        executed += [keys | {"variant": "standard"} for keys in coupled]
    if study.twirl and study.shots % TWIRLS and any(site.hardware for site in sites):
        refuse("amplitude", [("shots", f"on hardware, twirling needs a multiple of {TWIRLS}")])
    comparisons, can_analyse = [], not any(study.obstacles())
    if "accuracy" in study.analyses and can_analyse:
        simulated = (s for s in sites if not (s.hardware or s.calibration.is_ideal))
        comparisons = coupled + latest(keys for site in simulated for keys in on(site, layers))
        for each in study.accuracy.also:
            with naming_key("amplitude.accuracy.also"):
                site = known.of([each.backend])[-1]
            own = on(
                site.simulated(),
                Layers(gates=True, readout=True, idle=each.idle),
            )
            comparisons += [keys for keys in own if keys not in comparisons]
    imported, manifests = [], []
    for place, entry in enumerate(study.imports):
        with naming_key(f"amplitude.imports[{place}]"):
            keys, manifest, enough = _imported(study, entry)
            can_analyse &= enough
            if keys in imported:
                raise InputError("an earlier entry has the same backend, date and qubits")
        imported.append(keys)
        manifests.append(manifest)
    analysed = (executed + imported) * can_analyse
    qubits, m = published.OPEN_QUESTION
    has_question = qubits in widths and m in study.powers
    return AmplitudeJobs(
        executed=executed,
        imported=imported,
        comparisons=comparisons,
        probed=_probed(study),
        manifests=manifests,
        analysed=analysed,
        suite=_suite(study, known),
        days=_days(study, known),
        rivals=_rivals(study, known),
        compared_with_couplings=[keys for keys in coupled if keys in comparisons],
        counterparts=_counterparts(study, executed) if can_analyse else [],
        varied=[site.keys(layers) | {"problem": THESIS} for site in thesis_sites if has_question],
    )


def _thesis_sites(study: Amplitude, sites: Sequence[DeviceDay]) -> list[DeviceDay]:
    """Return the simulation of the thesis's device, if the config asks for its couplings."""
    if "couplings" not in study.analyses or study.name != THESIS:
        return []
    return [
        site for site in sites if site.calibration.backend == published.DEVICE and not site.hardware
    ][-1:]


def _counterparts(study: Amplitude, executed: Sequence[Keys]) -> list[Keys]:
    """Select the thesis's own circuits, if they run over its sweep and from m = 0 on."""
    if study.name != THESIS or not study.linear_powers or not study.is_whole_period:
        return []
    return [case for case in latest(executed) if case["variant"] == "standard"]


def _suite(study: Amplitude, known: Sites) -> list[Keys]:
    problems = [(qubits, name) for qubits in study.suite.qubits for name in study.suite.families]
    return _single_amplitudes(study, known, "suite", problems)


def _days(study: Amplitude, known: Sites) -> list[Keys]:
    days = study.days
    widths = {"expectation": days.generic, "joint_default": days.rare, "european_call": days.deep}
    problems = [(qubits, name) for name, own in widths.items() for qubits in own]
    return _single_amplitudes(study, known, "days", problems)


def _single_amplitudes(
    study: Amplitude, known: Sites, analysis: str, problems: Sequence[tuple[int, str]]
) -> list[Keys]:
    if analysis not in study.analyses or not study.is_study:
        return []
    with naming_key(f"amplitude.{analysis}.backends"):
        sites = [known.of([source])[-1].simulated() for source in getattr(study, analysis).backends]
        if any(site.calibration.is_ideal for site in sites):
            raise InputError("the suite is about noise, and ideal has none")
    return [
        site.keys(study.suite.noise.layers) | {"qubits": qubits, "problem": family}
        for site in sites
        for qubits, family in problems
        if qubits <= site.calibration.room
    ]


def _rivals(study: Amplitude, known: Sites) -> list[Keys]:
    if "rivals" not in study.analyses or not study.is_study:
        return []
    with naming_key("amplitude.rivals.backends"):
        sites = [known.holding([source], 3)[-1].simulated() for source in study.rivals.backends]
    return [site.keys(study.suite.noise.layers) for site in sites]


def _probed(study: Amplitude) -> list[Keys]:
    """The nearest to the thesis's (2;0) and (3;2)."""
    wanted = (
        [(2, 0), published.OPEN_QUESTION]
        if "layers" in study.analyses and study.name == THESIS
        else []
    )
    nearest = {_nearest(study.powers, m): _nearest(study.widths, q) for q, m in wanted}
    return [{"qubits": q, "m": m} for m, q in nearest.items() if q <= 6]


def _nearest(options: Iterable[int], wanted: int) -> int:
    return min(options, key=lambda option: abs(option - wanted))


def _imported(study: Amplitude, entry: Import) -> tuple[Keys, dict[str, Any], bool]:
    """Reads the files, so that a wrong one stops the run before any job. Also gives whether they
    have the shots for the reshots."""
    from qfusion.readers.results.circuit_counts import Answers
    from qfusion.readers.results.imported_sweeps import read_sweep

    width = entry.qubits or study.widths[0]
    if (entry.qubits is None and study.widths[1:]) or (study.problem and width != study.widths[0]):
        raise InputError(f"qubits must say which of the widths {list(study.widths)} this is")
    powers = sorted(each.m for each in entry.files)
    if tuple(powers) != study.powers:
        raise InputError(
            f"files has the powers {powers}, and amplitude.powers {list(study.powers)}"
        )
    if study.schedules()[0]["weights"] is None:
        raise InputError("imported counts have no plan, so planned cannot be the first schedule")
    (start, stop), points = study.sweep, study.sweep_points
    values = [start + (stop - start) * point / points for point in range(points)]
    objective, needed = study.outcome["objective"], study.reshot.shots * study.reshot.repeats
    enough = True
    for each in entry.files:
        sweep = read_sweep(
            each.file,
            each.first,
            each.register_name,
            Answers(each.bit0, each.first_axis),
            values=values,
            width=width,
            objective=objective,
        )
        fewest = min(sum(counts.values()) for counts in sweep)
        enough &= fewest >= needed
        if not fewest or (study.is_study and not enough):
            raise InputError(
                f"{each.file} has {fewest} shots; amplitude.reshot.shots × repeats needs {needed}"
            )
    keys: Keys = {"backend": entry.backend, "date": entry.date.isoformat(), "qubits": width}
    keys |= {"problem": study.name, "variant": "standard", "noise": IMPORTED}
    files = [
        each.model_dump(by_alias=True) | {"content": content_hash(each.file)}
        for each in entry.files
    ]
    manifest = {"files": files, "origin": f"imported, {entry.origin}", "objective": objective}
    return keys, manifest, enough
