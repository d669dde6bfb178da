"""The Riemannian SVD by inverse iteration (De Moor; Botting 2004, sections 3.4.1 and 4.3).

Let T_i be the matrix by which S changes per unit of y_i. A minimum of the problem in `structured`
solves Botting's equations (3.11), here with his tau taken into u:

    S(c) v = D_v u,      D_v = sum of (T_i v) (T_i v)^H = H H^H
    S(c)^H u = D_u v,    D_u = sum of (T_i^H u) (T_i^H u)^H

The change is then y_i = -(T_i v)^H u. If D_u and D_v were constant, this would be a restricted
singular value problem. So each step holds them still, and makes one inverse iteration for it.
"""

from collections import deque

import numpy as np

from ..._arithmetic.arrays import Rounded
from .driver import Step
from .structured import StructuredPoint
from .tangents import Momentum

_MEMORY = 16  # changes that are combined; older ones describe another point
_RIDGE = 0.6  # a power of eps: changes that agree more closely count as one


def inverse_iteration(point: StructuredPoint) -> Rounded:
    """The change to v in one of Botting's steps, for square and rectangular S alike."""

    def d_u_v(at: StructuredPoint) -> Rounded:
        # The first equation gives u, through a generalized inverse where D_v is singular.
        u, problem = at.multipliers, at.problem
        # D_u v = sum of (T_i^H u) (u^H T_i v) = -S(D y)^H u
        return -problem.adjoint_times(problem.scales * problem.spread(at.y), u)

    # With u eliminated, the second equation is S^H D_v^-1 S v_next = D_u v, up to v_next's length.
    return point.solve_weighted(d_u_v)


class RiemannianSvd:
    """Plain inverse iteration may crawl or climb, so it is safeguarded as conjugate gradients are.

    The step is the best combination of the last few changes that inverse iteration proposed.
    """

    def __init__(self) -> None:
        self._changes: deque[Rounded] = deque(maxlen=_MEMORY)
        self._momentum = Momentum()

    def __call__(self, point: StructuredPoint) -> Step[StructuredPoint]:
        arithmetic = point.problem.arithmetic
        self._changes.append(inverse_iteration(point))
        # Earlier changes were tangent elsewhere. They are made tangent here, since their
        # rounding errors would otherwise add up to a slope that no feasible step has.
        changes = point.tangent_part(np.column_stack(self._changes))
        effects = point.response(changes)
        norms = arithmetic.column_norms(effects)
        ridge = arithmetic.identity(len(norms)) * arithmetic.eps**_RIDGE
        target = np.append(point.y, ridge[0] * 0)
        shares = arithmetic.lstsq(np.vstack([effects / norms, ridge]), target)
        return self._momentum.step(point, arithmetic.matmul(changes, shares / norms))
