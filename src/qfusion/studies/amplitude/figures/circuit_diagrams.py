"""Drawings of the building blocks, and of one circuit before and after compiling."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from qfusion.circuits.problem.amplification import Problem, good_reflection, zero_reflection
from qfusion.store import plotting

FOLD = 30
GAP = 0.1
# A drawing of more gates than this is unreadable, and slow to make.
MOST_GATES = 150


def draw(circuits: Mapping[str, QuantumCircuit], title: str) -> Figure:
    """One panel for each circuit, all at one scale."""
    drawn = []
    for name, circuit in circuits.items():
        if len(circuit.data) > MOST_GATES:
            name += f" (the first {MOST_GATES} of {len(circuit.data)} instructions)"
            circuit = circuit.copy()
            del circuit.data[MOST_GATES:]
        drawn.append((name, circuit, *_extent(circuit)))
    room = plotting.WIDTH - 2 * GAP
    inch = min(0.34, room / max(width for *_, width, _ in drawn))

    # Panels flow from left to right like words. Boxes are in inches from the top left corner.
    boxes, left, top, bottom = [], 0.0, 0.5, 0.5
    for *_, width, height in drawn:
        if left and left + inch * width > room:
            left, top = 0, bottom + 3 * GAP
        boxes.append((GAP + left, top, inch * width, inch * height))
        left, bottom = left + inch * width + GAP, max(bottom, top + inch * height)
    total = bottom + GAP
    figure = Figure(figsize=(plotting.WIDTH, total))
    figure.suptitle(title, y=1 - 0.08 / total)
    for (name, circuit, *_), (x, y, w, h) in zip(drawn, boxes, strict=True):
        axes = figure.add_axes(
            (x / plotting.WIDTH, 1 - (y + h) / total, w / plotting.WIDTH, h / total)
        )
        _draw_on(axes, circuit)
        axes.set_title(name, pad=2)
    return figure


def _draw_on(axes: Axes, circuit: QuantumCircuit) -> None:
    circuit.draw("mpl", ax=axes, style="bw", fold=FOLD, idle_wires=circuit.layout is None)


class _Ruler(Axes):
    """Axes that take the limits of a drawing, and drop its shapes, which are most of the work."""

    def _drop(self, *shape: Any, **style: Any) -> Any:
        return None

    add_patch = plot = text = _drop


def _extent(circuit: QuantumCircuit) -> tuple[float, float]:
    """Width and height of the drawing, in Qiskit's units."""
    axes = _Ruler(Figure(), (0, 0, 1, 1))
    _draw_on(axes, circuit)
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    return right - left, top - bottom


def building_blocks(problem: Problem, power: int, whole: QuantumCircuit) -> Figure:
    blocks = {
        "$A$": problem.preparation,
        r"$A^\dagger$": problem.preparation.inverse(),
        "$S_x$": good_reflection(problem),
        "$S_0$": zero_reflection(problem.width),
        rf"$Q^m A$ for $m = {power}$, where $Q = -A S_0 A^\dagger S_x$": whole,
    }
    return draw(blocks, f"The circuits on {problem.width} qubits")
