"""Questions with a sweep: in simulation, on the mock of IBM's service, and with bad input."""

import json
import re
import shutil
from html import unescape

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from helpers import cli, qfusion
from mock_ibm import change, configure, jobs, paid
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import ParameterVector

from qfusion import estimate, expectation, read_table
from qfusion.devices import live
from qfusion.errors import InputError, NotFinishedError
from qfusion.execution.cancelling import Cancellation
from qfusion.pipeline.config import parse_config
from qfusion.readers.calibrations import sources
from qfusion.store.parquet import METADATA_KEY, read_header, read_parts
from qfusion.studies.questions.answering import Asked
from qfusion.studies.questions.hardware import acquire
from qfusion.studies.questions.sweeps import BATCH_SIZE, MAX_VALUES, split_into_batches
from qfusion.studies.questions.tables import ANSWERS, HITS, HITS_EVIDENCE

PROGRAM = 'OPENQASM 3.0; include "stdgates.inc"; {inputs} qubit[1] q; ry({angle}) q[0];'
SWEPT = PROGRAM.format(inputs="input float θ;", angle="θ")
SMALL = {"circuit": "swept.qasm", "shots": 400, "max_power": 1}
# Two batches, in no order.
VALUES = [step / 8 for step in range(BATCH_SIZE, 0, -1)] + [2.75]
CURVE = {"name": "curve", "objective": 0, "sweep": {"θ": VALUES}} | SMALL
QUESTIONS = [
    CURVE,
    {"name": "z", "observable": "Z", "sweep": {"θ": [0.5, 2.0]}, "seed": 4} | SMALL,
    {"name": "plain", "objective": 0} | SMALL | {"circuit": "plain.qasm"},
]
ANSWERS_EVIDENCE = ["p_value", "bias_share", "seconds", "jobs"]


def prepare(folder, **config):
    programs = {
        "swept": SWEPT,
        "plain": PROGRAM.format(inputs="", angle="1.0"),
        "two": PROGRAM.format(inputs="input float θ; input float b;", angle="θ + b"),
        "inverse": PROGRAM.format(inputs="input float θ;", angle="1 / θ"),
    }
    for name, program in programs.items():
        (folder / f"{name}.qasm").write_text(program, "utf-8")
    (folder / "lab.yaml").write_text("{qubits: 1, readout_error: 0.02}")
    base = {"studies": ["questions"], "backends": ["lab.yaml"], "figures": {"dpi": 50}}
    (folder / "config").mkdir(exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(base | config))


def finish_jobs():
    for job in jobs():
        change(job, status="Completed")


@pytest.fixture(scope="module")
def swept_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweeps")
    prepare(folder, questions=QUESTIONS)
    qfusion(folder, "run")
    return folder


def test_swept_and_unswept_questions_share_one_table(swept_run):
    for table in (ANSWERS, HITS):
        rows = pd.read_parquet(swept_run / "results" / table.name)
        assert list(rows.query("name == 'curve'")["at"].unique()) == VALUES
        assert list(rows["at"].isna()) == list(rows["name"] == "plain")
        assert not rows.duplicated([*table.keys, *table.index]).any()
    answers = read_table(ANSWERS.name, swept_run / "results")
    assert answers["seed"].is_unique
    curve = answers.query("name == 'curve'")
    # No standard error of 400 shots is much above 0.025.
    assert list(curve["value"]) == pytest.approx(np.sin(np.array(VALUES) / 2) ** 2, abs=0.15)
    assert len(list(swept_run.glob("results/questions/batches/**/*.json"))) == 2


def test_the_public_functions_give_a_point_again_from_its_row(swept_run, monkeypatch):
    monkeypatch.chdir(swept_run)
    for row in read_table(ANSWERS.name).dropna(subset="at").groupby("name").tail(1).itertuples():
        entry = json.loads(row.asked) | {"seed": row.seed}
        assert entry.pop("sweep") == {"θ": [row.at]}
        function = estimate if entry.pop("name") == "curve" else expectation
        entry["circuit"] = qasm3.loads(SWEPT).assign_parameters([row.at])
        found = function(**entry, device="lab.yaml")
        assert (found.low, found.high) == pytest.approx((row.low, row.high), rel=1e-9)


def test_the_report_sums_up_a_sweep_draws_it_and_shows_its_question(swept_run):
    headline = (swept_run / "results/headline.txt").read_text("utf-8")
    (line,) = [line for line in headline.splitlines() if line.startswith("curve")]
    assert f"over {len(VALUES)} values of θ from 0.125 to 2.75" in line
    page = (swept_run / "results/report.html").read_text("utf-8")
    section = page.partition('<section id="questions">')[2].partition("</section>")[0]
    # Two sweeps, one page of answers, and the evidence of each of the three questions.
    assert section.count("<img") == 6
    assert yaml.safe_load(unescape(re.search("(?s)<pre>(.*?)</pre>", section)[1])) == QUESTIONS


def test_a_point_depends_on_neither_its_neighbours_nor_its_job(swept_run, tmp_path):
    prepare(tmp_path)
    # The command line hands every value over as text.
    entry = "name: curve, circuit: swept.qasm, objective: 0, shots: 400, max_power: 1"
    setting = f"questions=[{{{entry}, sweep: {{θ: [2.75, 9, 1]}}}}]"
    qfusion(tmp_path, "run", "--config", setting)
    for table in (ANSWERS, HITS):
        long, short = (
            read_table(table.name, folder / "results")
            .query("name == 'curve' and at in (1, 2.75)")
            .sort_values(list(table.index), ignore_index=True)
            for folder in (swept_run, tmp_path)
        )
        assert set(short["at"]) == {1, 2.75}
        pd.testing.assert_frame_equal(long, short, check_exact=True)


def test_appended_values_leave_full_batches_as_they_are():
    values = list(range(75))
    before = split_into_batches({"sweep": {"t": values}}, "gates")
    after = split_into_batches({"sweep": {"t": [*values, 75]}}, "gates")
    assert [value for batch in before for value in batch["sweep"]["t"]] == values
    assert len(before) > 4
    assert after[: len(before) - 1] == before[:-1]


@pytest.mark.parametrize(
    ("table", "version", "later_columns"),
    [
        (ANSWERS, 1, ["at", "read", *ANSWERS_EVIDENCE]),
        (ANSWERS, 2, ["read", *ANSWERS_EVIDENCE]),
        (ANSWERS, 3, ANSWERS_EVIDENCE),
        (HITS, 1, ["at", *HITS_EVIDENCE]),
        (HITS, 2, list(HITS_EVIDENCE)),
    ],
)
def test_a_file_of_an_earlier_version_opens(swept_run, tmp_path, table, version, later_columns):
    (path,) = (swept_run / "results" / table.name).glob("**/name=plain/*/part.parquet")
    header = json.dumps(read_header(path) | {"schema_version": version})
    old = pq.ParquetFile(path).read().drop_columns(later_columns)
    pq.write_table(old.replace_schema_metadata({METADATA_KEY: header}), tmp_path / "part.parquet")
    rows = read_parts(table, [tmp_path / "part.parquet"])
    assert set(rows) == set(table.columns)
    assert rows[later_columns].isna().all(axis=None)
    kept = [name for name in table.columns if name not in later_columns]
    pd.testing.assert_frame_equal(rows[kept], read_parts(table, [path])[kept])


def test_results_without_the_evidence_do_not_differ(swept_run, tmp_path, capsys):
    older = shutil.copytree(swept_run / "results", tmp_path / "results")
    for table in (ANSWERS, HITS):
        for path in (older / table.name).glob("**/part.parquet"):
            header = json.dumps(read_header(path) | {"schema_version": table.version - 1})
            old = pq.ParquetFile(path).read().drop_columns(list(table.added[-1]))
            pq.write_table(old.replace_schema_metadata({METADATA_KEY: header}), path)
    cli(capsys, "diff", older, swept_run / "results")


def test_an_answer_says_what_its_observable_was_read_as(tmp_path):
    (tmp_path / "a.qasm").write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; x q[0];')
    entry = {"name": "energy", "circuit": str(tmp_path / "a.qasm"), "max_power": 1}
    row, _ = Asked(entry | {"observable": "ZI + 0.5", "qubit0": "left"}).simulate("ideal")
    assert row["value"] == pytest.approx(-0.5, abs=0.01)
    assert row["read"] == "The observable has 1 Pauli term on 2 qubits, and the constant 0.5."


def test_a_question_takes_seconds_on_any_device_with_gate_times(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prepare(tmp_path)
    asked = Asked(CURVE | {"shots": None, "seconds": 4})
    row, _ = asked.simulate("fake_manila", at=1.0)
    assert (row["jobs"], row["seconds"]) == (1, pytest.approx(3.95, abs=0.05))
    with pytest.raises(ValueError, match="needs gate times, and ideal has none"):
        asked.check_fits([sources.load("ideal")])


def test_an_element_of_a_parameter_vector_can_be_swept(tmp_path):
    circuit = QuantumCircuit(1)
    circuit.ry(ParameterVector("t", 1)[0], 0)
    with (tmp_path / "vector.qpy").open("wb") as file:
        qpy.dump(circuit, file)
    entry = CURVE | {"circuit": str(tmp_path / "vector.qpy"), "sweep": {"t[0]": [1.0]}}
    row, _ = Asked(entry).simulate("ideal", at=1.0)
    assert row["value"] == pytest.approx(np.sin(0.5) ** 2, abs=0.1)


def test_all_points_are_sent_before_any_is_waited_for_and_each_is_paid_once(tmp_path, service):
    def run(values, *settings, status=0):
        prepare(tmp_path, backends=["ibm_mock"], questions=[CURVE | {"sweep": {"θ": values}}])
        return qfusion(tmp_path, "run", "--config", "seed=1", *settings, status=status)

    said = run([0.5, 1.5], status=1)
    assert "To submit: 1 job, 800 shots" in said
    assert "hardware.max_shots to at least 800" in said
    assert not jobs()
    allowed = ["hardware.submit=true", "hardware.max_shots=5000"]
    configure(status="Queued")
    assert "have not finished" in run([0.5, 1.5], *allowed, status=1)
    assert (len(jobs()), paid()) == (1, 800)
    finish_jobs()
    configure(status="Completed")
    run([1.5, 2.5, 0.5], *allowed, "seed=2")
    assert paid() == 1200
    rows = read_table(ANSWERS.name)
    assert list(rows["at"]) == [1.5, 2.5, 0.5]
    assert list(rows["value"]) == pytest.approx(np.sin(rows["at"] / 2) ** 2, abs=0.15)


def test_all_questions_share_the_job_of_each_round(tmp_path, service, monkeypatch):
    prepare(tmp_path)
    swept = Asked(CURVE | {"sweep": {"θ": [0.5, 1.5]}, "rounds": 2, "shots": 2000})
    other = Asked(CURVE | {"sweep": {"θ": [2.5]}, "rounds": 2, "shots": 1200})
    days = [("ibm_mock", live.today())]
    settings = {"submit": True, "max_shots": 5200, "wait_minutes": 0}
    configure(status="Queued")
    for job_count in (1, 2):
        finish_jobs()
        with pytest.raises(NotFinishedError):
            acquire([swept, other], days, settings)
        assert len(jobs()) == job_count

    monkeypatch.setattr(Cancellation, "sleep", lambda cancellation, seconds: finish_jobs())
    records = acquire([swept, other], days, settings | {"wait_minutes": 5})
    assert [(record.cost.shots, record.jobs) for record in records] == [(2000, 2)] * 2 + [(1200, 2)]
    assert paid() == 5200


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"sweep": {"t": [1]}}, "sweep names 't', but the parameter of swept.qasm is 'θ'"),
        ({"circuit": "plain.qasm"}, "plain.qasm has no parameter"),
        ({"circuit": "two.qasm"}, "has the parameters b, θ"),
        ({"circuit": "inverse.qasm", "sweep": {"θ": [1, 0]}}, "no valid angle at θ = 0"),
        ({"sweep": {"θ": [1, 1e308]}}, "no valid angle at θ = 1e"),
        ({"sweep": None}, "free parameter θ.*`sweep`"),
        ({"sweep": {"θ": [1], "b": [1]}}, "only one can be swept"),
        ({"sweep": {}}, "expected a parameter's name"),
        ({"sweep": [1, 2]}, "expected a parameter's name"),
        ({"sweep": {"θ": []}}, "θ has no values"),
        ({"sweep": {"θ": [1, "1.0"]}}, "1.0 is listed twice"),
        ({"sweep": {"θ": [0.0, -0.0]}}, "0.0 is listed twice"),
        ({"sweep": {"θ": [1, "nan"]}}, r"sweep\[1\]: .*finite"),
        ({"sweep": {"θ": [float("inf")]}}, "finite"),
        ({"sweep": {"θ": ["pi/2"]}}, "valid number.*pi/2"),
        ({"sweep": {"θ": [True]}}, "expected a number, not true"),
        ({"sweep": {"θ": list(range(MAX_VALUES + 1))}}, "the limit is 1,000"),
    ],
)
def test_a_bad_sweep_is_named_before_any_job(tmp_path, monkeypatch, changed, cause):
    monkeypatch.chdir(tmp_path)
    prepare(tmp_path)
    with pytest.raises(InputError, match=rf"questions\[0\].*{cause}"):
        parse_config({"backends": "ideal", "questions": [CURVE | changed]}).check("questions")
