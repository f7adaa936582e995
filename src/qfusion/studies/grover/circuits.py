"""Build Grover's search in two constructions, and compile it for a device.

The oracle and the diffusion are both made of one-qubit gates and S_0, the reflection that flips the
sign of |0…0⟩. The constructions differ in S_0 alone (docs/grover.md). `paper` has the paper's
Gray-code circuit, and `tuned` a circuit that is made for the device's links.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import compile_circuit, readout_map
from qfusion.circuits.compile.error_prediction import predicted_success
from qfusion.circuits.compile.layouts import Ranker
from qfusion.circuits.problem.amplification import copy_with_measurements
from qfusion.circuits.problem.measuring import build_readout_circuit
from qfusion.circuits.problem.search import best_iterations, build_search, ideal_success
from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target
from qfusion.store.keys import seed_for

# The tuned construction tries at most this many of the reflections that fit the device.
MOST_REFLECTIONS = 4
# One level for both constructions, so that they differ in their reflection alone.
OPTIMIZATION_LEVEL = 2


class _PlacedReflection(NamedTuple):
    s_0: QuantumCircuit
    layout: list[int] | None
    """The device qubits that the search starts on. None leaves them to the compiler."""


class _PlannedSearch(NamedTuple):
    series: str
    marked: list[str]
    iterations: int


def build_gray_code_z(width: int) -> QuantumCircuit:
    """Build the multi-controlled Z from CX and controlled roots of Z, as Barenco et al. do.

    The last qubit is the target. For c controls, the root is a phase of π/2^(c−1): T on 4 qubits.
    The parity of each non-empty subset of the controls drives one root, or its inverse if the
    subset has an even size. These phases add up to π if all controls are 1, and else to 0.

    The highest control of a subset holds its parity. In Gray-code order, one CX leads from each
    subset's parity to the next.
    """
    control_count = width - 1
    target = width - 1
    root_angle = math.pi / 2 ** (control_count - 1)
    circuit = QuantumCircuit(width)
    previous_subset = 0
    for step in range(1, 2**control_count):
        subset = step ^ (step >> 1)  # Bit i says whether control i is a member.
        holder = subset.bit_length() - 1
        if previous_subset:
            changed = (subset ^ previous_subset).bit_length() - 1
            # A new holder's first subset is itself and the holder before it.
            source = holder - 1 if changed == holder else changed
            circuit.cx(source, holder)
        is_odd = subset.bit_count() % 2 == 1
        circuit.cp(root_angle if is_odd else -root_angle, holder, target)
        previous_subset = subset
    return circuit


def build_paper_reflection(width: int) -> QuantumCircuit:
    """Build S_0 as the paper does: its multi-controlled Z, between X gates on all qubits."""
    flips = QuantumCircuit(width)
    flips.x(range(width))
    return flips.compose(build_gray_code_z(width)).compose(flips)


def derive_compiler_seed(master_seed: int, device: Calibration, width: int) -> int:
    return seed_for(master_seed, "grover", {"backend": device.backend, "qubits": width})


class SearchCompiler:
    """Compile searches of one width for one device.

    Each construction is placed once, on the qubits where one iteration is predicted to do best.
    All its searches then start on those qubits.
    """

    def __init__(self, device: Calibration, width: int, seed: int) -> None:
        self.device = device
        self.width = width
        self.seed = seed
        self.ranker = Ranker(device)

    def compile(self, construction: str, marked: Sequence[str], iterations: int) -> QuantumCircuit:
        """Return the measured search for the `marked` bit strings, as `paper` or `tuned`."""
        reflection = self._paper if construction == "paper" else self._tuned
        circuit = copy_with_measurements(
            build_search(reflection.s_0, marked, iterations), range(self.width)
        )
        return self._compile_on(circuit, reflection.layout)

    @cached_property
    def _paper(self) -> _PlacedReflection:
        """The paper's S_0, which is routed once and then moved as a whole to the best qubits."""
        s_0 = build_paper_reflection(self.width)
        if self.device.is_ideal:
            return _PlacedReflection(s_0, layout=None)
        routed = self._compile_on(self._build_trial(s_0), layout=None)
        return _PlacedReflection(s_0, self.ranker.choose_start(routed))

    @cached_property
    def _tuned(self) -> _PlacedReflection:
        """The S_0 with the best predicted success, among the paper's and those that fit the links.

        Only S_0 has two-qubit gates, so with one that fits, the whole search needs no swap.
        """
        candidates = []
        fitting = self.ranker.find_fitting_reflections(self.width)
        for reflection, placements in islice(fitting, MOST_REFLECTIONS):
            trial = self._build_trial(reflection.circuit)
            _, layout = self.ranker.choose_placement(trial, range(self.width), placements)
            candidates.append(_PlacedReflection(reflection.circuit, layout))
        if self.device.is_ideal:
            return candidates[0]
        return max([*candidates, self._paper], key=self._predict_trial_success)

    def _build_trial(self, s_0: QuantumCircuit) -> QuantumCircuit:
        """Build the search by which layouts are compared: one iteration, with 1…1 marked."""
        return copy_with_measurements(build_search(s_0, ["1" * self.width], 1), range(self.width))

    def _predict_trial_success(self, reflection: _PlacedReflection) -> float:
        compiled = self._compile_on(self._build_trial(reflection.s_0), reflection.layout)
        # Ties must not be broken by the last bits, which differ between processors.
        return round(predicted_success(compiled, self.device), 10)

    def _compile_on(self, circuit: QuantumCircuit, layout: list[int] | None) -> QuantumCircuit:
        """Compile within the layout's qubits if they are connected, and else on the whole chip."""
        usable = self.device
        if layout:
            patch = self.device.only(layout)
            if patch.room == len(layout):
                usable = patch
        return compile_circuit(
            circuit,
            build_target(usable),
            optimization_level=OPTIMIZATION_LEVEL,
            layout=layout,
            seed=self.seed,
        )


def build_searches(
    device: Calibration,
    width: int,
    *,
    seed: int,
    all_oracles: bool,
    solutions: Sequence[int],
    iterations: int,
) -> tuple[list[QuantumCircuit], list[dict[str, Any]]]:
    """Return every circuit to run at one width, and the rows of the table `grover/searches`.

    The circuits that calibrate the readout come last.

    Args:
        all_oracles: Whether to run the series `oracles`: one iteration for every marked state.
        solutions: The numbers of marked states in the series `iterations`.
        iterations: The most iterations in that series.
    """
    searches = list(_list_searches(width, all_oracles, solutions, iterations))
    compiler = SearchCompiler(device, width, seed)
    # A search that is in both series has one name. It runs once, and has a row in each.
    circuits_by_name = {}
    rows = []
    read_sets = set()
    for construction in ("paper", "tuned"):
        for series, marked, iteration_count in searches:
            name = f"{construction} {'+'.join(marked)} {iteration_count}"
            circuit = compiler.compile(construction, marked, iteration_count)
            circuit.name = name
            circuits_by_name[name] = circuit
            read_qubits = tuple(readout_map(circuit).values())
            read_sets.add(read_qubits)
            theory = ideal_success(width, len(marked), iteration_count)
            predicted = predicted_success(circuit, device, ideal=theory, answers=len(marked))
            rows.append(
                {
                    "circuit": name,
                    "construction": construction,
                    "series": series,
                    "marked": "+".join(marked),
                    "solutions": len(marked),
                    "iterations": iteration_count,
                    "read_from": "-".join(map(str, read_qubits)),
                    "two_qubit_gates": circuit.num_nonlocal_gates(),
                    "theory": theory,
                    "predicted": predicted,
                }
            )
    readouts = [
        build_readout_circuit(read_qubits, state, device)
        for read_qubits in sorted(read_sets)
        for state in ("0" * width, "1" * width)
    ]
    return [*circuits_by_name.values(), *readouts], rows


def _list_searches(
    width: int, all_oracles: bool, solutions: Sequence[int], most_iterations: int
) -> Iterator[_PlannedSearch]:
    states = [f"{state:0{width}b}" for state in range(2**width)]
    if all_oracles:
        for state in states:
            yield _PlannedSearch("oracles", [state], iterations=1)
    for marked_count in solutions:
        if 2 * marked_count >= len(states):
            continue
        marked = _choose_marked_states(states, marked_count)
        one_past_best = best_iterations(width, marked_count) + 1
        for iterations in range(1, min(one_past_best, most_iterations) + 1):
            yield _PlannedSearch("iterations", marked, iterations)


def _choose_marked_states(states: Sequence[str], count: int) -> list[str]:
    """Choose states from …0101 on, whose mix of 0 and 1 is not flattered by decay toward 0.

    The stride is odd, so no state comes twice.
    """
    first = len(states) // 3
    stride = 5
    return [states[(first + stride * number) % len(states)] for number in range(count)]
