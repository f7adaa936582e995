"""Sparing Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# At Python's own threshold, one figure, job graph or estimate sets off hundreds of collections.
RARE_COLLECTIONS = 50_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """They would take a seventh of an estimate's time. The caller's own setting is put back."""
    first, *others = gc.get_threshold()
    # With several threads, only the one that raised the threshold lowers it.
    if is_frequent := 0 < first < RARE_COLLECTIONS:
        gc.set_threshold(RARE_COLLECTIONS, *others)
    try:
        yield
    finally:
        if is_frequent:
            gc.set_threshold(first, *others)
