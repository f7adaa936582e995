"""Compiling Q^m A well: the S_0, the pruning and the qubits with the least predicted loss.

Q^m A = A (S_0 · A† S_x A)^m. The middle factor is a conjugation, so whatever swaps it needs are
undone by its second half. Every S_0 therefore finds the qubits in the same places, and can be one
that was made for exactly that connectivity.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from itertools import permutations
from typing import Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import SabreSwap

from qfusion.circuits import pruning
from qfusion.circuits.amplification import (
    Problem,
    amplified,
    fenced,
    good_reflection,
    measured,
    sign_flip,
    zero_reflection,
)
from qfusion.circuits.budget import predicted_visibility
from qfusion.circuits.compilation import (
    compile_circuit,
    elementary,
    readout_map,
    start_of,
    used_qubits,
)
from qfusion.circuits.layouts import Ranker
from qfusion.circuits.reflections import (
    Edge,
    Reflection,
    one_ancilla_reflection,
)
from qfusion.circuits.switches import absorbed, switchable_oracle, switched
from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target

# How many drafts of each kind are compiled in full before one is chosen.
SHAPES, FINALISTS, SEEDS = 6, 8, 2

# Tries to route a whole power so that it ends as m = 1 does.
ROUTINGS = 8


class Recipe(Protocol):
    """From a power to its compiled circuit. An echo stops before its last S_0."""

    def __call__(self, m: int, *, echo: bool = False) -> QuantumCircuit: ...


@dataclass(frozen=True)
class PowerCompiler:
    problem: Problem
    calibration: Calibration
    optimization_level: int
    layout: str | Sequence[int]
    """`auto`, `best`, or the device qubit for each qubit of A."""
    reflection: str
    """`thesis`, `cheapest` or `one_qubit`."""
    prune: bool
    seed: int
    score: Callable[[int, QuantumCircuit], float] | None = None
    """Predicts the visibility of a power's finalists, better than the sum of errors can."""
    switchable: bool = False
    """Whether the oracle takes the parameter of `switches`. It needs `prune`."""

    def compile(self, powers: Sequence[int]) -> dict[int, QuantumCircuit]:
        return {m: self.circuit(m) for m in powers}

    def circuit(self, m: int) -> QuantumCircuit:
        """Qubit i of A is read into bit i. m = 0 gets the qubits that suit it best, and all
        deeper circuits share theirs."""
        if m not in self._compiled:
            if self.reflection == "thesis" and self.layout != "best" and not self.prune:
                # Level 1 joins only one-qubit gates.
                fence = self._small.width == 1 or self.optimization_level > 1
                written = self._measured(amplified(self._small, m, fence=fence), None)
                self._compiled[m] = self._finish(written, self._fixed, self.seed)
            else:
                self._compiled[m] = (self._deep_recipe if m else self._direct_recipe)(m)
        return self._compiled[m]

    def recipe(self, *, amplified: bool) -> Recipe:
        """For circuits that all share their qubits: those that suit Q best, or else A alone."""
        return self._deep_recipe if amplified else self._direct_recipe

    @property
    def oracle_width(self) -> int:
        """The qubits on which A†·S_x·A still has gates other than Paulis, once it is pruned."""
        return len(used_qubits(self._blocks[0]))

    @cached_property
    def _compiled(self) -> dict[int, QuantumCircuit]:
        return {}

    @cached_property
    def _routings(self) -> dict[tuple[Reflection, tuple[int, ...]], Recipe]:
        """Of each tailored reflection and its wires. They serve both m = 0 and deeper powers."""
        return {}

    @cached_property
    def _direct_recipe(self) -> Recipe:
        return min(self._recipes(0), key=lambda recipe: self._loss(0, recipe(0)))

    @cached_property
    def _deep_recipe(self) -> Recipe:
        return min(self._recipes(1), key=lambda recipe: self._loss(1, recipe(1)))

    @cached_property
    def _pruned(self) -> Problem:
        if not self.prune:
            return self.problem
        # Any circuit with the same amplitude serves as A, since Q is built from it.
        short = pruning.from_zero(elementary(self.problem.preparation))
        short = pruning.light_cone(short, self.problem.objective)
        return replace(self.problem, preparation=short)

    @cached_property
    def _small(self) -> Problem:
        """What is compiled: only the qubits that matter join the reflection."""
        return self._pruned.compact()

    def _measured(self, circuit: QuantumCircuit, read: Sequence[int] | None) -> QuantumCircuit:
        return measured(circuit, read, self._pruned.active, self.problem.width)

    @cached_property
    def _ranker(self) -> Ranker:
        return Ranker(self.calibration, contrast=True)

    @cached_property
    def _fixed(self) -> list[int] | None:
        free = isinstance(self.layout, str) or self.calibration.is_ideal
        return None if free else [int(self.layout[qubit]) for qubit in self._pruned.active]

    @cached_property
    def _blocks(self) -> tuple[QuantumCircuit, QuantumCircuit, QuantumCircuit]:
        """B and P of A† S_x A = B† P B, and the closing A."""
        preparation = elementary(self._small.preparation)
        if not self.prune:
            return preparation, elementary(good_reflection(self._small)), preparation
        fold = switchable_oracle if self.switchable else pruning.folded_oracle
        opening, middle = fold(replace(self._small, preparation=preparation))
        return opening, elementary(middle), preparation

    @cached_property
    def _unrouted(self) -> tuple[QuantumCircuit, QuantumCircuit, QuantumCircuit]:
        return *absorbed(*self._blocks[:2]), self._blocks[2]

    def _loss(self, m: int, compiled: QuantumCircuit) -> float:
        if self.calibration.is_ideal:
            return float(compiled.num_nonlocal_gates())
        compiled = switched(compiled, on=True) if self.switchable else compiled
        if self.score:
            return -self.score(m, compiled)
        visibility = predicted_visibility(compiled, self.calibration, self.problem.objective)
        return -float(f"{visibility:.10g}")

    def _finish(
        self, circuit: QuantumCircuit, layout: Sequence[int] | None, seed: int
    ) -> QuantumCircuit:
        return compile_circuit(
            circuit,
            build_target(self.calibration),
            optimization_level=self.optimization_level,
            layout=layout,
            seed=seed,
        )

    def _assemble(
        self,
        blocks: Sequence[QuantumCircuit],
        s_0: QuantumCircuit,
        places: tuple[Sequence[int], Sequence[int]],
        m: int,
        *,
        echo: bool = False,
    ) -> QuantumCircuit:
        """`places` are those of A's qubits before the closing A, and after it."""
        opening, middle, closing = blocks
        iterations = [opening, middle, opening.inverse(), fenced(s_0)] * m
        circuit = QuantumCircuit(s_0.num_qubits, name=f"m{m}")
        for block in iterations[:-1] if echo else [*iterations, closing]:
            circuit.compose(block, range(block.num_qubits), inplace=True)
        return self._measured(circuit, places[not echo])

    def _recipes(self, m: int) -> Iterator[Recipe]:
        width = self._small.width
        choices = [
            sign_flip(width, [width - 1], [0])
            if self.reflection == "one_qubit"
            else zero_reflection(width)
        ]
        if self.reflection == "cheapest":
            yield from self._tailored_recipes(m)
            if m and 3 < width < self.calibration.room and self._fixed is None:
                choices.append(one_ancilla_reflection(width))
        for s_0 in choices:
            for seed in range(self.seed, self.seed + SEEDS):
                recipe = partial(self._routed_whole, s_0=s_0, seed=seed)
                if self.layout == "best" and not self.calibration.is_ideal:
                    yield partial(
                        recipe,
                        layout=self._ranker.best_start(recipe(m, None), self.problem.objective),
                    )
                    if self.switchable:
                        # Without a layout, each circuit would get qubits of its own.
                        continue
                yield partial(recipe, layout=self._fixed)

    def _routed_whole(
        self,
        m: int,
        layout: Sequence[int] | None,
        s_0: QuantumCircuit,
        seed: int,
        *,
        echo: bool = False,
    ) -> QuantumCircuit:
        """Routing may end anywhere. Readout errors differ from qubit to qubit, and one curve
        must fit all powers, so a routing is sought that reads the objective where m = 1 does."""

        def attempt(m: int, seed: int, echo: bool = False) -> QuantumCircuit:
            qubits = range(self._small.width)
            written = self._assemble(self._unrouted, s_0, (qubits, qubits), m, echo=echo)
            return self._finish(written, layout, seed)

        def objective_of(compiled: QuantumCircuit) -> list[int]:
            return [readout_map(compiled)[bit] for bit in self.problem.objective]

        if m < 2 or echo or self.calibration.is_ideal:
            return attempt(m, seed, echo)
        first, tried = attempt(1, seed), []
        layout = layout or start_of(first)[: s_0.num_qubits]
        for number in range(ROUTINGS):
            tried.append(attempt(m, seed + number))
            if objective_of(tried[-1]) == objective_of(first):
                return tried[-1]
        return min(tried, key=partial(self._loss, m))

    def _tailored_recipes(self, m: int) -> Iterator[Recipe]:
        drafts, shapes = [], 0
        for reflection, placements in self._ranker.fitting_reflections(self._small.width):
            has_ancilla = reflection.circuit.num_qubits > reflection.width
            if self._fixed:
                placements = placements[np.isin(placements, self._fixed).all(axis=1)]
            if not len(placements) or (has_ancilla and (self._fixed or not m)):
                continue
            for wires in self._assignments(reflection, placements):
                if (key := (reflection, tuple(wires))) not in self._routings:
                    self._routings[key] = self._routed(reflection, wires)
                build, own = self._routings[key], placements
                if self._fixed:
                    own = placements[(placements[:, wires] == self._fixed).all(axis=1)]
                loss, layout = self._ranker.best_placement(build(m), self.problem.objective, own)
                drafts.append((loss, build, layout))
            if (shapes := shapes + 1) == SHAPES:
                break
        for _, build, layout in sorted(drafts, key=lambda draft: draft[0])[:FINALISTS]:
            yield partial(self._placed, build, layout)

    def _placed(
        self, build: Recipe, layout: Sequence[int] | None, m: int, *, echo: bool = False
    ) -> QuantumCircuit:
        return self._finish(build(m, echo=echo), layout, self.seed)

    def _assignments(self, reflection: Reflection, placements: np.ndarray) -> list[list[int]]:
        """Wires for the qubits of A: with the objective on each wire, those that route best."""
        if self._fixed:
            return [[row.index(q) for q in self._fixed] for row in placements[:12].tolist()]
        if reflection.width == 1:
            return [[0]]
        hops = _coupling(reflection.pairs).distance_matrix
        pairs = np.array(
            [p for block in self._blocks for p in Reflection(block, 0).pairs], dtype=int
        ).reshape(-1, 2)
        options = np.array(list(permutations(range(reflection.width))))
        options = options[
            np.argsort(
                hops[options[:, pairs[:, 0]], options[:, pairs[:, 1]]].sum(axis=1), kind="stable"
            )
        ]
        homes = options[:, self._small.objective[0]]
        return [
            row for wire in range(reflection.width) for row in options[homes == wire][:2].tolist()
        ]

    def _routed(self, reflection: Reflection, wires: list[int]) -> Recipe:
        """Builds circuits that need no more routing, with qubit i of A starting on `wires[i]`."""
        size = reflection.circuit.num_qubits
        # The circuit's qubits are the reflection's wires. Its ancilla is the last of both.
        start = [*wires, *range(len(wires), size)]

        def route(block: QuantumCircuit, start: list[int]) -> tuple[QuantumCircuit, list[int]]:
            placed = QuantumCircuit(size).compose(block, start[: block.num_qubits])
            if size == 1 or self.calibration.is_ideal:
                return placed, start
            router = _router(frozenset(reflection.pairs), self.seed, threading.get_ident())
            routed, moved_to = router.run(placed), router.property_set["final_layout"]
            return QuantumCircuit(size).compose(routed), [
                moved_to[routed.qubits[wire]] for wire in start
            ]

        opening, opened = route(self._blocks[0], start)
        middle, _ = route(self._blocks[1], opened)
        for swap in reversed(middle.get_instructions("swap")):
            middle.append(swap)
        closing, end = route(self._blocks[2], start)
        # Qiskit would take swap gates out again, and route each power in its own way.
        opening, middle, closing = map(_without_swaps, (opening, middle, closing))
        blocks = (*absorbed(opening, middle), closing)
        return partial(self._assemble, blocks, reflection.circuit, (wires, end[: len(wires)]))


@lru_cache(maxsize=64)
def _router(pairs: frozenset[Edge], seed: int, thread: int) -> PassManager:
    """It holds the state of a run, so each thread has its own."""
    return PassManager(SabreSwap(_coupling(pairs), "decay", seed, trials=8))


def _without_swaps(circuit: QuantumCircuit) -> QuantumCircuit:
    result = circuit.copy_empty_like()
    for gate in circuit.data:
        if gate.name == "swap":
            for qubits in (gate.qubits, gate.qubits[::-1], gate.qubits):
                result.cx(*qubits)
        else:
            result._append(gate)
    return result


def _coupling(pairs: Iterable[Edge]) -> CouplingMap:
    coupling = CouplingMap(sorted(set(pairs)))
    coupling.make_symmetric()
    return coupling
