"""Alam, Ash-Saki and Ghosh, "Addressing temporal variations in qubit quality metrics for
parameterized quantum circuits"."""
