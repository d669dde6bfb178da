"""Constrained total least squares (Abatzoglou and Mendel; Botting 2004, section 3.4.3)."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, islice

from ..._arithmetic.arrays import Array, Rounded, Scalar, real_dot
from .driver import Step
from .stln import linearized_step
from .structured import StructuredPoint
from .tangents import made_tangent

_MEMORY = 8  # pairs of a step and the change in the gradient; more gain little
_PATIENCE = 2  # failed trials, after which the remembered curvature is dropped
_QUICK = 0.9  # a step that shrinks the distance below this share is quick


class QuasiNewton:
    """Minimize (S v)^H (H H^H)^-1 (S v) over v alone, by limited-memory BFGS.

    The Gauss-Newton matrix is the first guess at the Hessian. While the distance falls quickly
    that guess is good and the curvature seen so far is stale, so the memory is cleared.
    """

    def __init__(self) -> None:
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
        self._last: tuple[Rounded, Rounded, Scalar] | None = None

    def __call__(self, point: StructuredPoint) -> Step[StructuredPoint]:
        gradient: Array = point.gradient
        if self._last is not None:
            moved, turned = point.v - self._last[0], gradient - self._last[1]
            if real_dot(moved, turned) > 0 and point.distance > _QUICK * self._last[2]:
                self._pairs.append((moved, turned))
            else:
                self._pairs.clear()
        self._last = point.v, gradient, point.distance
        direction, shares = -gradient, []
        for moved, turned in reversed(self._pairs):
            shares.append(real_dot(moved, direction) / real_dot(moved, turned))
            direction = direction - turned * shares[-1]
        direction = point.solve_normal(direction)
        for (moved, turned), share in zip(self._pairs, reversed(shares), strict=True):
            share -= real_dot(turned, direction) / real_dot(moved, turned)
            direction = direction + moved * share
        step = point.along(made_tangent(point, direction))
        if not self._pairs:
            return step
        plain = point.along(linearized_step(point))
        return Step(plain.slope, chain(islice(step.trials, _PATIENCE), self._restarted(plain)))

    def _restarted(self, plain: Step[StructuredPoint]) -> Iterator[StructuredPoint | None]:
        """STLN's step, since stale curvature can stall a run to a far multiple root."""
        self._pairs.clear()
        yield from plain.trials
