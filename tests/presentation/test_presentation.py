"""How results show themselves: as a figure, in a notebook, in the command and in the workflow."""

import json
import pickle
from dataclasses import asdict, replace
from types import SimpleNamespace

import matplotlib as mpl
import pandas as pd
import pytest
from helpers import SMALL_TRUTH, cli, python, small_problem

from qfusion import estimate, expectation, load
from qfusion.cli.estimate_output import print_result
from qfusion.engine.records.folders import Folder
from qfusion.inference.prior import Prior
from qfusion.presentation.exhibit import make_exhibit
from qfusion.store.parquet import read_parts, write_part
from qfusion.studies.questions.answer_rows import tabulate_answer
from qfusion.studies.questions.evidence_figures import build_worst_exhibit
from qfusion.studies.questions.tables import ANSWERS, HITS

QUICK = {"shots": 1000, "max_power": 3, "seed": 1}
NEW_FIELDS = ("diagnostics", "raw", "seconds", "jobs")


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    estimate(small_problem(), 1, device="fake_lima", record=folder / "amplitude", **QUICK)
    expectation(small_problem(), "ZI + 0.5*ZZ", record=folder / "sum", **QUICK)
    return folder


def estimate_processed(function, **options):
    given = {"state_preparation": small_problem(), "objective_qubits": [1]}
    return estimate(SimpleNamespace(**given, post_processing=function), **QUICK, **options)


def read_texts(figure):
    figure.draw_without_rendering()
    return " ".join(text.get_text() for text in figure.findobj(mpl.text.Text)).replace("\n", " ")


@pytest.mark.parametrize("name", ["amplitude", "sum"])
def test_the_figure_draws_the_rows_and_leaves_the_settings_alone(records, name):
    result = load(records / name)
    with mpl.rc_context({"font.size": 17}):
        figure = result.plot()
        assert mpl.rcParams["font.size"] == 17
    rate_axes = figure.axes[0]
    (dashes,) = [each for each in rate_axes.collections if each.get_label() == "fitted model"]
    rows = result.circuits
    assert sorted(ends[0, 1] for ends in dashes.get_segments()) == sorted(rows["predicted"])
    points = [rate for bars in rate_axes.containers for rate in bars[0].get_ydata()]
    assert sorted(points) == sorted(rows["hits"] / rows["shots"])
    assert result.written(0.95) in read_texts(figure)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_evidence_is_plain_data(records):
    for result in (load(records / "amplitude"), load(records / "sum")):
        assert pickle.loads(pickle.dumps(result)).circuits.equals(result.circuits)
        json.dumps(asdict(result), allow_nan=False)
        assert replace(result, diagnostics=None, seconds=3.0, jobs=2) == result


def test_old_pickles_and_certain_answers_show_what_they_have(records):
    amplitude = load(records / "amplitude")
    total = load(records / "sum")
    for result in (amplitude, *total.terms, total):
        for name in NEW_FIELDS:
            vars(result).pop(name, None)
        old = pickle.loads(pickle.dumps(result))
        assert "An earlier release" in read_texts(old.plot())
        assert old.circuits["predicted"].isna().all()
        assert old._repr_html_()
    assert tuple(amplitude.circuits["hits"]) == amplitude.hits
    certain = expectation(small_problem(), "2*II")
    assert certain.circuits.empty
    assert "no circuit ran" in read_texts(certain.plot())


def test_text_is_neither_markup_nor_a_formula(records):
    result = replace(load(records / "amplitude"), origin=r"<b>$\lab$", seconds=4.26, jobs=2)
    assert "<b>" not in result._repr_html_()
    assert "in 2 jobs and 4.3 s of QPU time" in result._repr_html_()
    assert r"$\lab$" in read_texts(result.plot())


def test_the_command_gives_the_seconds_only_if_they_are_known(records, capsys):
    for name in ("amplitude", "sum"):
        result = replace(load(records / name), seconds=None, jobs=1)
        print_result(result, Prior(), "table")
        assert "queries, in 1 job.\n" in capsys.readouterr().out
        print_result(result, Prior(), "json")
        (row,) = json.loads(capsys.readouterr().out)
        assert list(row.items())[-2:] == [("seconds", None), ("jobs", 1)]


def test_a_post_processed_value_is_not_called_an_amplitude(tmp_path, capsys):
    plain = estimate_processed(float)
    assert plain.raw is None
    assert str(plain).startswith("Amplitude")
    price = estimate_processed(lambda amplitude: 20 * amplitude, record=tmp_path / "price")
    for result in (price, load(tmp_path / "price")):
        assert result.raw == plain
        assert result.value == result.amplitude == pytest.approx(20 * SMALL_TRUTH, abs=0.2)
        assert str(result).startswith("Value 1.")
        assert f"of the amplitude {plain.written().partition(',')[0]}" in str(result)
    assert "of the amplitude" in read_texts(price.plot())

    flags = ["--record", tmp_path / "price", "--plot", tmp_path / "a.png", "--format", "json"]
    (row,) = json.loads(cli(capsys, "estimate", *flags).out)
    direct_error = (SMALL_TRUTH * (1 - SMALL_TRUTH) / 1000) ** 0.5
    assert row["direct_error"] == pytest.approx(direct_error, rel=0.05)
    assert (tmp_path / "a.png").exists()


@pytest.mark.parametrize("name", ["amplitude", "sum"])
def test_the_tables_give_the_same_evidence_and_a_sweep_its_worst(records, name, tmp_path):
    row, hit_rows = tabulate_answer(Folder.at(records / name).read())
    asked = {"origin": "hardware", "seed": 1, "asked": json.dumps({"sweep": {"t": [1]}})}
    answers = [row | asked | {"at": at, "fit": fit} for at, fit in enumerate(["good", "poor"])]
    hits = [hit_row | asked | {"at": at} for at in (0, 1) for hit_row in hit_rows]
    keys = {"name": "q", "backend": "lab", "date": "2026-01-01", "noise": "hardware"}
    tables = []
    for table, rows in ((ANSWERS, answers), (HITS, hits)):
        write_part(table, tmp_path / "part.parquet", pd.DataFrame(rows), {})
        tables.append(read_parts(table, [tmp_path / "part.parquet"]).assign(**keys))
    stored = build_worst_exhibit(*tables)
    fresh = make_exhibit(load(records / name))
    assert stored.name.startswith("q at t = 1")
    assert stored.diagnostics == fresh.diagnostics
    for stored_part, fresh_part in zip(stored.parts, fresh.parts, strict=True):
        assert stored_part.diagnostics == fresh_part.diagnostics
        assert stored_part.width == fresh_part.width


def test_a_result_imports_pandas_and_matplotlib_only_when_asked(tmp_path):
    program = (
        "import sys, qfusion\n"
        "result = qfusion.adapt(lambda _, n: n // 3, shots=99, max_power=0, model='ideal')\n"
        "result._repr_html_()\n"
        "assert not {'pandas', 'matplotlib'} & set(sys.modules)\n"
        "result.plot()\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    python(tmp_path, "-c", program)
