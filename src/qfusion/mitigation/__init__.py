"""Undoing errors after the fact: readout correction and extrapolation."""
