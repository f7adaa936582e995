"""The QPU time that IBM bills. "What a job costs" in docs/costs.md gives the formula.

A job costs JOB_OVERHEAD. Each of its shots costs a reset, the circuit's own length, and a *pause*,
which IBM calls `rep_delay`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit

from qfusion.circuits.compile.timing import circuit_seconds
from qfusion.devices.calibration import Calibration
from qfusion.execution.tasks import Taken, Task
from qfusion.store.ledger import JOB_OVERHEAD, USUAL_REP_DELAY


def has_gate_times(calibration: Calibration) -> bool:
    """Tell whether a calibration says how long any of its gates takes."""
    return any(
        name.endswith("_length") and name != "readout_length" and value > 0
        for (name, _), value in calibration.values.items()
    )


def time_one_shot(circuit: QuantumCircuit, calibration: Calibration, pause: float) -> float:
    """Return the seconds that are billed for one shot of a compiled circuit."""
    # A reset is a measurement and a flip, so a readout stands in where no reset's time is given.
    reset = _find_longest(calibration, "reset_length") or _find_longest(
        calibration, "readout_length"
    )
    return float(reset + circuit_seconds(circuit, calibration) + pause)


def _find_longest(calibration: Calibration, length: str) -> float:
    """Return the time of an operation on the slowest qubit, for which all the others wait."""
    times = (value for (name, _), value in calibration.values.items() if name == length)
    return max(times, default=0.0)


def find_usual_pause(backend: Any) -> float:
    """Return the pause that a backend makes unless it is told otherwise."""
    get_configuration = getattr(backend, "configuration", None)
    configuration = get_configuration() if get_configuration else None
    return float(getattr(configuration, "default_rep_delay", None) or USUAL_REP_DELAY)


def estimate_job_seconds(tasks: Sequence[Task]) -> float | None:
    """Return the QPU time of one job with these tasks, or None if that of a task is unknown."""
    seconds = JOB_OVERHEAD
    for task in tasks:
        if task.seconds is None:
            return None
        seconds += task.shots * task.seconds
    return seconds


def add_bill(taken: Taken, job_seconds: float | None, share: float) -> Taken:
    """Return a run's counts with its share of the job that gave them, and of that job's time."""
    return replace(taken, share=share, seconds=None if job_seconds is None else share * job_seconds)


def fetch_billed_seconds(job: Any) -> float | None:
    """Ask IBM what it billed for a job that has ended. Return None if it does not say.

    IBM answers 0 until it has worked the time out. No failure here may cost the job's counts.
    """
    try:
        return float(job.usage()) or None
    except Exception:
        return None
