"""Comparing two result trees, for `qfusion diff`. docs/diff.md gives the rules.

The two *sides* are the old one (A) and the new one (B). Each is a results folder or a *reference*,
which is a run's small tables as CSV files. A table's *keys* are the columns in its files' paths,
such as `backend`, and a *partition* is its rows with one value of each key. Its *labels* are the
columns that tell a partition's rows apart.

`trees.py` finds each side's tables, and `reading.py` reads one as a `Content`.
`compare.py` pairs scenarios and tables, and `table_changes.py` compares one pair of tables.
`judging.py` gathers their findings in a `Comparison`, which `outcome.py` defines.
`review.py` arranges that for `review_text.py` and `review_page.py` to write.
"""
