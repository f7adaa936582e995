"""Drawings of circuits: the building blocks, and a circuit before and after compiling.

A prepares the state. S_x flips the sign of the good outcome and S_0 that of |0…0⟩, and with them
Q is one Grover iteration. Lengths are in inches, unless they are said to be in Qiskit's units.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from qfusion.circuits.problem.amplification import (
    Problem,
    build_good_reflection,
    build_zero_reflection,
)
from qfusion.store import plotting

# Qiskit wraps a drawing after this many layers of gates.
LAYERS_PER_LINE = 30
# A drawing of more gates than this is unreadable, and slow to make.
MOST_GATES = 150
# Small circuits are not blown up beyond this many inches for each of Qiskit's units.
LARGEST_SCALE = 0.34
GAP = 0.1
# The gap between two rows of panels has room for their headings.
ROW_GAP = 3 * GAP
TITLE_HEIGHT = 0.5
TITLE_MARGIN = 0.08


class _Diagram(NamedTuple):
    """A circuit with the size of its drawing, in Qiskit's units."""

    heading: str
    circuit: QuantumCircuit
    width: float
    height: float


class _PanelBox(NamedTuple):
    """A panel's place, from the figure's top left corner."""

    left: float
    top: float
    width: float
    height: float


def draw_building_blocks(problem: Problem, power: int, amplified: QuantumCircuit) -> Figure:
    """Draw the parts of Q, and then `amplified`, which is Q^m A for m = `power`."""
    blocks = {
        "$A$": problem.preparation,
        r"$A^\dagger$": problem.preparation.inverse(),
        "$S_x$": build_good_reflection(problem),
        "$S_0$": build_zero_reflection(problem.width),
        rf"$Q^m A$ for $m = {power}$, where $Q = -A S_0 A^\dagger S_x$": amplified,
    }
    return draw_circuits(blocks, f"The circuits on {problem.width} qubits")


def draw_circuits(circuits: Mapping[str, QuantumCircuit], title: str) -> Figure:
    """Draw each circuit in a panel under its heading, all at one scale."""
    plotting.use_style()
    diagrams = [_measure_diagram(heading, circuit) for heading, circuit in circuits.items()]
    boxes = _arrange_panels(diagrams)
    figure_height = max(box.top + box.height for box in boxes) + GAP
    figure = Figure(figsize=(plotting.WIDTH, figure_height))
    figure.suptitle(title, y=1 - TITLE_MARGIN / figure_height)
    for diagram, box in zip(diagrams, boxes, strict=True):
        # Matplotlib takes shares of the figure, from its bottom left corner.
        left = box.left / plotting.WIDTH
        bottom = 1 - (box.top + box.height) / figure_height
        width = box.width / plotting.WIDTH
        height = box.height / figure_height
        axes = figure.add_axes((left, bottom, width, height))
        _draw_on(axes, diagram.circuit)
        axes.set_title(diagram.heading, pad=2)
    return figure


def _arrange_panels(diagrams: Sequence[_Diagram]) -> list[_PanelBox]:
    """Let the panels flow from left to right like words, at the scale at which the widest fits."""
    row_width = plotting.WIDTH - 2 * GAP
    scale = min(LARGEST_SCALE, row_width / max(diagram.width for diagram in diagrams))
    boxes = []
    used_width = 0.0
    row_top = row_bottom = TITLE_HEIGHT
    for diagram in diagrams:
        width = scale * diagram.width
        height = scale * diagram.height
        if used_width > 0 and used_width + width > row_width:
            used_width = 0.0
            row_top = row_bottom + ROW_GAP
        boxes.append(_PanelBox(left=GAP + used_width, top=row_top, width=width, height=height))
        used_width = used_width + width + GAP
        row_bottom = max(row_bottom, row_top + height)
    return boxes


def _measure_diagram(heading: str, circuit: QuantumCircuit) -> _Diagram:
    """Cut a long circuit short, and find the size of its drawing by a dry run."""
    if len(circuit.data) > MOST_GATES:
        heading += f" (the first {MOST_GATES} of {len(circuit.data)} instructions)"
        circuit = circuit.copy()
        del circuit.data[MOST_GATES:]
    ruler = _Ruler(Figure(), (0, 0, 1, 1))
    _draw_on(ruler, circuit)
    left, right = ruler.get_xlim()
    bottom, top = ruler.get_ylim()
    return _Diagram(heading, circuit, width=right - left, height=top - bottom)


class _Ruler(Axes):
    """Axes that take the limits of a drawing, and drop its shapes, which are most of the work."""

    def _drop(self, *shape: Any, **style: Any) -> Any:
        return None

    add_patch = plot = text = _drop


def _draw_on(axes: Axes, circuit: QuantumCircuit) -> None:
    # A compiled circuit spans the whole device, so its idle wires are left out.
    is_compiled = circuit.layout is not None
    circuit.draw("mpl", ax=axes, style="bw", fold=LAYERS_PER_LINE, idle_wires=not is_compiled)
