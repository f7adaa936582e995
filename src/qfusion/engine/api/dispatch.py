"""Send a call to what runs its circuits: our simulation, the user's Sampler or IBM's hardware.

`run_to_result` and `run_to_record` submit jobs, so they can spend the user's money.
"""

import logging
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike

from qfusion.devices.calibration import IDEAL
from qfusion.devices.layers import INCOHERENT
from qfusion.engine.api.loading import result_of
from qfusion.engine.design.experiment import ExperimentCache
from qfusion.engine.driver import drive
from qfusion.engine.inputs.calls import Call, build_request
from qfusion.engine.inputs.devices import (
    Target,
    make_sampler_target,
    make_simulated_target,
    source_of,
)
from qfusion.engine.progress import showing_progress
from qfusion.engine.records.folders import Folder
from qfusion.engine.records.record import Record
from qfusion.engine.records.request import HARDWARE, SAMPLER
from qfusion.engine.runs import Run
from qfusion.errors import InputError
from qfusion.execution.simulation.simulator import Simulator
from qfusion.inference.result import Estimate, ExpectationValue
from qfusion.readers.calibrations import sources
from qfusion.readers.settings import Hardware, validate_section


def run_to_result(
    call: Call, record: str | PathLike[str] | None, experiments: ExperimentCache | None = None
) -> Estimate | ExpectationValue:
    """Run the call, and log the result's note as a warning.

    `record` names the folder that keeps the run, as in `estimate`. Calls with the same circuit may
    share `experiments`, and then compile it only once.
    """
    folder = None if record is None else Folder.at(record)
    with showing_progress():
        result = result_of(run_to_record(call, folder, experiments))
        if result.note:
            logging.getLogger("qfusion").warning(result.note)
    return result


def run_to_record(
    call: Call, folder: Folder | None, experiments: ExperimentCache | None = None
) -> Record:
    """Run every round that the call still needs, and return the record with their counts."""
    options = call.options
    experiments = experiments or ExperimentCache()
    source = source_of(options.device)
    has_sampler = options.sampler is not None
    on_ibm = not has_sampler and source is not None and sources.is_live(source)
    simulated = not has_sampler and not on_ibm
    check_settings(options.noise, options.hardware, simulated=simulated, on_ibm=on_ibm)
    if on_ibm:
        return _run_on_ibm(call, str(source), folder, experiments)
    qubit_count = len(call.question.problem.active)
    if simulated:
        target = make_simulated_target(options.device, options.noise, qubit_count)
    else:
        target = make_sampler_target(options.device, options.sampler, qubit_count)
    return _run_on_target(call, target, folder, experiments)


def check_settings(noise: object, hardware: object, *, simulated: bool, on_ibm: bool) -> None:
    """Refuse `noise` or `hardware` where this way of running would ignore it."""
    if noise and not simulated:
        raise InputError("noise is for qfusion's own simulation, which does not run here")
    if hardware and not on_ibm:
        raise InputError("hardware is for a device named ibm_NAME, without a sampler")


def resume_or_begin_run(
    call: Call, target: Target, folder: Folder | None, experiments: ExperimentCache
) -> Run:
    """Return the run that the folder holds, or else a new one. No circuit is sent yet."""
    calibration = target.calibration
    request = build_request(
        call, device=calibration.backend, runner=target.runner, settings=target.settings
    )
    question = call.question
    if folder and folder.has_record:
        return Run.resume(request, folder, question.notes)
    experiment = experiments.get(
        request, question.problem, calibration, target.layers, target.clock
    )
    return Run.begin(request, experiment, folder, question.notes)


def _run_on_ibm(
    call: Call, backend: str, folder: Folder | None, experiments: ExperimentCache
) -> Record:
    # Imported here, so that other runs do not wait for it to load.
    from qfusion.engine.ledger_runs import run_on_hardware

    hardware = validate_section(Hardware, call.options.hardware or {}, "hardware")
    request = build_request(call, device=backend, runner=HARDWARE, settings=hardware.options)
    if request.is_certain:
        # Nothing is compiled or sent, so neither the account nor the ledger is needed.
        unasked = replace(sources.load(IDEAL), backend=backend)
        target = Target(HARDWARE, unasked, clock=None, executor=Simulator(unasked, INCOHERENT))
        return _run_on_target(call, target, folder, experiments)
    return run_on_hardware(request, call.question, hardware, folder, experiments)


def _run_on_target(
    call: Call, target: Target, folder: Folder | None, experiments: ExperimentCache
) -> Record:
    assert target.executor
    with folder.locked() if folder else nullcontext():
        run = resume_or_begin_run(call, target, folder, experiments)
        try:
            drive([run], target.executor)
        except BaseException as error:
            # A Sampler's counts may have been paid for, and no ledger holds them.
            if target.runner == SAMPLER:
                run.rescue(error)
            raise
    return run.record
