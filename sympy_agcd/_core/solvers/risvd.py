"""The Riemannian SVD by inverse iteration (De Moor; Botting 2004, sections 3.4.1 and 4.3)."""

from collections import deque

import numpy as np

from ..._arithmetic.arrays import Rounded
from .driver import Step
from .structured import StructuredPoint
from .tangents import Momentum

_MEMORY = 16  # changes that are combined; older ones describe another point
_RIDGE = 0.6  # a power of eps: changes that agree more closely count as one


def _inverse_iteration(point: StructuredPoint) -> Rounded:
    """The change to v from S v = D_v u tau and S^H u = D_u v tau, for the current D_u and D_v.

    Eliminating u leaves (S^H D_v^-1 S) v_next = D_u v, for square and rectangular S alike.
    Here D_v = H H^H, which may be singular. Its generalized inverse is used, and v_next is
    sought among the directions that the constraint allows.
    """
    return point.solve_weighted()


class RiemannianSvd:
    """Plain inverse iteration may crawl or climb, so it is safeguarded as conjugate gradients are.

    The step is the best combination of the last few changes that inverse iteration proposed.
    """

    def __init__(self) -> None:
        self._changes: deque[Rounded] = deque(maxlen=_MEMORY)
        self._momentum = Momentum()

    def __call__(self, point: StructuredPoint) -> Step[StructuredPoint]:
        arithmetic = point.problem.arithmetic
        self._changes.append(_inverse_iteration(point))
        # Earlier changes were tangent elsewhere. They are made tangent here, since their
        # rounding errors would otherwise add up to a slope that no feasible step has.
        changes = point.tangent_part(np.column_stack(self._changes))
        effects = point.response(changes)
        norms = arithmetic.column_norms(effects)
        ridge = arithmetic.identity(len(norms)) * arithmetic.eps**_RIDGE
        target = np.append(point.y, ridge[0] * 0)
        shares = arithmetic.lstsq(np.vstack([effects / norms, ridge]), target)
        return self._momentum.step(point, arithmetic.matmul(changes, shares / norms))
