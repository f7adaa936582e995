"""Planners for runs of Grover powers alone, without noise or with a decay."""
