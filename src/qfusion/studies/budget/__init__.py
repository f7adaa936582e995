"""The error-budget study: a circuit's chance of any error, as a bound on its results.

It repeats Aseguinolaza et al., "Error estimation in current noisy quantum computers", and
docs/budget.md describes it. workloads.py has the circuits, chains.py compiles them and works out
their budgets, and analysis.py sets the counts beside the bounds. held_out.py tests our estimate.
"""
