"""The Grover study: how often a search on a few qubits finds its marked state.

It repeats Blomkvist Karlsson and Strömberg, "4-qubit Grover's algorithm implemented for the ibmqx5
architecture", and docs/grover.md describes it. circuits.py compiles the searches, and analysis.py
turns their counts into tables. torino.py sets a noise model beside published hardware results.
"""
