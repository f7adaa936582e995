"""The inputs of ../shared/cases, which a release got wrong, with their right answers."""

import json
import re

import numpy as np
import pytest
from helpers import assert_near_truth, cli, shared

from qfusion import estimate
from qfusion.engine.design.compiling import make_compiler
from qfusion.engine.inputs.exact import true_amplitudes
from qfusion.errors import InputError
from qfusion.readers.calibrations.sources import load
from qfusion.readers.circuits.circuit_files import load_problem
from qfusion.readers.results.result_files import read_results


def circuit(name):
    return shared(f"cases/circuits/{name}.qasm")


def rows(capsys, *arguments):
    return json.loads(cli(capsys, *arguments, "--format", "json").out)


@pytest.mark.parametrize(
    ("name", "amplitude"),
    [
        ("own_gate_named_p", 0.229849),
        ("leading_reset", np.sin(0.35) ** 2),
        ("braket_dialect", 0.5),
        ("quantinuum_dialect", np.sin(0.15 * np.pi) ** 2),
        ("const_declaration", np.sin(0.2) ** 2),
        ("qasm3_power", 0.146447),
        ("qasm3_for_loop", 0.189195),
    ],
)
def test_circuits_mean_what_they_say(name, amplitude):
    found = true_amplitudes(load_problem(circuit(name), [0], [1]), np.zeros(1))
    assert found == pytest.approx(amplitude, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "amplitude"), [("braket_expectation", 0.206871), ("pennylane_gphase", 0.229849)]
)
def test_other_sdks_circuits(name, amplitude):
    found = true_amplitudes(load_problem(circuit(name), [1], [1]), np.zeros(1))
    assert found == pytest.approx(amplitude, abs=1e-6)


def test_nested_definitions_are_refused_before_they_are_expanded():
    with pytest.raises(InputError, match="limit of 1,000,000 gates"):
        load_problem(circuit("nested_definitions"), [0], [1])


def test_idle_qubits_do_not_join_the_reflection(capsys):
    def planned(name, objective):
        options = ["--objective", objective, "--device", "fake_kingston", "--shots", 1000]
        return rows(capsys, "plan", circuit(name), *options)

    assert planned("physical_qubits", 71) == planned("physical_qubits_control", 0)
    assert max(row["m"] for row in planned("unused_qubits", 1) if row["shots"]) > 4


def test_the_compiler_does_not_solve_the_problem():
    problem = load_problem(circuit("two_qubits_no_parameter"), [1], [1])
    compiled = make_compiler(problem, load("fake_kingston")).compile([1, 2, 4, 8])
    assert all(each.num_nonlocal_gates() > m for m, each in compiled.items())


def test_three_hadamards_give_one_half():
    found = estimate(circuit("three_hadamards"), 2, device="fake_torino", seed=1)
    assert_near_truth(found, 0.5, max_width=0.02)


def test_budget_places_only_a_circuit_that_it_compiles(capsys):
    (row,) = rows(capsys, "budget", circuit("line_trivial_layout"), "--device", "fake_torino")
    assert row["total_error"] < 0.08
    said = cli(capsys, "budget", circuit("physical_qubits"), "--device", "fake_kingston")
    assert "71-72" in said.out
    assert "scored on its own qubits" in said.err


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("key_with_prob_dropped.json", [{"0": n, "1": 100 - n} for n in (70, 50, 20)]),
        ("sibling_counts_dropped.json", [{"0": 70, "1": 30}, {"0": 20, "1": 80}]),
        ("stray_map_shifts_circuits.json", [{"0": 70, "1": 30}, {"0": 20, "1": 80}]),
        ("braket_counts_order.json", [{"001": 7, "000": 3}]),
        ("braket_result.json", [{"01": 2, "00": 1}]),
        ("cirq_result.json", [{"01": 2}]),
        ("ionq_histogram.json", [{"00": 25, "11": 75}]),
        ("pytket_counts.json", [{"10": 12, "11": 30}]),
        ("quantinuum_shots.json", [{"01": 2, "11": 1}]),
        ("decimal_keys.json", [{"00": 40, "01": 9, "10": 11, "11": 40}]),
        ("job_download.zip", [{"0": 4, "1": 6}]),
        ("iqm_counts.json", [{"100": n, "000": 1000 - n} for n in (310, 960)]),
        ("cirq_keys_out_of_order.json", [{"001": 8}]),
        ("azure_results_v2.json", [{"00": 3, "01": 1}]),
        ("rigetti_readout.json", [{"00": 1, "10": 2, "11": 1}]),
        ("qbraid_batch.json", [{"01": 3, "00": 1}, {"10": 4}]),
        ("ionq_v04", [{"00": 48, "11": 52}]),
    ],
)
def test_counts(name, counts):
    assert [run.counts for run in read_results(shared(f"cases/counts/{name}"))] == counts


@pytest.mark.parametrize(
    ("name", "options", "amplitudes", "said"),
    [
        ("qbraid_order", [], [0.2], ""),
        ("braket_unsorted", [], [0.2], "bit 0 is qubit 9, bit 1 is qubit 4"),
        ("executor_sweep", ["--first-axis", "sweep"], [0.1, 0.2, 0.3], ""),
    ],
)
def test_fusing_other_vendors_counts(capsys, name, options, amplitudes, said):
    command = ["fuse", *sorted(shared(f"cases/counts/{name}").iterdir()), "--powers", 0, 1, 2]
    command += ["--objective", 0, "--format", "json"]
    printed = cli(capsys, *command, *options)
    assert [row["amplitude"] for row in json.loads(printed.out)] == pytest.approx(
        amplitudes, abs=0.01
    )
    assert said in printed.err
    assert not options or options[0] in cli(capsys, *command, status=2).err


@pytest.mark.parametrize("name", ["job.json", "probabilities.json"])
def test_half_of_an_ionq_result_asks_for_the_other(capsys, name):
    assert "IonQ" in cli(capsys, "counts", shared(f"cases/counts/ionq_v04/{name}"), status=2).err


def test_hits(capsys):
    path, ideal = shared("cases/hits/hits_unknown_group_column.csv"), ["--model", "ideal"]
    assert "'backend'" in cli(capsys, "fuse", path, status=2).err
    first, second = rows(capsys, "fuse", path, "--column", "experiment=backend", *ideal)
    assert (first["amplitude"], second["amplitude"]) == pytest.approx((0.29, 0.76), abs=0.1)
    for name in ("hits_other_names.csv", "hits_wide.csv"):
        (row,) = rows(capsys, "fuse", path.with_name(name), *ideal)
        assert row["amplitude"] == first["amplitude"]


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("no_data_cell.csv", ("readout_error", (1,)), 0.03),
        ("units_row.csv", ("t1", (1,)), 90e-6),
        ("iqm_qubit_labels.csv", ("t2", (1,)), 25e-6),
        ("upper_case_gate.yaml", ("cz_error", (0, 1)), 0),
        ("name_with_space.yaml", ("readout_error", (1,)), 0),
        ("iqm_quality_metrics.json", ("t1", (1,)), 40e-6),
        ("iqm_quality_metrics.json", ("t2", (0,)), 20e-6),
        ("iqm_quality_metrics.json", ("readout_error", (0,)), 0.02),
        ("iqm_quality_metrics.json", ("sx_error", (1,)), 0.001),
        ("iqm_quality_metrics.json", ("cz_error", (1, 0)), 0.01),
        ("wide_link_history.csv", ("cx_error", (1, 0)), 0.011),
        ("wide_readout_history.csv", ("readout_error", (1,)), 0.028),
        ("wide_t1_history.csv", ("t1", (1,)), 9e-5),
    ],
)
def test_calibrations(name, key, value):
    assert load(str(shared(f"cases/calibration/{name}"))).values[key] == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("no_links.csv", "lists no links"), ("braket_device.json", "Braket.*devices.md")],
)
def test_calibrations_that_cannot_serve(capsys, name, cause):
    device = shared(f"cases/calibration/{name}")
    said = cli(capsys, "budget", circuit("line_trivial_layout"), "--device", device, status=2).err
    assert re.search(cause, said)
