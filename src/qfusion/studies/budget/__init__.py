"""Aseguinolaza et al., "Error estimation in current noisy quantum computers"."""
