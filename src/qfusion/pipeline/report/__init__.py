"""The HTML report, and the few lines that a run ends with. Every number is read from a table.

`page` puts the report together from `opening` and `outline`. Those take their sentences from
`answers`, `findings`, `repair` and `claim_sections`, their figures from `gallery`, and their HTML
from `markup`. `scenario_page` is the page that compares a config's scenarios.
"""
