"""Steps along the constraint that the structured solvers share."""

from itertools import chain, islice

import numpy as np

from .._arithmetic.arrays import Rounded, Scalar, real_dot
from .driver import Step
from .structured import StructuredPoint

_PLAIN_STEPS = 6  # enough for most problems


def free_directions(point: StructuredPoint) -> Rounded:
    """The tangents that keep v's largest entry, whose column is STLN's right-hand side."""
    pivot = np.argmax(np.abs(point.v))
    return point.tangents(np.delete(np.arange(len(point.v)), pivot))


def linearized_solution(point: StructuredPoint, basis: Rounded, target: Rounded) -> Rounded:
    """The dv in the span of `basis` that minimizes |target - response dv|."""
    arithmetic = point.problem.arithmetic
    if not basis.size:
        return point.v * 0
    reduced = arithmetic.matmul(point.response, basis)
    if not point.problem.is_flexible:  # a further null vector would make it singular
        ridge = arithmetic.identity(basis.shape[1]) * arithmetic.eps**0.5
        reduced = np.vstack([reduced, ridge * arithmetic.norm(point.response)])
        target = np.append(target, ridge[0] * 0)
    return arithmetic.matmul(basis, arithmetic.lstsq(reduced, target))


def made_tangent(point: StructuredPoint, dv: Rounded) -> Rounded:
    """The allowed change to v with the effect nearest to that of dv."""
    if point.problem.is_flexible:
        return dv
    effect = point.problem.arithmetic.matmul(point.response, dv)
    return linearized_solution(point, free_directions(point), effect)


class Momentum:
    """Steps that ignore the constraint's curvature zigzag when the distance is large.

    If a method is slow, its directions are therefore made conjugate (Polak and Ribiere).
    """

    def __init__(self) -> None:
        self._count = 0
        self._last: tuple[Rounded, Rounded, Scalar] | None = None

    def step(self, point: StructuredPoint, dv: Rounded) -> Step[StructuredPoint]:
        def gain(change: Rounded) -> Scalar:
            return real_dot(point.y, point.problem.arithmetic.matmul(point.response, change))

        plain, direction, self._count = point.along(dv), dv, self._count + 1
        if self._last is not None and self._count > _PLAIN_STEPS and self._last[2] > 0:
            proposed, taken, last_gain = self._last
            share = (gain(dv) - gain(made_tangent(point, proposed))) / last_gain
            direction = dv + made_tangent(point, taken) * share if share > 0 else dv
        self._last = dv, direction, gain(dv)
        if direction is dv:
            return plain
        return Step(plain.slope, chain(islice(point.along(direction).trials, 2), plain.trials))
