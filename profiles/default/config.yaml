# What every run adds to Snakemake's defaults. The command line overrides it.
__use_yte__: true
__definitions__:
  - from qfusion.cli.profiles import may_take_all_cores
?if may_take_all_cores():
  cores: all
rerun-incomplete: true
show-failed-logs: true
# Jobs take about a second, which solving for the best order would add to.
scheduler: greedy
quiet: [rules, host, reason]
