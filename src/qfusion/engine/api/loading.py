"""`load`: the estimate of a recorded run."""

from dataclasses import replace
from os import PathLike

from qfusion.engine.analysis.amplitude_analysis import analyse
from qfusion.engine.analysis.certain import make_certain_result
from qfusion.engine.analysis.sum_analysis import analyse_sum
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Record
from qfusion.inference.result import Estimate, ExpectationValue


def load(record: str | PathLike[str]) -> Estimate | ExpectationValue:
    """Analyse the counts in a folder again. Nothing is compiled, run or written.

    Args:
        record: A folder that was given to `estimate` or `expectation` as `record`, or to the
            command as `--record` or `--export`.
            Of a run that is not finished it uses the rounds that are, and the
            result's `note` says so.

    Raises:
        ValueError: If the folder holds no record, or no round has its counts yet.

    Example:
        >>> import qfusion, qiskit
        >>> circuit = qiskit.QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.ch(0, 1)
        >>> found = qfusion.estimate(circuit, 1, max_power=4, record="my-run")
        >>> qfusion.load("my-run") == found
        True
    """
    return result_of(Folder.at(record).read())


def result_of(record: Record) -> Estimate | ExpectationValue:
    """Analyse a record, whether it is of an observable or of one amplitude."""
    result: Estimate | ExpectationValue
    if record.request.is_certain:
        result = make_certain_result(record)
    elif record.groups:
        result = analyse_sum(record)
    else:
        result = analyse(record)
    if isinstance(result, Estimate) and result.raw:
        result = replace(result, raw=replace(result.raw, seconds=record.seconds, jobs=record.jobs))
    return replace(result, seconds=record.seconds, jobs=record.jobs)
