"""What a reviewer is shown, on small trees that are written directly."""

import csv
import io
import json
import math
import re
import shutil

import pandas as pd
import pytest
from diff_helpers import Results, downgrade, estimate
from helpers import ROOT, cli, python

from qfusion.devices.calibration import CALIBRATION
from qfusion.pipeline.comparison.values import write_as_labels
from qfusion.store.export import to_csv
from qfusion.store.leftovers import set_aside
from qfusion.store.reference import DIGITS, mark_origin, was_written_in_ci
from qfusion.store.steps import Step
from qfusion.studies.questions.tables import HITS

FORMATS = ("table", "markdown", "html", "csv", "json")


@pytest.fixture
def old(tmp_path):
    return Results(tmp_path / "old")


@pytest.fixture
def new(tmp_path):
    return Results(tmp_path / "new")


@pytest.fixture(params=["tree", "reference", "earlier reference"])
def baseline(request, old):
    """A function that gives the old side, once it has been filled, in each of its forms."""
    forms = {
        "tree": lambda: old.folder,
        "reference": old.record,
        "earlier reference": lambda: downgrade(old.record()),
    }
    return forms[request.param]


@pytest.fixture
def diff(capsys):
    def list_rows(*arguments, status=1):
        rows = json.loads(cli(capsys, "diff", *arguments, "--format", "json", status=status).out)
        return [row for row in rows if row["kind"] != "earliest stage"]

    return list_rows


def summarise(rows):
    return [(row["kind"], row["column"], row["detail"]) for row in rows]


@pytest.mark.parametrize("mode", [[], ["--statistical"]])
def test_a_changed_question_and_its_decision_come_first(old, new, baseline, diff, mode):
    old.answer(estimate(0.23, decision="below"), threshold=0.6)
    new.answer(estimate(0.231, decision="above"), threshold=0.05)
    assert summarise(diff(baseline(), new.folder, *mode))[:2] == [
        ("question changed", "threshold", "0.6 → 0.05"),
        ("decision changed", "decision", "below → above"),
    ]


def test_settings_are_shown_as_they_were_and_are(old, new, baseline, diff):
    for side in (old, new):
        side.answer(name="kept")
    old.answer()
    new.answer(shots=40, level=0.9, width=0.1)
    rows = diff(baseline(), new.folder, "--statistical")
    assert {row["keys"] for row in rows} == {"name=risk"}
    assert summarise(rows) == [
        ("question changed", "level", "0.95 → 0.9"),
        ("question changed", "shots", "1000 → 40"),
        ("question changed", "width", "not set → 0.1"),
    ]


def test_a_file_counts_by_its_content(old, new, baseline, diff):
    for side in (old, new):
        side.answer(name="kept", circuit="other.qasm", content="cccc")
    old.answer()
    before = baseline()
    new.answer(circuit="renamed.qasm", objective=[0], good=1)
    assert diff(before, new.folder, status=0) == []
    new.answer(content="bbbb")
    (row,) = diff(before, new.folder, "--statistical")
    assert (row["kind"], row["column"]) == ("question changed", "circuit")
    assert row["detail"].endswith("→ a.qasm (content bbbb)")


def test_a_reference_knows_the_provenance_of_each_partition(old, new, diff):
    old.answer(name="one", content="aaaa", seed=1)
    old.answer(name="two", content="bbbb", seed=2)
    new.answer(name="one", content="bbbb", seed=2)
    new.answer(name="two", content="bbbb", seed=2)
    question, setting = diff(old.record(), new.folder)
    assert question["detail"] == "a.qasm (content aaaa) → a.qasm (content bbbb)"
    assert (setting["column"], setting["detail"]) == ("settings.seed", "1 → 2")
    assert "name=one" in setting["keys"]


def test_added_and_removed_questions_are_named(old, new, baseline, diff):
    old.answer(name="one")
    new.answer(name="two")
    rows = diff(baseline(), new.folder)
    assert [(row["kind"], row["keys"]) for row in rows[:2]] == [
        ("question removed", "name=one"),
        ("question added", "name=two"),
    ]


@pytest.mark.parametrize(
    ("after", "status"),
    [
        (estimate(0.512, decision="above"), 1),
        (estimate(0.495, decision="undecided"), 0),
        (estimate(0.8, reach=0.31, decision="undecided"), 0),
    ],
)
def test_a_flip_passes_only_if_shot_noise_explains_it(old, new, capsys, after, status):
    old.answer(estimate(0.488, decision="below"), threshold=0.5)
    new.answer(after, threshold=0.5)
    said = cli(capsys, "diff", old.folder, new.folder, "--statistical", status=status).out
    assert f"below → {after['decision']}" in said
    assert ("shot noise may explain it" in said) == (status == 0)


def test_a_decision_that_follows_a_real_move_is_a_difference(old, new, diff):
    old.answer(estimate(0.2, decision="below"), threshold=0.5)
    new.answer(estimate(0.5, decision="undecided"), threshold=0.5)
    kinds = [row["kind"] for row in diff(old.folder, new.folder, "--statistical")]
    assert kinds == ["decision changed", "beyond shot noise"]


@pytest.mark.parametrize("kind", ["table", "markdown", "html"])
def test_people_see_questions_then_verdicts_then_the_largest_moves(old, new, capsys, kind):
    for name, value in (("a_small", 0.24), ("z_large", 0.5)):
        old.answer(name=name)
        new.answer(estimate(value), name=name)
    old.answer()
    new.answer(shots=40)
    old.claim("reproduced")
    new.claim("differs")
    said = cli(capsys, "diff", old.folder, new.folder, "--format", kind, status=1).out
    places = [said.index(text) for text in ("1000 ", "reproduced ", "z_large", "a_small")]
    assert places == sorted(places)
    assert "0.5 [0.49, 0.51]" in said


def test_a_table_that_the_reference_lacks_is_named(old, new, capsys, diff):
    for side in (old, new):
        side.claim("reproduced")
    new.add(HITS, [{"m": 0}])
    reference = old.record()
    for kind in FORMATS:
        said = cli(capsys, "diff", reference, new.folder, "--format", kind)
        assert "questions/hits" in said.out + said.err
    answers = new.answer()
    new.steps["report.html"] = Step((answers,), ("report.html",))
    new.write_manifest()
    assert [row["kind"] for row in diff(reference, new.folder)] == ["question added"]
    said = cli(capsys, "diff", reference, new.folder, status=1).out
    assert "--force reference\n  questions/answers" in said


def test_in_ci_a_reference_of_the_same_run_is_no_pass(old, new, diff, monkeypatch, tmp_path):
    for side in (old, new):
        side.answer()
    reference = new.record()
    monkeypatch.setenv("CI", "true")
    diff(reference, new.folder, status=0)
    mark_origin(reference)
    (fault,) = diff(reference, new.folder)
    assert fault["kind"] == "new reference"
    diff(new.folder, reference)
    # It is still a fair measure of another run, and of this one once it is committed.
    diff(reference, old.folder, status=0)
    diff(shutil.copytree(reference, tmp_path / "clone/reference"), new.folder, status=0)
    monkeypatch.setenv("CI", "false")
    diff(reference, new.folder, status=0)
    monkeypatch.setenv("CI", "1")
    downgrade(reference)
    diff(reference, new.folder, status=0)


def test_the_stage_marks_the_reference_that_it_writes_in_ci(new):
    reference = new.folder / "reference"
    inputs = ["--input", new.folder / new.answer(), "--settings", '{"tables": []}']
    outputs = ["--output", reference / "provenance.json", reference / "claims.csv"]
    for value in ("true", ""):
        python(new.folder, ROOT / "scripts/reference.py", *inputs, *outputs, env={"CI": value})
        assert was_written_in_ci(reference) == bool(value)


def test_leftovers_are_read_only_when_asked_for(old, new, diff):
    for side in (old, new):
        side.answer()
    new.retire(new.answer(name="gone"))
    diff(old.folder, new.folder, status=0)
    for table in ("", "questions/answers"):
        rows = diff(old.folder / table, new.folder / table, "--everything")
        assert any(row["kind"] == "partition added" and "gone" in row["keys"] for row in rows)


@pytest.mark.parametrize("others", [[], ["kept"]])
def test_an_outdated_table_is_a_fault_and_not_a_removal(old, new, baseline, diff, others):
    for side in (old, new):
        side.claim("reproduced")
        for name in others:
            side.answer(name=name)
        answers = side.answer()
    set_aside(new.folder, [answers])
    rows = diff(baseline(), new.folder)
    assert [(row["kind"], row["table"]) for row in rows] == [("out of date", "questions/answers")]


@pytest.mark.parametrize(
    ("edit", "cause"), [({}, None), ({"content": "bbbb"}, "circuit"), ({"seed": 2}, "seed: 1 → 2")]
)
def test_between_says_when_a_leftover_differs_in_more_than_the_key(new, diff, edit, cause):
    new.retire(new.answer(noise="gates"))
    new.answer(noise="readout", **edit)
    options = ("--between", "noise=gates,readout", "--statistical")
    rows = diff(new.folder, new.folder, *options, status=1 if cause else 0)
    if cause:
        assert (rows[0]["kind"], rows[0]["keys"]) == ("out of date", "noise=gates")
        assert cause in rows[0]["detail"]


def test_between_follows_the_stamps_to_a_changed_input(new, diff):
    calibration = new.add(CALIBRATION, [{"value": 0.01}])
    new.retire(new.answer(noise="gates", inputs=[calibration]))
    new.answer(noise="readout", inputs=[calibration])
    arguments = (new.folder, new.folder, "--between", "noise=readout,gates")
    diff(*arguments, status=0)
    new.add(CALIBRATION, [{"value": 0.02}])
    new.answer(noise="readout", inputs=[calibration])
    (fault,) = diff(*arguments)
    assert fault["keys"] == "noise=gates"
    assert "devices/calibration" in fault["detail"]


def write_scenarios(results, **values):
    for name, value in values.items():
        scenario = Results(results.folder / "scenarios" / name)
        scenario.answer(estimate(value))
        scenario.record(results.folder / "reference/scenarios" / name)
    results.write_manifest(list(values))
    entries = {"scenarios": {"names": list(values)}}
    (results.folder / "reference/provenance.json").write_text(json.dumps(entries))


@pytest.mark.parametrize("form", ["", "reference", "scenarios"])
def test_each_scenario_meets_its_namesake(old, new, diff, capsys, form):
    write_scenarios(old, weak=0.2, strong=0.3, dropped=0.4)
    write_scenarios(new, weak=0.2, strong=0.6, fresh=0.4)
    diff(old.folder / form, old.folder, status=0)
    rows = diff(old.folder / form, new.folder, "--statistical")
    assert [(row["kind"], row["keys"].split()[0]) for row in rows] == [
        ("scenario removed", "scenario=dropped"),
        ("scenario added", "scenario=fresh"),
        ("beyond shot noise", "scenario=strong"),
    ]
    for kind in FORMATS:
        said = cli(capsys, "diff", old.folder / form, new.folder, "--format", kind, status=1).out
        assert "scenario=strong backend=ideal" in said
        assert "scenario=weak" not in said


def test_two_scenarios_and_a_study_without_any(old, new, diff):
    old.answer()
    write_scenarios(new, weak=0.2, strong=0.6)
    scenarios = new.folder / "scenarios"
    (row,) = diff(scenarios / "weak", scenarios / "strong", "--statistical")
    assert row["kind"] == "beyond shot noise"
    diff(new.folder / "reference/scenarios/weak", scenarios / "weak", status=0)
    assert [row["kind"] for row in diff(old.folder, new.folder)] == ["scenario added"] * 2
    shutil.rmtree(scenarios / "weak/questions")
    (fault,) = diff(new.folder / "reference", new.folder)
    assert (fault["kind"], fault["keys"]) == ("out of date", "scenario=weak")


def test_the_points_of_a_sweep_are_matched_and_drawn_as_curves(old, new, diff, capsys):
    points = [estimate(at / 4, at=at) for at in (0.0, 1 / 3, 1.0, 2.0)]
    old.answer(*points)
    new.answer(*reversed(points))
    reference = old.record()
    diff(reference, new.folder, status=0)
    new.answer(*points[:3], estimate(0.9, at=2.0))
    (row,) = diff(reference, new.folder, "--statistical")
    assert row["detail"].startswith("at=2: 0.5 → 0.9")
    page = cli(capsys, "diff", reference, new.folder, "--format", "html", status=1).out
    curves = re.findall(r'<polyline points="(.*?)"', page)
    assert [len(curve.split()) for curve in curves] == [4, 4]
    assert page.count("<polygon") == 2


@pytest.mark.parametrize(
    ("before", "after", "change"),
    [
        ([0.5, 1.0], [0.5, 2.0], "t: 0.5, 1.0 → t: 0.5, 2.0"),
        (range(9), [0, 1, 2, 3, 4.5, 5, 6, 7, 8], "→ t: 9 values from 0.0 to 8.0, such as 4.5"),
    ],
)
def test_other_values_of_a_sweep_are_a_changed_question(old, new, diff, before, after, change):
    old.answer(*(estimate(0.2, at=float(at)) for at in before))
    new.answer(*(estimate(0.2, at=float(at)) for at in after))
    question, *_ = diff(old.record(), new.folder, "--statistical")
    assert (question["kind"], question["column"]) == ("question changed", "sweep")
    assert question["detail"].endswith(change)


def test_the_page_stands_alone_and_keeps_a_users_text_as_text(old, new, capsys):
    text = "<script>x</script> ![a](b)"
    old.answer(circuit=text)
    new.answer(estimate(0.4), circuit=text, content="bbbb")
    old.claim("reproduced", text)
    new.claim("differs", text)
    page = cli(capsys, "diff", old.folder, new.folder, "--format", "html", status=1).out
    assert page.startswith("<!doctype html>")
    assert page.endswith("</html>\n")
    assert page.count("<svg") == 1
    assert "&lt;script&gt;" in page
    assert not re.search(r'<script|<link|src=|href="[^#]', page)
    said = cli(capsys, "diff", old.folder, new.folder, "--format", "markdown", status=1).out
    assert "<script" not in said
    assert "](" not in said
    assert "No differences" in cli(capsys, "diff", *[old.folder] * 2, "--format", "html").out


def test_the_formats_for_programs_keep_their_columns(old, new, capsys):
    old.answer()
    new.answer(shots=40)
    said = cli(capsys, "diff", old.folder, new.folder, "--format", "csv", status=1).out
    header, earliest, question = csv.reader(io.StringIO(said))
    assert header == ["kind", "table", "keys", "column", "detail"]
    assert (earliest[0], question[0]) == ("earliest stage", "question changed")


@pytest.mark.parametrize("released", ["f49930f", "250d619", "3d0cda4"], indirect=True)
def test_a_released_reference_still_matches_its_run(released, diff):
    results = released / "hardware/results"
    assert diff(results / "reference", results, status=0) == []


def test_a_swept_value_matches_its_rounded_self_in_a_reference():
    values = pd.Series([2 * math.pi * point / 75 for point in range(75)])
    recorded = pd.read_csv(io.StringIO(to_csv(["at"], [{"at": v} for v in values], DIGITS)))["at"]
    assert list(write_as_labels(values)) == list(write_as_labels(recorded))
