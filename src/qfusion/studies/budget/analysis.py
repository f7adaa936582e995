"""Turn counts into the paper's quantities, and set each beside the bound from its error budget.

A *budget* is a row of the table `budget/budgets`: one workload on one chain of qubits, with the
chance that a shot suffers any error. A *point* is a row of `budget/points`. See docs/budget.md.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from qfusion.circuits.problem.measuring import readout_name
from qfusion.mitigation.readout import (
    Counts,
    build_full_matrix,
    build_per_qubit_matrices,
    correct_full,
    correct_per_qubit,
)
from qfusion.studies.budget.workloads import Workload, build_workload, name_circuit

# Differences below this are rounding errors.
ROUNDING = 1e-9


def compare_with_bounds(
    budget: Mapping[str, Any], counts: Mapping[str, Counts], exact: float
) -> Iterator[dict[str, Any]]:
    """Yield the points of one budget: its quantity and its fidelity, for each readout mitigation.

    Args:
        budget: A row of the table `budget/budgets`.
        counts: The counts of all the device's circuits, by name.
        exact: The fidelity of the noise model's density matrix, which is stored for comparison.
    """
    workload = build_workload(budget["workload"])
    read_qubits = [int(qubit) for qubit in budget["read_from"].split("-")]
    for mitigation, correct in _build_corrections(counts, read_qubits).items():
        counts_by_basis = {
            basis: correct(counts[name_circuit(budget["workload"], budget["chain"], basis)])
            for basis in workload.bases
        }
        error = budget["total_error"]
        if mitigation != "raw":
            # The readout's errors are undone, so they leave the product of chances of survival.
            error = 1 - (1 - error) / (1 - budget["measurement_error"])
        labels = {
            "workload": budget["workload"],
            "chain": budget["chain"],
            "mitigation": mitigation,
            "error": error,
        }

        value = workload.evaluate(counts_by_basis["Z" * len(read_qubits)])
        yield labels | _check_bound(workload.quantity, value, workload.bound(error), exact=None)

        fidelity = estimate_fidelity(workload, counts_by_basis)
        yield labels | _check_bound("fidelity", fidelity, 1 - error, exact=exact)


def estimate_fidelity(workload: Workload, counts_by_basis: Mapping[str, Counts]) -> float:
    """Return the paper's equation 9: Σ ⟨W⟩_ideal·⟨W⟩_measured / 2^n, over Paulis W on n qubits."""
    total = 0.0
    for basis, labels in workload.bases.items():
        counts = counts_by_basis[basis]
        shots = sum(counts.values())
        for label in labels:
            total += workload.paulis[label] * _sum_eigenvalues(label, counts) / shots
    return float(total / 2**workload.circuit.num_qubits)


def is_informative(name: str, quantity: str, bound: float) -> bool:
    """Tell whether a fully depolarised device, whose outcomes are uniform, would break the bound.

    `name` is that of the workload.
    """
    workload = build_workload(name)
    width = workload.circuit.num_qubits
    if quantity == "fidelity":
        return 0.5**width < bound
    depolarised = workload.evaluate(dict.fromkeys(_list_states(width), 1))
    if quantity == "phase":
        return depolarised > bound
    return depolarised < bound


def _check_bound(quantity: str, value: float, bound: float, exact: float | None) -> dict[str, Any]:
    """Return a point's columns for one quantity. Errors raise the phase, and lower the others."""
    margin = bound - value if quantity == "phase" else value - bound
    return {
        "quantity": quantity,
        "value": value,
        "bound": bound,
        "within": int(margin > -ROUNDING),
        "exact": exact,
    }


def _sum_eigenvalues(label: str, counts: Counts) -> float:
    """Add up a Pauli's eigenvalue over the shots: −1 if an odd number of its qubits read 1."""
    mask = int("".join("0" if letter == "I" else "1" for letter in label), 2)
    return sum(
        count * (-1) ** (int(outcome, 2) & mask).bit_count() for outcome, count in counts.items()
    )


def _build_corrections(
    counts: Mapping[str, Counts], read_qubits: Sequence[int]
) -> dict[str, Callable[[Counts], Counts]]:
    """Return, for each kind of readout mitigation, the function that applies it to counts."""
    width = len(read_qubits)
    counts_by_state = _collect_readout_counts(counts, read_qubits)
    matrices = build_per_qubit_matrices(counts_by_state["0" * width], counts_by_state["1" * width])
    return {
        "raw": lambda raw: raw,
        "full": partial(correct_full, matrix=build_full_matrix(counts_by_state)),
        "per_qubit": partial(correct_per_qubit, matrices=matrices),
    }


def _collect_readout_counts(
    counts: Mapping[str, Counts], read_qubits: Sequence[int]
) -> dict[str, Counts]:
    """Return what each prepared basis state was read as, with bit i from `read_qubits[i]`.

    The readout circuits have their qubits in rising order, so that chains can share them.
    """
    rising = sorted(read_qubits)

    def reorder(bits: str) -> str:
        return "".join(bits[-1 - rising.index(qubit)] for qubit in reversed(read_qubits))

    counts_by_state: dict[str, Counts] = {}
    for state in _list_states(len(read_qubits)):
        outcomes = counts[readout_name(rising, state)]
        counts_by_state[reorder(state)] = {reorder(bits): n for bits, n in outcomes.items()}
    return counts_by_state


def _list_states(width: int) -> list[str]:
    return [f"{state:0{width}b}" for state in range(2**width)]
