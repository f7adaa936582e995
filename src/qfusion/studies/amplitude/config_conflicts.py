"""The checks that weigh the amplitude study's settings against each other, and against devices.

`config.py` explains each setting, and docs/amplitude.md#method the stages that use them.
A *reshot* is a small experiment that is cut from the shots of one point of the sweep. It is made
for each *set* of a schedule, which is the schedule's first power, its first two, and so on.
"""

from collections.abc import Iterator, Sequence

from qfusion.devices.calibration import Calibration
from qfusion.studies.amplitude.config import Amplitude

# The most rows that one job may hold in memory.
MAX_JOB_ROWS = 50_000_000
# `cosine.py` fits no fewer points. This stands here, since the Snakefile must not import NumPy.
FEWEST_POINTS = 6

Conflict = tuple[str, str]
"""A key within the `amplitude` section, and why its value is refused."""


def find_conflicts(study: Amplitude, devices: Sequence[Calibration]) -> Iterator[Conflict]:
    """Yield each setting that clashes with another, or with a device."""
    start, stop = study.sweep
    if start >= stop:
        yield "sweep", "it must run from a lower value to a higher one"
    if study.problem and "shortcut" in study.variants:
        yield "variants", "shortcut is right for the thesis's state preparation alone"
    outcome_count = 2 ** len(study.list_active_qubits(max(study.widths)))
    yield from _check_job_size(study.sweep_points * len(study.powers) * outcome_count)
    if study.is_study:
        yield from find_analysis_conflicts(study)
    for device in devices:
        if not device.is_ideal:
            yield from _check_device(study, device)


def find_analysis_conflicts(study: Amplitude) -> Iterator[Conflict]:
    """Yield each setting that rules out the reshots, the spectra or the fits.

    A user who only wants the amplitude of their own circuit gets it in spite of these.
    """
    has_sweep = study.sweep_points > 1
    if study.points < FEWEST_POINTS and (has_sweep or not study.problem):
        yield "points", f"a cosine needs at least {FEWEST_POINTS} points"
    yield from _check_reshot_shots(study)

    # Power m gives the harmonic 2m+1, and a harmonic needs more than two points in each cycle.
    top_harmonic = 2 * max(study.powers) + 1
    if has_sweep and study.sweep_points <= 2 * top_harmonic:
        yield "points", f"harmonic {top_harmonic} needs at least {2 * top_harmonic + 1} points"

    set_count = sum(len(schedule["powers"]) for schedule in study.list_schedules())
    experiment_count = max(study.reshot.repeats * set_count, study.accuracy.repeats)
    yield from _check_job_size(study.sweep_points * len(study.powers) * experiment_count)
    yield from _check_needed_powers(study)


def _check_job_size(rows: int) -> Iterator[Conflict]:
    if rows > MAX_JOB_ROWS:
        yield "points", f"one job would hold {rows:,} rows; the limit is {MAX_JOB_ROWS:,}"


def _check_reshot_shots(study: Amplitude) -> Iterator[Conflict]:
    """Check that a point has enough shots for all repeats of a reshot."""
    reshot = study.reshot
    if reshot.shots > study.shots:
        yield "reshot.shots", f"{reshot.shots} is above the {study.shots} of amplitude.shots"
    elif reshot.shots * reshot.repeats > study.shots:
        cause = (
            f"{reshot.repeats} disjoint repeats of amplitude.reshot.shots = {reshot.shots} "
            f"need more than the {study.shots} of amplitude.shots; "
            f"at most {study.shots // reshot.shots} fit"
        )
        yield "reshot.repeats", cause


def _check_needed_powers(study: Amplitude) -> Iterator[Conflict]:
    """Check that the study runs every power that its schedules and analyses need."""
    # A named schedule needs m = 0 too, and the loop below reports that.
    has_named_schedule = any(isinstance(schedule, str) for schedule in study.reshot.schedules)
    if "accuracy" in study.analyses and 0 not in study.powers and not has_named_schedule:
        yield "analyses", "accuracy needs m = 0, which amplitude.powers lacks"
    for schedule in study.list_schedules():
        # Only a plan, or a named schedule that could not start at m = 0, has no weights.
        needed = schedule["powers"] if schedule["weights"] else [0]
        missing = set(needed) - set(study.powers)
        if missing:
            cause = f"{schedule['name']} needs m = {min(missing)}, which amplitude.powers lacks"
            yield "reshot.schedules", cause


def _check_device(study: Amplitude, device: Calibration) -> Iterator[Conflict]:
    """Check that the widest A fits on the device, and on the layout if the config lists one."""
    active = study.list_active_qubits(max(study.widths))
    if len(active) > device.room:
        key = "problem.circuit" if study.problem else "qubits"
        noun = "qubit" if device.room == 1 else "qubits"
        room = f"{device.room} connected, working {noun}"
        yield key, f"{len(active)} is wider than {device.backend}, which has {room}"
        return

    layout = study.transpile.layout
    if isinstance(layout, str):
        return
    needed_length = active[-1] + 1
    if len(layout) < needed_length:
        yield "transpile.layout", f"{len(layout)} qubits are listed; {needed_length} are needed"
        return
    device_qubits = {layout[qubit] for qubit in active}
    # An island is a set of working qubits that are connected to each other.
    if not any(island.issuperset(device_qubits) for island in device.islands):
        cause = f"{list(layout)} are not all connected, working qubits of {device.backend}"
        yield "transpile.layout", cause
