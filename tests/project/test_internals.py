"""The internals of other packages that qfusion touches. docs/architecture.md lists them.

A failure here means that a dependency has changed, and names the module to adapt.
"""

import inspect
from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import RZGate, XGate
from qiskit.primitives import PrimitiveJob
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

from qfusion.execution.samplers import backend_of
from qfusion.pipeline.freshness.tracking import DEFAULT_RATE, lift_default_rate_limit


def test_qiskit_appends_without_checks():
    circuit = QuantumCircuit(1)
    circuit._append(CircuitInstruction(XGate(), circuit.qubits))
    assert circuit.count_ops() == {"x": 1}, "adapt readers/circuits/flat_qasm3.py"


def test_a_gate_of_qiskit_names_its_standard_form():
    circuit, gate = QuantumCircuit(1), RZGate(0)._standard_gate
    circuit.append(CircuitInstruction.from_standard(gate, circuit.qubits, [0.5]))
    assert circuit[0].operation == RZGate(0.5), "adapt circuits/suppression/twirling.py"


def test_qiskit_appends_many_gates_at_once():
    circuit = QuantumCircuit(1)
    circuit._data.extend([CircuitInstruction(XGate(), circuit.qubits)] * 2)
    assert circuit.count_ops() == {"x": 2}, "adapt circuits/problem/switches.py"


def test_a_job_of_qiskit_can_be_started():
    job = PrimitiveJob(abs, -1)
    job._submit()
    assert job.result() == 1, "adapt engine/api/estimator.py"
    assert job._future.done(), "adapt engine/api/estimator_results.py"


def test_a_job_of_qiskit_pickles_its_work_under_these_names():
    job = PrimitiveJob(abs, -1)
    job._submit()
    names = {"_function", "_args", "_kwargs"}
    assert names <= job.__getstate__().keys(), "adapt engine/api/estimator_results.py"


def test_qiskit_makes_arrays_of_observables():
    from qiskit.primitives.containers.object_array import object_array

    assert object_array([["X"], [{"Z": 1}]]).shape == (2, 1), "adapt engine/api/estimator_pubs.py"


def test_a_session_of_ibm_has_its_backend_and_becomes_the_default():
    from qiskit_ibm_runtime import Session
    from qiskit_ibm_runtime.utils.default_session import get_cm_session

    backend = AerSimulator()
    with Session(backend) as session:
        assert session._backend is backend, "adapt engine/api/estimator_backends.py"
        assert get_cm_session() is session, "adapt engine/api/estimator_backends.py"


def test_pyscf_keeps_its_scratch_file_where_we_close_it():
    from pyscf import gto, scf

    field = scf.RHF(gto.M(atom="He", verbose=0))
    with field._chkfile as scratch:
        assert scratch.name == field.chkfile, "adapt studies/vqe/hamiltonian.py"


def test_a_sampler_of_aer_has_its_backend():
    backend = AerSimulator()
    assert backend_of(SamplerV2.from_backend(backend)) is backend, "adapt execution/samplers.py"


def test_snakemakes_command_line_can_be_called_in_two_steps():
    from snakemake import cli
    from snakemake.logging import logger

    _, options = cli.parse_args(["--dry-run"])
    names = {"configfile", "config", "directory", "dryrun", "report", "targets", "verbose"}
    names |= {"until", "omit_from", "batch", "allowed_rules"}
    assert cli.get_profile_dir("no such profile") is None, "adapt cli/profiles.py"
    assert names <= set(vars(options)), "adapt cli/run.py"
    assert list(inspect.signature(cli.args_to_api).parameters) == ["args", "parser"], (
        "adapt cli/run.py"
    )
    assert callable(logger.addFilter), "adapt cli/progress_line.py"
    limit = options.max_jobs_per_timespan
    assert (limit.max_jobs, limit.timespan) == DEFAULT_RATE, "adapt pipeline/freshness/"


def test_snakemakes_graph_and_locks_are_where_we_look():
    # Its modules import each other in a circle, which only this one enters safely.
    import snakemake.api
    from snakemake.dag import DAG
    from snakemake.jobs import GroupJob, Job
    from snakemake.persistence import file
    from snakemake.workflow import Workflow

    advice = "adapt pipeline/freshness/"
    assert "self._prepare_dag(" in inspect.getsource(Workflow.execute), advice
    assert "executor_plugin=" in inspect.getsource(snakemake.api.DAGApi.execute_workflow), advice
    assert "self.update_needrun(" in inspect.getsource(DAG.init), advice
    assert "processor.process()" in inspect.getsource(DAG.postprocess), advice
    assert ".output_mintime" in inspect.getsource(DAG.update_needrun), advice
    assert isinstance(Job.output_mintime, property), advice
    assert isinstance(GroupJob.name, property), "adapt pipeline/scenarios.py"
    assert '"locks"' in inspect.getsource(file), "adapt cli/run.py"


@pytest.mark.parametrize(("rate", "kept"), [(DEFAULT_RATE, False), ((5, 60), True)])
def test_jobs_are_rate_limited_only_on_request(rate, kept):
    limit = SimpleNamespace(max_jobs=rate[0], timespan=rate[1])
    scheduling = SimpleNamespace(max_jobs_per_timespan=limit)
    lift_default_rate_limit(scheduling)
    assert (scheduling.max_jobs_per_timespan is not None) == kept


def test_the_runtime_hands_a_decoder_the_servers_text():
    from qiskit_ibm_runtime import RuntimeJobV2
    from qiskit_ibm_runtime.decoders.result_decoder import ResultDecoder

    assert callable(ResultDecoder.decode), "adapt execution/hardware/collecting.py"
    assert "decoder" in inspect.signature(RuntimeJobV2.result).parameters


def test_the_runtimes_snapshots_are_files():
    from pathlib import Path

    from qiskit_ibm_runtime import fake_provider

    folder = Path(fake_provider.__file__).parent / "backends/kingston"
    assert {"props_kingston.json", "conf_kingston.json"} <= {p.name for p in folder.iterdir()}, (
        "adapt readers/calibrations/sources.py"
    )
