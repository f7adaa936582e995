"""Undoing errors after the fact: readout correction, postselection and extrapolation."""
