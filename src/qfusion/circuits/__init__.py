"""Circuits: building, compiling and timing."""
