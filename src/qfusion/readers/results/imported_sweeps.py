"""Read a file under the config's `amplitude.imports` as the counts of one sweep.

A *sweep* runs one circuit at several values of its parameter, the *points*. The *objective* qubits
say whether an outcome is good. "Counts" in docs/your-data.md shows such an import.
A *run* is the counts at one point, and an outcome has bit 0 rightmost (circuit_counts.py).
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from qfusion.arrays import Floats
from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import Answers, CircuitCounts, sort_by_outcome
from qfusion.readers.results.result_files import read_results

# Two values of a parameter that differ by less are the same point.
PARAMETER_TOLERANCE = 1e-5


def read_sweep(
    file: str,
    first: int | None,
    register: str | None,
    answers: Answers,
    *,
    values: Sequence[float],
    width: int,
    objective: Sequence[int],
) -> list[dict[str, int]]:
    """Return the counts at each of the parameter's `values`, over `width` qubits.

    The sweep starts at the file's circuit `first`, or else is the whole file. `register` picks one
    classical register. If only the objective qubits were measured, the other bits are written as x.
    """
    all_runs = [_order_bits_by_qubit(run) for run in read_results(Path(file).expanduser(), answers)]
    runs = all_runs if first is None else all_runs[first : first + len(values)]
    parameter_names = runs[0].parameters if runs else {}
    # Each of the file's parameters has an array of its values, with one for each run.
    file_sweeps = [np.array([run.parameters[name] for run in runs]) for name in parameter_names]
    if len(runs) != len(values) or not _has_values(file_sweeps, values):
        raise InputError(f"{file}: {_explain_mismatch(len(all_runs), len(values), file_sweeps)}")
    return [_fit_to_circuit(file, run, register, width, objective) for run in runs]


def _order_bits_by_qubit(run: CircuitCounts) -> CircuitCounts:
    """Let bit i stand for qubit i, if the run read the qubits 0, 1, … in another order."""
    if run.qubits is None or sorted(run.qubits) != list(range(run.width)):
        return run
    bit_of_qubit = np.argsort(run.qubits)
    counts = {
        "".join(outcome[-1 - bit] for bit in reversed(bit_of_qubit)): count
        for outcome, count in run.counts.items()
    }
    return replace(run, counts=sort_by_outcome(counts))


def _has_values(file_sweeps: list[Floats], values: Sequence[float]) -> bool:
    """Tell whether some parameter takes these values. A single point, or no parameter, passes."""
    if len(values) <= 1 or not file_sweeps:
        return True
    return any(
        np.allclose(sweep, values, rtol=0, atol=PARAMETER_TOLERANCE) for sweep in file_sweeps
    )


def _explain_mismatch(circuit_count: int, point_count: int, file_sweeps: list[Floats]) -> str:
    for sweep in file_sweeps:
        if _rises_evenly(sweep):
            # The config's sweep leaves its end out, so that lies one step past the last point.
            end = sweep[-1] + (sweep[-1] - sweep[0]) / (len(sweep) - 1)
            return (
                f"its sweep is not the config's; set points to {len(sweep)} and sweep to "
                f"[{sweep[0]:.10g}, {end:.10g}]"
            )
    if file_sweeps and circuit_count == point_count:
        return "its parameter values are not evenly spaced and rising, as a sweep's must be"
    return (
        f"holds {circuit_count} circuits, and the sweep has {point_count} points; check points, or "
        "give `first`"
    )


def _rises_evenly(sweep: Floats) -> bool:
    if len(sweep) < 2:
        return False
    steps = np.diff(sweep)
    return steps[0] > 0 and np.allclose(steps, steps[0], rtol=0, atol=PARAMETER_TOLERANCE)


def _fit_to_circuit(
    file: str, run: CircuitCounts, register: str | None, width: int, objective: Sequence[int]
) -> dict[str, int]:
    """Return the counts of a run, or of one of its registers, with a character for each qubit.

    The outcomes                                They are
    have a bit for each qubit                   kept
    were numbers, and have fewer bits           filled up with zeros, or refused if that is unsafe
    have a bit for each objective qubit         spread over those qubits, with x for the others
    have any other number of bits               refused
    """
    if register is None:
        counts = run.counts
        bit_count = run.width
    elif register in run.registers:
        counts = run.register(register)
        bit_count = run.registers[register]
    else:
        raise InputError(f"{file}: no register {register}; it has {', '.join(run.registers)}")

    if bit_count == width:
        return counts
    if not run.knows_width and bit_count < width:
        # A number may be of all qubits without its leading zeros, or of the objective alone.
        # If the objective is the qubits 0, 1, …, both readings give its bits the same values.
        is_objective_lowest = list(objective) == list(range(len(objective)))
        if bit_count <= len(objective) and not is_objective_lowest:
            raise InputError(
                f"{file}: its outcomes are numbers, so they may be of all qubits or of the "
                "objective alone. Save them as bit strings"
            )
        return {outcome.zfill(width): count for outcome, count in counts.items()}
    if bit_count == len(objective):
        return _place_objective_bits(counts, width, objective)
    raise InputError(
        f"{file}: outcomes have {bit_count} bits (registers {', '.join(run.registers)}), for a "
        f"circuit of {width} qubits and {len(objective)} objective"
    )


def _place_objective_bits(
    counts: dict[str, int], width: int, objective: Sequence[int]
) -> dict[str, int]:
    """Move bit i to the qubit `objective[i]`, and write x for each other qubit.

    With the objective [0, 2] among four qubits, the outcome 10 becomes x1x0.
    """
    wide_counts: Counter[str] = Counter()
    for outcome, count in counts.items():
        bits = dict(zip(objective, reversed(outcome), strict=True))
        wide_outcome = "".join(bits.get(qubit, "x") for qubit in reversed(range(width)))
        wide_counts[wide_outcome] += count
    return dict(wide_counts)
