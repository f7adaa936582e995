"""From a compiled circuit to probabilities and counts."""
