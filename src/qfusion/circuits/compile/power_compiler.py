"""Compiles the powers Q^m A for a device, in the way that is predicted to lose the least signal.

A *recipe* is one way to compile all powers: an S_0, a routing and a layout. The compiler lists
candidate recipes, compiles one power with each, and keeps the best. docs/compiling.md describes
the two kinds of candidate:

- A *tailored* recipe has an S_0 that was made for a pattern of links, and is routed only once.
- A *generic* recipe has a textbook S_0, and the transpiler routes each power as a whole.

The *thesis* is Nitsenko's, which docs/amplitude.md reproduces. Its S_0 is a multi-controlled Z.

The qubits of A have two numberings. Say that A has 4 qubits, that its objective is qubit 3, and
that only qubits 1 and 3 are *active*, which means that they have a gate after any pruning:

    numbering   qubits       objective   used for
    user's      0, 1, 2, 3   3           `problem`, a `layout` list, and all classical bits
    compact     -, 0, -, 1   1           blocks, S_0, assignments and `_fixed_layout`

So whatever looks at measurements takes `_objective_bits`, and whatever places gates takes
`_compact.objective`.

Hardware jobs are found again by the hashes of their circuits. A change to the candidates, their
order or their seeds can change those circuits, and then makes users pay for their jobs again.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np
from qiskit import QuantumCircuit

from qfusion.arrays import Integers
from qfusion.circuits.compile.compilation import compile_circuit, readout_map, start_of, used_qubits
from qfusion.circuits.compile.error_prediction import predicted_visibility
from qfusion.circuits.compile.layouts import Ranker
from qfusion.circuits.compile.power_blocks import Draft, PowerWriter
from qfusion.circuits.compile.power_routing import propose_assignments, route_blocks
from qfusion.circuits.problem.amplification import (
    Problem,
    build_power,
    build_sign_flip,
    build_zero_reflection,
)
from qfusion.circuits.problem.reflections import Reflection, build_one_ancilla_reflection
from qfusion.circuits.problem.switches import set_switch
from qfusion.devices.calibration import Calibration
from qfusion.devices.target import build_target

# This many tailored reflections are tried: the shortest that fit on the device.
TAILORED_REFLECTIONS = 6
# On qubits that the user has fixed, this many placements of each reflection are tried.
FIXED_PLACEMENTS = 12
# This many tailored drafts become candidates, and are transpiled.
FINALISTS = 8
# Each generic S_0 is tried with this many seeds of the transpiler.
GENERIC_SEEDS = 2
# A generic recipe routes a deep power at most this often, to make it end as m = 1 does.
ROUTING_ATTEMPTS = 8


class Recipe(Protocol):
    """A function that compiles any power m. An echo stops before its last S_0."""

    def __call__(self, m: int, *, echo: bool = False) -> QuantumCircuit: ...


class _PlacedDraft(NamedTuple):
    """A tailored draft on the device qubits that suit it best."""

    draft: Draft
    layout: list[int] | None
    """The device qubit of each wire; None on a perfect device."""
    loss: float
    """A quick estimate, made without transpiling."""


@dataclass(eq=False)
class PowerCompiler:
    """Compiles the powers of one problem for one device.

    It keeps every choice and circuit that it has made, so do not change its options afterwards.
    """

    problem: Problem
    calibration: Calibration
    optimization_level: int
    """The level of Qiskit's transpiler."""
    layout: str | Sequence[int]
    """`auto`, `best`, or the device qubit for each qubit of A."""
    reflection: str
    """Which circuits may serve as S_0: `thesis`, `cheapest` or `one_qubit`.

    Below, `s_0` is any such circuit, and `tailored` is a `Reflection`: a stored S_0 with its links.
    """
    prune: bool
    """Whether to drop the gates that cannot change the objective qubits' outcome."""
    seed: int
    """The seed of the router and the transpiler."""
    score: Callable[[int, QuantumCircuit], float] | None = None
    """Predicts the visibility of power m's circuit. By default its errors are summed."""
    switchable: bool = False
    """Whether the oracle gets a parameter that switches it off.

    It needs `prune`, since the switch is put in while A† S_x A is shortened to B† P B. Without
    `prune` that step is skipped, and the circuits silently get no switch.
    """

    _circuits: dict[int, QuantumCircuit] = field(default_factory=dict, init=False, repr=False)
    """The powers that have been compiled."""
    _drafts: dict[tuple[Reflection, tuple[int, ...]], Draft] = field(
        default_factory=dict, init=False, repr=False
    )
    """The routed draft for each reflection and assignment. Both searches, for A and Q, use them."""

    def compile(self, powers: Sequence[int]) -> dict[int, QuantumCircuit]:
        """Return the compiled circuit of each power."""
        return {m: self.circuit(m) for m in powers}

    def circuit(self, m: int) -> QuantumCircuit:
        """Return the compiled Q^m A, which reads qubit i of A into bit i.

        m = 0 gets the qubits that suit A best. All deeper powers share those that suit Q.
        """
        if m not in self._circuits:
            if self._is_as_in_thesis:
                self._circuits[m] = self._compile_as_thesis(m)
            else:
                recipe = self.recipe(amplified=m > 0)
                self._circuits[m] = recipe(m)
        return self._circuits[m]

    def recipe(self, *, amplified: bool) -> Recipe:
        """Return the best recipe for Q if `amplified`, or else the best for A alone.

        It always searches, even where `circuit` would not. Reference circuits need a recipe's
        echoes and switch, and the thesis's circuit has neither.
        """
        return self._best_recipe_for_q if amplified else self._best_recipe_for_a

    @property
    def oracle_width(self) -> int:
        """The number of qubits on which B acts, where A† S_x A = B† P B."""
        return len(used_qubits(self._writer.blocks.opening))

    # What all recipes share.

    @property
    def _is_as_in_thesis(self) -> bool:
        """Whether the options ask for the thesis's own circuits, which no search may improve."""
        return self.reflection == "thesis" and self.layout != "best" and not self.prune

    @cached_property
    def _writer(self) -> PowerWriter:
        return PowerWriter(self.problem, prune=self.prune, switchable=self.switchable)

    @property
    def _compact(self) -> Problem:
        """The problem after any pruning, on its active qubits alone."""
        return self._writer.compact

    @property
    def _objective_bits(self) -> tuple[int, ...]:
        """The classical bits into which the objective qubits are read."""
        return self.problem.objective

    @cached_property
    def _ranker(self) -> Ranker:
        # With `contrast`, a readout error counts twice. Visibility is the contrast between hits and
        # misses, and a misread shot both leaves the one and joins the other.
        return Ranker(self.calibration, contrast=True)

    @cached_property
    def _fixed_layout(self) -> list[int] | None:
        """The device qubit that the user chose for each active qubit; None if we may choose."""
        if isinstance(self.layout, str) or self.calibration.is_ideal:
            return None
        active_in_users_numbering = self._writer.pruned.active
        return [int(self.layout[qubit]) for qubit in active_in_users_numbering]

    def _transpile(
        self, circuit: QuantumCircuit, layout: Sequence[int] | None, seed: int
    ) -> QuantumCircuit:
        return compile_circuit(
            circuit,
            build_target(self.calibration),
            optimization_level=self.optimization_level,
            layout=layout,
            seed=seed,
        )

    def _compile_as_thesis(self, m: int) -> QuantumCircuit:
        """Transpile the textbook circuit, without any search."""
        problem = self._compact
        # A barrier keeps the transpiler from multiplying all iterations of a small circuit into
        # one block. Up to level 1, it can do that only on a single qubit.
        needs_barrier = problem.width == 1 or self.optimization_level > 1
        circuit = self._writer.add_measurements(build_power(problem, m, fence=needs_barrier))
        return self._transpile(circuit, self._fixed_layout, self.seed)

    # The choice of a recipe.

    @cached_property
    def _best_recipe_for_a(self) -> Recipe:
        return self._choose_recipe(m=0)

    @cached_property
    def _best_recipe_for_q(self) -> Recipe:
        return self._choose_recipe(m=1)

    def _choose_recipe(self, m: int) -> Recipe:
        """Return the candidate whose power m loses least. The first of equals wins."""
        candidates: list[Recipe] = []
        if self.reflection == "cheapest":
            candidates += self._list_tailored_recipes(m)
        candidates += self._list_generic_recipes(m)
        return min(candidates, key=lambda recipe: self._predict_loss(m, recipe(m)))

    def _predict_loss(self, m: int, compiled: QuantumCircuit) -> float:
        """Return a number by which to rank circuits of power m. Lower is better."""
        if self.calibration.is_ideal:
            return float(compiled.num_nonlocal_gates())
        if self.switchable:
            compiled = set_switch(compiled, on=True)
        if self.score:
            return -self.score(m, compiled)
        visibility = predicted_visibility(compiled, self.calibration, self._objective_bits)
        # The last digits differ between processors, so they must not break a tie.
        return -float(f"{visibility:.10g}")

    # Tailored recipes.

    def _list_tailored_recipes(self, m: int) -> list[Recipe]:
        """Return recipes for the tailored drafts whose power m promises to lose least."""
        placed_drafts = []
        shortest = islice(self._find_tailored_reflections(m), TAILORED_REFLECTIONS)
        for tailored, placements in shortest:
            for wires in self._list_assignments(tailored, placements):
                placed_drafts.append(self._place_draft(m, tailored, wires, placements))
        finalists = sorted(placed_drafts, key=lambda placed: placed.loss)[:FINALISTS]
        return [partial(self._compile_tailored, placed) for placed in finalists]

    def _find_tailored_reflections(self, m: int) -> Iterator[tuple[Reflection, Integers]]:
        """Yield each usable tailored S_0, the shortest first, with its placements.

        A placement is a row that gives the device qubit of each of the reflection's wires.
        """
        fixed_layout = self._fixed_layout
        width = self._compact.width
        for tailored, placements in self._ranker.find_fitting_reflections(width):
            has_ancilla = tailored.circuit.num_qubits > tailored.width
            if has_ancilla and not self._may_use_ancilla(m):
                continue
            if fixed_layout is not None:
                is_on_fixed_qubits = np.isin(placements, fixed_layout).all(axis=1)
                placements = placements[is_on_fixed_qubits]
            if len(placements) > 0:
                yield tailored, placements

    def _may_use_ancilla(self, m: int) -> bool:
        """Tell whether S_0 may borrow a qubit. m = 0 has no S_0, and a fixed layout no spare."""
        return m > 0 and self._fixed_layout is None

    def _list_assignments(self, tailored: Reflection, placements: Integers) -> list[list[int]]:
        """Return the assignments to try. Each gives the wire of every qubit of A."""
        if self._fixed_layout is None:
            objective = self._compact.objective[0]
            return propose_assignments(self._writer.blocks, tailored, objective)
        # Each qubit of A must take the wire that the placement puts on its device qubit.
        return [
            [placement.index(qubit) for qubit in self._fixed_layout]
            for placement in placements[:FIXED_PLACEMENTS].tolist()
        ]

    def _place_draft(
        self, m: int, tailored: Reflection, wires: list[int], placements: Integers
    ) -> _PlacedDraft:
        """Route the blocks for one assignment, and find the best placement of its power m."""
        key = (tailored, tuple(wires))
        if key not in self._drafts:
            self._drafts[key] = route_blocks(
                self._writer.blocks,
                tailored,
                wires,
                seed=self.seed,
                all_to_all=self.calibration.is_ideal,
            )
        draft = self._drafts[key]
        if self._fixed_layout is not None:
            matches_layout = (placements[:, wires] == self._fixed_layout).all(axis=1)
            placements = placements[matches_layout]
        circuit = self._writer.write_power(draft, m)
        loss, layout = self._ranker.choose_placement(circuit, self._objective_bits, placements)
        return _PlacedDraft(draft, layout, loss)

    def _compile_tailored(
        self, placed: _PlacedDraft, m: int, *, echo: bool = False
    ) -> QuantumCircuit:
        circuit = self._writer.write_power(placed.draft, m, echo=echo)
        return self._transpile(circuit, placed.layout, self.seed)

    # Generic recipes.

    def _list_generic_recipes(self, m: int) -> list[Recipe]:
        """Return a recipe for each generic S_0, seed and layout."""
        recipes: list[Recipe] = []
        for s_0 in self._list_generic_s_0(m):
            draft = self._writer.draft_unrouted(s_0)
            for seed in range(self.seed, self.seed + GENERIC_SEEDS):
                for layout in self._list_generic_layouts(m, draft, seed):
                    recipes.append(partial(self._compile_generic, draft, layout, seed))
        return recipes

    def _list_generic_s_0(self, m: int) -> list[QuantumCircuit]:
        width = self._compact.width
        if self.reflection == "one_qubit":
            return [build_sign_flip(width, qubits=[width - 1], values=[0])]
        circuits = [build_zero_reflection(width)]
        # An ancilla shortens S_0 from 4 qubits on, if the device has a qubit to spare.
        # `room` is the size of the device's largest connected set of working qubits.
        ancilla_helps = 3 < width < self.calibration.room
        if self.reflection == "cheapest" and ancilla_helps and self._may_use_ancilla(m):
            circuits.append(build_one_ancilla_reflection(width))
        return circuits

    def _list_generic_layouts(self, m: int, draft: Draft, seed: int) -> list[list[int] | None]:
        """Return the layouts to try. None leaves the choice to the transpiler."""
        if self.layout != "best" or self.calibration.is_ideal:
            return [self._fixed_layout]
        trial = self._compile_generic(draft, layout=None, seed=seed, m=m)
        best_layout = self._ranker.choose_start(trial, self._objective_bits)
        if self.switchable:
            # References must share the powers' qubits. Without a layout, each would get its own.
            return [best_layout]
        return [best_layout, None]

    def _compile_generic(
        self, draft: Draft, layout: Sequence[int] | None, seed: int, m: int, *, echo: bool = False
    ) -> QuantumCircuit:
        """Let the transpiler route a whole power, and try to read the objective where m = 1 does.

        Routing may leave a qubit anywhere, and readout errors differ from qubit to qubit. But one
        noise model must fit all powers, so they should all be read on the same device qubits.

        An echo is routed only once. It is judged by all its bits, not by the objective's, and the
        noise model gives it a readout error of its own.
        """
        if m < 2 or echo or self.calibration.is_ideal:
            return self._transpile(self._writer.write_power(draft, m, echo=echo), layout, seed)
        first_power = self._transpile(self._writer.write_power(draft, 1), layout, seed)
        wanted_readout = self._locate_objective(first_power)
        if not layout:
            # The transpiler chose where m = 1 starts, and deeper powers start there too.
            layout = start_of(first_power)[: draft.s_0.num_qubits]
        attempts = []
        for attempt_seed in range(seed, seed + ROUTING_ATTEMPTS):
            attempt = self._transpile(self._writer.write_power(draft, m), layout, attempt_seed)
            if self._locate_objective(attempt) == wanted_readout:
                return attempt
            attempts.append(attempt)
        return min(attempts, key=partial(self._predict_loss, m))

    def _locate_objective(self, compiled: QuantumCircuit) -> list[int]:
        """Return the device qubit on which each objective qubit is read."""
        qubit_of_bit = readout_map(compiled)
        return [qubit_of_bit[bit] for bit in self._objective_bits]
