"""Makes Python's garbage collector run less often, which saves time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# The number of new objects that sets off a collection. At Python's default threshold, one figure,
# job graph or estimate sets off hundreds of collections.
RARE_COLLECTIONS = 50_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """Raise the collector's threshold within a block, and restore the caller's setting after it.

    At the default threshold, collections take a seventh of an estimate's time.
    """
    threshold, *older_generations = gc.get_threshold()
    # A threshold of 0 means that collection is off. One that is high already may have been raised
    # by another thread, and only that thread should lower it again.
    should_raise = 0 < threshold < RARE_COLLECTIONS
    if should_raise:
        gc.set_threshold(RARE_COLLECTIONS, *older_generations)
    try:
        yield
    finally:
        if should_raise:
            gc.set_threshold(threshold, *older_generations)
