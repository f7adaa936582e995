import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SMOKE, assert_near_truth, cli, qfusion
from qiskit import qasm2, qasm3, qpy
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from qfusion import estimate, read_table
from qfusion.errors import InputError
from qfusion.inference.result import format_estimate
from qfusion.readers.circuits.circuit_files import load_problem

HEAD = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'


def test_three_formats_give_one_operator(tmp_path):
    circuit = random_circuit(3, 4, seed=2)
    measured, binary = circuit.measure_all(inplace=False), io.BytesIO()
    qpy.dump(measured, binary)
    texts = (qasm2.dumps(measured).encode("utf-8-sig"), qasm3.dumps(measured).encode("utf-16"))
    for content in (*texts, binary.getvalue()):
        (tmp_path / "a").write_bytes(content)
        assert Operator(load_problem(tmp_path / "a", [0], [1]).preparation).equiv(circuit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "h q[1]; reset q[1]; x q[1];", "`reset` on qubits .1. has no inverse"),
        (HEAD + "measure q[0] -> c[0]; x q[0];", "`measure` on qubits .0. has no inverse"),
        (HEAD + "hadamard q[0];", "not valid OpenQASM 2: .*5,0"),
        (HEAD.replace("q[2]", "q[1]"), "qubit 1 cannot be an objective"),
        (HEAD.replace("q[2]", "q[999999999999]"), "the limit is"),
        ("OPENQASM 3;\nqubit[2] q;\nU(1 2) q;", "not valid OpenQASM 3: line 3"),
        ("input float a; input float b; qubit[2] q; U(a, b, 0) q[0];", "parameters a, b"),
        ("QISKIT and then nothing", "not valid QPY"),
    ],
)
def test_bad_circuits(tmp_path, text, message):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=message):
        load_problem(tmp_path / "a", [1], [1])


def test_the_example_integrates(tmp_path):
    circuit = ROOT / "config/examples/integral.qasm"
    problem = f"{{circuit: '{circuit}', objective: 2, study: true}}"
    settings = [
        "backends=[fake_lima]",
        f"amplitude={{problem: {problem}, sweep: [0, 3], variants: [tuned]}}",
    ]
    qfusion(tmp_path, "run", "amplitude", *SMOKE, "--config", *settings)
    fused = pd.read_parquet(tmp_path / "results/amplitude/fused").query("model == 'shared'")
    midpoints = np.outer(fused["t"], (np.arange(4) + 0.5) / 4)
    np.testing.assert_allclose(fused["truth"], np.mean(np.sin(midpoints) ** 2, axis=1), atol=1e-12)
    assert np.sqrt(np.mean((fused["amplitude"] - fused["truth"]) ** 2)) < 0.05
    assert set(fused["problem"]) == {"own"}


def test_a_circuit_without_a_parameter_gets_one_stated_amplitude(tmp_path):
    (tmp_path / "a {b} $c.qasm").write_text(HEAD + "ry(1) q[0]; ry(2) q[1];")
    problem = "amplitude={problem: {circuit: 'a {b} $c.qasm', objective: [1, 0], good: [1, 0]}}"
    problem = problem[:-1] + ", analyses: []}"
    said = qfusion(tmp_path, "run", "--config", "backends=fake_lima", "studies=amplitude", problem)
    row = read_table("amplitude/estimates", tmp_path / "results").query("variant == 'tuned'")
    (row,) = row.itertuples()
    assert_near_truth(row, np.sin(1) ** 2 * np.cos(0.5) ** 2, max_width=0.05)
    page = (tmp_path / "results/report.html").read_text("utf-8")
    for text in (said, page.partition("<nav>")[0]):
        assert format_estimate(row.amplitude, row.low, row.high, 0.95) in text
    assert not re.search("harmonic|Table 3|reproduced", page.partition("Provenance</h2>")[0])


def test_the_plan_the_estimate_and_the_workflow_agree(tmp_path, capsys):
    (path := tmp_path / "a.qasm").write_text(HEAD + "ry(1) q[0]; cx q[0], q[1]; ry(0.4) q[1];")
    shared = [path, "--objective", 1, "--device", "fake_lima", "--shots", 600, "--max-power", 4]
    planned = json.loads(cli(capsys, "plan", *shared, "--format", "json").out)
    found = estimate(path, 1, device="fake_lima", shots=600, max_power=4, seed=1)
    spent = dict(zip(found.powers, found.shots_per_power, strict=True))
    assert {row["m"]: row["shots"] for row in planned if row["shots"]} == spent
    config = [
        "backends=fake_lima",
        "amplitude={problem: {circuit: a.qasm, objective: 1, study: true}}",
    ]
    config += ["amplitude={twirl: true, variants: tuned, analyses: []}"]
    qfusion(tmp_path, "run", "amplitude", "--config", *config)
    stored = read_table("amplitude/plans", tmp_path / "results").set_index("m")["visibility"]
    assert len(planned) >= 2
    # An estimate's oracle has a switch, which costs a few pulses that the workflow's does not have.
    theirs = stored[[row["m"] for row in planned]].tolist()
    assert [row["visibility"] for row in planned] == pytest.approx(theirs, rel=0.03)


def test_a_noiseless_gain_is_called_one(tmp_path):
    (tmp_path / "a.qasm").write_text(HEAD + "ry(1) q[0]; cx q[0], q[1];")
    problem = "amplitude={problem: {circuit: a.qasm, objective: 1, study: true}, analyses: []}"
    said = qfusion(tmp_path, "run", "--config", "backends=ideal", "studies=amplitude", problem)
    assert "fusion works on 2 qubits" in said
