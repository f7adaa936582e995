"""`estimate`: one amplitude of a user's circuit, with its interval."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from qfusion.engine.api.dispatch import run_to_result
from qfusion.engine.inputs.calls import prepare_call
from qfusion.engine.inputs.options import read_options
from qfusion.engine.inputs.problems import pose_amplitude
from qfusion.inference.result import Estimate
from qfusion.memory import rare_collections


@rare_collections()
def estimate(
    circuit: Any,
    objective: int | Sequence[int] | Mapping[int, int] | None = None,
    *,
    good: int | Sequence[int] | Callable[[int], Any] | None = None,
    oracle: Any = None,
    threshold: float | None = None,
    device: Any = "ideal",
    sampler: Any = None,
    shots: int | None = None,
    queries: int | None = None,
    seconds: float | None = None,
    width: float | None = None,
    max_power: int | None = None,
    rounds: int | None = None,
    twirl: bool = True,
    level: float = 0.95,
    seed: int | None = None,
    decouple: bool = False,
    noise: Mapping[str, Any] | None = None,
    hardware: Mapping[str, Any] | None = None,
    record: str | PathLike[str] | None = None,
    max_circuits: int | None = None,
    circuit_shots: tuple[int, int] | None = None,
) -> Estimate:
    """Estimate the probability that `circuit` leaves its objective qubits in the good outcome.

    Args:
        circuit: The state preparation A, without parameters: a `QuantumCircuit`, an OpenQASM or
            QPY file, or a qiskit-algorithms `EstimationProblem`. The post-processing of the last
            is applied to the estimate and to its interval.
        objective: The qubit, or qubits, that say whether an outcome is good; or a mapping from
            each to its good value. Of a transpiled circuit, they are numbered as before it was.
        good: Their values in the good outcome, in the same order; all 1 by default. Or a function
            that says whether their value, as an integer with the first of them as its lowest bit,
            is good. It may read up to 16 qubits: by default, all of the circuit's.
        oracle: A circuit, or its file, that negates the good states, in place of `objective` and
            `good`. Any of its qubits that `circuit` leaves alone are work qubits.
        threshold: Stop once the interval lies on one side of this. `level` holds although each
            round is looked at, and the result's `decision` names the side.
        device: What the circuits are compiled for: any source of docs/devices.md, or a `BackendV2`.
            A bare `ibm_NAME` runs on that device, as `hardware` allows. If left out, it is the
            backend of the `sampler`, or else a perfect device.
        sampler: Any V2 Sampler, which gets the compiled circuits. Without it the device is
            simulated.
        shots: The most shots in all, references included; 8000 if there is no other goal.
        queries: The most calls of A or its inverse. A shot at power m makes 2m+1.
        seconds: The most QPU time, with 2 s for the job of each round. It needs a device with gate
            times, but no account. Rounds that would not repay their 2 s are left out.
        width: Stop once the interval is this narrow.
        max_power: The deepest Grover power; 64 by default.
        rounds: The most rounds: 1 by default, and 8 with a threshold. With more than one, each is
            chosen from the counts so far.
        twirl: Pauli-twirl the gates and the readout, which turns coherent errors into noise.
        level: The coverage of the interval.
        seed: Of the twirls and of simulated shots.
        decouple: Fill long waits with dynamical decoupling.
        noise: For the simulation, keys of the config's `noise`, such as `{"zz_khz": 10}`.
        hardware: For an IBM device, keys of the config's `hardware`: the consent, caps and ledger.
        record: A folder that keeps the run. The same call goes on from it, and repeats no job
            whose counts it holds. `qfusion.load` reads it.
        max_circuits: The most circuits in a round, twirls included.
        circuit_shots: The fewest and the most shots of one circuit.

    Raises:
        ValueError: For bad input, naming the cause; or while hardware jobs are not finished.

    Example:
        >>> import qfusion, qiskit
        >>> circuit = qiskit.QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.ch(0, 1)
        >>> found = qfusion.estimate(circuit, 1, device="fake_manila", max_power=4, seed=1)
        >>> abs(found.amplitude - 0.25) < found.high - found.low < 0.05
        True
    """
    # `read_options` picks the options from all arguments by their names.
    arguments = dict(locals())
    question = pose_amplitude(circuit, objective, good, oracle)
    options = read_options(arguments, question.post_processing)
    result = run_to_result(prepare_call(question, options), record)
    assert isinstance(result, Estimate)
    return result
