import io

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SMOKE, qfusion
from qiskit import qasm2, qasm3, qpy
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from qfusion.circuits.preparation import load_problem
from qfusion.errors import InputError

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
        (HEAD + "h q[0]; reset q[1]; x q[1];", "`reset` on qubits .1. has no inverse"),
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
    problem = f"{{circuit: '{circuit}', objective: 2}}"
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


def test_a_circuit_without_a_parameter(tmp_path):
    (tmp_path / "a {b} $c.qasm").write_text(HEAD + "ry(1) q[0]; ry(2) q[1];")
    problem = "{circuit: 'a {b} $c.qasm', objective: [1, 0], good: [1, 0]}"
    qfusion(
        tmp_path,
        "run",
        "amplitude",
        *SMOKE,
        "--config",
        "backends=ideal",
        f"amplitude={{problem: {problem}}}",
    )
    fused = pd.read_parquet(tmp_path / "results/amplitude/fused").query("set > 0")
    np.testing.assert_allclose(fused["truth"], np.sin(1) ** 2 * np.cos(0.5) ** 2)
    assert np.abs(fused["amplitude"] - fused["truth"]).median() < 0.03
