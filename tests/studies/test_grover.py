import json

import numpy as np
import pandas as pd
import pytest
from helpers import exact, shared_data
from qiskit.quantum_info import Operator
from scipy.stats import binomtest

from qfusion.circuits.compile.compilation import find_unsupported
from qfusion.circuits.problem.search import best_iterations
from qfusion.devices.layers import INCOHERENT
from qfusion.devices.target import build_target
from qfusion.readers.calibrations.sources import load
from qfusion.studies.grover import analysis, torino
from qfusion.studies.grover.circuits import SearchCompiler, build_gray_code_z


@pytest.mark.parametrize("width", range(2, 7))
def test_the_gray_code_circuit_is_a_controlled_z(width):
    assert Operator(build_gray_code_z(width)) == Operator(np.diag([1] * (2**width - 1) + [-1]))


def test_four_qubits_take_the_papers_gates():
    circuit = build_gray_code_z(4)
    assert circuit.count_ops() == {"cp": 7, "cx": 6}
    assert {abs(i.params[0]) for i in circuit.get_instructions("cp")} == {np.pi / 4}
    assert [best_iterations(n) for n in (2, 3, 4)] == [1, 2, 3]


@pytest.mark.parametrize("device", ["ideal", "ibmqx5"])
@pytest.mark.parametrize("construction", ["paper", "tuned"])
def test_noiseless_success(device, construction):
    compiler = SearchCompiler(load(device), 4, seed=0)
    cases = [([f"{state:04b}"], 1, 121 / 256) for state in range(16)]
    for marked, k, wanted in [*cases, (["0010", "1011"], 1, 0.78125), (["0111"], 3, 0.961319)]:
        circuit = compiler.compile(construction, marked, k)
        assert find_unsupported(circuit, build_target(load(device))) is None
        (read,) = exact(circuit, device, "none", [0])
        assert sum(read[int(state, 2)] for state in marked) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("device", ["ibmqx5", "fake_manila", "fake_kingston"])
def test_the_tuned_circuit_beats_the_papers(device):
    compiler = SearchCompiler(load(device), 4, seed=1)
    paper, tuned = (
        exact(compiler.compile(c, ["0110"], 1), device, INCOHERENT.label, [0])[0, 6]
        for c in ("paper", "tuned")
    )
    assert tuned > paper + 0.005


@pytest.mark.parametrize("hits", [0, 8675, 131_072])
def test_the_interval_and_the_test_are_scipys(hits):
    found = analysis.summarise_hits(hits, 131_072, 1 / 16)
    assert (found["low"], found["high"]) == pytest.approx(binomtest(hits, 131_072).proportion_ci())
    assert found["p_value"] == pytest.approx(binomtest(hits, 131_072, 1 / 16, "greater").pvalue)


def test_a_biased_dead_device_has_stripes_but_no_success():
    states = ["00", "01", "10", "11"]
    searches = pd.DataFrame({"circuit": states, "marked": states}).assign(
        series="oracles", construction="paper", theory=1.0
    )
    maps = analysis.tabulate_maps(
        searches, {state: dict(zip(states, [400, 100] * 2, strict=True)) for state in states}
    )
    assert not maps["from_mean"].any()
    assert next(analysis.pool_oracles(maps))["p_value"] > 0.4
    assert [row["bias"] for row in analysis.measure_bias(maps)] == pytest.approx([0.3, 0])


def test_the_torino_figures_are_the_public_files():
    data = json.loads(next(shared_data("grover").glob("*.json")).read_text())
    found = tuple(
        (r["transpiled_depth"], r["counts"][torino.MARKED]) for r in data["individual_results"]
    )
    assert found == torino.HARDWARE
