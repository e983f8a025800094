"""Python's garbage collector, in a process that parses chargers' frames."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 4000  # More than a batch of frames holds, since counting references frees those.


def collect_in_short_pauses() -> None:
    """Call it once started. A full collection stops all threads, also one that holds the database, so it is rare."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, 1, 250)
