# What every run adds to Snakemake's defaults. The command line overrides it.
cores: all
rerun-incomplete: true
show-failed-logs: true
# Jobs take about a second, which solving for the best order would add to.
scheduler: greedy
quiet: [rules, host, reason]
