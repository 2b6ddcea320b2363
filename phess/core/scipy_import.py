"""Pyomo answers any import of SciPy by importing scipy.stats: a second and 50 MB a rank."""

import sys


def import_scipy_unnoticed() -> None:
    """Call before either is imported. Pyomo still does so when it first needs SciPy itself."""
    import numpy  # noqa: F401  # in Pyomo's sight, or it wouldn't know NumPy's numbers
    import pyomo.common.dependencies  # noqa: F401

    finders = sys.meta_path[:]
    sys.meta_path[:] = [f for f in finders if not type(f).__module__.startswith("pyomo")]
    try:
        import scipy  # noqa: F401
    finally:
        sys.meta_path[:] = finders
