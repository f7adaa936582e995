"""Counts, hits and circuits are written in each format, with decoys, and read back."""

import json
import zipfile
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit.library import LinearAmplitudeFunction, XXPlusYYGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from qfusion import fuse
from qfusion.errors import InputError
from qfusion.readers.circuits.circuit_files import load_circuit
from qfusion.readers.circuits.flat_qasm3 import read_flat
from qfusion.readers.hits.hit_files import read_hits
from qfusion.readers.results.result_files import read_results

SEEDS = st.integers(0, 10**6)


def strings(bits):
    """As Qiskit writes them, from rows that start with qubit 0."""
    return ["".join(map(str, row[::-1])) for row in bits]


def braket_shots(bits):
    order = np.roll(np.arange(bits.shape[1]), 1)
    return {"measurements": bits.tolist(), "measuredQubits": order.tolist()}


def cirq(bits):
    packed = np.packbits(bits.ravel()).tobytes().hex()
    record = {"packed_digits": packed, "binary": True, "shape": [len(bits), 1, bits.shape[1]]}
    return {"cirq_type": "ResultDict", "records": {"z": record}}


def ionq(bits):
    shares = {str(int(s, 2)): n / len(bits) for s, n in Counter(strings(bits)).items()}
    return {"shots": len(bits), "qubits": bits.shape[1], "data": {"histogram": shares}}


def pytket(bits):
    shots = {"width": bits.shape[1], "array": np.packbits(bits, axis=1).tolist()}
    return {"bits": [["c", [n]] for n in range(bits.shape[1])], "shots": shots}


def iqm(bits, as_counts=True):
    """With the keys of a Qiskit circuit that measured its last bit first."""
    order = list(reversed(range(bits.shape[1])))
    keys = [f"c_{len(order)}_0_{bit}" for bit in order]
    if as_counts:
        return {"measurement_keys": keys, "counts": Counter(strings(bits))}
    return {key: bits[:, [bit]].tolist() for key, bit in zip(keys, order, strict=True)}


def cirq_by_bit(bits):
    keys = sorted(range(bits.shape[1]), key=str, reverse=True)
    records = {f"c_{bit}": cirq(bits[:, [bit]])["records"]["z"] for bit in keys}
    return {"cirq_type": "ResultDict", "records": records}


def qbraid(bits):
    counts = Counter(strings(bits))
    return {"shots": len(bits), "num_measured_qubits": bits.shape[1], "measurement_counts": counts}


def azure(bits):
    seen = Counter(map(tuple, bits.tolist()))
    histogram = [
        {"Outcome": {"Item1": row[:1], "Item2": row[1:]}, "Count": n} for row, n in seen.items()
    ]
    return {"DataFormat": "microsoft.quantum-results.v2", "Results": [{"Histogram": histogram}]}


WRITERS = [
    iqm,
    lambda bits: iqm(bits, as_counts=False),
    cirq_by_bit,
    qbraid,
    azure,
    lambda bits: {"ro": bits.tolist()},
    braket_shots,
    lambda bits: {"measurementCounts": Counter(s[::-1] for s in strings(bits))},
    cirq,
    ionq,
    pytket,
    lambda bits: {"counts": Counter(str(tuple(row)) for row in bits.tolist())},
    lambda bits: {"results": {"c": strings(bits)}},
    lambda bits: {"counts": Counter(strings(bits)), "shots": len(bits)},
]
DECOYS = {
    "initial_layout": {"0": 14, "1": 15},
    "probabilities": {"0": 0.25, "1": 0.75},
    "metadata": {"calibration": {"counts": {"0": 5, "1": 6}}},
}


@given(SEEDS, st.integers(1, 11), st.lists(st.sampled_from(WRITERS), min_size=1, max_size=3))
def test_counts(tmp_path, seed, width, writers):
    bits = np.random.default_rng(seed).integers(0, 2, (len(writers), 40, width))
    runs = [write(own) for write, own in zip(writers, bits, strict=True)]
    (tmp_path / "a.json").write_text(json.dumps(DECOYS | {"runs": runs}))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("job-info.json", json.dumps(DECOYS))
        for number, run in reversed(list(enumerate(runs, 9))):
            archive.writestr(f"job-{number}-result.json", json.dumps(run))
    for name in ("a.json", "a.zip"):
        assert [r.counts for r in read_results(tmp_path / name)] == [
            Counter(strings(b)) for b in bits
        ]


def test_fuse_takes_counts_files(tmp_path, capsys):
    hits, files = [150, 470, 60], [tmp_path / f"{m}.json" for m in range(3)]
    for file, good in zip(files, hits, strict=True):
        file.write_text(json.dumps({"measurementCounts": {"10": good, "01": 500 - good}}))
    options = ["--powers", 0, 1, 2, "--objective", 0, "--model", "ideal", "--format", "json"]
    (row,) = json.loads(cli(capsys, "fuse", *files, *options).out)
    assert row["amplitude"] == pytest.approx(fuse([0, 1, 2], 500, hits, model="ideal").amplitude)


@settings(max_examples=40)
@given(
    SEEDS,
    st.sampled_from(["m", "k", "Power"]),
    st.sampled_from(["shots", "n_shots", "Num Shots"]),
    st.sampled_from(["hits", "good", "successes"]),
    st.sampled_from(["csv", "excel", "parquet"]),
    st.booleans(),
)
def test_hits(tmp_path, seed, power, shots, good, kind, wide):
    hits = np.random.default_rng(seed).integers(0, 101, (2, 3))
    if wide:
        frame = pd.DataFrame(hits, columns=["m0", "m1", "m4"]).assign(point=[0, 1])
    else:
        frame = pd.DataFrame(
            {power: [0, 1, 4] * 2, good: hits.ravel(), "point": np.repeat([0, 1], 3)}
        )
    frame = frame.assign(**{shots: 100, "job id": range(len(frame)), "backend": "A"})
    path = tmp_path / f"hits.{kind.replace('excel', 'xlsx')}"
    getattr(frame, f"to_{kind}")(path, index=False)
    (found,) = read_hits(path)
    assert (found.counts.powers.tolist(), found.counts.hits.tolist()) == ([0, 1, 4], hits.tolist())


@settings(max_examples=25)
@given(SEEDS, st.sampled_from(["p", "h", "rzz", "mine"]))
def test_circuits_keep_their_own_gate_under_any_name(tmp_path, seed, name):
    circuit = random_circuit(3, 3, max_operands=2, seed=seed)
    own = f"// x q[0];\ngate {name} a {{ U(0.3, 0, 0) a; }}\n{name} q[1];"
    wanted, path = circuit.copy(), tmp_path / "a"
    wanted.ry(0.3, 1)
    for text in (qasm2.dumps(circuit), qasm3.dumps(circuit)):
        if f"gate {name}" not in text:
            path.write_text(f"{text}\n{own}")
            assert Operator(load_circuit(path)).equiv(wanted)


@given(SEEDS)
def test_the_quick_qasm3_reader_agrees_with_qiskits(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(4, 4)
    gates = {
        "x": 0,
        "sx": 0,
        "h": 0,
        "rz": 1,
        "p": 1,
        "cx": 0,
        "cz": 0,
        "crx": 1,
        "cu": 4,
        "ccx": 0,
    }
    for name in rng.choice(list(gates), 8):
        angles = rng.choice([np.pi / 2, -3 * np.pi / 4, 1e-7, rng.normal()], gates[name])
        getattr(circuit, name)(*angles, *rng.permutation(4)[: 1 + name.count("c")].tolist())
    circuit.barrier(0, 2)
    circuit.delay(int(rng.integers(99)), 1, unit=str(rng.choice(["ns", "dt"])))
    circuit.measure(range(4), rng.permutation(4).tolist())
    text = qasm3.dumps(circuit)
    assert read_flat(text) == qasm3.loads(text)
    assert read_flat(text + "if (c[0]) x q[0];") is None
    assert read_flat(text + "x q[0") is None


def pair(matrix):
    return Operator(np.array(matrix)).reverse_qargs()


@pytest.mark.parametrize(
    ("call", "wanted"),
    [
        ("xy(0.4) q[0], q[1]", Operator(XXPlusYYGate(-0.4))),
        ("cphaseshift01(0.4) q[0], q[1]", pair(np.diag([1, np.exp(0.4j), 1, 1]))),
        ("iswap q[0], q[1]", pair([[1, 0, 0, 0], [0, 0, 1j, 0], [0, 1j, 0, 0], [0, 0, 0, 1]])),
        ("gpi(0.4) q[0]", pair(np.kron([[0, np.exp(-0.4j)], [np.exp(0.4j), 0]], np.eye(2)))),
    ],
)
def test_brakets_gates_have_their_documented_matrices(tmp_path, call, wanted):
    (tmp_path / "a").write_text(f"OPENQASM 3.0;\nqubit[2] q;\n{call};")
    assert Operator(load_circuit(tmp_path / "a")).equiv(wanted)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_library_circuit_that_qiskit_cannot_load_again(tmp_path):
    circuit = LinearAmplitudeFunction(2, [0, 1], [0, 0], (0, 3), (0, 2), breakpoints=[0, 1])
    with (tmp_path / "a").open("wb") as file:
        qpy.dump(circuit, file)
    with pytest.raises(InputError, match=r"Save `transpile\(circuit"):
        load_circuit(tmp_path / "a")


def test_a_bit_order_that_no_file_tells_is_asked_for(tmp_path, capsys):
    (path := tmp_path / "r.json").write_text('{"measurement_counts": {"001": 5}}')
    assert "--bit0" in cli(capsys, "counts", path, status=2).err
    for text in (path.read_text(), '{"001": 5}'):
        path.write_text(text)
        assert "100" in cli(capsys, "counts", path, "--bit0", "left").out
        assert "001" in cli(capsys, "counts", path, "--bit0", "right").out


def test_fuse_takes_numbered_files_in_their_natural_order(tmp_path, capsys):
    for m in range(12):
        hits = round(1000 * np.sin((2 * m + 1) * 0.3) ** 2)
        (tmp_path / f"m{m}.json").write_text(json.dumps({"1": hits, "0": 1000 - hits}))
    files = sorted(map(str, tmp_path.glob("m*.json")))
    for powers in (range(12), sorted(range(12), key=str)):
        said = cli(
            capsys, "fuse", *files, "--powers", *powers, "--objective", 0, "--format", "json"
        )
        assert json.loads(said.out)[0]["amplitude"] == pytest.approx(np.sin(0.3) ** 2, abs=1e-3)


def test_a_power_past_the_noisy_models_is_refused_unless_the_model_is_ideal(tmp_path, capsys):
    (tmp_path / "hits.csv").write_text("m,shots,hits\n0,100,30\n2049,100,50\n")
    assert "2,048" in cli(capsys, "fuse", tmp_path / "hits.csv", status=2).err
    cli(capsys, "fuse", tmp_path / "hits.csv", "--model", "ideal")
