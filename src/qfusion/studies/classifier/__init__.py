"""The classifier study: whether training on a device's average noise helps as the device drifts.

It repeats Alam, Ash-Saki and Ghosh, "Addressing temporal variations in qubit quality metrics for
parameterized quantum circuits", and docs/classifier.md describes it. Start with networks.py, which
has the circuits and their data, and then training.py.
"""
