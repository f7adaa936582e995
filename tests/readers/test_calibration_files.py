import datetime as dt
import json

import pandas as pd
import pytest
from helpers import SMOKE, cli, qfusion, shared_data
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from qfusion.circuits.compile.compilation import find_unsupported, used_qubits
from qfusion.circuits.compile.power_compiler import PowerCompiler
from qfusion.circuits.problem.amplification import Problem, build_x_rotation
from qfusion.devices.target import build_target
from qfusion.errors import InputError
from qfusion.pipeline.config import parse_config
from qfusion.readers.calibrations.sources import find_snapshots, load, load_history
from qfusion.readers.dates import parse_day
from qfusion.studies.amplitude.config import Amplitude

SPOTS = {
    "2019-09-20_ibmq_ourense.csv": ("ibmq_ourense", "2019-09-20", 5, {
        ("t1", 0): 103.35065643761939e-6, ("frequency", 1): 4.891109109106537e9,
        ("u3_error", 0): 5.483134716326856e-4, ("sx_error", 0): 2.741567358e-4,
        ("cx_error", 1, 3): 1.073e-2}),
    "2021-01-12_ibmqx2.csv": ("ibmqx2", "2021-01-12", 5, {
        ("t2", 0): 25.74363786675248e-6, ("readout_error", 2): 0.0927,
        ("cx_error", 2, 3): 1.146e-2}),
    "2021-03-10_ibmq_armonk.csv": ("ibmq_armonk", "2021-03-10", 1, {
        ("t1", 0): 178.61703783390365e-6, ("readout_error", 0): 0.0254}),
    "2021-03-16_ibmq_quito.csv": ("ibmq_quito", "2021-03-16", 5, {
        ("x_error", 0): 3.21527006645501e-4, ("cx_error", 1, 2): 2.834e-2}),
    "ibm_strasbourg_calibrations_2025-01-27T01_46_00Z.csv": ("ibm_strasbourg", "2025-01-27", 127, {
        ("ecr_error", 0, 14): 0.007991789619890916, ("ecr_length", 2, 3): 660e-9,
        ("prob_meas0_prep1", 0): 0.0402, ("readout_length", 0): 1.6e-6}),
    "ibm_torino_calibrations_2025-02-13T21_28_48Z.csv": ("ibm_torino", "2025-02-13", 133, {
        ("cz_error", 0, 15): 0.0022453391148675172, ("rzz_error", 0, 1): 1,
        ("cz_length", 1, 2): 68e-9}),
    "ibm_fez_calibrations_2026-01-30T12_25_55Z.csv": ("ibm_fez", "2026-01-30", 156, {
        ("cz_error", 1, 2): 0.0031216100464716845, ("sx_length", 0): 24e-9,
        ("cz_error", 72, 73): 1}),
}  # fmt: skip
OLD = (
    "Qubit,T1 (µs),T2 (µs),Readout error,Single-qubit U2 error rate,CNOT error rate,Date\n"
    'Q0,50,120,0.02,0.001,"cx0_1: 1.5e-2",Fri Feb 28 2020 09:27:24 GMT+0100 (CET)\n'
    'Q1,60,40,0.03,0.002,"cx1_0: 1.5e-2, cx1_2: 1",\n'
    "Q2,,30,0.04,0.003,,\n"
)


def saved(tmp_path, content, name="ibmq_test.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return str(tmp_path / name)


@pytest.mark.parametrize("name", SPOTS)
def test_public_downloads_read_and_compile(name):
    device = load(str(shared_data(f"calibration/{name}")))
    *labels, spots = SPOTS[name]
    assert [device.backend, device.date, device.num_qubits] == labels
    for (key, *qubits), value in spots.items():
        assert device.values[key, tuple(qubits)] == pytest.approx(value, rel=1e-9)
    for variant in ("standard", "tuned"):
        problem = Problem(build_x_rotation(min(3, device.num_qubits)))
        circuit = PowerCompiler(
            problem, device, seed=0, **Amplitude().choose_build(variant)
        ).compile([1])[1]
        assert find_unsupported(circuit, build_target(device)) is None
        assert used_qubits(circuit) <= device.islands[0]


def test_public_histories():
    ourense = load_history(str(shared_data("history/ibmq_ourense_2019")))
    assert (len(ourense), ourense[0].backend, ourense[-1].date) == (
        61,
        "ibmq_ourense",
        "2019-11-11",
    )
    assert ourense[0].values["cx_error", (1, 2)] == pytest.approx(9.681e-3)
    path = shared_data("history/ibmq_manila_device_data.csv")
    assert len(load_history(str(path))) == 313
    (day,) = load_history(f"{path}@2021-05-20")
    assert day.backend == "ibmq_manila"
    assert day.coherence(0)[0] == pytest.approx(138.0898988894973e-6)
    assert day.misread(0) == pytest.approx((0.0102, 0.0328))
    assert day.length("measure", (0,)) == pytest.approx(5351.11111e-9)


def test_gaps_and_limits_are_noted(tmp_path, capsys):
    device = load(saved(tmp_path, OLD))
    assert device.date == "2020-02-28"
    assert device.islands == [{0, 1}, {2}]
    assert device.coherence(0) == pytest.approx((50e-6, 100e-6))
    assert device.coherence(2)[0] == pytest.approx(55e-6)
    assert {"t1", "t2", "sx_error", "cx_length", "readout_length"} <= {
        name for name, _ in device.notes
    }
    assert ("t1", (0,)) not in device.notes
    words = cli(capsys, "calibration", saved(tmp_path, OLD)).err
    assert "cx_length (3×): assumed" in words
    assert "Dead, and never used: 1-2" in words


@pytest.mark.parametrize(
    "content",
    [
        OLD.encode("cp1252"),
        OLD.encode("utf-16"),
        OLD.upper(),
        OLD.encode().decode("cp1252"),
        "date;cnot_error;u2_error;readout_assignment_error;t2_us;t1_us;qubit\n"
        "28.02.2020;0_1:0,015;1,00E-03;2%;120;50;0\n"
        '28.02.2020;"1_0:0,015;1_2:1";0,002;3,0%;40;60;1\n'
        "28.02.2020;;0,003;4%;30;NA;2\n",
    ],
    ids=range(5),
)
def test_the_same_file_saved_otherwise(tmp_path, content):
    found, clean = load(saved(tmp_path, content)), load(saved(tmp_path, OLD))
    assert found.date == clean.date
    assert found.values == pytest.approx(clean.values)


def test_the_newest_layout_and_what_a_spreadsheet_does_to_it(tmp_path):
    device = load(saved(tmp_path, (
        "Qubit,T1 (us),Init error,XSLOW error,Pauli-X error,CZ error,Gate length (ns),"
        "MEASURE error,MEASURE_2 error,Operational\n"
        "0,100,0.3,0.2,0.001,01:00.0,0.088888889,0.01,0.05,Yes\n"
        "1,100,0.3,0.2,0.001,0:0.004;2:0.005,0:84;2:84,0.02,0.06,Yes\n"
        "2,100,0.3,0.2,0.001,1:0.005,2:24:00,0.03,0.07,No\n"
    )))  # fmt: skip
    assert (device.error("x", (0,)), device.error("measure", (0,))) == (0.001, 0.01)
    assert device.links == {(0, 1): 0.004}
    assert device.length("cz", (2, 1)) == pytest.approx(84e-9)
    assert device.dead_qubits == {2}


def test_properties_and_our_own_table_read_back(tmp_path, capsys):
    document = json.dumps(FakeManilaV2().properties().to_dict(), default=str)
    device = load(saved(tmp_path, document, "p.json"))
    assert (device.backend, device.values) == ("ibmq_manila", load("fake_manila").values)
    for kind in ("csv", "json"):
        again = load(saved(tmp_path, cli(capsys, "calibration", "ibmqx4", "--format", kind).out))
        assert again.values == pytest.approx(load("ibmqx4").values)
        assert (again.notes, again.origin) == (load("ibmqx4").notes, "description")


def test_every_snapshot_reads_as_a_file_too():
    for name, path in find_snapshots().items():
        assert load(str(path)).links == load(name).links, name


@pytest.mark.parametrize("cell", ["1560", "1,560", "1.560", "1 560", "1,560.0", "1.560,0"])
def test_thousands_marks(tmp_path, cell):
    device = load(saved(tmp_path, f'"","Qubit","T1","Readout length (ns)",""\n7,0,50,"{cell}",x\n'))
    assert device.length("measure", (0,)) == pytest.approx(1.56e-6)


def test_the_bundled_descriptions():
    four, five = load("ibmqx4"), load("ibmqx5")
    assert (four.date, four.error("measure", (3,)), four.error("cx", (4, 2))) == (
        "2019-08-23",
        0.346,
        0.0528,
    )
    assert ("cx_error", (2, 4)) not in four.values
    assert (five.num_qubits, len(five.links)) == (16, 22)
    assert "assumed" in five.notes["cx_error", (15, 0)]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "x,y\n1,2\n", "not a calibration"),
        ("a.csv", OLD.replace("0.03", "three"), r"row 2 \(line 3\): cannot read 'Readout error'"),
        ("a.csv", OLD.replace("0.03", "3"), "readout_error of 1 is 3"),
        ("a.csv", OLD.rsplit("Q2")[0], "cut short"),
        (
            "a.csv",
            OLD.replace("Q2", "Q1").replace("Fri Feb 28 2020 09:27:24 GMT+0100 (CET)", ""),
            "comes twice",
        ),
        ("a.csv", "Qubit,T1,Date\n0,50,03/04/2021\n", "may start with its day or its month"),
        ("a.yaml", "qubits: 2\nt1: 5", "t1: unknown key"),
        ("a.yaml", "qubits: 2\nt1_us: [5]", "t1_us has 1 values; 2 are needed"),
        ("a.yaml", "qubits: 2\nqubits: 3", "line 2: .* comes twice"),
        ("a.yaml", "qubits: " + "[" * 9999, "nested deeper"),
        ("a.yaml", "qubits: !!python/object/apply:os.getcwd []", "not valid YAML"),
        (
            "a.json",
            '{"qubits": [[{"name": "T1", "value": 1, "unit": "days"}]], "gates": []}',
            "cannot read T1",
        ),
    ],
    ids=range(12),
)
def test_bad_files(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        load(saved(tmp_path, content, name))


@given(st.dates(dt.date(2016, 1, 1), dt.date(2035, 1, 1)))
def test_dates_in_any_spelling(day):
    for form in (
        "%Y - %m - %d",
        "%Y-%m-%dT23:59:00-04:00",
        "%a %b %d %Y 09:27:24 GMT+0100",
        "%d-%b-%y",
        "%Y%m%d",
    ):
        assert parse_day(day.strftime(form)) == day.isoformat()
    assert parse_day(day.strftime("%m/%d/%Y 10:00"), False) == day.isoformat()
    assert parse_day((day - dt.date(1899, 12, 30)).days + 0.5) == day.isoformat()


@settings(max_examples=200)
@given(st.text('Q019,;:_"\n.e-x', max_size=6), st.integers(0, len(OLD)), st.integers(0, 9))
def test_damage_gives_a_calibration_or_a_message(tmp_path, junk, place, cut):
    try:
        device = load(saved(tmp_path, OLD[:place] + junk + OLD[place + cut :]))
    except InputError:
        return
    assert build_target(device).num_qubits == device.num_qubits


def test_two_sources_may_not_share_a_key(tmp_path):
    files = [saved(tmp_path, OLD.replace("50", t1), f"ibmq_test ({t1}).csv") for t1 in ("50", "51")]
    study = {"qubits": [2]}
    with pytest.raises(InputError, match="both ibmq_test on 2020-02-28"):
        parse_config({"backends": files, "amplitude": study})
    config = parse_config(
        {"backends": [files[0], {"source": files[1], "name": "b"}], "amplitude": study}
    )
    assert {case["backend"] for case in config.jobs["amplitude"].cases} == {"ibmq_test", "b"}


def test_a_history_makes_date_an_axis(tmp_path, capsys):
    (folder := tmp_path / "my days").mkdir()
    for day, error in ((1, 0.01), (2, 0.2), (3, 0.05), (4, 0.5)):
        description = f"qubits: 2\nlinks: [[0, 1]]\nlink_error: {error}\ndate: 2024-05-0{day}"
        saved(folder, description, f"{day}.yaml")
    settings = ["backends=['my days@..2024-05-03']", "amplitude={variants: standard, analyses: []}"]
    qfusion(tmp_path, "run", "amplitude", *SMOKE, "--config", *settings)
    seen = pd.read_parquet(tmp_path / "results/amplitude/visibility").query("m == 2")
    assert list(seen.sort_values("visibility")["date"]) == [
        "2024-05-02",
        "2024-05-03",
        "2024-05-01",
    ]
    assert len(list(tmp_path.glob("results/*/figures/history/my_days*.png"))) == 2
    assert len(load_history(str(tmp_path / "results/devices/calibration"))) == 3
    cli(capsys, "calibration", folder, "--plot", tmp_path / "days.svg")
    assert "<svg" in (tmp_path / "days.svg").read_text()


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024-03-15", "2024.3.15", "20240315", "15.03.2024", "15-03-2024", "03-15-2024"),
        *("15 March 2024", "15Mar2024", "March 15th, 2024", "2024-Mar-15"),
    ],
)
def test_a_descriptions_date_in_any_spelling_and_place(tmp_path, spelling):
    (named := tmp_path / f"lab_{spelling}.yaml").write_text("qubits: 2")
    (inside := tmp_path / "lab.yaml").write_text(f"qubits: 2\ndate: {spelling}")
    for source in (named, inside, f"{inside}@{spelling}", f"{inside}@{spelling}..{spelling}"):
        (day,) = load_history(str(source))
        assert (day.backend[:3], day.date) == ("lab", "2024-03-15")


def test_an_ambiguous_date_names_the_form_to_use(tmp_path):
    (inside := tmp_path / "lab.yaml").write_text("qubits: 2\ndate: 03/04/2024")
    (folder := tmp_path / "days").mkdir()
    for name in ("03-04-2024", "2024-05-06"):
        (folder / f"lab {name}.yaml").write_text("qubits: 2")
    for source in (inside, folder, "fake_lima@03/04/2024"):
        with pytest.raises(ValueError, match="day or its month; write it as YYYY-MM-DD"):
            load_history(str(source))
