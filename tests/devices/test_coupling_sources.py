"""Where each link's ZZ coupling comes from, and everywhere that `zz_khz: calibration` is taken."""

import json
import logging
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import cli, python, qfusion, reads_released_circuits, small_problem
from hypothesis import given
from hypothesis import strategies as st
from qiskit import qasm3
from qiskit_ibm_runtime.fake_provider import FakeYorktownV2

from qfusion import Estimator, estimate, expectation
from qfusion.devices import live
from qfusion.devices.backends import from_backend
from qfusion.devices.calibration import Calibration
from qfusion.devices.couplings import LISTED_AS_ZERO, describe_missing_couplings, with_ibm_couplings
from qfusion.devices.drift import DAYS, average_days, on_day
from qfusion.devices.layers import INCOHERENT, Layers
from qfusion.engine.inputs.devices import make_simulated_target
from qfusion.errors import InputError
from qfusion.pipeline.config import parse_config
from qfusion.pipeline.workflow import list_parts
from qfusion.readers.calibrations.sources import find_snapshots, load, load_history
from qfusion.studies.questions.tables import ANSWERS

YORKTOWN_KHZ = {(0, 1): 44.4, (0, 2): 91.9, (1, 2): 31.4, (2, 3): 103.8, (2, 4): 38.4, (3, 4): 84.4}
CALIBRATED = {"zz_khz": "calibration"}
LABEL = "gates+readout+idle+calibrated_zz"
QUICK = {"device": "fake_yorktown", "shots": 100, "max_power": 0, "seed": 1}
CHIP = {"name": "chip", "qubits": 3, "links": [[0, 1], [2, 1]], "link_error": 0.01}


def snapshot_file(device, kind="props"):
    path = find_snapshots()[device]
    return json.loads(path.with_name(path.name.replace("props_", f"{kind}_")).read_text())


def in_khz(calibration):
    return {link: hertz / 1e3 for link, hertz in calibration.couplings.items()}


def written(path, content):
    dump = json.dumps if path.suffix == ".json" else yaml.safe_dump
    path.write_text(dump(content))
    return str(path)


def energies(variables, qubits):
    """Diagonalise a snapshot's Hamiltonian on these qubits, with three levels for each.

    Return the hertz of the eigenstate that is nearest to each product state, by its levels.
    """
    shape = (3,) * len(qubits)
    lowering = {}
    for place, qubit in enumerate(qubits):
        left, right = np.eye(3**place), np.eye(3 ** (len(qubits) - place - 1))
        lowering[qubit] = np.kron(np.kron(left, np.diag([1, 2**0.5], 1)), right)
    hamiltonian = 0
    for qubit, lower in lowering.items():
        level = lower.T @ lower
        hamiltonian += variables[f"wq{qubit}"] * level
        hamiltonian += variables[f"delta{qubit}"] / 2 * (level @ level - level)
    for a, b in combinations(qubits, 2):
        hop = lowering[a].T @ lowering[b]
        hamiltonian += variables.get(f"jq{a}q{b}", 0) * (hop + hop.T)
    values, vectors = np.linalg.eigh(hamiltonian)
    return (values[abs(vectors).argmax(axis=1)] * 1e9 / (2 * np.pi)).reshape(shape)


def test_yorktowns_couplings_have_the_sign_and_size_of_its_hamiltonian():
    device = load("fake_yorktown")
    assert in_khz(device) == pytest.approx(YORKTOWN_KHZ, abs=0.05)
    variables = snapshot_file("fake_yorktown", "conf")["hamiltonian"]["vars"]
    general = snapshot_file("fake_yorktown")["general"]
    listed = {entry["name"]: 1e9 * entry["value"] for entry in general}
    for (a, b), hertz in device.couplings.items():
        energy = energies(variables, (a, b))
        zeta = energy[1, 1] - energy[1, 0] - energy[0, 1] + energy[0, 0]
        assert hertz == pytest.approx(zeta, rel=0.01)
        assert listed[f"zz_{a}{b}"] == pytest.approx(-zeta, rel=0.01)


def linked(pairs):
    return Calibration("device", "2020-01-01", {("cx_error", pair): 0.01 for pair in pairs})


# Numbers of the digits 1 and 2 alone give names that fit several pairs.
QUBIT = st.integers(0, 160) | st.sampled_from([1, 2, 11, 12, 21, 22, 111, 112, 121, 122])
PAIR = st.lists(QUBIT, min_size=2, max_size=2, unique=True).map(sorted).map(tuple)


@given(st.lists(PAIR, min_size=1, max_size=30, unique=True), st.booleans())
def test_a_name_goes_to_its_own_link_or_to_none(links, gates_run_downward):
    names = [f"zz_{a}{b}" for a, b in links]
    device = linked([link[::-1] if gates_run_downward else link for link in links])
    found = with_ibm_couplings(device, [(name, -1.0 - n) for n, name in enumerate(names)])
    assert found.couplings.keys() == set(links)
    for number, (link, name) in enumerate(zip(links, names, strict=True)):
        if names.count(name) == 1:
            assert found.couplings[link] == 1 + number
        else:
            assert found.couplings[link] == 0
            assert "fits several pairs" in found.notes["zz", link]


def test_a_name_that_fits_two_links_or_no_qubits_is_not_guessed(caplog):
    device = linked([(1, 112), (11, 12), (7, 17)])
    listed = [("zz_1112", -5e4), ("zz_717", -6e4), ("zz_999999", -7e4), ("zz_", -7e4)]
    assert with_ibm_couplings(device, listed).couplings == {(1, 112): 0, (11, 12): 0, (7, 17): 6e4}
    assert caplog.text.count("names no two qubits") == 2


@pytest.mark.parametrize(
    ("device", "links", "zeros"),
    [
        ("fake_cairo", 28, 0),
        ("fake_sherbrooke", 144, 4),
        ("fake_kingston", 176, 167),
        ("fake_fez", 176, 176),
        ("fake_marrakesh", 176, 176),
        ("fake_torino", 150, 150),
    ],
)
def test_a_snapshots_couplings_lie_on_its_coupling_map(device, links, zeros):
    calibration = load(device)
    wired = {tuple(sorted(pair)) for pair in snapshot_file(device, "conf")["coupling_map"]}
    assert calibration.couplings.keys() == wired
    assert len(wired) == links
    notes = [note for (name, _), note in calibration.notes.items() if name == "zz"]
    assert notes == [LISTED_AS_ZERO] * zeros


def test_cairos_links_without_a_gate_keep_their_coupling():
    cairo = load("fake_cairo")
    with_gates = {tuple(sorted(qubits)) for _, qubits in cairo.reported_gates}
    assert len(cairo.couplings.keys() - with_gates) == 2


def test_missing_couplings_are_told():
    assert describe_missing_couplings(load("fake_yorktown")) is None
    assert "states no ZZ coupling" in describe_missing_couplings(load("fake_torino"))
    assert "states no ZZ coupling" in describe_missing_couplings(load("ibmqx4"))
    assert "states a ZZ coupling for 9 of its" in describe_missing_couplings(load("fake_kingston"))


def test_a_properties_file_and_a_backend_give_the_snapshots_couplings(tmp_path):
    from_file = load(written(tmp_path / "props.json", snapshot_file("fake_yorktown")))
    for device in (from_file, from_backend(FakeYorktownV2(), 2)):
        assert in_khz(device) == pytest.approx(YORKTOWN_KHZ, abs=0.05)


@pytest.mark.parametrize(
    ("entry", "khz"),
    [
        ({"value": -50, "unit": "kHz"}, 50),
        ({"value": "-0.05", "unit": "MHz"}, 50),
        ({"value": None}, None),
        ({"value": float("nan")}, None),
        ({"value": 0.5}, 0),
    ],
)
def test_an_odd_coupling_does_not_spoil_a_properties_file(tmp_path, entry, khz):
    properties = snapshot_file("fake_yorktown")
    next(listed for listed in properties["general"] if listed["name"] == "zz_01").update(entry)
    device = load(written(tmp_path / "props.json", properties))
    assert in_khz(device).get((0, 1)) == pytest.approx(khz)
    assert (describe_missing_couplings(device) is None) == bool(khz)
    assert ("no plausible coupling" in " ".join(device.remarks())) == (khz == 0)


@pytest.mark.parametrize(
    ("given_khz", "expected"),
    [
        (40, {(0, 1): 40, (1, 2): 40}),
        ([40, -25], {(0, 1): 40, (1, 2): -25}),
        ([None, 25], {(1, 2): 25}),
    ],
)
def test_a_description_gives_couplings_with_their_own_sign(tmp_path, given_khz, expected):
    device = load(written(tmp_path / "chip.yaml", CHIP | {"zz_khz": given_khz}))
    assert in_khz(device) == expected


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"zz_khz": [1, 2, 3]}, "zz_khz has 3 values; 2 are needed"),
        ({"zz_khz": 40_000}, "zz of 0-1 is 4e.07"),
        ({"zz_khz": float("nan")}, "zz"),
        ({"links": [[0, 1], [1, 0]], "zz_khz": [1, 2]}, "differs from that of 1-0"),
    ],
)
def test_a_wrong_coupling_in_a_description_is_named(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        load(written(tmp_path / "chip.yaml", CHIP | changes))


def test_a_live_device_gives_its_couplings_and_so_does_its_ledger(service):
    import mock_ibm

    source = f"ibm_mock@{live.today()}"
    fetched = load(source, Path("ledger"))
    assert fetched.couplings == load("fake_manila").couplings != {}
    mock_ibm.configure(offline=True)
    live.service.cache_clear()
    assert load(source, Path("ledger")) == fetched


@reads_released_circuits
@pytest.mark.parametrize("released", ["3d0cda4"], indirect=True)
def test_released_ledgers_and_records_keep_their_names_and_pay_nothing(released, service):
    import mock_ibm

    ledger = released / "hardware/ledger"
    before = sorted(ledger.rglob("*"))
    assert "All calls give their stored counts" in python(released, "calls.py")
    assert not mock_ibm.jobs()
    assert sorted(ledger.rglob("*")) == before
    day = next(ledger.glob("ibm_mock/*/calibration.json")).parent.name
    assert load(f"ibm_mock@{day}", ledger).couplings


def test_the_printed_table_reads_back_with_its_couplings(tmp_path, capsys):
    source = written(tmp_path / "chip.yaml", CHIP | {"zz_khz": [40, -25]})
    (tmp_path / "table.csv").write_text(cli(capsys, "calibration", source, "--format", "csv").out)
    assert in_khz(load(str(tmp_path / "table.csv"))) == {(0, 1): 40, (1, 2): -25}
    assert f"zz (167×): {LISTED_AS_ZERO}" in cli(capsys, "calibration", "fake_kingston").err


def test_a_coupling_is_neither_a_gate_nor_a_link():
    cairo = load("fake_cairo")
    plain = cairo.without_couplings()
    for name in ("reported_gates", "links", "dead_qubits", "num_qubits", "islands"):
        assert getattr(cairo, name) == getattr(plain, name)
    assert load("fake_yorktown").only([0, 2, 3]).couplings.keys() == {(0, 2), (2, 3)}


def test_made_up_days_keep_their_couplings():
    base = load("fake_yorktown")
    days = load_history("synthetic:fake_yorktown")
    for day in (*days, average_days(days), *(on_day(base, kind, 1) for kind in DAYS)):
        assert day.couplings == pytest.approx(base.couplings)


def test_couplings_enter_the_name_of_a_run_only_if_they_are_simulated():
    def settings(device, noise):
        return make_simulated_target(device, noise, 2).settings

    device = load("fake_yorktown")
    plain = device.without_couplings()
    assert settings(device, None) == settings(plain, None)
    assert "calibrated_zz" not in settings(device, None)
    assert settings(device, CALIBRATED) != settings(plain, CALIBRATED)


def test_a_record_with_the_devices_couplings_resumes(tmp_path, capsys):
    circuit = tmp_path / "a.qasm"
    circuit.write_text(qasm3.dumps(small_problem()))
    record = tmp_path / "record"
    options = QUICK | {"shots": 1000, "max_power": 1, "record": record}
    whole = estimate(circuit, 1, noise=CALIBRATED, **options)
    counts = record / "round-1/counts-1.json"
    first_counts = counts.read_text()
    counts.unlink()
    (record / "finished.json").unlink()
    flags = "--objective 1 --device fake_yorktown --shots 1000 --max-power 1 --seed 1 --format json"
    noise = ["--noise", "zz_khz=calibration"]
    printed = cli(capsys, "estimate", circuit, *flags.split(), *noise, "--record", record)
    assert json.loads(printed.out)[0]["amplitude"] == whole.amplitude
    assert counts.read_text() == first_counts
    with pytest.raises(InputError, match="differs in the noise"):
        estimate(circuit, 1, **options)


def test_each_python_call_warns_once_of_a_device_without_couplings(caplog):
    options = QUICK | {"device": "ibmqx4", "noise": CALIBRATED}
    calls = [
        lambda: estimate(small_problem(), 1, **options),
        lambda: expectation(small_problem(), "ZI", **options),
        lambda: Estimator(**options).run([(small_problem(), ["ZI", "IZ"])]).result(),
    ]
    for call in calls:
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            call()
        assert caplog.text.count("ibmqx4 states no ZZ coupling") == 1


def test_every_noise_section_of_a_config_takes_the_devices_couplings():
    own = {"noise": CALIBRATED}
    config = parse_config(own | {"amplitude": {"suite": own}, "classifier": own})
    for noise in (config.noise, config.amplitude.suite.noise, config.classifier.noise):
        assert (noise.layers.calibrated_zz, noise.layers.zz) == (True, 0)
        label = noise.layers.label
        assert Layers.from_label(label, noise.sizes(label)) == noise.layers
    assert config.noise.layers.label == LABEL == f"{INCOHERENT.label}+calibrated_zz"
    with pytest.raises(InputError, match=r"noise.zz_khz: .* or input should be 'calibration'"):
        parse_config({"noise": {"zz_khz": "calibrated"}})


def test_a_workflow_run_tells_once_of_each_device_that_lacks_couplings(tmp_path):
    (tmp_path / "a.qasm").write_text(qasm3.dumps(small_problem()))
    question = {"circuit": str(tmp_path / "a.qasm"), "objective": 1, "shots": 100, "max_power": 0}
    config = {
        "studies": ["questions"],
        "backends": [written(tmp_path / "chip.yaml", CHIP | {"zz_khz": [40, None]}), "fake_lima"],
        "noise": CALIBRATED,
        "questions": [question | {"name": name} for name in ("first", "second")],
    }
    configured = ["--configfile", written(tmp_path / "config.yaml", config)]
    targets = list_parts(ANSWERS, parse_config(config).jobs["questions"])
    printed = qfusion(tmp_path, "run", *targets, *configured)
    assert printed.count("ZZ coupling") == 1
    assert "chip states a ZZ coupling for 1 of its 2 links" in printed
