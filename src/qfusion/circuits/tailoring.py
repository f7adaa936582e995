"""Compiling Q^m A well: the S_0, the pruning and the qubits with the least predicted loss.

Q^m A = A (S_0 · A† S_x A)^m. The middle factor is a conjugation, so whatever swaps it needs are
undone by its second half. Every S_0 therefore finds the qubits in the same places, and can be one
that was made for exactly that connectivity.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import permutations

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap, Target

from qfusion.circuits import pruning
from qfusion.circuits.amplification import (
    Problem,
    amplified,
    good_reflection,
    measured,
    sign_flip,
    zero_reflection,
)
from qfusion.circuits.budget import predicted_visibility
from qfusion.circuits.compilation import compile_circuit
from qfusion.circuits.files import elementary
from qfusion.circuits.layouts import Ranker
from qfusion.circuits.reflections import (
    Edge,
    Reflection,
    one_ancilla_reflection,
    tailored_reflections,
)
from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target

# How many drafts of each kind are compiled in full before one is chosen.
SHAPES, FINALISTS, SEEDS = 6, 8, 2

Recipe = Callable[[int], QuantumCircuit]
"""From a power to its compiled circuit."""


@dataclass(frozen=True)
class Tailor:
    problem: Problem
    calibration: Calibration
    optimization_level: int
    layout: str | Sequence[int]
    """`auto`, `best`, or the device qubit for each qubit of A."""
    reflection: str
    """`thesis`, `cheapest` or `one_qubit`."""
    prune: bool
    seed: int
    judge: Callable[[int, QuantumCircuit], float] | None = None
    """Predicts the visibility of a power's finalists, better than the sum of errors can."""

    def compile(self, powers: Sequence[int]) -> dict[int, QuantumCircuit]:
        """m = 0 gets the qubits that suit it best; all deeper circuits share theirs."""
        if self.reflection == "thesis" and self.layout != "best" and not self.prune:
            written = {m: measured(amplified(self.problem, m)) for m in powers}
            return {m: self._finish(written[m], self._fixed, self.seed) for m in powers}
        compiled: dict[int, QuantumCircuit] = {}
        for group in ([m for m in powers if m == 0], [m for m in powers if m > 0]):
            if group:
                trial = min(group[0], 1)
                recipe = min(
                    self._recipes(trial), key=lambda recipe: self._loss(trial, recipe(trial))
                )
                compiled |= {m: recipe(m) for m in group}
        return compiled

    @cached_property
    def _target(self) -> Target:
        return build_target(self.calibration)

    @cached_property
    def _ranker(self) -> Ranker:
        return Ranker(self.calibration, contrast=True)

    @cached_property
    def _fixed(self) -> list[int] | None:
        free = isinstance(self.layout, str) or self.calibration.is_ideal
        return None if free else [int(q) for q in self.layout[: self.problem.width]]

    @cached_property
    def _blocks(self) -> tuple[QuantumCircuit, QuantumCircuit, QuantumCircuit]:
        """B and P of A† S_x A = B† P B, and the closing A."""
        preparation = elementary(self.problem.preparation)
        if self.prune:
            # A S_0 A† reflects about A|0⟩, so any circuit that makes that state gives the same Q.
            preparation = pruning.from_zero(preparation)
        problem = Problem(preparation, self.problem.objective, self.problem.good)
        if not self.prune:
            return preparation, elementary(good_reflection(problem)), preparation
        opening, middle = pruning.folded_oracle(problem)
        return opening, elementary(middle), pruning.light_cone(preparation, problem.objective)

    def _loss(self, m: int, compiled: QuantumCircuit) -> float:
        if self.calibration.is_ideal:
            return float(compiled.num_nonlocal_gates())
        if self.judge:
            return -self.judge(m, compiled)
        visibility = predicted_visibility(compiled, self.calibration, self.problem.objective)
        return -float(f"{visibility:.10g}")

    def _finish(
        self, circuit: QuantumCircuit, layout: Sequence[int] | None, seed: int
    ) -> QuantumCircuit:
        return compile_circuit(
            circuit,
            self._target,
            optimization_level=self.optimization_level,
            layout=layout,
            seed=seed,
        )

    def _assemble(
        self, blocks: Sequence[QuantumCircuit], s_0: QuantumCircuit, read: Sequence[int], m: int
    ) -> QuantumCircuit:
        opening, middle, closing = blocks
        circuit = QuantumCircuit(s_0.num_qubits, name=f"m{m}")
        for block in [*[opening, middle, opening.inverse(), s_0] * m, closing]:
            circuit.compose(block, range(block.num_qubits), inplace=True)
        return measured(circuit, read)

    def _recipes(self, m: int) -> Iterator[Recipe]:
        width = self.problem.width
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

                def recipe(
                    m: int,
                    layout: Sequence[int] | None,
                    s_0: QuantumCircuit = s_0,
                    seed: int = seed,
                ) -> QuantumCircuit:
                    return self._finish(
                        self._assemble(self._blocks, s_0, range(width), m), layout, seed
                    )

                if self.layout == "best" and not self.calibration.is_ideal:
                    yield partial(
                        recipe,
                        layout=self._ranker.best_start(recipe(m, None), self.problem.objective),
                    )
                yield partial(recipe, layout=self._fixed)

    def _tailored_recipes(self, m: int) -> Iterator[Recipe]:
        drafts = []
        shapes = 0
        for reflection in tailored_reflections(self.problem.width):
            size = reflection.circuit.num_qubits
            if shapes == SHAPES or (size > reflection.width and (self._fixed or not m)):
                continue
            placements = np.arange(size)[None]
            if not self.calibration.is_ideal:
                placements = self._ranker.placements(size, reflection.pairs)
            if self._fixed:
                placements = placements[np.isin(placements, self._fixed).all(axis=1)]
            if not len(placements):
                continue
            shapes += 1
            for wires in self._assignments(reflection, placements):
                build = self._routed(reflection, wires)
                if self.calibration.is_ideal:
                    drafts.append((float(build(m).num_nonlocal_gates()), build, None))
                    continue
                own = (
                    placements[(placements[:, wires] == self._fixed).all(axis=1)]
                    if self._fixed
                    else placements
                )
                losses = self._ranker.losses(build(m), self.problem.objective, own)
                drafts.append((losses.min(), build, own[np.argmin(losses)].tolist()))
        for _, build, layout in sorted(drafts, key=lambda draft: draft[0])[:FINALISTS]:
            yield partial(
                lambda m, build, layout: self._finish(build(m), layout, self.seed),
                build=build,
                layout=layout,
            )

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
        homes = options[:, self.problem.objective[0]]
        return [
            row for wire in range(reflection.width) for row in options[homes == wire][:2].tolist()
        ]

    def _routed(self, reflection: Reflection, wires: list[int]) -> Callable[[int], QuantumCircuit]:
        """Builds circuits that need no more routing, with qubit i of A starting on `wires[i]`."""
        size = reflection.circuit.num_qubits
        # The circuit's qubits are the reflection's wires. Its ancilla is the last of both.
        start = [*wires, *range(len(wires), size)]

        def route(block: QuantumCircuit, start: list[int]) -> tuple[QuantumCircuit, list[int]]:
            padded = QuantumCircuit(size).compose(block, range(block.num_qubits))
            if size == 1 or self.calibration.is_ideal:
                return QuantumCircuit(size).compose(padded, start), start
            routed = transpile(
                padded,
                coupling_map=_coupling(reflection.pairs),
                initial_layout=start,
                optimization_level=0,
                seed_transpiler=self.seed,
            )
            return QuantumCircuit(size).compose(routed), routed.layout.final_index_layout()

        opening, opened = route(self._blocks[0], start)
        middle, _ = route(self._blocks[1], opened)
        for swap in reversed(middle.get_instructions("swap")):
            middle.append(swap)
        closing, end = route(self._blocks[2], start)
        return partial(
            self._assemble, (opening, middle, closing), reflection.circuit, end[: len(wires)]
        )


def _coupling(pairs: Sequence[Edge]) -> CouplingMap:
    coupling = CouplingMap(sorted(set(pairs)))
    coupling.make_symmetric()
    return coupling
