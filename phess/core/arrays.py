"""Names for the kinds of NumPy array that cross between modules, and their distinct values."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def distinct(values: Integers) -> Integers:
    """Sorted, as from `np.unique`, whose hash table is far slower once it outgrows the cache."""
    ordered = np.sort(values)
    return np.delete(ordered, np.flatnonzero(ordered[1:] == ordered[:-1]))
