"""Calibrations, and the targets and noise that are built from them."""
