"""Steps along the constraint that the structured solvers share."""

from itertools import chain, islice

from ..._arithmetic.arrays import Rounded, Scalar
from .driver import Step
from .structured import StructuredPoint

_PLAIN_STEPS = 6  # enough for most problems


def made_tangent(point: StructuredPoint, dv: Rounded) -> Rounded:
    """The allowed change to v with the effect nearest to that of dv."""
    return dv if point.problem.is_flexible else point.least_squares(point.response(dv))


class Momentum:
    """Steps that ignore the constraint's curvature zigzag when the distance is large.

    If a method is slow, its directions are therefore made conjugate (Polak and Ribiere).
    """

    def __init__(self) -> None:
        self._count = 0
        self._last: tuple[Rounded, Rounded, Scalar] | None = None

    def step(self, point: StructuredPoint, dv: Rounded) -> Step[StructuredPoint]:
        gain = point.gain
        plain, direction = point.along(dv), dv
        self._count += 1
        if self._last is not None and self._count > _PLAIN_STEPS and self._last[2] > 0:
            proposed, taken, last_gain = self._last
            share = (gain(dv) - gain(made_tangent(point, proposed))) / last_gain
            conjugate = dv + made_tangent(point, taken) * share
            # After a step that overshot, the two can cancel, which would waste this step.
            direction = conjugate if share > 0 and gain(conjugate) > gain(dv) / 2 else dv
        self._last = dv, direction, gain(dv)
        if direction is dv:
            return plain
        return Step(plain.slope, chain(islice(point.along(direction).trials, 2), plain.trials))
