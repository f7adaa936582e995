"""Converts what earlier releases stored into the record of today."""
