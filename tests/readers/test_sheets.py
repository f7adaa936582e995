"""A table without any cells is refused with a message that names its file."""

import pytest

from qfusion.errors import InputError
from qfusion.readers.hits.hit_files import read_hits


@pytest.mark.parametrize("text", ["[{}]", "{}\n{}\n", '{"columns": [], "data": [[]]}'])
def test_rows_without_columns_are_refused(tmp_path, text):
    (tmp_path / "hits.json").write_text(text)
    with pytest.raises(InputError, match=r"hits\.json: the file has no columns"):
        read_hits(tmp_path / "hits.json")
