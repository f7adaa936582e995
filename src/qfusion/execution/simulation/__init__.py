"""Our own simulation of noisy circuits. docs/architecture.md#simulation describes the methods.

`program.py` adds a device's noise to a compiled circuit. `probabilities.py` then simulates a plain
or swept circuit, and `instances.py` a twirled one. `density.py` gives gradients, for training.
"""
