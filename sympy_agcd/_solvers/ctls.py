"""Constrained total least squares (Abatzoglou and Mendel; Botting 2004, section 3.4.3)."""

from collections import deque

from .._arithmetic.arrays import Rounded, adjoint, real_dot
from .driver import Step
from .structured import StructuredPoint
from .tangents import free_directions, linearized_solution, made_tangent

_MEMORY = 8  # pairs of a step and the change in the gradient; more gain little


class QuasiNewton:
    """Minimize (S v)^H (H H^H)^-1 (S v) over v alone, by limited-memory BFGS.

    The Gauss-Newton matrix is the first guess at the Hessian.
    """

    def __init__(self) -> None:
        self._pairs: deque[tuple[Rounded, Rounded]] = deque(maxlen=_MEMORY)
        self._last: tuple[Rounded, Rounded] | None = None

    def __call__(self, point: StructuredPoint) -> Step[StructuredPoint]:
        arithmetic, basis = point.problem.arithmetic, free_directions(point)
        if not basis.size:
            return Step(point.distance * 0, ())
        gradient = -arithmetic.matmul(adjoint(point.response), point.y)
        if self._last is not None:
            moved, turned = point.v - self._last[0], gradient - self._last[1]
            if real_dot(moved, turned) > 0:
                self._pairs.append((moved, turned))
            else:
                self._pairs.clear()
        self._last = point.v, gradient
        direction: Rounded = -gradient
        shares = []
        for moved, turned in reversed(self._pairs):
            shares.append(real_dot(moved, direction) / real_dot(moved, turned))
            direction = direction - turned * shares[-1]
        root = adjoint(arithmetic.matmul(point.response, basis))
        target = arithmetic.lstsq(root, arithmetic.matmul(adjoint(basis), direction))
        direction = linearized_solution(point, basis, target)
        for (moved, turned), share in zip(self._pairs, reversed(shares), strict=True):
            share -= real_dot(turned, direction) / real_dot(moved, turned)
            direction = direction + moved * share
        return point.along(made_tangent(point, direction))
