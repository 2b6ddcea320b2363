"""Compile a Pyomo model once, and solve it many times with Ipopt in this process."""

from phess.core.scipy_import import import_scipy_unnoticed

import_scipy_unnoticed()
