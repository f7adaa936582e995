"""An oracle that can be switched off without changing a pulse.

A circuit with its oracle off has a known answer, and the noise of the one with it on.
A *pulse* is a one-qubit gate that the device must play, such as sx. A Z rotation needs none.

The oracle S_x between the state preparation and its inverse is compiled as A† S_x A = B† P B (see
"Blocks" in docs/compiling.md). B is the `opening`, and P the `middle`. P's angles are multiplied by
the parameter SWITCH, so P is the oracle at 1 and does nothing at 0. Since the switch is a
parameter, the transpiler cannot cancel B against B† around it.

`fold_switchable_oracle` makes B and P, and `absorb_last_pair` shortens them. After compiling,
`set_switch` gives the circuit for either setting.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Parameter, Qubit
from qiskit.circuit.library import CPhaseGate, CUGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford, Operator
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitWeylDecomposition

from qfusion.circuits.compile.compilation import (
    has_old_gates,
    qubit_indices,
    used_qubits,
)
from qfusion.circuits.compile.pruning import fold_oracle
from qfusion.circuits.problem.amplification import Problem
from qfusion.circuits.problem.parameters import bind_values

SWITCH = Parameter("qfusion_oracle")
_GATES = get_standard_gate_name_mapping()
_EULER = OneQubitEulerDecomposer("U")
# Angles nearer than this to a special one are taken for it.
_EXACT = 1e-9
# CZ and CX as gates that do nothing when SWITCH is 0.
_SWITCHED_GATES = {
    "cz": CPhaseGate(math.pi * SWITCH),
    "cx": CUGate(math.pi * SWITCH, -math.pi / 2, math.pi / 2, math.pi / 2 * SWITCH),
}


class _EulerAngles(NamedTuple):
    """The angles of a one-qubit gate as u3(θ, φ, λ)."""

    theta: float
    phi: float
    lam: float


# Making a switchable oracle.


def fold_switchable_oracle(problem: Problem) -> tuple[QuantumCircuit, QuantumCircuit]:
    """Return B and P as `fold_oracle` does, but with a P that does nothing when SWITCH is 0."""
    opening, fixed_middle = fold_oracle(problem)
    if problem.oracle is not None:
        # There are several good outcomes, and the problem brings a circuit for them.
        return opening, _add_switch_to_circuit(fixed_middle)
    if len(problem.objective) == 1:
        # S_x is one Z, so P is a product of X and Z gates.
        return opening, _add_switch_to_pauli(fixed_middle)
    # There is one good outcome on several qubits.
    return opening, _build_switchable_sign_flip(problem)


def _add_switch_to_pauli(pauli: QuantumCircuit) -> QuantumCircuit:
    """Replace each gate of a circuit of X and Z by a rotation about its axis, by π·SWITCH."""
    result = QuantumCircuit(pauli.num_qubits)
    append_rotation = {"x": result.rx, "z": result.rz}
    for gate in pauli.data:
        append_rotation[gate.name](math.pi * SWITCH, gate.qubits)
    return result


def _build_switchable_sign_flip(problem: Problem) -> QuantumCircuit:
    """Build a circuit that gives the one good outcome the phase π·SWITCH."""
    flips = QuantumCircuit(problem.width)
    for qubit, value in zip(problem.objective, problem.good, strict=True):
        if value == 0:
            flips.x(qubit)
    *controls, target = problem.objective
    result = flips.copy()
    result.mcp(math.pi * SWITCH, controls, target)
    return result.compose(flips)


def _add_switch_to_circuit(oracle: QuantumCircuit) -> QuantumCircuit:
    """Make any oracle in elementary gates switchable.

    The switch scales every one-qubit gate. That is enough if the two-qubit gates alone cancel, as
    they do in most oracles. Else it also scales each CZ, or each CX too, at twice their cost.
    """
    if _is_identity_when_off(oracle, switched_names=()):
        return _scale_gates(oracle, switched_names=())
    if _is_identity_when_off(oracle, switched_names=("cz",)):
        return _scale_gates(oracle, switched_names=("cz",))
    return _scale_gates(oracle, switched_names=("cz", "cx"))


def _is_identity_when_off(oracle: QuantumCircuit, switched_names: Sequence[str]) -> bool:
    """Tell whether the two-qubit gates that get no switch cancel each other."""
    remaining = oracle.copy_empty_like()
    for gate in oracle.data:
        if len(gate.qubits) != 1 and gate.name not in switched_names:
            remaining.append(gate)
    return bool(Clifford(remaining) == Clifford(oracle.copy_empty_like()))


def _scale_gates(oracle: QuantumCircuit, switched_names: Sequence[str]) -> QuantumCircuit:
    """Put the switch into every one-qubit gate, and into the two-qubit gates of these names."""
    result = oracle.copy_empty_like()
    for gate in oracle.data:
        if len(gate.qubits) == 1:
            theta, phi, lam = _find_euler_angles([gate])
            if theta == 0:
                result.rz(SWITCH * lam, gate.qubits)
            else:
                result.u(SWITCH * theta, SWITCH * phi, SWITCH * lam, gate.qubits)
        elif gate.name in switched_names:
            result.append(_SWITCHED_GATES[gate.name], gate.qubits)
        else:
            result.append(gate)
    return result


# Shortening B and P.


def absorb_last_pair(
    opening: QuantumCircuit, middle: QuantumCircuit
) -> tuple[QuantumCircuit, QuantumCircuit]:
    """If a switchable P lies within a pair of qubits, move the gates that end B there into P.

    With C for those gates, the new P is C† P C, which is a single two-qubit gate. The transpiler
    would join them too, but not across a parameter. Return the new B and P.
    """
    if SWITCH not in middle.parameters:
        return opening, middle
    pair = _find_last_pair(opening, used_qubits(middle))
    if len(pair) != 2:
        return opening, middle
    shorter_opening, last_gates = _split_off_last_gates(opening, pair)
    if last_gates.num_parameters > 0:
        return opening, middle
    joined = last_gates.compose(middle.assign_parameters({SWITCH: 1})).compose(last_gates.inverse())
    pair_qubits = sorted(pair)
    on_two_qubits = QuantumCircuit(2)
    for gate in joined.data:
        places = [pair_qubits.index(qubit) for qubit in qubit_indices(joined, gate)]
        on_two_qubits.append(gate.operation, places)
    switchable = _synthesise_with_switch(Operator(on_two_qubits).data)
    return shorter_opening, middle.copy_empty_like().compose(switchable, pair_qubits)


def _find_last_pair(opening: QuantumCircuit, middle_qubits: set[int]) -> set[int]:
    """Return P's qubits. If it has only one, add its partner in B's last two-qubit gate on it."""
    if len(middle_qubits) == 1:
        for gate in reversed(opening.data):
            qubits = set(qubit_indices(opening, gate))
            if len(qubits) == 2 and middle_qubits <= qubits:
                return qubits
    return middle_qubits


def _split_off_last_gates(
    opening: QuantumCircuit, pair: set[int]
) -> tuple[QuantumCircuit, QuantumCircuit]:
    """Split B in two. The second part has all gates within the pair that can move to B's end."""
    first_part = opening.copy_empty_like()
    last_part = opening.copy_empty_like()
    # A gate that stays in the first part blocks its qubits: all earlier gates on them stay too.
    blocked: set[int] = set()
    for gate in reversed(opening.data):
        qubits = set(qubit_indices(opening, gate))
        if qubits <= pair and qubits.isdisjoint(blocked):
            last_part._append(gate)
        else:
            blocked |= qubits
            first_part._append(gate)
    return first_part.reverse_ops(), last_part.reverse_ops()


def _synthesise_with_switch(matrix: np.ndarray) -> QuantumCircuit:
    """Write a two-qubit gate as K1·exp(i(a·XX + b·YY + c·ZZ))·K2, with every angle times SWITCH.

    That is its Weyl decomposition, in which K1 and K2 are products of one-qubit gates, and
    a ≥ b ≥ |c|. The part between them takes three CX, two if c = 0, and none if a = 0. The circuit
    with three is from Vatan and Williams, "Optimal quantum circuits for general two-qubit gates".
    """
    weyl = TwoQubitWeylDecomposition(matrix)
    xx_angle = 2 * SWITCH * weyl.a
    yy_angle = 2 * SWITCH * weyl.b
    zz_angle = 2 * SWITCH * weyl.c
    quarter_turn = math.pi / 2
    circuit = QuantumCircuit(2)
    # Qiskit's right factor acts on qubit 0, and its left factor on qubit 1.
    _append_with_switch(circuit, weyl.K2r, qubit=0)
    _append_with_switch(circuit, weyl.K2l, qubit=1)
    if abs(weyl.c) > _EXACT:
        circuit.rz(-quarter_turn, 1)
        circuit.cx(1, 0)
        circuit.rz(quarter_turn - zz_angle, 0)
        circuit.ry(xx_angle - quarter_turn, 1)
        circuit.cx(0, 1)
        circuit.ry(quarter_turn - yy_angle, 1)
        circuit.cx(1, 0)
        circuit.rz(quarter_turn, 0)
    elif weyl.a > _EXACT:
        circuit.rx(quarter_turn, [0, 1])
        circuit.cx(0, 1)
        circuit.rx(-xx_angle, 0)
        circuit.rz(-yy_angle, 1)
        circuit.cx(0, 1)
        circuit.rx(-quarter_turn, [0, 1])
    _append_with_switch(circuit, weyl.K1r, qubit=0)
    _append_with_switch(circuit, weyl.K1l, qubit=1)
    return circuit


def _append_with_switch(circuit: QuantumCircuit, matrix: np.ndarray, qubit: int) -> None:
    theta, phi, lam = _EULER.angles(matrix)
    circuit.u(SWITCH * theta, SWITCH * phi, SWITCH * lam, qubit)


# Setting the switch of a compiled circuit.


def set_switch(
    compiled: QuantumCircuit, on: bool, values: Mapping[str, float] | None = None
) -> QuantumCircuit:
    """Return a copy with the switch set, and with all other parameters at their `values`."""
    return SwitchableCircuit(compiled).set_switch(on, values)


class SwitchableCircuit:
    """A compiled circuit that has been searched for its parameters, so that it is quick to set.

    A *run* is a row of one-qubit gates on a qubit. Each run that has a parameter is *open*. It is
    joined into one gate, with as many pulses as the costlier of the switch's two settings needs.
    Every Grover iteration has the same open runs, so each distinct one is worked out only once.
    """

    def __init__(self, compiled: QuantumCircuit) -> None:
        self._compiled = compiled
        # The circuit in order, as lists of gates that never change and the numbers of open runs.
        self._pieces: list[list[CircuitInstruction] | int] = []
        # The gates of all distinct open runs, and the places among them that each run takes.
        self._open_gates = compiled.copy_empty_like()
        self._open_runs: list[slice] = []
        if compiled.num_parameters > 0:
            self._find_open_runs()

    def _find_open_runs(self) -> None:
        number_of_run: dict[Hashable, int] = {}
        for run in _split_into_runs(self._compiled):
            is_open = _is_one_qubit_gate(run[0]) and any(gate.is_parameterized() for gate in run)
            if not is_open:
                self._pieces.append(run)
                continue
            # Qiskit cannot hash every expression, so angles are compared as text.
            key = (run[0].qubits, *((gate.name, *map(str, gate.params)) for gate in run))
            if key not in number_of_run:
                number_of_run[key] = len(self._open_runs)
                first = len(self._open_gates)
                self._open_runs.append(slice(first, first + len(run)))
                for gate in run:
                    self._open_gates._append(gate)
            self._pieces.append(number_of_run[key])

    def set_switch(self, on: bool, values: Mapping[str, float] | None = None) -> QuantumCircuit:
        """Return a new circuit with the switch set, and all other parameters at their `values`."""
        if self._compiled.num_parameters == 0:
            return self._compiled.copy()
        switched_on = bind_values(self._open_gates, {**(values or {}), SWITCH.name: 1})
        switched_off = bind_values(self._open_gates, {**(values or {}), SWITCH.name: 0})
        wanted = switched_on if on else switched_off
        twin = switched_off if on else switched_on
        old_gates = has_old_gates(self._compiled)
        joined_runs = [
            _join_run(wanted.data[places], twin.data[places], old_gates)
            for places in self._open_runs
        ]

        gates = []
        for piece in self._pieces:
            gates += joined_runs[piece] if isinstance(piece, int) else piece
        result = wanted.copy_empty_like()
        # Qiskit's private `_data` takes all gates at once, in a quarter of the time of `_append`.
        result._data.extend(gates)
        return result


def _is_one_qubit_gate(gate: CircuitInstruction) -> bool:
    return len(gate.qubits) == 1 and gate.is_standard_gate()


def _split_into_runs(compiled: QuantumCircuit) -> Iterator[list[CircuitInstruction]]:
    """Yield each run when it ends, and each other instruction in a list of its own."""
    runs: dict[Qubit, list[CircuitInstruction]] = defaultdict(list)
    for gate in compiled.data:
        if _is_one_qubit_gate(gate):
            runs[gate.qubits[0]].append(gate)
            continue
        for qubit in gate.qubits:
            if qubit in runs:
                yield runs.pop(qubit)
        yield [gate]
    yield from runs.values()


def _find_euler_angles(run: Sequence[CircuitInstruction]) -> _EulerAngles:
    """Return the angles of the product of some one-qubit gates, which are in the order of time."""
    theta, phi, lam = _EULER.angles(reduce(np.matmul, [gate.matrix for gate in reversed(run)]))
    # At θ = π only φ − λ is fixed, and at θ = 0 only φ + λ. Last bits would choose the rest.
    if theta > math.pi - _EXACT:
        return _EulerAngles(math.pi, phi - lam, 0)
    if theta > _EXACT:
        return _EulerAngles(theta, phi, lam)
    return _EulerAngles(0, 0, phi + lam)


def _join_run(
    run: Sequence[CircuitInstruction], twin_run: Sequence[CircuitInstruction], old_gates: bool
) -> list[CircuitInstruction]:
    """Write a run as one gate, in the fewest pulses that would also suit its twin's θ.

    The *twin* is the same run at the switch's other setting.
    θ = 0 needs no pulse, θ = π/2 needs one, and any other needs two. With `old_gates` those are u1,
    u2 and u3. Otherwise they are Z rotations with an sx between each two.
    """
    theta, phi, lam = _find_euler_angles(run)
    twin_theta = _find_euler_angles(twin_run).theta
    if theta == 0 and twin_theta == 0:
        old_gate = "u1"
        old_angles = [lam]
        z_angles = [lam]
    elif abs(theta - math.pi / 2) < _EXACT and abs(twin_theta - math.pi / 2) < _EXACT:
        old_gate = "u2"
        old_angles = [phi, lam]
        z_angles = [lam - math.pi / 2, phi + math.pi / 2]
    else:
        old_gate = "u3"
        old_angles = [theta, phi, lam]
        z_angles = [lam, theta + math.pi, phi + math.pi]
    qubits = run[0].qubits
    if old_gates:
        return [CircuitInstruction(_GATES[old_gate].base_class(*old_angles), qubits)]
    # The constructor would keep a gate object, whose angle `canonicalise_angles` does not reach.
    rz = _GATES["rz"]._standard_gate
    gates = [CircuitInstruction.from_standard(rz, qubits, [z_angles[0]])]
    for z_angle in z_angles[1:]:
        gates.append(CircuitInstruction(_GATES["sx"], qubits))
        gates.append(CircuitInstruction.from_standard(rz, qubits, [z_angle]))
    return gates
