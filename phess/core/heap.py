"""Give the memory of short-lived work back to the system."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def temporary_objects() -> Iterator[None]:
    """For work that makes millions of objects, in cycles, and drops them all at its end.

    Until then a search for garbage would find none. Afterwards they are all still in the youngest
    generation, so the search can leave out the rest of the process.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if was_enabled:
            gc.enable()
        trim_heap()


def trim_heap() -> None:
    """glibc keeps freed blocks of up to 32 MB until it is asked. Other libraries lack the call."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))
