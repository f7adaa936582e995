"""Exports, through each vendor's own importer, simulator and result file."""

import json
import shutil
import warnings
from collections import Counter

import numpy as np
import pytest
from helpers import SMALL_TRUTH, cli, small_problem
from qiskit import qasm3, qpy
from qiskit.primitives import StatevectorSampler

from qfusion import load
from qfusion.readers.circuits.circuit_files import load_circuit


def by_qiskit(path, shots, rng):
    result = StatevectorSampler(seed=rng).run([load_circuit(path)], shots=shots).result()
    return json.dumps(result[0].join_data().get_counts())


def by_braket(path, shots, rng):
    from braket.circuits import Circuit
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    assert Circuit.from_ir(path.read_text()).instructions
    # Its simulator takes no other source of chance.
    np.random.seed(rng.integers(2**32))  # noqa: NPY002
    return StateVectorSimulator().run(Program(source=path.read_text()), shots=shots).json()


def by_cirq(path, shots, rng):
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    simulator = cirq.Simulator(seed=int(rng.integers(2**32)))
    return cirq.to_json(simulator.run(circuit_from_qasm(path.read_text()), repetitions=shots))


def by_pytket(path, shots, rng):
    from pytket import Circuit, OpType
    from pytket.backends.backendresult import BackendResult
    from pytket.qasm import circuit_from_qasm
    from pytket.utils.outcomearray import OutcomeArray

    circuit = circuit_from_qasm(path)
    gates, read = Circuit(circuit.n_qubits), {b: q for q, b in circuit.qubit_to_bit_map.items()}
    for command in circuit.get_commands():
        if command.op.type not in (OpType.Measure, OpType.Barrier):
            gates.add_gate(command.op, command.args)
    chances = np.abs(gates.get_statevector()) ** 2
    states = rng.choice(len(chances), shots, p=chances / chances.sum())
    bits = [states >> (circuit.n_qubits - 1 - read[bit].index[0]) & 1 for bit in circuit.bits]
    outcomes = OutcomeArray.from_readouts(np.transpose(bits))
    return json.dumps(BackendResult(c_bits=circuit.bits, shots=outcomes).to_dict())


VENDORS = {"qiskit": by_qiskit, "braket": by_braket, "cirq": by_cirq, "pytket": by_pytket}
# The best pair is 3 and 2, so that no bit has the number of its qubit.
DEVICE = """qubits: 4
gate: {}
links: [[0, 1], [1, 2], [3, 2]]
one_way: true
link_error: [0.2, 0.2, 0.01]
readout_error: [0.1, 0.1, 0.02, 0.01]
pulse_error: 0.0003
"""


def export(capsys, folder, *options, gate="cz"):
    (folder / "a.qasm").write_text(qasm3.dumps(small_problem()))
    (folder / "device.yaml").write_text(DEVICE.format(gate))
    given = [folder / "a.qasm", "--objective", 1, "--device", folder / "device.yaml"]
    cli(
        capsys,
        "estimate",
        *given,
        "--shots",
        3000,
        "--max-power",
        2,
        "--export",
        folder / "out",
        *options,
    )
    return given


def listed(folder):
    return json.loads((folder / "out/manifest.json").read_text())["circuits"]


def finish(capsys, folder, files, status=0):
    said = cli(
        capsys,
        "estimate",
        "--export",
        folder / "out",
        "--format",
        "json",
        "--counts",
        *files,
        status=status,
    )
    return said.err if status else said.out


def sampled(folder, pattern="result_{number}.json", factor=1):
    """The files of results, as a shell would list them."""
    with (folder / "out/circuits.qpy").open("rb") as file:
        pubs = [
            (c, None, factor * each["shots"])
            for c, each in zip(qpy.load(file), listed(folder), strict=True)
        ]
    results, files = StatevectorSampler(seed=np.random.default_rng(1)).run(pubs).result(), []
    for number, (each, result) in enumerate(zip(listed(folder), results, strict=True)):
        files.append(folder / pattern.format(number=number, **each))
        files[-1].parent.mkdir(exist_ok=True)
        files[-1].write_text(json.dumps(result.join_data().get_counts()))
    return sorted(files, key=str)


@pytest.mark.parametrize("gate", ["cx", "cz", "ecr"])
@pytest.mark.parametrize("dialect", VENDORS)
def test_a_round_trip_through_the_vendors_own_tools(tmp_path, capsys, dialect, gate):
    export(capsys, tmp_path, "--dialect", dialect, "--max-circuits", 12, gate=gate)
    files, rng = [], np.random.default_rng(2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for number, each in enumerate(listed(tmp_path)):
            files.append(tmp_path / f"result_{number}.json")
            files[-1].write_text(
                VENDORS[dialect](tmp_path / "out" / each["file"], each["shots"], rng)
            )
    (found,) = json.loads(finish(capsys, tmp_path, sorted(files, key=str)))
    planned = [pair.split(":") for pair in found["schedule"].split()]
    for (m, shots), hits in zip(np.array(planned, int), found["hits"].split(), strict=True):
        rate = np.sin((2 * m + 1) * np.arcsin(SMALL_TRUTH**0.5)) ** 2
        assert abs(int(hits) - shots * rate) < 5 * np.sqrt(shots * rate * (1 - rate)) + 2
    assert (found["shots"], len(planned)) == (3000, 3)


@pytest.mark.parametrize(
    "pattern", ["result_{number}.json", "{name}.json", "{number}/results.json", "{name}/r.json"]
)
def test_results_are_paired_by_name_or_in_natural_order(tmp_path, capsys, pattern):
    given = export(capsys, tmp_path)
    files = sampled(tmp_path, pattern)
    (found,) = json.loads(finish(capsys, tmp_path, files))
    assert len(files) > 20
    assert abs(found["amplitude"] - SMALL_TRUTH) < 0.01
    assert load(tmp_path / "out").amplitude == found["amplitude"]
    again = [
        *given,
        "--shots",
        3000,
        "--max-power",
        2,
        "--format",
        "json",
        "--counts",
        *files[::-1],
    ]
    assert json.loads(cli(capsys, "estimate", *again).out) == [found]


def test_what_cannot_be_paired_safely_is_refused_and_not_stored(tmp_path, capsys):
    export(capsys, tmp_path, "--circuit-shots", 50, 50)
    files = sampled(tmp_path, "r{number:03}.json")
    assert "the export has" in finish(capsys, tmp_path, files[1:], 2)
    shuffled = [
        json.loads(file.read_text()) for file in np.random.default_rng(0).permutation(files)
    ]
    (tmp_path / "all.json").write_text(json.dumps(shuffled))
    assert "another order" in finish(capsys, tmp_path, [tmp_path / "all.json"], 2)
    by_id = [
        shutil.copy(f, tmp_path / f"{n * 2654435761 % 2**32:08x}-a1b2c3d4.json")
        for n, f in enumerate(files)
    ]
    assert "named by ids" in finish(capsys, tmp_path, sorted(by_id), 2)
    files[3].write_text('{"000": 50}')
    assert "have 3 bits" in finish(capsys, tmp_path, files, 2)
    assert "other shots" in finish(capsys, tmp_path, sampled(tmp_path, factor=2), 2)
    named = sampled(tmp_path, "{name}.json", factor=2)
    assert "lacks is c0000_m0" in finish(capsys, tmp_path, named[1:], 2)
    with pytest.raises(ValueError, match="wait for their counts"):
        load(tmp_path / "out")
    assert "other shots than planned" in json.loads(finish(capsys, tmp_path, named))[0]["note"]


@pytest.mark.parametrize("pattern", ["{name}.json", "r{round}_{{number}}.json"])
def test_an_export_goes_on_round_by_round(tmp_path, capsys, pattern):
    export(capsys, tmp_path, "--rounds", 3, "--dialect", "cirq", "--max-circuits", 40)
    files, names = [], Counter()
    for number in (1, 2, 3):
        names.update(each["name"] for each in listed(tmp_path))
        assert (tmp_path / "out" / listed(tmp_path)[0]["file"]).read_text().startswith("OPENQASM 2")
        new = sampled(tmp_path, pattern.format(round=number, name="{name}"))
        files += new
        said = finish(capsys, tmp_path, files if number == 2 else new)
        assert finish(capsys, tmp_path, files) == said
        assert number == 3 or f"of round {number + 1}" in said
    (found,) = json.loads(said)
    assert (found["shots"], found["rounds"], max(names.values())) == (3000, 3, 1)
    assert abs(found["amplitude"] - SMALL_TRUTH) < 0.01


def test_names_do_not_excuse_reversed_bits_or_another_exports_results(tmp_path, capsys):
    export(capsys, tmp_path, "--seed", 1)
    files = sampled(tmp_path, "{name}.json")
    right = finish(capsys, tmp_path, files)
    for file in files:
        file.write_text(json.dumps({k[::-1]: n for k, n in json.loads(file.read_text()).items()}))
    assert "--bit0 left" in finish(capsys, tmp_path, files, 2)
    assert finish(capsys, tmp_path, [*files, "--bit0", "left"]) == right
    shutil.rmtree(tmp_path / "out")
    export(capsys, tmp_path, "--seed", 2)
    assert "another export" in finish(capsys, tmp_path, [*files, "--bit0", "left"], 2)


def test_an_export_is_never_written_over(tmp_path, capsys):
    given = export(capsys, tmp_path, "--max-circuits", 8)
    export(capsys, tmp_path, "--max-circuits", 8)
    assert (
        "differs in shots"
        in cli(capsys, "estimate", *given, "--export", tmp_path / "out", status=2).err
    )
    assert (
        "holds other files" in cli(capsys, "estimate", *given, "--export", tmp_path, status=2).err
    )


@pytest.mark.parametrize("released", ["250d619"], indirect=True)
def test_a_released_export_gives_the_same_hits(released, capsys):
    folder = released / "export"
    assert json.loads(finish(capsys, folder, [folder / "counts.json"]))[0]["hits"] == "15 386 665"
