"""Structured total least norm (Rosen, Park and Glick; Kaltofen, Yang and Zhi 2006)."""

from .driver import Step
from .structured import StructuredPoint
from .tangents import Momentum, free_directions, linearized_solution


class Stln:
    """Minimize |y + dy| subject to the linearized constraint H dy + S dv = 0.

    There is no penalty weight (Winkler and Allan 2008). The constraint's part in the range of
    H gives dy, its other part confines dv, and a plain least-squares problem remains.
    """

    def __init__(self) -> None:
        self._momentum = Momentum()

    def __call__(self, point: StructuredPoint) -> Step[StructuredPoint]:
        dv = linearized_solution(point, free_directions(point), point.y)
        return self._momentum.step(point, dv)
