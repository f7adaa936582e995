"""How likely a compiled circuit is to go wrong, from the calibration alone. Nothing is simulated.

`error_budget` is the product of Aseguinolaza et al., "Error estimation in current noisy quantum
computers", equations 1 to 3. It is a bound, and loose: a gate's reported error already holds the
decay during that gate. `predicted_loss` counts each of those once. See docs/budget.md.

A *loss* is −ln of a fidelity, so the losses of a circuit's parts add up. `layers` says which kinds
of noise count. A gate on n qubits acts in d = 2^n dimensions. Its *average infidelity* is what a
calibration reports, and its *process infidelity*, the chance of any error, is (d+1)/d of that.
"""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from qiskit import QuantumCircuit

from qfusion.circuits.compile.compilation import readout_map
from qfusion.circuits.compile.timing import instruction_seconds, schedule_late
from qfusion.devices.calibration import Calibration, Qubits
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.devices.unstated import PULSE_SHARE, TYPICAL_GATE_ERROR

# A fidelity is taken to be at least this, so that a broken gate or readout has a finite loss.
LEAST_FIDELITY = 1e-3
# The exponents of `success_interval`, under "least" and "most". "cases" counts the fitted trials.
_EXPONENTS = json.loads(Path(__file__).with_suffix(".json").read_bytes())


class ErrorBudget(NamedTuple):
    """Probabilities of at least one error. 1 − total is the product of 1 − each part."""

    total_error: float
    one_qubit_error: float
    two_qubit_error: float
    measurement_error: float
    time_error: float


def error_budget(compiled: QuantumCircuit, calibration: Calibration) -> ErrorBudget:
    """Return the paper's bound, with each gate run as early as possible.

    Each qubit survives with the chance exp(−t/T1 − t/T2). Its t runs from the circuit's start to
    the end of its last gate, or to the start of its readout.
    """
    index = {qubit: number for number, qubit in enumerate(compiled.qubits)}
    free_since: dict[int, float] = defaultdict(float)
    exposed_seconds: dict[int, float] = {}
    uses: Counter[tuple[str, Qubits]] = Counter()
    for instruction in compiled.data:
        qubits = tuple(index[qubit] for qubit in instruction.qubits)
        start = max((free_since[qubit] for qubit in qubits), default=0.0)
        end = start + instruction_seconds(instruction, qubits, calibration)
        free_since.update(dict.fromkeys(qubits, end))
        if instruction.name not in ("barrier", "delay"):
            uses[instruction.name, qubits] += 1
            exposed_until = start if instruction.name == "measure" else end
            exposed_seconds.update(dict.fromkeys(qubits, exposed_until))

    one_qubit_survival = two_qubit_survival = readout_survival = 1.0
    for (name, qubits), count in uses.items():
        survival = (1 - calibration.error(name, qubits)) ** count
        if name == "measure":
            readout_survival *= survival
        elif len(qubits) > 1:
            two_qubit_survival *= survival
        else:
            one_qubit_survival *= survival
    decay = sum(
        seconds / lifetime
        for qubit, seconds in exposed_seconds.items()
        for lifetime in calibration.coherence(qubit)
    )
    time_survival = math.exp(-decay)
    return ErrorBudget(
        total_error=1 - one_qubit_survival * two_qubit_survival * readout_survival * time_survival,
        one_qubit_error=1 - one_qubit_survival,
        two_qubit_error=1 - two_qubit_survival,
        measurement_error=1 - readout_survival,
        time_error=1 - time_survival,
    )


def idle_rate(calibration: Calibration, qubit: int) -> float:
    """Return the average infidelity that a qubit gains in each second of waiting.

    That is the slope at t = 0 of a wait's infidelity, 1/2 − (e^(−t/T1) + 2·e^(−t/T2))/6.
    """
    t1, t2 = calibration.coherence(qubit)
    return (1 / (2 * t1) + 1 / t2) / 3


def gate_loss(calibration: Calibration, gate: str, qubits: Qubits) -> float:
    """Return a gate's loss from its reported error, or from its qubits' relaxation if that is more.

    No gate beats the relaxation of its qubits, whatever the calibration says.
    """
    # Process infidelities add up over qubits. So each qubit's average infidelity is multiplied by
    # 3/2, and their sum by d/(d+1) = 1/(1 + 1/d) to make it an average infidelity again.
    factor = 1.5 / (1 + 0.5 ** len(qubits))
    summed_rate = sum(idle_rate(calibration, qubit) for qubit in qubits)
    relaxation_loss = factor * calibration.length(gate, qubits) * summed_rate
    reported_loss = -math.log(max(1 - calibration.error(gate, qubits), LEAST_FIDELITY))
    return max(reported_loss, relaxation_loss)


def readout_loss(calibration: Calibration, qubit: int, *, contrast: bool) -> float:
    """Return the loss of reading one qubit.

    The `contrast` of ⟨Z⟩ falls by the sum of the chances to misread a 0 and a 1. The chance of the
    right answer falls only by their mean.
    """
    summed_misreads = sum(calibration.misread(qubit))
    error = summed_misreads if contrast else summed_misreads / 2
    return -math.log(max(1 - error, LEAST_FIDELITY))


def predicted_loss(
    compiled: QuantumCircuit,
    calibration: Calibration,
    layers: Layers = INCOHERENT,
    *,
    process: bool = False,
) -> float:
    """Return the loss before readout: the average infidelity of each gate, and of each wait.

    With `process`, process infidelities are summed instead. They suit qubits that are entangled
    with others, as they are in a Grover iteration.
    """
    uses: Counter[tuple[str, Qubits]] = Counter()
    waited: dict[int, float] = defaultdict(float)
    free_since: dict[int, float] = {}
    for instruction, qubits, start, end in schedule_late(compiled, calibration):
        if instruction.name in ("barrier", "delay"):
            continue
        if instruction.name != "measure":
            uses[instruction.name, qubits] += 1
        for qubit in qubits:
            waited[qubit] += start - free_since.get(qubit, start)
            free_since[qubit] = end

    def scale(qubit_count: int) -> float:
        """Return (d+1)/d if process infidelities are wanted, or else 1."""
        return 1 + 1 / 2**qubit_count if process else 1.0

    loss_in_gates = sum(
        count * gate_loss(calibration, name, qubits) * scale(len(qubits))
        for (name, qubits), count in uses.items()
    )
    loss_in_waits = sum(
        seconds * idle_rate(calibration, qubit) for qubit, seconds in waited.items()
    )
    loss = 0.0
    # `alam` is another model of the same gate errors.
    if layers.gates or layers.alam:
        loss += loss_in_gates
    if layers.idle:
        loss += loss_in_waits * scale(1)
    return loss


def typical_loss(compiled: QuantumCircuit) -> float:
    """Guess the loss without a calibration, from the numbers of two-qubit gates and pulses."""
    gates = compiled.count_ops()
    pulses = sum(gates.get(name, 0) for name in ("sx", "x", "u2")) + 2 * gates.get("u3", 0)
    return float(TYPICAL_GATE_ERROR * (compiled.num_nonlocal_gates() + PULSE_SHARE * pulses))


def predicted_visibility(
    compiled: QuantumCircuit,
    calibration: Calibration,
    bits: Iterable[int],
    layers: Layers = INCOHERENT,
) -> float:
    """Return the share that noise leaves of a signal that is read from these classical bits."""
    qubit_of_bit = readout_map(compiled)
    qubits = [qubit_of_bit[bit] for bit in bits]
    loss_in_readout = _sum_readout_losses(calibration, qubits, layers, contrast=True)
    return math.exp(-predicted_loss(compiled, calibration, layers) - loss_in_readout)


def predicted_success(
    compiled: QuantumCircuit,
    calibration: Calibration,
    *,
    ideal: float = 1,
    answers: int = 1,
    layers: Layers = INCOHERENT,
) -> float:
    """Return the chance of reading one of the right `answers`, which is `ideal` without noise.

    `answers` is the number of right outcomes.
    A run that went wrong is taken to give any outcome alike, so it is right with the chance
    `guess`. Gates and readout each keep a share of what `ideal` has above that.
    """
    qubits = readout_map(compiled).values()
    guess = answers * 0.5 ** len(qubits) if qubits else 0
    kept_by_gates = math.exp(-predicted_loss(compiled, calibration, layers))
    # Readout errors leave an even spread as it is, and take a certain answer from 1 down to
    # `read_rightly`. So they keep this share of the distance between the two.
    read_rightly = math.exp(-_sum_readout_losses(calibration, qubits, layers, contrast=False))
    kept_by_readout = (read_rightly - guess) / (1 - guess) if guess < 1 else 1
    return guess + (ideal - guess) * kept_by_gates * max(kept_by_readout, 0)


def _sum_readout_losses(
    calibration: Calibration, qubits: Iterable[int], layers: Layers, *, contrast: bool
) -> float:
    if not (layers.readout or layers.symmetric_readout):
        return 0.0
    return sum(readout_loss(calibration, qubit, contrast=contrast) for qubit in qubits)


def success_interval(estimate: float) -> tuple[float, float]:
    """Return the interval around a predicted success that holds 95% of exact noise-model results.

    Its ends are powers of the estimate. tools/fit_estimate_interval.py fits the exponents.
    """
    return estimate ** _EXPONENTS["most"], estimate ** _EXPONENTS["least"]
