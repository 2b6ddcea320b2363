"""The curvature of a solved problem's cost along a few of its columns, by SciPy's sparse LU.

The Newton method reads the same matrix from its own factor. This is for Ipopt's solutions.
"""

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices
from phess.nlp.problem import Nlp, Point

_REGULARISATION = 1e-8  # as in the Newton method, so that both give the same curvature


def schur_complement(problem: Nlp, point: Point, barrier: float, columns: Indices) -> Floats:
    """Of the Newton system at `point`, which is on the central path, on these free columns."""
    from scipy.sparse.linalg import splu  # slow to import

    n, m = len(point.x), len(point.y)
    problem.move_to(point.x)
    triangle = sparse.csr_array((problem.hessian(1.0, point.y), problem.hessian_entries), (n, n))
    jacobian = sparse.csr_array((problem.jacobian(), problem.jacobian_entries), (m, n))
    # On the central path a gap is barrier / multiplier, which no rounding can make zero.
    of_bounds = (point.z_lower**2 + point.z_upper**2) / barrier + _REGULARISATION
    is_inequality = problem.row_lower < problem.row_upper
    softness = is_inequality * barrier / (point.y**2 + _REGULARISATION * barrier) + _REGULARISATION
    hessian = triangle + triangle.T + sparse.diags_array(of_bounds - triangle.diagonal())
    system = sparse.block_array([[hessian, jacobian.T], [jacobian, sparse.diags_array(-softness)]])
    places = problem.layout.column_place[columns]
    unit_loads = sparse.eye_array(n + m, format="csc")[:, places].toarray()
    return np.linalg.inv(splu(system.tocsc()).solve(unit_loads)[places])
