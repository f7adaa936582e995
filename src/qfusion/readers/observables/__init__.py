"""Observables, from Qiskit's classes, plain data, text and files."""
