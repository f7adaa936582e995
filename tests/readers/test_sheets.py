"""A table without any cells is refused with a message that names its file."""

import pandas as pd
import pytest

from qfusion.errors import InputError
from qfusion.readers.hits.hit_files import read_hits


@pytest.mark.parametrize("text", ["[{}]", "{}\n{}\n", '{"columns": [], "data": [[]]}'])
def test_rows_without_columns_are_refused(tmp_path, text):
    (tmp_path / "hits.json").write_text(text)
    with pytest.raises(InputError, match=r"hits\.json: the file has no columns"):
        read_hits(tmp_path / "hits.json")


@pytest.mark.parametrize("layout", ["columns", "split"])
def test_named_rows_of_pandas_json_are_not_pooled_unasked(tmp_path, layout):
    table = pd.DataFrame({"shots": 100, "hits_0": [30, 70], "hits_1": [95, 5]}, index=["a", "b"])
    table.to_json(tmp_path / "hits.json", orient=layout)
    with pytest.raises(InputError, match="the column 'index' is b here and a in a row"):
        read_hits(tmp_path / "hits.json")
