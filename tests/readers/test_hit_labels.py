"""No experiment is split by the spelling of its label, or merged by a header of two rows."""

import pytest

from qfusion.errors import InputError
from qfusion.readers.hits.hit_files import read_hits


def read(tmp_path, text):
    (path := tmp_path / "hits.csv").write_text(text, encoding="utf-8")
    return {series.name: series.counts.hits.tolist() for series in read_hits(path)}


@pytest.mark.parametrize("column", ["experiment", "point"])
@pytest.mark.parametrize(
    ("first", "second"), [("run", "RUN"), ("run", "run."), ("run", "\uff52un"), ("0.5", "0.50")]
)
def test_one_label_in_two_spellings_is_refused(tmp_path, column, first, second):
    with pytest.raises(InputError, match=f"row 2 .*{column} is .* Write them alike"):
        read(tmp_path, f"{column},m,shots,hits\n{first},0,100,30\n{second},1,100,90\n")


def test_lookalikes_that_share_a_power_stay_apart(tmp_path, caplog):
    found = read(tmp_path, "experiment,m,shots,hits\na,0,100,30\nA,0,100,60\n")
    assert found == {"a": [[30]], "A": [[60]]}
    assert "look alike" in caplog.text


def test_each_experiment_may_spell_its_points_in_its_own_way(tmp_path, caplog):
    found = read(tmp_path, "experiment,point,m,shots,hits\na,1,0,100,30\nb,1.0,1,100,60\n")
    assert found == {"a": [[30]], "b": [[60]]}
    assert not caplog.text


def test_both_encodings_of_an_accent_are_one_label(tmp_path):
    text = "experiment,m,shots,hits\ncaf\u00e9,0,100,30\ncafe\u0301,1,100,90\n"
    assert read(tmp_path, text) == {"café": [[30, 90]]}


def test_names_of_groups_above_the_header_hide_no_column(tmp_path):
    text = "Details,Values,,,\nexperiment,point,m,shots,hits\na,1,0,100,30\nb,1,1,100,90\n"
    assert read(tmp_path, text) == {"a": [[30]], "b": [[90]]}
