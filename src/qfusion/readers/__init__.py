"""Readers of the files that users bring: hits and counts."""
