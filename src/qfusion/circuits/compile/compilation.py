"""Runs Qiskit's transpiler on one circuit, and reads facts off the compiled result.

A *layout* gives the device qubit on which each qubit of a circuit starts. The *old gates* are u1,
u2 and u3, which IBM's devices had until 2020 in place of rz and sx.
"""

import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any

import rustworkx
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import UnitaryGate
from qiskit.transpiler import (
    PassManager,
    StagedPassManager,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
)
from qiskit.transpiler.passes import Optimize1qGatesDecomposition, SetLayout, Unroll3qOrMore
from qiskit.transpiler.preset_passmanagers import generate_embed_passmanager

from qfusion.circuits.compile.mixed_links import TWO_QUBIT_GATES, NativeLinks, make_cx_target
from qfusion.circuits.compile.timing import circuit_seconds
from qfusion.devices.calibration import OLD_PULSES, Calibration
from qfusion.errors import InputError

# Frame changes: they take no time and add no error.
VIRTUAL_GATES = ("rz", "u1")
# The gates in which a circuit is written before any device is chosen.
ELEMENTARY = "cx cz h p rx ry rz s sdg sx sxdg t tdg u x y z"
# A free parameter is given this angle wherever gates are counted or losses predicted. It is of no
# special kind, so no gate simplifies at it.
GENERIC_ANGLE = 0.7


def compile_circuit(
    circuit: QuantumCircuit,
    target: Target,
    *,
    optimization_level: int,
    layout: Sequence[int] | None,
    seed: int,
) -> QuantumCircuit:
    """Transpile with parameters left free. `layout[i]` is where qubit i starts."""
    # Qiskit's lower levels start from qubits 0, 1, 2, … even where those are dead or cut off.
    needs_layout_search = layout is None and not _are_first_qubits_usable(
        target, circuit.num_qubits
    )
    try:
        manager, embedding = _make_passes(
            _TargetKey(target),
            optimization_level,
            seed,
            has_layout=layout is not None,
            needs_layout_search=needs_layout_search,
            thread=threading.get_ident(),
        )
        if layout is not None:
            # The manager is cached for all layouts, so each call replaces its layout stage.
            manager.layout = PassManager(SetLayout(list(layout[: circuit.num_qubits]))) + embedding
        return manager.run(circuit)
    except TranspilerError as error:
        raise InputError(f"cannot compile {circuit.name}: {error.message}") from None


@dataclass(frozen=True, eq=False)
class _TargetKey:
    """Lets a target, which has no hash, be a cache key. Only the very same object is equal."""

    target: Target

    def __hash__(self) -> int:
        return id(self.target)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _TargetKey) and other.target is self.target


@lru_cache(maxsize=32)
def _make_passes(
    key: _TargetKey, level: int, seed: int, has_layout: bool, needs_layout_search: bool, thread: int
) -> tuple[StagedPassManager, PassManager]:
    """Make Qiskit's preset passes, and also those of them that apply a given layout.

    They take longer to make than to run, so they are cached. They hold the state of a run, so the
    cache has a pair for each thread.
    """
    target = key.target
    has_mixed_links = len(set(target.operation_names) & set(TWO_QUBIT_GATES)) > 1
    routing_target = make_cx_target(target) if has_mixed_links else target
    manager = generate_preset_pass_manager(
        level,
        target=routing_target,
        # Given any layout, no later stage looks for a better one. The caller sets the real one.
        initial_layout=[0] if has_layout else None,
        layout_method="sabre" if needs_layout_search else None,
        seed_transpiler=seed,
    )
    # A gate is non-global if some qubit lacks it. Only a dead qubit, which has no instructions,
    # lacks the basic pulse: sx, or u2 among the old gates.
    has_dead_qubit = not {"sx", "u2"}.isdisjoint(target.get_non_global_operation_names())
    if has_dead_qubit:
        # Qiskit then finds no basis into which to break the gates on three qubits or more.
        manager.pre_init = PassManager([Unroll3qOrMore()])
    if has_mixed_links:
        manager.post_optimization = PassManager(
            [NativeLinks(target), Optimize1qGatesDecomposition(target=target)]
        )
    return manager, generate_embed_passmanager(routing_target)


def _are_first_qubits_usable(target: Target, count: int) -> bool:
    """Tell whether the first `count` qubits work and are connected among themselves."""
    if target.qargs is None:
        return True
    links = [qubits for qubits in target.qargs if len(qubits) == 2 and max(qubits) < count]
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from_no_data(links)
    # A graph of one qubit is connected even if that qubit is dead.
    is_first_alive = (0,) in target["measure"]
    return is_first_alive and rustworkx.is_connected(graph)


def elementary(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return the circuit in ELEMENTARY gates. No qubit is used as an ancilla."""
    result = _make_elementary_passes(threading.get_ident()).run(circuit)
    if "unitary" not in result.count_ops():
        return result
    # The transpiler would pick one of several syntheses of a matrix by chance. So it leaves
    # matrices alone, and each is replaced by its own definition here.
    return elementary(result.decompose("unitary"))


@lru_cache(maxsize=4)
def _make_elementary_passes(thread: int) -> StagedPassManager:
    target = Target.from_configuration(
        [*ELEMENTARY.split(), "unitary"], custom_name_mapping={"unitary": UnitaryGate}
    )
    return generate_preset_pass_manager(0, target=target, qubits_initially_zero=False)


def qubit_indices(circuit: QuantumCircuit, instruction: CircuitInstruction) -> list[int]:
    """Return the numbers, within the circuit, of the qubits on which an instruction acts."""
    return [circuit.find_bit(qubit).index for qubit in instruction.qubits]


def used_qubits(circuit: QuantumCircuit) -> set[int]:
    """Return the qubits that have any instruction other than a barrier or a delay."""
    distinct = {gate.qubits for gate in circuit.data if gate.name not in ("barrier", "delay")}
    return {circuit.find_bit(qubit).index for qubits in distinct for qubit in qubits}


def list_measurements(circuit: QuantumCircuit) -> list[CircuitInstruction]:
    """Return the measurements, in the circuit's order."""
    # Measurements stand at the end of what may be a long circuit. So the search goes backwards,
    # and stops when it has them all.
    backwards = (gate for gate in reversed(circuit.data) if gate.name == "measure")
    return list(islice(backwards, circuit.count_ops().get("measure", 0)))[::-1]


def readout_map(circuit: QuantumCircuit) -> dict[int, int]:
    """Return the qubit that each classical bit reads, in the order of the bits."""
    bits_and_qubits = [
        (circuit.find_bit(gate.clbits[0]).index, circuit.find_bit(gate.qubits[0]).index)
        for gate in list_measurements(circuit)
    ]
    return dict(sorted(bits_and_qubits))


def find_unsupported(circuit: QuantumCircuit, target: Target) -> str | None:
    """Describe the first instruction that the target cannot run. Return None if there is none."""
    index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
    distinct_gates = dict.fromkeys(
        (gate.name, tuple(index[qubit] for qubit in gate.qubits)) for gate in circuit.data
    )
    for name, qubits in distinct_gates:
        if name not in ("barrier", "delay") and not target.instruction_supported(name, qubits):
            return f"{name} on qubits {list(qubits)}"
    return None


def start_of(compiled: QuantumCircuit) -> list[int]:
    """Return the device qubit on which each qubit starts, or [] if the transpiler placed none."""
    if not compiled.layout:
        return []
    return list(compiled.layout.initial_index_layout(filter_ancillas=True))


def end_of(compiled: QuantumCircuit) -> list[int]:
    """Return the device qubit on which each qubit ends. Without a layout, each stays in place."""
    # The error arises for a circuit without a layout. It also arises for the trivial layout that
    # the OpenQASM 3 importer gives to a circuit on physical qubits.
    with suppress(AttributeError):
        return list(compiled.layout.final_index_layout())
    return list(range(compiled.num_qubits))


def has_old_gates(compiled: QuantumCircuit) -> bool:
    return not OLD_PULSES.isdisjoint(compiled.count_ops())


def depth_in_old_gates(compiled: QuantumCircuit) -> int:
    """Return the depth that the circuit has in u1, u2, u3 and CX, as IBM counted until 2020."""
    bound = compiled.assign_parameters([GENERIC_ANGLE] * compiled.num_parameters)
    return int(transpile(bound, basis_gates=["u1", "u2", "u3", "cx"], optimization_level=1).depth())


def describe_compiled(compiled: QuantumCircuit, calibration: Calibration) -> dict[str, Any]:
    """Return a table's row: the size, the duration in seconds, and where qubits start and end."""
    read_from = list(readout_map(compiled).values())
    start = start_of(compiled) or read_from
    pairs = [gate for gate in compiled.data if len(gate.qubits) == 2 and not gate.is_directive()]
    return {
        "depth": compiled.depth(),
        "pulse_depth": compiled.depth(_takes_time),
        "two_qubit_gates": len(pairs),
        "duration": math.nan if calibration.is_ideal else circuit_seconds(compiled, calibration),
        "initial_layout": "-".join(map(str, start)),
        "final_layout": "-".join(map(str, read_from)),
    }


def _takes_time(instruction: CircuitInstruction) -> bool:
    return not instruction.is_directive() and instruction.name not in VIRTUAL_GATES
