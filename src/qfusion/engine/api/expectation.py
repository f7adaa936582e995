"""`expectation`: the expectation value of an observable, with its interval."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from qfusion.engine.api.dispatch import run_to_result
from qfusion.engine.inputs.calls import prepare_call
from qfusion.engine.inputs.options import read_options
from qfusion.engine.inputs.problems import pose_sum
from qfusion.inference.result import ExpectationValue
from qfusion.memory import rare_collections


@rare_collections()
def expectation(
    circuit: Any,
    observable: Any,
    *,
    qubit0: str = "right",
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
) -> ExpectationValue:
    """Estimate the expectation value of `observable` in the state that `circuit` prepares.

    Large terms are amplified, and small ones are measured together. The other arguments are those
    of `estimate`. A budget is for all terms, and `width` and `threshold` are those of their sum.

    Args:
        circuit: The state preparation, without parameters: a `QuantumCircuit`, or an OpenQASM or
            QPY file.
        observable: A Hermitian `SparsePauliOp`, `SparseObservable` or `Pauli`; a mapping from Pauli
            labels to coefficients; text such as "0.5*ZZ - XI"; or a file. docs/questions.md
            lists the forms, and says which qubits they mean on a transpiled circuit.
        qubit0: Which letter of a label is qubit 0: "right", as in Qiskit, or "left".

    Raises:
        ValueError: For bad input, naming the cause; or while hardware jobs are not finished.

    Example:
        >>> import qfusion, qiskit
        >>> circuit = qiskit.QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.cx(0, 1)
        >>> found = qfusion.expectation(circuit, "0.5*ZZ + XX - ZI", max_power=8, seed=1)
        >>> round(found.value, 1)
        1.5
    """
    # `read_options` picks the options from all arguments by their names.
    arguments = dict(locals())
    question = pose_sum(circuit, observable, qubit0=qubit0)
    options = read_options(arguments)
    result = run_to_result(prepare_call(question, options), record)
    assert isinstance(result, ExpectationValue)
    return result
