"""The report's tables."""

import pandas as pd

from qfusion.pipeline.report.markup import render_table


def test_an_interval_beside_a_large_constant_keeps_its_digits():
    row = {"value": 9192631770.12456, "low": 9192631770.12441, "high": 9192631770.12473}
    table = render_table(pd.DataFrame([row]))
    assert all(f">{number}" in table for number in row.values())
