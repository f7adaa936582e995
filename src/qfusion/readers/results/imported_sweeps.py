"""A manifest's file, as the counts of one sweep."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from qfusion.errors import InputError
from qfusion.readers.results.circuit_counts import Answers, CircuitCounts
from qfusion.readers.results.result_files import read_results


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
    """Counts over `width` bits for each of `values`. If only the objective qubits were measured,
    the other bits are written as x."""
    runs = [_by_qubit(run) for run in read_results(Path(file).expanduser(), answers)]
    found = len(runs)
    runs = runs if first is None else runs[first : first + len(values)]
    swept = [
        np.array([run.parameters[name] for run in runs])
        for name in (runs[0].parameters if runs else ())
    ]
    if len(runs) != len(values) or (
        len(values) > 1
        and swept
        and not any(np.allclose(t, values, rtol=0, atol=1e-5) for t in swept)
    ):
        raise InputError(f"{file}: {_advice(found, len(values), swept)}")
    sweep = []
    for run in runs:
        if register is not None and register not in run.registers:
            raise InputError(f"{file}: no register {register}; it has {', '.join(run.registers)}")
        counts = run.counts if register is None else run.register(register)
        bits = sum(run.registers.values()) if register is None else run.registers[register]
        if not run.knows_width and bits < width:
            if list(objective) != list(range(len(objective))) and bits <= len(objective):
                raise InputError(
                    f"{file}: its outcomes are numbers, so they may be of all qubits or of the "
                    "objective alone. Save them as bit strings"
                )
            counts, bits = {outcome.zfill(width): n for outcome, n in counts.items()}, width
        if bits not in (width, len(objective)):
            raise InputError(
                f"{file}: outcomes have {bits} bits (registers {', '.join(run.registers)}), for a "
                f"circuit of {width} qubits and {len(objective)} objective"
            )
        sweep.append(counts if bits == width else _spread(counts, width, objective))
    return sweep


def _by_qubit(run: CircuitCounts) -> CircuitCounts:
    """Bit i stands for qubit i of A, so results of the qubits 0, 1, … are put in their order."""
    if run.qubits is None or sorted(run.qubits) != list(range(run.width)):
        return run
    order = np.argsort(run.qubits)[::-1]
    counts = {"".join(outcome[-1 - i] for i in order): n for outcome, n in run.counts.items()}
    return replace(run, counts=dict(sorted(counts.items())))


def _advice(found: int, wanted: int, swept: list[np.ndarray]) -> str:
    for t in (t for t in swept if len(t) > 1 and t[1] > t[0]):
        if np.allclose(np.diff(t), t[1] - t[0], rtol=0, atol=1e-5):
            sweep = f"[{t[0]:.10g}, {t[-1] + (t[-1] - t[0]) / (len(t) - 1):.10g}]"
            return f"its sweep is not the config's; set points to {len(t)} and sweep to {sweep}"
    if swept and found == wanted:
        return "its parameter values are not evenly spaced and rising, as a sweep's must be"
    return (
        f"holds {found} circuits, and the sweep has {wanted} points; check points, or give `first`"
    )


def _spread(counts: dict[str, int], width: int, objective: Sequence[int]) -> dict[str, int]:
    result: Counter[str] = Counter()
    for outcome, count in counts.items():
        bits = dict(zip(objective, reversed(outcome), strict=True))
        result["".join(bits.get(qubit, "x") for qubit in reversed(range(width)))] += count
    return dict(result)
