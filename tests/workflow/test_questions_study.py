"""A user's questions in the workflow: in simulation, and on the mock of IBM's service."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import cli, qfusion
from mock_ibm import change, configure, jobs, paid

from qfusion import estimate, expectation, read_table
from qfusion.pipeline.config import parse_config
from qfusion.studies.questions.answering import Asked

CIRCUIT = (
    'OPENQASM 2.0; include "qelib1.inc"; include "turn.inc"; qreg q[2]; h q[0]; turn q[0],q[1];'
)
SMALL = {"circuit": "a.qasm", "shots": 1000, "max_power": 3}
QUESTIONS = [
    {"name": "mean", "objective": 1, "rounds": 2} | SMALL,
    {"name": "Energy-1", "observable": {"ZI": -0.4, "XX": 0.2}} | SMALL,
]
# Two qubits, which would not hold the thesis's circuits.
DEVICE = "{qubits: 2, links: [[0, 1]], link_error: %s, readout_error: 0.02}"
NOISE = {"zz_khz": 5, "idle": False}


def prepare(folder, angle=1.0, **config):
    (folder / "a.qasm").write_text(CIRCUIT)
    (folder / "turn.inc").write_text(f"gate turn a,b {{ cry({angle}) a,b; }}")
    (folder / "days").mkdir(exist_ok=True)
    for name, error in (("lab 2024-05-01", 0.01), ("lab 2 May 2024", 0.02)):
        (folder / f"days/{name}.yaml").write_text(DEVICE % error)
    own = {"studies": ["questions"], "backends": ["ideal", "days"], "questions": QUESTIONS}
    (folder / "c.yaml").write_text(yaml.safe_dump(own | {"noise": NOISE} | config))


def run(folder, *arguments, status=0):
    return qfusion(folder, "run", *arguments, "--configfile", "c.yaml", status=status)


def test_answers_are_those_of_the_functions_and_follow_their_files(tmp_path, monkeypatch, capsys):
    (folder := tmp_path / "first").mkdir()
    monkeypatch.chdir(folder)
    prepare(folder)
    said, page = run(folder), (folder / "results/report.html").read_text("utf-8")
    rows, hits = read_table("questions/answers"), read_table("questions/hits")
    assert set(rows["date"]) == {"1970-01-01", "2024-05-01", "2024-05-02"}
    assert len(rows) == len(rows.groupby(["name", "backend", "date"])) == 6
    truths = {"mean": np.sin(0.5) ** 2 / 2, "Energy-1": 0.2 * np.sin(0.5) - 0.4 * np.cos(0.5) ** 2}
    for row in rows.itertuples():
        entry = {k: v for k, v in json.loads(row.asked).items() if k != "name"}
        device = "ideal" if row.backend == "ideal" else f"days@{row.date}"
        function = estimate if row.name == "mean" else expectation
        found = function(**entry, device=device, noise=NOISE, seed=row.seed)
        assert (row.low, row.high, row.fit) == pytest.approx((found.low, found.high, found.fit))
        assert abs(row.value - truths[row.name]) < row.high - row.low
        assert (found.written(0.95) in said) == (row.date != "2024-05-01")
        assert f"{row.value:.6g}" in page
        if row.name == "mean":
            own = hits.query("name == 'mean' and date == @row.date")
            assert own["shots"].sum() == row.shots
            assert tuple(own.query("role == 'power'").sort_values("m")["hits"]) == found.hits

    other = shutil.copytree(folder, tmp_path / "other")
    run(other, "--config", "seed=7")
    trees = (folder / "results", other / "results")
    cli(capsys, "diff", *trees, status=1)
    assert "6 tests" in cli(capsys, "diff", *trees, "--statistical").out
    prepare(other, angle=1.3)
    assert "mean: amplitude 0.1" in run(other, "questions", "--config", "studies=vqe")
    said = cli(capsys, "diff", *trees, "--statistical", "--format", "json", status=1).out
    moved = pd.DataFrame(json.loads(said)).query("kind == 'beyond shot noise'")
    assert set(moved["table"]) == {"questions/answers"}
    assert moved["keys"].str.contains("name=mean").sum() == 3


def test_all_questions_are_sent_as_one_job_and_paid_once(tmp_path, service, monkeypatch):
    one_round = [QUESTIONS[0] | {"rounds": 1}, QUESTIONS[1]]
    prepare(tmp_path, backends=["ibm_mock"], questions=one_round)
    said = run(tmp_path, "submit", status=1)
    assert "nothing was submitted. To pay for 2,000 shots" in said
    assert not jobs()
    allowed = ["--config", "hardware.submit=true", "hardware.max_shots=2000"]
    configure(status="Queued")
    assert "have not finished" in run(tmp_path, *allowed, status=1)
    assert (len(jobs()), paid()) == (1, 2000)
    for job in jobs():
        change(job, status="Completed")
    run(tmp_path, *allowed, "seed=5")
    rows = read_table("questions/answers").set_index("name")
    assert (set(rows["origin"]), paid()) == ({"hardware"}, 2000)
    assert rows["value"]["mean"] == pytest.approx(np.sin(0.5) ** 2 / 2, abs=0.02)

    # A rerun on a later day must find these jobs, and not begin a new acquisition.
    monkeypatch.setattr("qfusion.devices.live.today", lambda: "2099-01-01")
    later = parse_config(yaml.safe_load((tmp_path / "c.yaml").read_text()))
    assert {case["date"] for case in later.jobs["questions"]} == set(rows["date"])


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"objective": 5}, r"questions\[0\] \(mean\).*5"),
        ({"circuit": "absent.qasm"}, "absent.qasm: No such file"),
        ({"observable": "ZZ"}, "leave out objective"),
        ({"shot": 5}, "did you mean shots"),
        ({"name": "../up"}, r"questions\[0\].name"),
        ({"name": "energy-1"}, "listed twice"),
        ({"circuit": "wide.qasm"}, "uses 3 qubits; lab has 2"),
    ],
)
def test_a_bad_question_is_named_before_any_job(tmp_path, monkeypatch, changed, cause):
    monkeypatch.chdir(tmp_path)
    prepare(tmp_path, questions=[QUESTIONS[0] | changed, QUESTIONS[1]])
    (tmp_path / "wide.qasm").write_text(CIRCUIT.replace("q[2];", "q[3]; cx q[2],q[1];"))
    with pytest.raises(ValueError, match=cause):
        parse_config(yaml.safe_load((tmp_path / "c.yaml").read_text())).check("questions")


def test_the_study_is_off_by_default_and_needs_a_question(tmp_path):
    assert "questions" not in parse_config({}).studies
    said = qfusion(tmp_path, "run", "questions", status=2)
    assert "none is listed" in said
    assert "Traceback" not in said


def test_a_mapping_keeps_its_order_and_a_constant_runs_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prepare(tmp_path)
    entries = [
        {"name": "a", "objective": {"1": "0", "0": "1"}},
        {"name": "b", "observable": "2*II"},
    ]
    config = parse_config({"questions": [each | SMALL for each in entries]})
    stored = json.loads(json.dumps(config.question_settings, sort_keys=True))
    row, _ = Asked(stored["a"]["asked"], 3).simulate("ideal")
    assert row["value"] == estimate(objective={1: 0, 0: 1}, seed=3, **SMALL).amplitude
    row, hits = Asked(stored["b"]["asked"]).simulate("ideal")
    assert (row["value"], row["shots"], hits) == (2, 0, [])
