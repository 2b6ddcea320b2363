"""The scenario subproblem, written once in Pyomo. docs/model.md has the equations."""

from phess.core.scipy_import import import_scipy_unnoticed

import_scipy_unnoticed()
