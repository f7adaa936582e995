"""What serves Snakemake. "Rules" and "Reruns" in docs/architecture.md give the design.

The Snakefile reads its `config.py`, and builds its rules with `workflow.py`, `executions.py`,
`summaries.py` and `scenarios.py`. `freshness/` decides which results are current, and `warm/`
starts jobs quickly. `report/` writes the report, `comparison/` is `qfusion diff`, and `deposit/`
is `qfusion archive`.
"""
